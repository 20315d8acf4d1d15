"""What a watcher returns."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Incident:
    """One event of an incident: a time when a sensor did something unlike anything that it usually does.

    Attributes:
        id: The same in each event of one incident, and in no other incident of the same watcher.
        state: "open"; then "resolved" when the signal is back to its routine, or "accepted" when its owner said that
            it is normal or it has lasted so long that it is the new routine.
        kind: "high" or "low" (which include for too long, and at the wrong time), "stuck", "noisy", "rhythm" (it
            cycles faster than usual), or "limit" (it passed `above` or `below`). The daemon adds "silent".
        time: When the incident began, in epoch seconds, or None where samples have no times.
        detected_time: When this event was raised.
        value: What was seen when it opened, in the sensor's units.
        usual: The low and high ends of what was usual then, or None if nothing had been learned yet.
        channel: The channel that it concerns, counting from 0.
        text: The evidence, in a sentence.
    """

    id: str
    state: str
    kind: str
    time: float | None
    detected_time: float | None
    value: float
    usual: tuple[float, float] | None
    channel: int
    text: str

    def describe(self) -> str:
        """The evidence in a sentence, such as "fell and stayed below 5 for 2 h; it is usually back within 45 min"."""
        return self.text
