"""What a user can settle about a log, where the readers would otherwise work it out."""

from dataclasses import dataclass
from datetime import tzinfo


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is the `edgecpd replay` option of the same name, and None or empty means "work it out".

    Attributes:
        timezone: The zone of times that carry no offset. UTC if None.
        columns: The columns to read: names, patterns or numbers from 1, each optionally followed by `=stream name`.
        time_column: The column or columns that hold the time, or "none".
        time_format: How the time is written, in the codes of `strptime`.
        series_column: The column or columns that say which sensor a row belongs to, or "none".
        label_column: A column of known changes, which is passed on in blocks marked as `labels`.
        joint: Whether the columns form one multichannel stream.
        sort: Whether to sort the rows by time even if they start in order.
        date_order: "dmy", "mdy" or "ymd".
        decimal: "." or ",".
        missing: Numbers that stand for a failed reading.
    """

    timezone: tzinfo | None = None
    columns: tuple[str, ...] = ()
    time_column: str | None = None
    time_format: str | None = None
    series_column: str | None = None
    label_column: str | None = None
    joint: bool = False
    sort: bool = False
    date_order: str | None = None
    decimal: str | None = None
    missing: tuple[float, ...] = ()
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
