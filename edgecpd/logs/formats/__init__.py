"""One format a file, and the function that reads a log in any of them. Contents decide, not the file's name."""

import itertools
import re
from collections.abc import Callable, Generator
from types import ModuleType

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.description import Format
from edgecpd.logs.formats import delimited, excel, influx_lines, json_document, json_lines, pairs, parquet, text_capture
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import Context, ReadOptions
from edgecpd.logs.source import open_bytes
from edgecpd.logs.text import find_encoding, read_pages

# Modules with the `MAGIC` that their files start with, and `read(data, context)`.
BINARY_FORMATS: dict[Format, ModuleType] = {"xlsx": excel, "parquet": parquet}
# Modules with `recognises(first_page)` and `read(pages, context)`. The first to recognise the text reads it.
TEXT_FORMATS: dict[Format, ModuleType] = {"json lines": json_lines, "json": json_document, "influx": influx_lines}
TEXT_FORMATS |= {"mosquitto_sub": text_capture, "pairs": pairs, "delimited": delimited}

_MARKUP = re.compile(r"<(!doctype|\?xml|html|head|meta|body|table)\b", re.IGNORECASE)


def read_log(
    path: str,
    options: ReadOptions | None = None,
    say: Callable[[str], None] = lambda note: None,
    progress: Callable[[int], object] = lambda size: None,
) -> Generator[Batch, None, None]:
    """A log's contents, a stretch at a time. Raises InputError if it cannot be read, or could be read two ways.

    Args:
        path: A file, or "-" for standard input.
        say: Is told what was taken, what was left out and what was skipped.
        progress: Is told the number of bytes in each read from the file.
    """
    return read_in_context(path, Context(options or ReadOptions(), Notes(say)), progress)


def read_in_context(path: str, context: Context, progress: Callable[[int], object]) -> Generator[Batch, None, None]:
    """As `read_log`, for a caller that wants the description, which the context holds as far as it was worked out."""
    description, notes = context.description, context.notes
    with open_bytes(path, notes, progress) as data:
        binary = next((name for name, module in BINARY_FORMATS.items() if data.peek().startswith(module.MAGIC)), None)
        if description.sheet is not None and binary != "xlsx":
            raise InputError("--sheet is for .xlsx workbooks, and this is not one")
        if binary:
            description.format = binary
            yield from BINARY_FORMATS[binary].read(data, context)
        else:
            description.encoding = description.encoding or find_encoding(data.peek(), notes)
            pages = read_pages(data, description.encoding, notes, may_be_torn=True)
            if not (first := next((page for page in pages if any(page.numbered())), None)):
                raise InputError("the file is empty, or holds only comments")
            if _MARKUP.match(next(first.numbered())[1]):
                raise InputError("this is HTML or XML; open it in a spreadsheet, and save it as CSV or .xlsx")
            if description.format not in TEXT_FORMATS or context.options.separator:
                found = (name for name, module in TEXT_FORMATS.items() if module.recognises(first))
                description.format = "delimited" if description.separator else next(found)
            yield from TEXT_FORMATS[description.format].read(itertools.chain([first], pages), context)
    notes.finish()
