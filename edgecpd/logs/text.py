"""Bytes to numbered lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from edgecpd.errors import ConfigError, InputError
from edgecpd.logs.notes import Notes

PAGE_CHARS = 1 << 18  # read at a time: large enough to vectorise, small enough for a Pi
MAX_LINE_CHARS = 1 << 22  # above any table row, and the largest payloads that home brokers carry
JUDGED_LINES = 100  # from which a format is recognised
COMMENT_MARKS = ("#", "//", "```")
MAX_CONTROL_SHARE = 0.02  # text has next to no control characters; random bytes have a tenth

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
# Western text has its accents and degree signs singly or in pairs, and seldom a byte from 0x80 to 0x9f.
_MAYBE_WESTERN = re.compile(rb"[\x80-\xff]{3}")
_NOT_WESTERN = re.compile(rb"[\x80-\x9f].[\x80-\x9f].[\x80-\x9f]")
_NUMBER = re.compile(r"(-?\d[\d.]*)")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# NUL fills what a power cut left unwritten. Byte-order marks and Ctrl-Z are left where files were joined.
_DEBRIS = "\0\ufeff\x1a"
_STRAY_BYTES = "edgecpd-stray-bytes"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_text)


class Page(NamedTuple):
    """Consecutive lines without their ends, and the number of the first."""

    first: int
    lines: list[str]

    def part(self, start: int, stop: int | None = None) -> "Page":
        """The lines from one number up to another, or to the end."""
        start = max(start, self.first)
        return Page(start, self.lines[start - self.first : stop and stop - self.first])

    def numbered(self) -> Iterator[tuple[int, str]]:
        """Each line that holds something, with its number. Comments and code fences do not count."""
        for number, line in enumerate(self.lines, self.first):
            if (text := line.strip()) and not text.startswith(COMMENT_MARKS):
                yield number, text


def find_encoding(head: bytes, notes: Notes) -> str:
    """The likeliest encoding of a text that starts with these bytes."""
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    start = head[:400]
    for name, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return name
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    invalid = text.count("\ufffd")
    if 2 * invalid <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    name = "cp1252"
    if (other := _NOT_WESTERN.search(head)) or _MAYBE_WESTERN.search(head):
        import charset_normalizer

        foreign = b"\n".join([line for line in head.splitlines() if not line.isascii()][:100])
        candidates = _CODE_PAGES if other else [name, *_CODE_PAGES]
        if guess := charset_normalizer.from_bytes(foreign, cp_isolation=candidates).best():
            name = guess.encoding
    if not _is_binary(head.decode("latin-1")):
        notes.say(f"not UTF-8: read as {name} (if names look wrong, give --encoding)")
    return name


def _is_binary(text: str) -> bool:
    return len(_CONTROL.findall(text)) > MAX_CONTROL_SHARE * len(text) or (bool(text) and not text.strip("\0"))


def read_pages(
    data: io.BufferedReader, encoding: str | None, notes: Notes, may_be_torn: bool = False
) -> Iterator[Page]:
    """The text a page at a time. Raises InputError if it is not text, or a line is absurdly long."""
    try:
        name = encoding or find_encoding(data.peek(), notes)
        reader = io.TextIOWrapper(data, name, _STRAY_BYTES if name.startswith("utf-8") else "replace")
    except LookupError as error:
        raise ConfigError(f"--encoding {encoding!r} is not a text encoding; try utf-8, cp1252 or utf-16") from error
    first, recent = 1, list[str]()
    while text := _read(reader, name):
        if first == 1 and _is_binary(text[:PAGE_CHARS]):
            raise InputError("this is not text, an .xlsx workbook or Parquet; export it as CSV")
        for character in _DEBRIS:
            text = text.replace(character, "")
        *lines, unended = text.split("\n")
        if len(unended) >= MAX_LINE_CHARS:
            raise InputError(f"line {first + len(lines)} is too long: over {MAX_LINE_CHARS:,} characters")
        recent = lines[-JUDGED_LINES:] or recent
        if unended and may_be_torn and _is_torn(unended, recent):
            notes.skip("cut off by the end of the file", first + len(lines), unended)
        elif unended:
            lines.append(unended)
        yield Page(first, lines)
        first += len(lines)


def _is_torn(last: str, recent: list[str]) -> bool:
    """Whether a line with no line end stops sooner than all recent ones like it, as 14.23 cut down to 1 does."""
    if last.endswith(tuple("}],;|\t")) or last.startswith("{"):  # whole, or else plainly broken
        return False
    ours, *others = (_NUMBER.split(line) for line in (last, *recent))  # the numbers, and the text between them
    outline, outlines = "1".join(ours[::2]), {"1".join(parts[::2]) for parts in others}
    if outline not in outlines and any(other.startswith(outline) for other in outlines):
        return True
    lengths = [len(parts[-2]) for parts in others if len(parts) > 1 and parts[-3::2] == ours[-3::2]]
    return not ours[-1] and len(ours[-2]) < min(lengths, default=0)


def _read(reader: io.TextIOWrapper, encoding: str) -> str:
    try:
        return reader.read(PAGE_CHARS) + reader.readline(MAX_LINE_CHARS)
    except UnicodeError as error:
        raise InputError(f"cannot be read as {encoding}: {error}") from error
