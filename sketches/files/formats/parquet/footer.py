"""Finding columns of text, numbers and times from the footer, without importing pyarrow.

The numbers are those of parquet.thrift.
"""

import os
import re
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

from sketches.files.cells.spellings import Spelling, of_extremes
from sketches.files.formats.parquet.statistics import Extremes
from sketches.files.formats.parquet.stored_schema import is_plain, noted_zone
from sketches.files.formats.parquet.thrift import MALFORMED, Struct, read_struct
from sketches.kernels.layout import Kind

# A larger footer takes longer to read here than pyarrow takes to load.
_MAX_FOOTER_SIZE = 1 << 19

_ENCRYPTION = 8  # in the footer, and in a column's chunk
# A struct that opens with the struct of AES-GCM or AES-GCM-CTR, which opens with bytes.
_ALGORITHM = re.compile(rb"[\x1c\x2c\x3c\x4c][\x1c\x2c][\x18\x28]")
_SIGNED_TAIL_SIZE = 1 << 14

_INT32, _INT64, _DOUBLE, _BYTE_ARRAY = 1, 2, 5, 6
_REQUIRED, _OPTIONAL = 0, 1
_CONVERTED_UTF8, _CONVERTED_DATE, _CONVERTED_SIGNED = 0, 6, range(15, 19)
_LOGICAL_STRING, _LOGICAL_TIMESTAMP, _LOGICAL_INTEGER = 1, 8, 10

# The kind, width and scale of a layout.
Shape = tuple[Kind, int, int]


class RowGroup(NamedTuple):
    rows: int
    size: int  # stored bytes, of all columns
    may_match: bool = True  # the conditions, as far as its statistics tell


class Chunk(NamedTuple):
    """One column of one row group."""

    start: int
    stop: int
    rows: int
    codec: int
    optional: bool
    shape: Shape
    extremes: tuple[bytes, ...]  # from its statistics

    @property
    def spelling(self) -> Spelling:
        typed = {
            Kind.SIGNED: "integer",
            Kind.INSTANT: "timestamp",
            Kind.DATE: "date",
            Kind.FLOAT: "float",
        }
        return (
            Spelling(typed[self.shape[0]], False)
            if self.shape[0] in typed
            else of_extremes(self.extremes)
        )

    @property
    def bounds(self) -> Extremes | None:
        kind, width, scale = self.shape
        if (
            kind == Kind.FLOAT
            or len(self.extremes) < 2
            or (kind != Kind.SPANS and {*map(len, self.extremes)} != {width})
        ):
            return None
        greatest, least = self.extremes
        if kind == Kind.SPANS:
            return Extremes("text", least, greatest)
        low, high = (int.from_bytes(end, "little", signed=True) for end in (least, greatest))
        if kind == Kind.SIGNED:
            return Extremes("number", low, high)
        if kind == Kind.DATE:
            return Extremes("timestamp", low * 86_400, high * 86_400)
        return Extremes("timestamp", low // scale, high // scale)


class PlainColumns(NamedTuple):
    names: tuple[str, ...]
    positions: tuple[int, ...]
    groups: tuple[RowGroup, ...]
    chunks: tuple[tuple[Chunk, ...], ...]  # for each row group, for each column
    zones: tuple[str | None, ...]  # of timestamps: None for other columns, empty if there is none


def find_columns(file: IO[bytes], names: Sequence[str] | None) -> PlainColumns | None:
    """None unless each is such a column, at the top level of an ordinary file with some rows.

    Without `names`, all its columns are meant.
    """
    end = file.seek(0, os.SEEK_END)
    try:
        footer = read_struct(_read_footer(file, _MAX_FOOTER_SIZE))[0]
        found, zones = [], list[str | None]()
        if names is None:
            names = [element[4].decode() for element in footer[2][1:]]
        for name in names:
            ((top, leaf, element),) = _top_level_leaves(footer[2], name.encode())
            shape = _shape(element)
            if element[3] not in (_REQUIRED, _OPTIONAL) or not is_plain(_arrow_schema(footer), top):
                return None
            found.append((top, leaf, element[3] == _OPTIONAL, shape))
            if shape[0] != Kind.INSTANT:
                zones.append(None)
            elif element[10][_LOGICAL_TIMESTAMP][1]:  # it is adjusted to UTC
                zones.append(noted_zone(_arrow_schema(footer), top) or "UTC")
            else:
                zones.append("")
        if _ENCRYPTION in footer or not footer[4]:
            return None
        return PlainColumns(
            tuple(names),
            tuple(top for top, *_ in found),
            tuple(RowGroup(g[3], sum(column[3][7] for column in g[1])) for g in footer[4]),
            tuple(tuple(_chunk(g, *column[1:], end) for column in found) for g in footer[4]),
            tuple(zones),
        )
    except MALFORMED:
        return None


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


def _shape(element: Struct) -> Shape:
    physical, converted, logical = element[1], element.get(6), element.get(10, {})
    if physical == _BYTE_ARRAY:
        if converted in (None, _CONVERTED_UTF8) and logical.keys() <= {_LOGICAL_STRING}:
            return Kind.SPANS, 16, 0
    elif physical == _INT64 and _LOGICAL_TIMESTAMP in logical:
        (unit,) = logical[_LOGICAL_TIMESTAMP][2]
        return Kind.INSTANT, 8, {1: 10**3, 2: 10**6, 3: 10**9}[unit]
    elif physical == _DOUBLE and not logical:
        return Kind.FLOAT, 8, 0
    elif physical == _INT32 and converted == _CONVERTED_DATE:
        return Kind.DATE, 4, 1
    elif converted in (None, *_CONVERTED_SIGNED) and (not logical or logical[_LOGICAL_INTEGER][2]):
        return Kind.SIGNED, {_INT32: 4, _INT64: 8}[physical], 0
    raise ValueError("it is left to pyarrow")


def _chunk(group: Struct, leaf: int, optional: bool, shape: Shape, end: int) -> Chunk:
    column, rows = group[1][leaf], group[3]
    is_elsewhere, metadata = 1 in column, column[3]
    codec, values, size, first_data = (metadata[number] for number in (4, 5, 7, 9))
    start = min(offset for offset in (first_data, metadata.get(11, 0), end) if offset > 0)
    if is_elsewhere or not 0 <= rows == values or not start <= start + size <= end:
        raise ValueError("not an ordinary chunk")
    extremes = tuple(metadata[12][number] for number in (5, 6) if number in metadata.get(12, ()))
    return Chunk(start, start + size, rows, codec, optional, shape, extremes)
