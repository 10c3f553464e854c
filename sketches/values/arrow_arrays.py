"""Arrow arrays and tables as columns, read from their buffers."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from sketches import kernels
from sketches.kernels.layout import LARGEST_SCALE, Kind, Layout
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import KeyBatch, joined
from sketches.values.columns import (
    Chunks,
    Coded,
    Column,
    Dictionary,
    Flat,
    Masked,
    Objects,
    Rows,
    end_to_end,
    side_by_side,
)
from sketches.values.labels import Labels, list_label
from sketches.values.numpy_arrays import Array, numpy_column
from sketches.values.plain import DEEPEST, TICKS_IN_A_SECOND, duckdb_value, unsupported

_MOST_ITEMS = 2**18  # of lists, keyed at a time
_ENTRIES_FOR_A_ROW = 4  # beyond this, it is cheaper to pick a dictionary's entries out
_INTERVAL_WIDTHS = {"month_interval": 4, "day_time_interval": 8, "month_day_nano_interval": 16}
_TEXT_LAYOUTS = {
    pa.string().id: (Kind.OFFSETS, 4),
    pa.binary().id: (Kind.OFFSETS, 4),
    pa.large_string().id: (Kind.OFFSETS, 8),
    pa.large_binary().id: (Kind.OFFSETS, 8),
    pa.string_view().id: (Kind.VIEWS, 16),
    pa.binary_view().id: (Kind.VIEWS, 16),
}


def arrow_column(values: Any, depth: int = 0) -> Column:
    """Of an array, a chunked array, a record batch or a table."""
    if isinstance(values, pa.Table | pa.RecordBatch):
        return side_by_side([arrow_column(column) for column in values.columns])
    if isinstance(values, pa.ChunkedArray):
        if pa.types.is_dictionary(values.type):
            return _coded(values.chunks, depth)
        return end_to_end([arrow_column(chunk) for chunk in values.chunks])
    if not len(values):
        return Objects([])
    if isinstance(values.type, pa.BaseExtensionType):
        return _extension(values, depth)
    if shape := _flat_shape(values.type):
        return _flat(values, *shape)
    if depth > DEEPEST:
        raise ValueError(f"a value is nested beyond the limit of {DEEPEST} levels")
    return _composed(values, depth + 1)


def _flat_shape(kind: Any) -> tuple[Kind, int, int] | None:
    """The kind, width and scale of a type that the kernels read."""
    types = pa.types
    if kind.id in _TEXT_LAYOUTS:
        return *_TEXT_LAYOUTS[kind.id], 0
    if types.is_integer(kind):
        return Kind.SIGNED if types.is_signed_integer(kind) else Kind.UNSIGNED, kind.byte_width, 0
    if types.is_floating(kind):
        return Kind.FLOAT, kind.byte_width, 0
    if types.is_boolean(kind):
        return Kind.BITS, 0, 0
    if types.is_timestamp(kind):  # stored as UTC, whatever the zone
        return Kind.INSTANT, 8, TICKS_IN_A_SECOND[kind.unit]
    if types.is_date(kind):
        return Kind.DATE, kind.byte_width, 1 if kind.byte_width == 4 else 86_400_000
    if types.is_time(kind) or types.is_duration(kind):
        of_time = Kind.TIME if types.is_time(kind) else Kind.DURATION
        return of_time, kind.byte_width, TICKS_IN_A_SECOND[kind.unit]
    if types.is_decimal(kind) and abs(kind.scale) <= LARGEST_SCALE:
        return Kind.DECIMAL, kind.byte_width, kind.scale
    if types.is_fixed_size_binary(kind):
        return Kind.BYTES, kind.byte_width, 0
    if not kind.num_fields and (width := _INTERVAL_WIDTHS.get(str(kind))):
        return Kind.INTERVAL, width, 0
    return None


def _flat(array: Any, kind: Kind, width: int, scale: int = 0) -> Flat:
    validity, data, *buffers = (b"" if buffer is None else buffer for buffer in array.buffers())
    validity = validity if array.null_count else b""
    layout = Layout(kind, width, data, scale, tuple(buffers), validity, array.offset)
    return Flat(layout, len(array))


def _extension(array: Any, depth: int) -> Column:
    kind, storage = array.type, array.storage
    if kind.extension_name == "arrow.uuid":
        return _flat(storage, Kind.UUID, 16)
    if kind.extension_name == "arrow.bool8":
        return _flat(storage, Kind.FLAG, 1)
    if kind.extension_name == "arrow.opaque" and kind.vendor_name == "DuckDB":
        if kind.type_name in ("hugeint", "uhugeint"):
            return _flat(
                storage, Kind.DECIMAL if kind.type_name == "hugeint" else Kind.UNSIGNED, 16
            )
        return Objects([duckdb_value(kind.type_name, stored) for stored in storage.to_pylist()])
    return arrow_column(storage, depth)


def _composed(array: Any, depth: int) -> Column:
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return _coded([array], depth - 1)
    if types.is_null(kind):
        return Rows([], len(array))
    if types.is_decimal(kind):
        raise ValueError(f"the scale of {kind} is beyond the limit of {LARGEST_SCALE}")
    if types.is_run_end_encoded(kind):
        return _Runs(array, arrow_column(array.values, depth))
    if types.is_union(kind):
        return _union(array, depth)
    column: Column
    if types.is_struct(kind):
        fields = [arrow_column(array.field(index), depth) for index in range(kind.num_fields)]
        column = Rows(fields, len(array))
    elif types.is_nested(kind) or types.is_fixed_size_list(kind):
        column = _Lists(arrow_column(array.values, depth), *_list_bounds(array))
    else:
        raise unsupported(kind)
    return Masked(column, array.buffers()[0], array.offset) if array.null_count else column


def _coded(chunks: Iterable[Any], depth: int) -> Column:
    columns, known = [], {}
    for chunk in chunks:
        entries = chunk.dictionary
        place = (entries.offset, len(entries), *(b.address if b else 0 for b in entries.buffers()))
        if place not in known and len(entries) > _ENTRIES_FOR_A_ROW * len(chunk):
            with suppress(pa.ArrowNotImplementedError):
                columns.append(arrow_column(entries.take(chunk.indices), depth))
                continue
        # Nested entries have offsets and dictionaries of their own, which `place` does not tell.
        if place not in known or not _flat_shape(entries.type):
            known[place] = Dictionary(arrow_column(entries, depth))
        if isinstance(codes := arrow_column(chunk.indices), Flat):
            columns.append(Coded(codes, known[place]))
    return end_to_end(columns)


def _numbers(array: Any, buffer: int, width: int, extra: int = 0) -> Array:
    data = array.buffers()[buffer]
    return np.frombuffer(data, f"i{width}", len(array) + extra, array.offset * width)


def _picked(codes: Array, dictionary: Dictionary) -> Coded:
    flat = numpy_column(codes)
    assert isinstance(flat, Flat)
    return Coded(flat, dictionary)


def _union(array: Any, depth: int) -> Column:
    kind = array.type
    members = [arrow_column(array.field(index), depth) for index in range(kind.num_fields)]
    starts = np.zeros(128, np.int64)
    starts[kind.type_codes] = np.cumsum([0, *(member.length for member in members[:-1])])
    rows = _numbers(array, 2, 4) if kind.mode == "dense" else np.arange(len(array))
    return _picked(starts[_numbers(array, 1, 1)] + rows, Dictionary(Chunks(members)))


def _list_bounds(array: Any) -> tuple[Array, Array]:
    kind, types = array.type, pa.types
    if types.is_fixed_size_list(kind):
        offsets = (np.arange(len(array) + 1) + array.offset) * kind.list_size
    elif types.is_list_view(kind) or types.is_large_list_view(kind):
        width = 4 if types.is_list_view(kind) else 8
        starts = _numbers(array, 1, width).astype(np.int64)
        return starts, starts + _numbers(array, 2, width)
    else:
        offsets = _numbers(array, 1, 8 if types.is_large_list(kind) else 4, extra=1)
    return offsets[:-1], offsets[1:]


class _Lists(Column):
    """A map is the list of its entries."""

    def __init__(self, items: Column, starts: Array, ends: Array) -> None:
        self._items, self._starts, self._ends, self.length = items, starts, ends, len(starts)

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        if start == stop:
            return joined([])
        starts, ends = (part[start:stop].astype(np.int64) for part in (self._starts, self._ends))
        first, last = int(starts.min()), int(ends.max())
        if not 0 <= first <= last <= self._items.length:
            raise ValueError("a list is outside its buffer")
        if last - first > _MOST_ITEMS and stop - start > 1:
            if last - first <= 2 * int((ends - starts).sum()):
                middle = (start + stop) // 2
                return joined([self.keys(start, middle, seed), self.keys(middle, stop, seed)])
            return self._scattered(starts, ends, seed)
        items = self._items.keys(first, last, seed).words(seed)
        return _folded_lists(items, starts - first, ends - first, seed)

    def _scattered(self, starts: Array, ends: Array, seed: int) -> KeyBatch:
        """Views may lie anywhere among many items."""
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        items = joined(self._items.keys(start, end, seed) for start, end in spans).words(seed)
        new_ends = np.cumsum(ends - starts)
        return _folded_lists(items, new_ends - (ends - starts), new_ends, seed)

    def labels(self, first: int, rows: memoryview) -> Labels:
        spans = (range(self._starts[first + row], self._ends[first + row]) for row in rows)
        return Labels.of([list_label(self._items.label_list(span)) for span in spans])


def _folded_lists(items: memoryview, starts: Array, ends: Array, seed: int) -> KeyBatch:
    keys = kernels.fold_lists(items, starts.data, ends.data, salt(seed, Domain.LIST))
    return KeyBatch(memoryview(keys).cast("Q"))


class _Runs(Column):
    def __init__(self, array: Any, values: Column) -> None:
        self._ends = _numbers(array.run_ends, 1, array.type.run_end_type.byte_width)
        self._offset, self.length = array.offset, len(array)
        self._dictionary = Dictionary(values)

    def _runs_of(self, rows: Array) -> Array:
        wanted = (rows + self._offset).astype(self._ends.dtype)
        return np.asarray(self._ends.searchsorted(wanted, "right"))

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        codes = self._runs_of(np.arange(start, stop))
        return _picked(codes, self._dictionary).keys(0, stop - start, seed)

    def labels(self, first: int, rows: memoryview) -> Labels:
        runs = self._runs_of(np.asarray(rows, np.int64) + first)
        return Labels.of(self._dictionary.entries.label_list(runs.tolist()))
