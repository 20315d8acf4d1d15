"""Bins, against a reshaped array."""

import numpy as np

from edgecpd.report.bins import Bins


def test_rows_added_in_uneven_runs_merge_as_the_whole_array_would():
    values = np.random.default_rng(0).normal(size=(1024, 2))
    values[100:200] = np.nan
    bins = Bins({"low": np.fmin, "count": np.add}, limit=50)
    for rows in np.split(np.arange(1024), [1, 2, 49, 50, 51, 700]):
        bins.add(rows, low=values[rows], count=np.ones(len(rows)))
    assert bins.width == 32
    assert bins.positions.tolist() == list(range(0, 1024, 32))
    np.testing.assert_array_equal(bins["low"], np.fmin.reduce(values.reshape(32, 32, 2), axis=1))
    assert bins["count"].tolist() == [32] * 32


def test_sparse_rows_keep_their_exact_positions_in_any_order():
    bins = Bins({"count": np.add}, limit=10)
    for position in (999, 3, 555, 5):
        bins.add(np.array([position]), count=np.ones(1))
    assert (bins.positions.tolist(), bins["count"].tolist()) == ([3, 555, 999], [2, 1, 1])
