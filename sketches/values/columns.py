"""Columns whose rows can be keyed and labelled in any order. None of these needs NumPy."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby
from typing import Any

from sketches import kernels
from sketches.kernels.layout import MISSING, Kind, Layout
from sketches.values.batches import ROWS, KeyBatch, filled, folded, joined, object_batches
from sketches.values.labels import Labels, tuple_label

_COUNTED_ROWS = 2**15  # in one buffer, which is used again and so stays in the cache
_UNCOPIED_ROWS = 2**20  # nothing to keep in cache; only Ctrl-C and other threads should not wait
_MOST_DATES = 2**15  # 89 years


class Column:
    """It is read with one seed only, by one thread."""

    length: int

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        raise NotImplementedError

    def labels(self, first: int, rows: memoryview) -> Labels:
        """Of these 32-bit rows, counted from `first`."""
        raise NotImplementedError

    def label_list(self, rows: Iterable[int]) -> list[bytes]:
        rows = list(rows)
        first = min(rows, default=0)
        return list(self.labels(first, memoryview(array("I", [r - first for r in rows]))).each())

    def batches(self, seed: int) -> Iterator[KeyBatch]:
        for start in range(0, self.length, ROWS):
            yield self.keys(start, min(start + ROWS, self.length), seed)

    def present_keys(self, seed: int, as_set: bool) -> Iterator[memoryview]:
        """Each may overwrite the last. With `as_set`, repeats may be left out."""
        return (batch.present_keys() for batch in self.batches(seed))


class Flat(Column):
    """Values in buffers, which the kernels read where they lie."""

    def __init__(self, layout: Layout, length: int) -> None:
        self.layout, self.length = layout, length
        slots = min(1 << length.bit_length(), _MOST_DATES) if layout.kind == Kind.DATE else 0
        self._memo = bytearray(16 * slots)

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        rows, layout = stop - start, self.layout
        if self._is_its_own_keys():
            at = 8 * (layout.offset + start)
            return KeyBatch(memoryview(layout.data).cast("B")[at : at + 8 * rows].cast("Q"))
        keys, present = bytearray(8 * rows), bytearray(rows)
        found = kernels.column_keys(layout, start, seed, self._memo, keys, present)
        return filled(keys, present, rows, rows - found)

    def labels(self, first: int, rows: memoryview) -> Labels:
        return Labels(*kernels.column_labels(self.layout, first, rows))

    def present_keys(self, seed: int, as_set: bool) -> Iterator[memoryview]:
        if self._is_its_own_keys():
            for start in range(0, self.length, _UNCOPIED_ROWS):
                yield self.keys(start, min(start + _UNCOPIED_ROWS, self.length), seed).keys
            return
        is_coded = self.layout.kind == Kind.CODES
        memo = bytearray(len(self.layout.buffers[1] if is_coded else self._memo))
        keys = memoryview(bytearray(8 * min(self.length, _COUNTED_ROWS))).cast("Q")
        for start in range(0, self.length, _COUNTED_ROWS):
            room = keys[: self.length - start]
            yield keys[: kernels.present_keys(self.layout, start, seed, memo, room, as_set)]

    def _is_its_own_keys(self) -> bool:
        layout = self.layout
        return layout.kind == Kind.SIGNED and layout.width == 8 and not len(layout.validity)


class Objects(Column):
    """A list, or an array that has `tolist`, of whatever the rule for single values takes."""

    def __init__(self, values: Any) -> None:
        self._values, self.length = values, len(values)

    def _list(self, start: int, stop: int) -> Any:
        part = self._values[start:stop]
        return part if isinstance(part, list) else part.tolist()

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        return joined(object_batches(self._list(start, stop), seed))

    def labels(self, first: int, rows: memoryview) -> Labels:
        return Labels.of_values([self._values[first + row] for row in rows])

    def batches(self, seed: int) -> Iterator[KeyBatch]:
        """Gives the rows before a bad one."""
        if type(self._values) is list:
            yield from object_batches(self._values, seed)
            return
        for start in range(0, self.length, ROWS):
            yield from object_batches(self._list(start, start + ROWS), seed)


class Dictionary:
    """Entries that are keyed once, for all the columns that point into them."""

    def __init__(self, entries: Column) -> None:
        self.entries = entries
        self._keyed: tuple[Any, ...] = ()

    def keyed(self, seed: int) -> tuple[Any, ...]:
        if not self._keyed:
            batch = joined(self.entries.batches(seed))
            self._keyed = batch.keys, batch.flags()
        return self._keyed


class Coded(Column):
    """Integers that point into a dictionary. A negative one is missing."""

    def __init__(self, codes: Flat, dictionary: Dictionary) -> None:
        self.codes, self.dictionary, self.length = codes, dictionary, codes.length

    def _flat(self, seed: int) -> Flat:
        layout, buffers = self.codes.layout, self.dictionary.keyed(seed)
        is_signed = int(layout.kind == Kind.SIGNED)
        return Flat(layout._replace(kind=Kind.CODES, scale=is_signed, buffers=buffers), self.length)

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        return self._flat(seed).keys(start, stop, seed)

    def present_keys(self, seed: int, as_set: bool) -> Iterator[memoryview]:
        return self._flat(seed).present_keys(seed, as_set)

    def labels(self, first: int, rows: memoryview) -> Labels:
        codes = self.codes.labels(first, rows).decoded()
        used = array("I", [code for code in codes if code is not None and code >= 0])
        found = self.dictionary.entries.labels(0, memoryview(used))
        if len(used) == len(codes):
            return found
        each = found.each()
        return Labels.of([MISSING if code is None or code < 0 else next(each) for code in codes])


class Rows(Column):
    """Equally long columns, as tuples."""

    def __init__(self, fields: Sequence[Column], length: int) -> None:
        if any(field.length != length for field in fields):
            raise ValueError("the columns differ in length")
        self._fields, self.length = fields, length

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        fields = (field.keys(start, stop, seed) for field in self._fields)
        return folded(fields, len(self._fields), stop - start, seed)

    def labels(self, first: int, rows: memoryview) -> Labels:
        fields = [field.labels(first, rows).each() for field in self._fields]
        return Labels.of([tuple_label([next(field) for field in fields]) for _ in rows])


class Masked(Column):
    """A column with further rows missing: those whose bit is 0."""

    def __init__(self, column: Column, validity: Any, offset: int = 0) -> None:
        self._column, self.length = column, column.length
        self._valid = Flat(Layout(Kind.BITS, 0, validity, 0, (), validity, offset), self.length)

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        batch = self._column.keys(start, stop, seed)
        valid = self._valid.keys(start, stop, seed).flags()
        both = int.from_bytes(batch.flags()) & int.from_bytes(valid)
        return KeyBatch(batch.keys, memoryview(both.to_bytes(stop - start)))

    def labels(self, first: int, rows: memoryview) -> Labels:
        valid, labels = self._valid.labels(first, rows), self._column.labels(first, rows)
        pairs = zip(valid.each(), labels.each(), strict=True)
        return Labels.of([MISSING if flag == MISSING else label for flag, label in pairs])


class Chunks(Column):
    """Columns end to end."""

    def __init__(self, chunks: Iterable[Column]) -> None:
        self._chunks = [chunk for chunk in chunks if chunk.length]
        self._starts = list(accumulate((chunk.length for chunk in self._chunks), initial=0))
        self.length = self._starts[-1]

    def _chunk_of(self, row: int) -> int:
        return bisect_right(self._starts, row) - 1

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        parts = []
        while start < stop:
            index = self._chunk_of(start)
            first, end = self._starts[index], min(stop, self._starts[index + 1])
            parts.append(self._chunks[index].keys(start - first, end - first, seed))
            start = end
        return parts[0] if len(parts) == 1 else joined(parts)

    def labels(self, first: int, rows: memoryview) -> Labels:
        index = self._chunk_of(first)
        if rows and first + max(rows) < self._starts[index + 1]:
            return self._chunks[index].labels(first - self._starts[index], rows)
        labels: list[bytes] = []
        for index, run in groupby((first + row for row in rows), self._chunk_of):
            labels += self._chunks[index].label_list(row - self._starts[index] for row in run)
        return Labels.of(labels)

    def batches(self, seed: int) -> Iterator[KeyBatch]:
        for chunk in self._chunks:
            yield from chunk.batches(seed)

    def present_keys(self, seed: int, as_set: bool) -> Iterator[memoryview]:
        for chunk in self._chunks:
            yield from chunk.present_keys(seed, as_set)


def end_to_end(chunks: Sequence[Column]) -> Column:
    return chunks[0] if len(chunks) == 1 else Chunks(chunks)


def side_by_side(fields: Sequence[Column]) -> Column:
    return fields[0] if len(fields) == 1 else Rows(fields, fields[0].length if fields else 0)
