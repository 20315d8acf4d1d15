"""The container of named arrays. test_blob.py tries damage to it."""

import numpy as np
import pytest

from edgecpd import StateError
from edgecpd.detect.container import Container

BOX = Container("thing", b"THING\0\0\0", version=3)


def test_the_header_and_arrays_come_back_as_they_were():
    arrays = {
        "strided": np.arange(12.0).reshape(3, 4)[:, 1],
        "small": np.array([[1.5, np.nan]], np.float32),
        "big-endian": np.array([-3, 2**40], ">i8"),
        "bytes": np.frombuffer(b"odd", np.uint8),
        "empty": np.zeros(0),
    }
    saved = BOX.unpack(BOX.pack({"name": "ü", "limits": [None, 2.5]}, arrays))
    assert (saved.version, saved.header) == (3, {"name": "ü", "limits": [None, 2.5]})
    np.testing.assert_equal(saved.arrays, arrays)


def test_fields_are_matched_by_name_and_a_new_one_keeps_its_default():
    saved = BOX.unpack(BOX.pack({}, {"a": np.array([1.0]), "gone": np.array([9]), "b": np.array([2.0])}))
    state = {"b": np.zeros(1), "new": np.array([7]), "a": np.zeros(1)}
    BOX.fill(state, saved.arrays)
    np.testing.assert_equal(state, {"a": [1.0], "b": [2.0], "new": [7]})


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ({"b": np.zeros(3)}, r"'b' should be float64 of shape \(2,\), but it is float64 of shape \(3,\)"),
        ({"b": np.zeros(2, int)}, "'b' should be float64"),
        ({"b": np.array([0, np.nan])}, "'b' holds an impossible number"),
        ({"count": np.array([-(2**63)])}, "'count' holds an impossible number"),
    ],
)
def test_an_array_that_does_not_fit_is_named_and_nothing_is_copied(saved, message):
    state = {"a": np.zeros(1), "b": np.zeros(2), "count": np.zeros(1, int)}
    with pytest.raises(StateError, match=message):
        BOX.fill(state, {"a": np.ones(1)} | saved)
    assert state["a"] == 0


def test_another_kind_is_refused():
    with pytest.raises(StateError, match="not a saved edgecpd thing"):
        BOX.unpack(Container("other", b"OTHER\0\0\0", 1).pack({}, {}))
