"""Parquet through pyarrow."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sketches.errors import InputError
from sketches.files.cells.fields import FieldSelection, Route, descend, type_at
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import TEXT, Spelling, of_extremes
from sketches.files.formats.arrow_based import reporting_damage
from sketches.files.formats.parquet.footer import RowGroup, encrypted_columns
from sketches.files.formats.parquet.statistics import Extremes, may_match
from sketches.files.options import ReadOptions
from sketches.messages import Advice, ColumnName, OptionName
from sketches.parsing.columns import Column

_BATCH_BYTES = 1 << 21
_BATCH_ROWS = 1 << 16
_MIN_BATCH_ROWS_IF_WIDE = 64
_BUFFER_SIZE = 1 << 20
_ALL_BUFFERS_SIZE = 1 << 26
# Plain text takes four bytes a value for its length alone, so less than this means a dictionary.
_DICTIONARY_BYTES_PER_VALUE = 4


def describe(
    file: IO[bytes], options: ReadOptions
) -> tuple[Selection, dict[int, list[Spelling]], tuple[RowGroup, ...], tuple[Route, ...]]:
    with reporting_damage("Parquet"):
        opened = _open(file)
        schema = opened.schema_arrow
    selection, spellings, routes = FieldSelection.of(schema, options)
    leaves = _Leaves(schema)
    # Asking pyarrow about such a column ends the process.
    secret = encrypted_columns(file)
    for column, route in zip(selection.stored or (0,), routes, strict=True):
        if secret.intersection(leaves.under(route)):
            raise InputError(
                ColumnName(selection.names[column]),
                " is encrypted.",
                Advice("Name others with ", OptionName("columns"), "."),
            )
    readable = [leaf for leaf in range(opened.metadata.num_columns) if leaf not in secret]
    with reporting_damage("Parquet"):
        groups = tuple(
            RowGroup(group.num_rows, sum(group.column(i).total_compressed_size for i in readable))
            for group in map(opened.metadata.row_group, range(opened.num_row_groups))
        )
    for column, route in zip(selection.stored, routes, strict=False):
        if groups and spellings[column] == [TEXT]:
            with suppress(UnicodeError):
                known = opened.metadata.row_group(0).column(leaves.under(route)[0]).statistics
                spellings[column] = [
                    of_extremes([known.min, known.max] if known and known.has_min_max else ())
                ]
    if options.where:
        groups = tuple(
            group._replace(
                may_match=may_match(
                    [_extremes(opened, at, leaves, route) for route in routes], selection, options
                )
            )
            for at, group in enumerate(groups)
        )
    return selection, spellings, groups, routes


def _extremes(opened: Any, group: int, leaves: "_Leaves", route: Route) -> Extremes | None:
    kind = type_at(leaves.schema, route)
    chunk = opened.metadata.row_group(group).column(leaves.under(route)[0])
    known = chunk.statistics
    if not (known and known.has_min_max) or chunk.physical_type == "INT96":
        return None
    least, greatest = known.min_raw, known.max_raw
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return Extremes("text", least, greatest)
    if pa.types.is_signed_integer(kind) or (kind == pa.float64() and least <= greatest):
        return Extremes("number", least, greatest)
    if kind == pa.date32():
        return Extremes("timestamp", least * 86_400, greatest * 86_400)
    if pa.types.is_timestamp(kind):
        unit = json.loads(known.logical_type.to_json()).get("timeUnit")
        if scale := {"milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}.get(unit):
            return Extremes("timestamp", least // scale, greatest // scale)
    return None


class _Leaves:
    """Parquet numbers the leaves of its schema, and names may repeat or hold dots."""

    def __init__(self, schema: Any) -> None:
        self.schema = schema
        self._starts = [0, *accumulate(_leaf_count(field.type) for field in schema)]

    def under(self, route: Route) -> range:
        start, kind = self._starts[route[0]], self.schema.field(route[0]).type
        for position in route[1:]:
            start += sum(_leaf_count(kind.field(before).type) for before in range(position))
            kind = kind.field(position).type
        return range(start, start + _leaf_count(kind))


class ColumnReader:
    def __init__(self, file: IO[bytes], routes: Sequence[Route]) -> None:
        with reporting_damage("Parquet"):
            opened = _open(file)
            leaves = _Leaves(opened.schema_arrow)
        self._file, self._metadata = file, opened.metadata
        self._leaves = sorted({leaf for route in routes for leaf in leaves.under(route)})
        self._routes = _within_read(routes)
        kinds = [opened.schema.column(leaf).physical_type for leaf in self._leaves]
        self._has_int96 = "INT96" in kinds
        # INT96 cannot say that it holds instants, as it does when Spark writes it.
        is_sparks = b"org.apache.spark.version" in (opened.metadata.metadata or {})
        int96 = {leaf for leaf, kind in zip(self._leaves, kinds, strict=True) if kind == "INT96"}
        self._are_instants = [is_sparks and int96.issuperset(leaves.under(r)) for r in routes]

    def ranges(self, group: int) -> list[range]:
        """The bytes that `read` reads."""
        found = []
        with reporting_damage(f"Parquet in row group {group + 1}"):
            for chunk in map(self._metadata.row_group(group).column, self._leaves):
                offsets = (chunk.data_page_offset, chunk.dictionary_page_offset)
                start = min(filter(None, offsets), default=0)
                found.append(range(start, start + chunk.total_compressed_size))
        return found

    def read(self, group: int, skip: int) -> Iterator[list[Column]]:
        """The group's rows after the first `skip`."""
        with reporting_damage(f"Parquet in row group {group + 1}"):
            for columns in self._batches(group):
                if skip < (rows := len(columns[0])):
                    yield [column[skip:] for column in columns] if skip else columns
                skip = max(skip - rows, 0)

    def _batches(self, group: int) -> Iterator[list[Column]]:
        if not self._has_int96:
            yield from self._read(group)
            return
        # Nanoseconds wrap outside 1677 to 2262, and microseconds lose digits.
        for fine, coarse in zip(self._read(group), self._read(group, "us"), strict=True):
            yield list(map(_with_zone, map(_exact_instants, fine, coarse), self._are_instants))

    def _read(self, group: int, int96_unit: str = "ns") -> Iterator[list[Column]]:
        described = self._metadata.row_group(group)
        chunks = {leaf: described.column(leaf) for leaf in self._leaves}
        # Kept as a dictionary, each distinct text is hashed once and never copied.
        dictionaries = [
            leaf
            for leaf, chunk in chunks.items()
            if chunk.has_dictionary_page
            and chunk.total_uncompressed_size < _DICTIONARY_BYTES_PER_VALUE * chunk.num_values
            and not self._metadata.schema.column(leaf).max_repetition_level
        ]
        size = max(sum(chunk.total_uncompressed_size for chunk in chunks.values()), 1)
        least = min(len(chunks), _MIN_BATCH_ROWS_IF_WIDE)
        rows = min(max(_BATCH_BYTES * described.num_rows // size, least), _BATCH_ROWS)
        opened = _open(
            self._file,
            min(_BUFFER_SIZE, max(_ALL_BUFFERS_SIZE // len(chunks), 1024)),
            metadata=self._metadata,
            read_dictionary=dictionaries,
            coerce_int96_timestamp_unit=int96_unit,
        )
        for batch in opened.reader.iter_batches(rows, [group], self._leaves, use_threads=False):
            yield [descend(batch.column(route[0]), route[1:]) for route in self._routes]


def _within_read(routes: Sequence[Route]) -> list[Route]:
    """The routes in a table that has only what they lead to."""
    kept: dict[Route, set[int]] = {}
    for route in routes:
        for depth, position in enumerate(route):
            kept.setdefault(route[:depth], set()).add(position)
    places = {above: {p: at for at, p in enumerate(sorted(some))} for above, some in kept.items()}
    whole = set(routes)

    def place(route: Route, depth: int) -> int:
        is_all_read = any(route[:above] in whole for above in range(1, depth + 1))
        return route[depth] if is_all_read else places[route[:depth]][route[depth]]

    return [tuple(place(route, depth) for depth in range(len(route))) for route in routes]


def _with_zone(column: Column, are_instants: bool) -> Column:
    if are_instants and isinstance(column, pa.TimestampArray):
        return column.cast(pa.timestamp(column.type.unit, "UTC"))
    return column


def _exact_instants(fine: Any, coarse: Any) -> Column:
    pairs = list(zip(_ticks(fine), _ticks(coarse), strict=True)) if fine.type != coarse.type else []
    # The first test holds even where nanoseconds have wrapped, as the product wraps alike.
    is_whole = [(nanos == micros * 1000) | (nanos == micros) for nanos, micros in pairs]
    is_within = [(nanos // 1000 == micros) | (nanos == micros) for nanos, micros in pairs]
    if all(map(np.all, is_whole)):
        return coarse
    if all(map(np.all, is_within)):
        return fine
    if not (pa.types.is_timestamp(fine.type) and np.all(is_whole[0] | is_within[0])):
        raise InputError("it has both nanoseconds and years outside 1678 to 2261, where none fit.")
    both = zip(coarse.to_numpy(False), fine.to_numpy(False), is_whole[0], strict=True)
    return [micros if whole else nanos for micros, nanos, whole in both]


def _ticks(array: Any) -> Iterator[Any]:
    """Of all the timestamps within it."""
    if pa.types.is_timestamp(array.type):
        yield array.cast(pa.int64()).fill_null(0).to_numpy()
    elif array.type.num_fields:
        for inner in array.flatten() if pa.types.is_struct(array.type) else [array.values]:
            yield from _ticks(inner)


def _leaf_count(kind: Any) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _open(file: IO[bytes], buffer_size: int = _BUFFER_SIZE, **options: Any) -> Any:
    return pq.ParquetFile(
        file, buffer_size=buffer_size, pre_buffer=False, page_checksum_verification=True, **options
    )
