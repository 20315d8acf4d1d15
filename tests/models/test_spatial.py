import pickle

import numpy as np
import pytest
from scipy.stats import multivariate_t

from edgecpd import BAR, BVAR, SSBVAR, ConfigError, Detector

GRID = [[row, column] for row in range(3) for column in range(3)]
LINE = [[[1], [2]], [[0, 2], [3]], [[1, 3], [0]], [[2], [1]]]  # four places in a row, in rings 1 and 2 apart
ONE_REGIME = {"center": 0, "scale": 1, "hazard": 1e-50, "noise_shape": 2, "noise_scale": 3, "coefficient_variance": 0.4}
VALUES = np.random.default_rng(0).normal(size=(25, 4))


def dense_evidence(values, targets, features):
    """Eq. 10 with ONE_REGIME's prior, as one multivariate t. `features(past, target)` has past[lag, channel]."""
    padded, count = np.vstack([np.zeros((3, values.shape[1])), values]), len(values)
    covariance = np.eye(count * len(targets))
    for number, target in enumerate(targets):
        design = np.array([[1, *features(padded[t : t + 4][::-1], target)] for t in range(count)])
        block = slice(number * count, (number + 1) * count)
        covariance[block, block] += 0.4 * design @ design.T
    return multivariate_t(shape=3 / 2 * covariance, df=4).logpdf(values[:, targets].T.ravel())


def evidence(method, **options):
    return Detector(method, 4, **ONE_REGIME, **options).trace(VALUES).log_density.sum()


@pytest.mark.parametrize(
    "geometry",
    [
        {"neighbours": LINE},
        {"coordinates": [0, 0.1, 0.2, 0.3]},
        {"coordinates": np.outer(range(4), [3, 4]), "radii": [5, 12]},
        {"distances": np.abs(np.subtract.outer(range(4), range(4)))},
    ],
)
def test_each_geometry_gives_the_dense_evidence(geometry):
    def features(past, s):
        return [*past[1, [s, *LINE[s][0], *LINE[s][1]]], *past[2, [s, *LINE[s][0]]]]

    assert evidence("ssbvar", lags=2, **geometry) == pytest.approx(dense_evidence(VALUES, range(4), features))


def test_a_pooled_ring_enters_as_its_mean():
    def features(past, s):
        return [past[1, s], past[1, LINE[s][0]].mean(), past[2, s]]

    found = evidence("ssbvar", lags=2, neighbours=LINE, reach=[1, 0], pooled=True)
    assert found == pytest.approx(dense_evidence(VALUES, range(4), features))


def test_with_no_geometry_the_other_channels_are_one_pooled_ring():
    expected = dense_evidence(VALUES, range(4), lambda past, s: [past[1, s], np.delete(past[1], s).mean()])
    assert evidence("ssbvar", lags=1) == pytest.approx(expected)
    assert evidence("ssbvar", lags=1, pooled=False) == pytest.approx(evidence("bvar", lags=1))


def test_the_rings_of_a_grid_are_those_of_the_papers_figure_2():
    assert SSBVAR(coordinates=GRID, radii=[1, 1.5]).rings[4] == [[1, 3, 5, 7], [0, 2, 6, 8]]


