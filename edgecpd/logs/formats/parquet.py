"""Parquet, through the `parquet` extra."""

import io
from collections.abc import Iterator
from typing import Any

from edgecpd.errors import InputError
from edgecpd.extras import require
from edgecpd.logs.batches import Batch
from edgecpd.logs.cells.kinds import as_cell
from edgecpd.logs.formats.table import read_table
from edgecpd.logs.options import Context
from edgecpd.logs.source import seekable
from edgecpd.logs.tables.chunks import CHUNK_CELLS, Chunk, check_width, column_names

MAGIC = b"PAR1"


def read(data: io.BufferedReader, context: Context) -> Iterator[Batch]:
    """The table's streams. Rows count as lines, from 1."""
    return read_table(_chunks(data), context)


def _chunks(data: io.BufferedReader) -> Iterator[Chunk]:
    arrow, parquet = (require(module, "parquet", "reading Parquet") for module in ("pyarrow", "pyarrow.parquet"))
    first = 1
    try:
        with seekable(data) as file:
            table = parquet.ParquetFile(file)
            check_width(table.metadata.num_columns)
            for batch in table.iter_batches(CHUNK_CELLS // max(table.metadata.num_columns, 1), use_threads=False):
                flat = arrow.Table.from_batches([batch]).flatten()
                cells = [_cells(column, arrow) for column in flat.columns]
                yield Chunk(
                    dict(zip(column_names(flat.column_names), cells, strict=True)), range(first, first + len(flat))
                )
                first += len(flat)
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"this Parquet file is damaged or unfinished: {error}") from error


def _cells(column: Any, arrow: Any) -> list[str]:
    if arrow.types.is_timestamp(column.type) or arrow.types.is_floating(column.type):
        cells: list[str] = column.cast(arrow.string()).fill_null("").to_pylist()
        return cells
    return [as_cell(value) for value in column.to_pylist()]
