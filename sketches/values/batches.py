"""Batches of keys."""

from collections.abc import Iterable, Iterator, Sequence
from operator import length_hint
from typing import Any, NamedTuple

from sketches import kernels
from sketches.kernels.mixing import Domain, salt
from sketches.values.rule import value_key

ROWS = 2**14  # the keys stay in the processor's cache between being made and being counted


class KeyBatch(NamedTuple):
    """Consecutive rows' unsigned keys. The key of a missing row means nothing."""

    keys: memoryview
    present: memoryview | None = None
    """A byte for each row, 0 where it is missing; None if no row is."""

    def present_keys(self) -> memoryview:
        if self.present is None:
            return self.keys
        return memoryview(kernels.drop_missing(self.keys, self.present)).cast("Q")

    def words(self, seed: int) -> memoryview:
        """The keys, among which missing is a key like any other."""
        if self.present is None:
            return self.keys
        missing = salt(seed, Domain.MISSING)
        return memoryview(kernels.fill_missing(self.keys, self.present, missing)).cast("Q")

    def flags(self) -> bytes | memoryview:
        return b"\1" * len(self.keys) if self.present is None else self.present

    def rows(self, start: int, stop: int | None) -> "KeyBatch":
        present = None if self.present is None else self.present[start:stop]
        return KeyBatch(self.keys[start:stop], present)


def filled(keys: bytearray, present: bytearray, rows: int, missing: int) -> KeyBatch:
    flags = memoryview(present)[:rows] if missing else None
    return KeyBatch(memoryview(keys).cast("Q")[:rows], flags)


def joined(batches: Iterable[KeyBatch]) -> KeyBatch:
    keys, present = bytearray(), bytearray()
    for batch in batches:
        keys += batch.keys
        present += batch.flags()
    return filled(keys, present, len(present), 0 in present)


def folded(fields: Iterable[KeyBatch], width: int, rows: int, seed: int) -> KeyBatch:
    """Rows keyed as tuples. Only one of the `width` fields need be in memory at a time."""
    if width == 1:
        return next(iter(fields))
    keys = bytearray(salt(seed, Domain.TUPLE + width).to_bytes(8, "little") * rows)
    present, missing, word = bytearray(rows), rows, salt(seed, Domain.MISSING)
    for field in fields:
        missing = kernels.fold_field(keys, present, field.keys, field.present, word)
    return filled(keys, present, rows, missing)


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
        rows = min(len(batch.keys) for batch in batches)
        yield [batch.rows(0, rows) for batch in batches]
        held = [batch.rows(rows, None) for batch in batches]
