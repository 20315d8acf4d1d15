from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from edgecpd.daemon.mqtt.filters import disjoint, with_extras

TOPICS = ["/".join((first, *rest)) for first in ("a", "b", "$s") for n in range(4) for rest in product("ab", repeat=n)]
filters = st.builds(
    lambda first, rest, tail: "/".join([first, *rest, *tail]),
    st.sampled_from(["a", "b", "+", "$s"]),
    st.lists(st.sampled_from("ab+"), max_size=2),
    st.sampled_from(["", "#"]),
) | st.just("#")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(filters, min_size=1, max_size=4))
def test_every_wanted_topic_matches_exactly_one_filter(wanted):
    result = disjoint(wanted)
    for topic in TOPICS:
        copies = sum(topic_matches_sub(one, topic) for one in result)
        assert any(topic_matches_sub(one, topic) for one in wanted) <= copies <= 1


def test_filters_are_widened_no_more_than_they_must_be():
    assert disjoint(["a/+", "a/b/c", "b/#", "$SYS/#"]) == ["a/+", "a/b/c", "b/#", "$SYS/#"]
    assert disjoint(["a/b", "a/#", "a/b"]) == ["a/#"]
    assert disjoint(["a/+/c", "a/b/+"]) == ["a/+/+"]


def test_an_extra_filter_is_left_out_where_it_is_covered_and_never_widens_a_needed_one():
    assert with_extras(["#"], ["h/+/config"]) == ["#"]
    assert with_extras(["h/sensor/#"], ["h/+/config", "h/sensor/config"]) == ["h/sensor/#", "h/+/config"]
