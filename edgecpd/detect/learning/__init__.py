"""Learning the hyperparameters of the papers' Bayesian methods: from a training series, or online."""
