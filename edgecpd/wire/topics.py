"""Where each result is published."""

from typing import Literal
from urllib.parse import quote

from edgecpd.config.schema import Output
from edgecpd.payloads.names import printable
from edgecpd.wire.maps import Encoding

StreamKind = Literal["alert", "incident", "forecast", "last", "expected"]


def roots(output: Output) -> dict[Encoding, str]:
    """The encodings that are published, each with the topic that it goes under. Home Assistant needs JSON."""
    if output.format == "json":
        return {"json": output.prefix}
    if output.format == "both" or output.home_assistant:
        return {"msgpack": output.prefix, "json": f"{output.prefix}/json"}
    return {"msgpack": output.prefix}


def daemon_topic(output: Output, kind: Literal["status", "streams"]) -> str:
    """The topic for news of the daemon as a whole."""
    return f"{output.prefix}/{kind}"


def stream_topic(root: str, kind: StreamKind, stream: str) -> str:
    """The topic for one stream. A field's name may hold wildcards, which no published topic may."""
    return f"{root}/{kind}/{printable(stream).replace('+', quote('+')).replace('#', quote('#'))}"
