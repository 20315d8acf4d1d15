"""The streams and devices whose incidents are withheld."""

import math

MAX_MUTES = 1000


class Mutes:
    """Names of streams and keys of devices, each with the wall-clock time at which its mute ends, or infinity."""

    def __init__(self) -> None:
        self.until: dict[str, float] = {}
        self.first_end = math.inf

    def end_for(self, stream: str, device: str) -> float | None:
        """When a stream's incidents are raised again, or None if it is not muted."""
        return max((self.until[key] for key in (stream, device) if key in self.until), default=None)

    def has_room(self, key: str) -> bool:
        """Whether this stream or device can be muted."""
        return key in self.until or len(self.until) < MAX_MUTES

    def set(self, key: str, until: float) -> None:
        """Mute a stream or device, if there is room."""
        if self.has_room(key):
            self.until[key] = until
            self.first_end = min(self.until.values())

    def clear(self, *keys: str) -> None:
        """End some mutes."""
        for key in keys:
            self.until.pop(key, None)
        self.first_end = min(self.until.values(), default=math.inf)
