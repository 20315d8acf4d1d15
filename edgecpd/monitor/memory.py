"""The most memory that a monitor can need under a configuration."""

from edgecpd.config.schema import Config
from edgecpd.monitor.ledger import MAX_LEFT_OUT
from edgecpd.monitor.plan import Plan
from edgecpd.monitor.roster import MAX_WAITING
from edgecpd.payloads.decoder import cache_entries

# These cover Python's objects and the allocator's slack, for names of the greatest length.
STREAM_BYTES = 16_000
NAME_BYTES = 1_500
PARSED_BYTES_PER_BYTE = 200  # the worst payloads, while they are parsed


def largest_detector(config: Config) -> int:
    """The bytes of the largest detector that a stream outside any group can be given."""
    rules = [None, *(rule for rule in config.streams if rule.method)]
    return max(Plan.of_stream(config, rule).detector().nbytes for rule in rules)


def memory_bound(config: Config) -> int:
    """Bytes for all streams, groups and caches, with every limit reached. It leaves out Python and its libraries."""
    streams = config.limits.streams * (largest_detector(config) + STREAM_BYTES)
    groups = sum(Plan.of_group(group).detector().nbytes + STREAM_BYTES * len(group.streams) for group in config.groups)
    names = (2 * cache_entries(config) + MAX_LEFT_OUT + MAX_WAITING) * NAME_BYTES
    return streams + groups + names + config.limits.payload_bytes * PARSED_BYTES_PER_BYTE
