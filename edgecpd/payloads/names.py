"""What a stream may be called. Its name becomes part of a topic, and appears in logs."""

from urllib.parse import quote

MAX_NAME_CHARACTERS = 256
MAX_NAME_LEVELS = 100  # mosquitto disconnects a client that publishes to a topic of over 200
MAX_LABEL_CHARACTERS = 80
MAX_UNIT_CHARACTERS = 16
NAME_TOO_LONG = f"a stream's name would be over {MAX_NAME_CHARACTERS} characters"


def printable(name: str) -> str:
    """The name, with percent escapes for any character that could upset a terminal, a log or a broker."""
    if name.isprintable():
        return name
    return "".join(c if c.isprintable() else quote(c, errors="replace") for c in name[: MAX_NAME_CHARACTERS + 1])


def tidy(text: object, limit: int = MAX_LABEL_CHARACTERS) -> str:
    """Text that a device announced, made short and printable. Anything that is not text becomes ""."""
    if not isinstance(text, str):
        return ""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:limit]).split())
