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
SAVE_COPIES = 6  # of one detector, on its way into a record and a database


def memory_parts(config: Config) -> dict[str, int]:
    """Bytes by what holds them, with every limit reached. Python and its libraries are not included."""
    rules = [None, *(rule for rule in config.streams if rule.method)]
    stream = max(Plan.of_stream(config, rule).detector().nbytes for rule in rules) + STREAM_BYTES
    parts = {f"{config.limits.streams} streams of at most {stream / 1e3:.0f} kB": config.limits.streams * stream}
    largest = stream
    for group in config.groups:
        size = Plan.of_group(config, group).detector().nbytes + STREAM_BYTES * len(group.streams)
        parts[f"the group {group.name!r}"] = size
        largest = max(largest, size)
    names = 2 * cache_entries(config) + MAX_LEFT_OUT + MAX_WAITING  # verdicts, and as many Sparkplug aliases
    parts["names of topics and fields"] = names * NAME_BYTES
    parts["the message or record in hand"] = config.limits.payload_bytes * PARSED_BYTES_PER_BYTE + SAVE_COPIES * largest
    return parts


def memory_bound(config: Config) -> int:
    """The sum of `memory_parts`."""
    return sum(memory_parts(config).values())
