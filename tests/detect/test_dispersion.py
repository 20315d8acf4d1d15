import numpy as np
import pytest

from edgecpd import InputError, generalised_variance


def test_it_is_the_geometric_mean_of_the_multinomial_covariances_eigenvalues():
    posterior = np.random.default_rng(0).dirichlet([3, 2, 1, 0.1], 60)
    found = generalised_variance(posterior, 25)
    assert np.isnan(found[:24]).all()
    for stop in range(25, 61):
        shares = (np.bincount(posterior[stop - 25 : stop].argmax(axis=1), minlength=4) + 0.5) / 27
        eigenvalues = np.linalg.eigvalsh(np.diag(shares) - np.outer(shares, shares))
        assert found[stop - 1] == pytest.approx(eigenvalues[1:].prod() ** (1 / 3))


def test_it_peaks_while_one_model_takes_over_from_another():
    assert np.nanargmax(generalised_variance(np.repeat([[0.9, 0.1], [0.2, 0.8]], 100, axis=0), 40)) == 119


def test_a_series_shorter_than_the_window_has_none():
    assert np.isnan(generalised_variance(np.full((3, 2), 0.5), 10)).all()


def test_one_model_has_no_dispersion_to_measure():
    with pytest.raises(InputError, match="2 or more models"):
        generalised_variance(np.ones((10, 1)), 5)
