"""Finding a plain column of text or integers from the footer, without importing pyarrow.

The numbers are those of parquet.thrift.
"""

import os
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from sketches.files.cells.spellings import INTEGER, TEXT, Spelling
from sketches.files.formats.parquet.stored_schema import is_plain
from sketches.files.formats.parquet.thrift import MALFORMED, Struct, read_struct

# A larger footer takes longer to read here than pyarrow takes to load.
_MAX_FOOTER_SIZE = 1 << 19

_ENCRYPTION = 8  # in the footer, and in a column's chunk
# A struct that opens with the struct of AES-GCM or AES-GCM-CTR, which opens with bytes.
_ALGORITHM = re.compile(rb"[\x1c\x2c\x3c\x4c][\x1c\x2c][\x18\x28]")
_SIGNED_TAIL_SIZE = 1 << 14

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

    @property
    def spelling(self) -> Spelling:
        return INTEGER if self.integer_size else TEXT


def find_column(
    file: IO[bytes], name: str
) -> tuple[int, tuple[RowGroup, ...], tuple[Chunk, ...]] | None:
    """Its position and its chunks; None unless it is such a column, at the top level."""
    end = file.seek(0, os.SEEK_END)
    try:
        footer = read_struct(_read_footer(file, _MAX_FOOTER_SIZE))[0]
        schema, row_groups, is_encrypted = footer[2], footer[4], _ENCRYPTION in footer
        ((top, leaf, element),) = _top_level_leaves(schema, name.encode())
        if is_encrypted or element[3] not in (_REQUIRED, _OPTIONAL):
            return None
        if not is_plain(_arrow_schema(footer), top):
            return None
        groups, chunks = zip(*(_describe(g, leaf, element, end) for g in row_groups), strict=True)
    except MALFORMED:
        return None
    return top, groups, chunks


def encrypted_columns(file: IO[bytes]) -> set[int]:
    """Among the leaves, under a footer that is not itself encrypted."""
    data = _read_footer(file, 2**32)
    # Such a footer is followed by its signature, and names its algorithm shortly before that.
    if not _ALGORITHM.search(data[-_SIGNED_TAIL_SIZE:]):
        return set()
    try:
        groups = read_struct(data)[0][4]
        return {leaf for g in groups for leaf, chunk in enumerate(g[1]) if _ENCRYPTION in chunk}
    except MALFORMED:
        return set()


def _read_footer(file: IO[bytes], most: int) -> bytes:
    end = file.seek(0, os.SEEK_END)
    file.seek(max(end - 8, 0))
    tail = file.read(8)
    size = int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or size > min(end - 8, most):
        return b""
    file.seek(end - 8 - size)
    return file.read(size)


def _arrow_schema(footer: Struct) -> bytes:
    return next((pair[2] for pair in footer.get(5, ()) if pair[1] == b"ARROW:schema"), b"")


def _top_level_leaves(schema: list[Struct], name: bytes) -> Iterator[tuple[int, int, Struct]]:
    """Those of that name, with their positions among columns and among leaves."""
    top = leaf = nested = 0
    for element in schema[1:]:  # in pre-order
        children = element.get(5, 0)
        if not nested and not children and element[4] == name:
            yield top, leaf, element
        top += not nested
        nested += children - (nested > 0)
        leaf += not children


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
