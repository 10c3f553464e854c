"""Keys of NumPy arrays, and the array work that other containers share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from sketches import kernels
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import ROWS, KeyBatch, aligned, object_batches
from sketches.values.rule import is_a, unsupported, value_key
from sketches.values.times import date_texts, holds_dates, instant_keys

Array = npt.NDArray[Any]
Flags = npt.NDArray[np.bool_]

_UNCOPIED_ROWS = 2**20  # nothing to keep in cache; only Ctrl-C and other threads should not wait


def as_batch(keys: Array, present: Flags | None = None) -> KeyBatch:
    flags = None if present is None or present.all() else np.ascontiguousarray(present).data
    return KeyBatch(np.require(keys.view(np.uint64), requirements=["C", "A"]).data, flags)


def presence(batch: KeyBatch) -> Flags:
    if batch.present is None:
        return np.ones(len(batch.keys), bool)
    return np.frombuffer(batch.present, bool)


def joined(batches: Iterable[KeyBatch]) -> tuple[npt.NDArray[np.uint64], Flags]:
    """Every row's key, and whether it is present."""
    parts = [(np.asarray(batch.keys), presence(batch)) for batch in batches]
    keys = np.concatenate([np.empty(0, np.uint64), *(keys for keys, _ in parts)])
    return keys, np.concatenate([np.empty(0, bool), *(present for _, present in parts)])


def only_where(valid: Flags | None, batches: Iterable[KeyBatch]) -> Iterator[KeyBatch]:
    """Mark further rows as missing."""
    start = 0
    for batch in batches:
        stop = start + len(batch.keys)
        if valid is not None:
            batch = as_batch(np.asarray(batch.keys), presence(batch) & valid[start:stop])
        yield batch
        start = stop


def coded_batches(entries: Iterable[KeyBatch], codes: Array) -> Iterator[KeyBatch]:
    """Rows that point into a dictionary, whose entries are keyed once. Code -1 is missing."""
    keys, present = joined(entries)
    complete = present.all()
    keys, present = np.append(keys, np.uint64(0)), np.append(present, False)
    for start in range(0, len(codes), ROWS):
        part = codes[start : start + ROWS]
        flags = None if complete and part.min() >= 0 else present.take(part)
        yield as_batch(keys.take(part), flags)


def row_batches(columns: Sequence[Iterator[KeyBatch]], seed: int) -> Iterator[KeyBatch]:
    """The rows of several columns, keyed as tuples."""
    if len(columns) == 1:
        yield from columns[0]
        return
    start, missing = salt(seed, Domain.TUPLE + len(columns)), salt(seed, Domain.MISSING)
    for fields in aligned(columns):
        keys = np.full(len(fields[0].keys), start, np.uint64)
        for field in fields:
            field_keys = field.keys
            if field.present is not None:
                field_keys = np.where(presence(field), field_keys, np.uint64(missing)).data
            kernels.fold_keys(keys.data, field_keys)
        if any(field.present is None for field in fields):
            yield as_batch(keys)
        else:
            yield as_batch(keys, np.logical_or.reduce([presence(field) for field in fields]))


def numpy_batches(array: Array, seed: int) -> Iterator[KeyBatch]:
    if array.ndim != 1:
        raise TypeError(
            f"expected an array of one dimension, not {array.ndim}; pass array.ravel() to count "
            "its cells, or sketches.Columns(*array.T) to count its rows"
        )
    if array.dtype.names:
        yield from row_batches([numpy_batches(array[n], seed) for n in array.dtype.names], seed)
    elif is_a(array, "numpy.ma", "MaskedArray"):
        valid, data = ~np.ma.getmaskarray(array), np.ma.getdata(array)
        if data.dtype == object:  # what is masked may be of any type
            data = np.where(valid, data, np.array(None))
        yield from only_where(valid, numpy_batches(data, seed))
    else:
        step = _UNCOPIED_ROWS if array.dtype == np.int64 and array.flags.c_contiguous else ROWS
        for start in range(0, len(array), step):
            yield from _plain_batches(array[start : start + step], seed)


def _plain_batches(array: Array, seed: int) -> Iterable[KeyBatch]:
    match array.dtype.kind:
        case "u" if array.itemsize == 8:
            return [_with_huge_numbers(array.astype(np.uint64), array, array >= 2**63, seed)]
        case "i" | "u" | "b":
            return [as_batch(array.astype(np.int64, copy=False))]
        case "f" if array.itemsize <= 8:
            return [_float_batch(array, seed)]
        case "f":
            return object_batches(list(array), seed)
        case "M" if holds_dates(array.dtype):
            days, codes = np.unique(array, return_inverse=True)
            batches = coded_batches(object_batches(date_texts(days), seed), codes)
            return only_where(~np.isnat(array), batches)
        case "M":
            return [as_batch(instant_keys(array, seed), ~np.isnat(array))]
        case "O" | "S" | "T" | "U":
            return object_batches(array.tolist(), seed)
    raise unsupported(array.dtype)


def _float_batch(array: Array, seed: int) -> KeyBatch:
    with np.errstate(invalid="ignore"):  # NaN, and numbers beyond int64, are dealt with below
        numbers = np.ascontiguousarray(array, np.float64)
        integers = numbers.astype(np.int64)
        whole = integers == numbers
        huge = np.abs(numbers) >= 2**63
    keys = integers.view(np.uint64)
    if not whole.all():
        hashed = np.full(len(numbers), salt(seed, Domain.FLOAT), np.uint64)
        kernels.fold_keys(hashed.data, numbers.data)
        keys = np.where(whole, keys, hashed)
    return _with_huge_numbers(keys, numbers, huge, seed, ~np.isnan(numbers))


def _with_huge_numbers(
    keys: Array, numbers: Array, huge: Flags, seed: int, present: Flags | None = None
) -> KeyBatch:
    """Numbers beyond int64 go by their digits."""
    if huge.any():
        values = numbers[huge].tolist()
        if numbers.dtype.kind == "u":  # common, as hashes and ids, so worth the C path
            keys[huge] = joined(object_batches(list(map(str, values)), seed))[0]
        else:
            keys[huge] = [value_key(value, seed) for value in values]
    return as_batch(keys, present)
