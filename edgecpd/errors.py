"""Every error that edgecpd raises on purpose."""

from collections.abc import Iterable


class EdgeCPDError(Exception):
    """The root of edgecpd's errors. The message names the cause and what to do."""


class ConfigError(EdgeCPDError, ValueError):
    """An option, a model or a configuration file cannot be used."""


class InputError(EdgeCPDError, ValueError):
    """Data has the wrong shape, type or format."""


class StateError(EdgeCPDError, ValueError):
    """Saved state is damaged, or comes from a newer release."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the near miss if there is one, else the choices."""
    import difflib  # here, to keep `import edgecpd` quick

    names = sorted(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
