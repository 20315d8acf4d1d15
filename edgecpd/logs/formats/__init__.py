"""One format a file, and the function that reads a log in any of them. Contents decide, not the file's name."""

import itertools
import re
from collections.abc import Callable, Generator

from edgecpd.errors import InputError
from edgecpd.logs.batches import Batch
from edgecpd.logs.formats import delimited, excel, influx_lines, json_document, json_lines, pairs, parquet, text_capture
from edgecpd.logs.notes import Notes
from edgecpd.logs.options import ReadOptions
from edgecpd.logs.source import open_bytes
from edgecpd.logs.text import read_pages

# Modules with the `MAGIC` that their files start with, and `read(data, options, notes)`.
BINARY_FORMATS = (excel, parquet)
# Modules with `recognises(first_page)` and `read(pages, options, notes)`. The first to recognise the text reads it.
TEXT_FORMATS = (json_lines, json_document, influx_lines, text_capture, pairs, delimited)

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
    options, notes = options or ReadOptions(), Notes(say)
    with open_bytes(path, notes, progress) as data:
        binary = next((module for module in BINARY_FORMATS if data.peek().startswith(module.MAGIC)), None)
        if options.sheet is not None and binary is not excel:
            raise InputError("--sheet is for .xlsx workbooks, and this is not one")
        if binary:
            yield from binary.read(data, options, notes)
        else:
            pages = read_pages(data, options.encoding, notes)
            if not (first := next((page for page in pages if any(page.numbered())), None)):
                raise InputError("the file is empty, or holds only comments")
            if _MARKUP.match(next(first.numbered())[1]):
                raise InputError("this is HTML or XML; open it in a spreadsheet, and save it as CSV or .xlsx")
            text = (
                delimited if options.separator else next(module for module in TEXT_FORMATS if module.recognises(first))
            )
            yield from text.read(itertools.chain([first], pages), options, notes)
    notes.finish()
