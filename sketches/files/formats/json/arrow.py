"""The fast way through a block of JSON Lines, for when it is sure to agree with the json module.

pyarrow is told each field's type, so it infers nothing; a value of another type is an error, on
which the caller reads the block line by line.
"""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from sketches.files.cells.casting import fits_doubles
from sketches.files.cells.columns import Column, follow
from sketches.files.formats.blocks import Block

_TYPES = {str: pa.string(), bool: pa.bool_(), int: pa.int64(), float: pa.float64()}
_SAMPLE_LINES = 16


def parse_block(
    block: Block, paths: list[tuple[str, ...]], *, whole_rows: bool
) -> list[Column] | None:
    """A column for each path, or None if the block is unusual in any way."""
    # pyarrow takes values that span or share lines, and crashes on a block that starts with null.
    data, spans = np.frombuffer(block.data, np.uint8), np.frombuffer(block.spans[0], np.int64)
    if not block.rows or (data[spans[::2]] != ord("{")).any():
        return None
    if (data[spans[1::2] - 1] != ord("}")).any():
        return None
    try:
        lines = spans.reshape(-1, 2)[:: 1 + block.rows // _SAMPLE_LINES]
        sample = [json.loads(bytes(block.data[start:end])) for start, end in lines]
        table = pyarrow.json.read_json(
            pa.BufferReader(pa.py_buffer(block.data)),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
            pyarrow.json.ParseOptions(
                explicit_schema=pa.schema(_fields(paths, sample)),
                unexpected_field_behavior="error" if whole_rows else "ignore",
            ),
        )
    except (ValueError, RecursionError):  # Arrow's errors are ValueErrors too
        return None
    if table.num_rows != block.rows:
        return None
    columns = [follow(table, path).combine_chunks() for path in paths]
    if all(column.type != pa.float64() or fits_doubles(column) for column in columns):
        return columns
    return None


def _fields(paths: list[tuple[str, ...]], sample: list[Any]) -> list[Any]:
    fields = []
    for key in dict.fromkeys(path[0] for path in paths):
        values = [record.get(key) for record in sample if isinstance(record, dict)]
        if deeper := [path[1:] for path in paths if path[0] == key and path[1:]]:
            fields.append(pa.field(key, pa.struct(_fields(deeper, values))))
        else:
            kinds = {type(value) for value in values}
            kind = next((kind for kind in (float, int, bool) if kind in kinds), str)
            fields.append(pa.field(key, _TYPES[kind]))
    return fields
