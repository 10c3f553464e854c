"""Batches of keys, and the sources of them that need no NumPy."""

from collections.abc import Iterable, Iterator, Sequence
from operator import length_hint
from typing import Any, NamedTuple

from sketches import kernels
from sketches.values.rule import value_key

ROWS = 2**14  # the keys stay in the processor's cache between being made and being counted
_TEXT_ROWS = 2**16  # hashed without the GIL, for which threads then compete less often


class KeyBatch(NamedTuple):
    """Consecutive rows' unsigned keys. The key of a missing row means nothing."""

    keys: memoryview
    present: memoryview | None = None
    """A byte for each row, 0 where it is missing; None if no row is."""

    def present_keys(self) -> memoryview:
        if self.present is None:
            return self.keys
        return memoryview(kernels.drop_missing(self.keys, self.present)).cast("Q")

    def rows(self, start: int, stop: int | None) -> "KeyBatch":
        present = None if self.present is None else self.present[start:stop]
        return KeyBatch(self.keys[start:stop], present)


def filled(keys: bytearray, present: bytearray, rows: int, missing: int) -> KeyBatch:
    flags = memoryview(present)[:rows] if missing else None
    return KeyBatch(memoryview(keys).cast("Q")[:rows], flags)


def object_batches(values: Iterable[Any], seed: int) -> Iterator[KeyBatch]:
    source = values if type(values) is list else iter(values)
    room, done = min(max(length_hint(source), 63) + 1, ROWS), 0
    while True:
        keys, present = bytearray(8 * room), bytearray(room)
        rows, missing, error = kernels.object_keys(source, done, seed, value_key, keys, present)
        if rows:
            yield filled(keys, present, rows, missing)
        if error:
            raise error
        if rows < room:
            return
        room, done = min(8 * room, ROWS), done + rows


def text_batches(data: memoryview, bounds: memoryview, step: int, seed: int) -> Iterator[KeyBatch]:
    """Text from bounds[i * step] to the next bound."""
    total = (len(bounds) + step - 2) // step
    for start in range(0, total, _TEXT_ROWS):
        rows = min(_TEXT_ROWS, total - start)
        keys, present = bytearray(8 * rows), bytearray(rows)
        missing = kernels.text_keys(data, bounds[start * step :], step, seed, keys, present)
        yield filled(keys, present, rows, missing)


def aligned(columns: Sequence[Iterator[KeyBatch]]) -> Iterator[list[KeyBatch]]:
    """Cut the columns' batches at the same rows, however each was chunked."""
    held: list[KeyBatch | None] = [None] * len(columns)
    while True:
        held = [
            batch if batch is not None and batch.keys else next((b for b in column if b.keys), None)
            for batch, column in zip(held, columns, strict=True)
        ]
        batches = [batch for batch in held if batch is not None]
        if not batches:
            return
        if len(batches) < len(held):
            raise ValueError("the columns differ in length")
        rows = min(ROWS, *(len(batch.keys) for batch in batches))
        yield [batch.rows(0, rows) for batch in batches]
        held = [batch.rows(rows, None) for batch in batches]
