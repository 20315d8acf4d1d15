"""Users' text, made safe to show."""


def visible(text: str) -> str:
    """The text with an escape for each character that could start a line, drive a terminal, hide, or reorder others."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
