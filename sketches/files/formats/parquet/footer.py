"""Finding a plain column of text or integers from the footer, without importing pyarrow.

The numbers are those of parquet.thrift.
"""

import os
from collections.abc import Iterator
from typing import IO, NamedTuple

from sketches.files.formats.parquet.thrift import MALFORMED, Struct, read_struct

# A larger footer takes longer to read here than pyarrow takes to load.
_MAX_FOOTER_SIZE = 1 << 19

_INT32, _INT64, _BYTE_ARRAY = 1, 2, 6
_REQUIRED, _OPTIONAL = 0, 1
_CONVERTED_UTF8, _CONVERTED_SIGNED = 0, range(15, 19)
_LOGICAL_STRING, _LOGICAL_INTEGER = 1, 10


class RowGroup(NamedTuple):
    rows: int
    size: int  # stored bytes, of all columns


class Chunk(NamedTuple):
    """One column of one row group."""

    start: int
    stop: int
    rows: int
    codec: int
    optional: bool
    integer_size: int  # 0 for text


def find_column(file: IO[bytes], name: str) -> list[tuple[RowGroup, Chunk]] | None:
    """None unless it is such a column, at the top level of an ordinary file."""
    end = file.seek(0, os.SEEK_END)
    file.seek(max(end - 8, 0))
    tail = file.read(8)
    size = int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or size > min(end - 8, _MAX_FOOTER_SIZE):
        return None
    file.seek(end - 8 - size)
    try:
        footer = read_struct(file.read(size))[0]
        schema, row_groups, is_encrypted = footer[2], footer[4], 8 in footer
        ((position, element),) = _top_level_leaves(schema, name.encode())
        if is_encrypted or element[3] not in (_REQUIRED, _OPTIONAL):
            return None
        return [_describe(group, position, element, end) for group in row_groups]
    except MALFORMED:
        return None


def _top_level_leaves(schema: list[Struct], name: bytes) -> Iterator[tuple[int, Struct]]:
    """Those of that name, each with its position among all leaves. The list is in pre-order."""
    position = nested = 0
    for element in schema[1:]:
        children = element.get(5, 0)
        if not nested and not children and element[4] == name:
            yield position, element
        nested += children - (nested > 0)
        position += not children


def _integer_size(element: Struct) -> int:
    physical, converted, logical = element[1], element.get(6), element.get(10, {})
    if physical == _BYTE_ARRAY:
        if converted in (None, _CONVERTED_UTF8) and logical.keys() <= {_LOGICAL_STRING}:
            return 0
    elif converted in (None, *_CONVERTED_SIGNED) and (not logical or logical[_LOGICAL_INTEGER][2]):
        return {_INT32: 4, _INT64: 8}[physical]
    raise ValueError("neither text nor a signed integer")


def _describe(group: Struct, position: int, element: Struct, end: int) -> tuple[RowGroup, Chunk]:
    columns, rows = group[1], group[3]
    is_elsewhere, metadata = 1 in columns[position], columns[position][3]
    codec, values, size, first_data = (metadata[number] for number in (4, 5, 7, 9))
    start = min(offset for offset in (first_data, metadata.get(11, 0), end) if offset > 0)
    if is_elsewhere or not 0 <= rows == values or not start <= start + size <= end:
        raise ValueError("not an ordinary chunk")
    chunk = Chunk(start, start + size, rows, codec, element[3] == _OPTIONAL, _integer_size(element))
    return RowGroup(rows, sum(column[3][7] for column in columns)), chunk
