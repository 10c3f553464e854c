"""Parquet files with a sketch in each row, as `save` writes them or as SQL has left them."""

from collections.abc import Sequence
from datetime import datetime
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from sketches.core.sketch import Sketch, from_bytes
from sketches.errors import CorruptError, InputError
from sketches.files.options import Folder
from sketches.groups.grouped import Groups
from sketches.groups.tables import OWN_COLUMNS, read_note, table_of_one
from sketches.groups.window_columns import StatedWindows
from sketches.messages import Advice, OptionName

_ROWS = 1 << 13  # a row may hold many kilobytes


def to_parquet(counted: Sketch | Groups) -> bytes:
    table = table_of_one(counted) if isinstance(counted, Sketch) else counted.to_arrow(True)
    sink = pa.BufferOutputStream()
    # A sketch has a checksum of its own, but its labels have none.
    pq.write_table(table, sink, row_group_size=_ROWS, write_page_checksum=True)
    return bytes(sink.getvalue())


def from_parquet(
    file: IO[bytes], folders: Sequence[Folder], asked: Sequence[str]
) -> Sketch | Groups | None:
    """None if it has no sketch, nor says what seed one would have had.

    A partitioned table keeps some of its dimensions in the names of its `folders`.
    """
    try:
        opened = pq.ParquetFile(file, page_checksum_verification=True)
        has_sketches = any(name.rstrip("_") == "sketch" for name in opened.schema_arrow.names)
        table = opened.read(None if has_sketches else [], use_threads=False)  # data may be huge
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise CorruptError(str(error).strip().split("\n")[0]) from None
    names, note = table.column_names, read_note(table.schema)
    noted = note.get("by", [])
    own = {n.rstrip("_"): n for n in names if n.rstrip("_") in OWN_COLUMNS and n not in noted}
    if "sketch" not in own:
        raise InputError(
            "it is not a saved sketch, and has no column 'sketch'.",
            Advice("A count with ", OptionName("output"), " makes one that has."),
        )
    if not note and table[own["sketch"]].null_count == len(table):
        return None
    for key, value, is_below in folders:
        if key not in names and (key in (*noted, *asked) or (is_below and not note)):
            table = table.append_column(key, pa.repeat(pa.scalar(value, pa.string()), len(table)))
    by = [name for name in table.column_names if name not in own.values()]
    if stated := StatedWindows.among(by, noted):
        by = [name for name in by if name not in stated.names]
        for key, value, _ in folders:
            if key == stated.column and key not in names and (start := _instant_in(value)):
                starts = pa.repeat(pa.scalar(start, pa.timestamp("us", "UTC")), len(table))
                table = table.set_column(table.column_names.index(key), key, starts)
    if not by:
        return _union(table[own["sketch"]])
    return Groups.from_arrow(table, noted if set(noted) == set(by) else by)


def _instant_in(folder: str | None) -> datetime | None:
    """The start of the windows that a table was partitioned by, if the name has its offset."""
    try:
        start = datetime.fromisoformat(folder or "")
    except ValueError:
        return None
    return start if start.tzinfo else None


def _union(column: Any) -> Sketch | None:
    union = None
    for cell in column.drop_null():
        if not isinstance(data := cell.as_py(), bytes):
            raise InputError(f"the column 'sketch' holds {type(data).__name__}")
        union = from_bytes(data) if union is None else union.__ior__(from_bytes(data))
    return union
