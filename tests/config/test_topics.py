"""Topic filters, against paho's own matcher."""

from itertools import product

import pytest
from paho.mqtt.client import topic_matches_sub

from edgecpd import ConfigError
from edgecpd.config.topics import check_filter, matches


def joined(words):
    return ["/".join(levels) for depth in (1, 2, 3) for levels in product(words, repeat=depth) if levels != ("",)]


def test_matching_agrees_with_paho():
    filters = [text for text in joined(["a", "", "$s", "+", "#"]) if "#/" not in text]
    for topic_filter, topic in product(filters, joined(["a", "b", "", "$s"])):
        check_filter(topic_filter)
        assert matches(topic_filter, topic) == topic_matches_sub(topic_filter, topic), (topic_filter, topic)


@pytest.mark.parametrize("text", ["", "a/#/b", "a#", "a/+b", "a\0"])
def test_a_filter_that_a_broker_would_refuse(text):
    with pytest.raises(ConfigError, match="topic filter"):
        check_filter(text)