def test_selection_tells_the_true_neighbourhood_and_sees_it_change():
    rows = [[[other for other in range(9) if other != s and other // 3 == s // 3]] for s in range(9)]
    columns = [[[other for other in range(9) if other != s and other % 3 == s % 3]] for s in range(9)]
    values = np.random.default_rng(1).normal(size=(600, 9))
    for t in range(1, 600):
        values[t] += [0.7 * values[t - 1, rings[0]].mean() for rings in (rows if t < 300 else columns)]
    detector = Detector(channels=9, models=[SSBVAR(neighbours=rows), SSBVAR(neighbours=columns)], r_max=16)
    detector = pickle.loads(pickle.dumps(detector))
    trace = detector.trace(values)
    assert trace.model_posterior[[290, 590], 0] == pytest.approx([1, 0], abs=0.01)
    assert (trace.changes[0].index, trace.changes[0].model) == (pytest.approx(300, abs=10), "ssbvar(1)#2")
    assert [segment.start for segment in detector.segments()] == [0, pytest.approx(300, abs=10)]


def test_an_exogenous_input_enters_at_its_current_value_and_is_not_scored():
    expected = dense_evidence(VALUES, [0, 1, 3], lambda past, s: [past[0, 2], *past[1, [0, 1, 3]]])
    assert evidence("bvar", lags=1, exogenous=[2]) == pytest.approx(expected)


def test_persistence_centres_the_prior_on_a_share_of_the_last_value():
    padded = np.vstack([np.zeros(4), VALUES])
    shifted = (VALUES - 0.8 * padded[:-1]).T
    designs = (np.c_[np.ones(25), column] for column in padded[:-1].T)
    shapes = (3 / 2 * (np.eye(25) + 0.4 * design @ design.T) for design in designs)
    expected = sum(multivariate_t(shape=shape, df=4).logpdf(row) for shape, row in zip(shapes, shifted, strict=True))
    assert evidence("bar", lags=1, persistence=0.8) == pytest.approx(expected)


def test_a_step_that_an_input_explains_is_no_change_but_a_broken_link_is():
    rng = np.random.default_rng(2)
    heating = rng.normal(size=600) + 4 * (np.arange(600) >= 200)
    temperature = np.where(np.arange(600) < 400, 2, 1) * heating + rng.normal(0, 0.3, 600)
    heating[100] = np.nan
    temperature[100] = temperature[99]
    changes = Detector("bar", 2, exogenous=[1]).process(np.c_[temperature, heating])
    assert [(change.index, change.channels) for change in changes] == [(400, (0,))]


def test_an_input_that_no_model_takes_is_an_error():
    with pytest.raises(ConfigError, match="no model here uses them"):
        Detector("hsspar", 2, exogenous=[1])


def test_the_lag_rule_gives_the_papers_universes():
    assert BAR.lags_for(1, 663) == [1, 2, 3]  # the Nile
    assert BVAR.lags_for(1, 1057) == [1, 2]  # the bee
    assert list(Detector("ssbvar", 2, regime_length=[1000, 100_000]).model_posterior()) == [
        f"ssbvar({lags})"
        for lags in (2, 3, 4)  # (T/ln T)^(1/6) is 2.29 and 4.53
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"coordinates": [0, 1]}, "2 places, but there are 4 channels"),
        ({"coordinates": [[0, 1], [2], [3], [4]]}, "all of one length"),
        ({"coordinates": [0, 1, 2, float("nan")]}, "coordinates must be a finite number"),
        ({"coordinates": []}, "a row for each channel"),
        ({"distances": [[0, 1, 2]] * 4}, "square"),
        ({"coordinates": range(4), "neighbours": LINE}, "one geometry"),
        ({"coordinates": range(4), "radii": [2, 1]}, "increase"),
        ({"radii": [1]}, "radii need"),
        ({"neighbours": [[1], [0], [3], [2]]}, "each ring of channel 0's neighbours must be a list"),
        ({"neighbours": [[[4]], [], [], []]}, "from 0 to 3"),
        ({"neighbours": [[[0]], [], [], []]}, "other channels"),
        ({"neighbours": []}, "0 places"),
        ({"lags": 2, "reach": [1]}, "each of 2 lags"),
        ({"lags": 10**9}, "lower lags"),
        ({"lags": 1, "regime_length": [1, 100]}, "one or the other"),
        ({"regime_length": [100, 10]}, "longest regime_length"),
    ],
)
def test_a_bad_option_is_explained(options, words):
    with pytest.raises(ConfigError, match=words):
        Detector("ssbvar", 4, **options)
