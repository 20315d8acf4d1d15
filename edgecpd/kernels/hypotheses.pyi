class Hypotheses:
    models: int
