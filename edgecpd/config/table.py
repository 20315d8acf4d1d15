"""What every table of the configuration shares."""

import msgspec


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A TOML table. A field of type `Path` is taken relative to the file that names it."""
