"""A dimension's labels as an Arrow array, in the plainest type that holds them all."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from sketches.kernels.layout import MISSING
from sketches.values.labels import LIST, TUPLE, decode_label, label_parts
from sketches.values.numpy_arrays import Array

_NESTED, _NUMBER, _INSTANT, _TEXT, _MISSING = range(5)
_SIGN = np.uint64(2**63)
_UNITS = {"us": 10**3, "ns": 1, "ms": 10**6, "s": 10**9}  # in nanoseconds; the preferred one first
_MIXED_FIELDS = ("integer", "float", "timestamp", "text")
_ENCODED = "encoded_label"


def label_array(data: bytes, offsets: Array) -> Any:
    """The encoded labels between these offsets."""
    octets, starts = np.frombuffer(data, np.uint8), offsets[:-1]
    kinds, lengths = octets[starts], np.diff(offsets)
    if (kinds == _NESTED).any():
        return _nested([data[start:end] for start, end in pairwise(offsets.tolist())])
    rows = {
        "integer": (kinds == _NUMBER) & (lengths == 9),
        "float": (kinds == _NUMBER) & (lengths != 9),
        "timestamp": kinds == _INSTANT,
        "text": kinds == _TEXT,
    }
    readers = {"integer": _integers, "float": _floats, "timestamp": _timestamps, "text": _texts}
    parts = {
        name: _spread(readers[name](octets, starts[chosen], lengths[chosen]), chosen)
        for name, chosen in rows.items()
        if chosen.any()
    }
    if set(parts) == {"text"}:
        return _as_dates(parts["text"])
    if len(parts) <= 1:
        return next(iter(parts.values()), pa.nulls(len(kinds), pa.string()))
    if len(parts) == 2 and "integer" in parts and "timestamp" not in parts:
        integers, others = parts.values()
        try:
            spelled = integers if "float" in parts else integers.cast(pa.string())
            return others.fill_null(spelled.cast(others.type))
        except pa.ArrowInvalid:  # a double would round one of the integers
            pass
    return pa.StructArray.from_arrays(
        list(parts.values()), list(parts), mask=pa.array(kinds == _MISSING)
    )


def _array_of(labels: list[bytes]) -> Any:
    return narrowed(label_array(b"".join(labels), np.cumsum([0, *map(len, labels)])))


def _nested(labels: list[bytes]) -> Any:
    """Lists or structs if all have one shape, and otherwise the labels' own bytes."""
    mask = pa.array([label == MISSING for label in labels])
    parts = [label_parts(label) for label in labels]
    shapes = {(a[:2], len(b)) for a, b in zip(labels, parts, strict=True) if a != MISSING}
    if all(start == LIST for start, _ in shapes):
        offsets = list(accumulate(map(len, parts), initial=0))
        items = _array_of([item for own in parts for item in own])
        return pa.ListArray.from_arrays(offsets, items, mask=mask)
    start, width = shapes.pop()
    if start == TUPLE and not shapes:
        fields = [_array_of([own[i] if own else MISSING for own in parts]) for i in range(width)]
        return pa.StructArray.from_arrays(fields, [f"f{i}" for i in range(width)], mask=mask)
    return pa.StructArray.from_arrays([pa.array(labels)], [_ENCODED], mask=mask)


def label_column(column: Any) -> Any:
    """What to group by, given a column that `label_array` may have made."""
    return list(map(_label_value, column)) if pa.types.is_nested(column.type) else column


def _label_value(scalar: Any) -> Any:
    if isinstance(scalar, pa.ListScalar) and scalar.is_valid:
        return list(map(_label_value, scalar.values))
    if not isinstance(scalar, pa.StructScalar) or not scalar.is_valid:
        return scalar
    names, fields = list(scalar), [scalar[index] for index in range(len(scalar))]
    if names == [_ENCODED]:
        return decode_label(fields[0].as_py())
    if all(name in _MIXED_FIELDS for name in names):
        return next((field for field in fields if field.is_valid), None)
    return tuple(map(_label_value, fields))


def _spread(values: Any, chosen: Array) -> Any:
    return values if chosen.all() else values.take(pa.array(np.cumsum(chosen) - 1, mask=~chosen))


def _big_endian(octets: Array, starts: Array, width: int = 8) -> Array:
    everywhere: Array = np.ndarray(len(octets) - width + 1, f">u{width}", octets, strides=(1,))
    return everywhere[starts].astype(np.uint64)


def _integers(octets: Array, starts: Array, lengths: Array) -> Any:
    return pa.array((_big_endian(octets, starts + 1) ^ _SIGN).view(np.int64))


def _floats(octets: Array, starts: Array, lengths: Array) -> Any:
    bits = _big_endian(octets, starts + 9)
    return pa.array(np.where(octets[starts + 1] < 128, ~bits, bits).view(np.float64))


def _timestamps(octets: Array, starts: Array, lengths: Array) -> Any:
    seconds = _integers(octets, starts, lengths).to_numpy()
    nanoseconds = _big_endian(octets, starts + 9, 4).astype(np.int64)
    for unit, size in _UNITS.items():
        ticks = seconds * (10**9 // size) + nanoseconds // size
        if not (nanoseconds % size).any() and (ticks // (10**9 // size) == seconds).all():
            return pa.array(ticks, pa.timestamp(unit, "UTC"))
    raise ValueError("no Arrow type holds both these labels' nanoseconds and their years")


def _texts(octets: Array, starts: Array, lengths: Array) -> Any:
    # Taken as offsets, the bounds make an array in which texts and gaps take turns.
    bounds = np.stack([starts + 1, starts + lengths], axis=1).ravel()
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(octets)]
    pieces = pa.Array.from_buffers(pa.large_binary(), len(bounds) - 1, buffers)
    texts = pieces.take(np.arange(0, len(bounds), 2))
    try:
        return texts.cast(pa.large_string())
    except pa.ArrowInvalid:
        return texts


def _as_dates(texts: Any) -> Any:
    """A date and its text are one value, so a dimension of nothing else is one of dates."""
    try:
        texts[:1].cast(pa.date32())  # a cast goes on past a failure, and each is slow
        dates = texts.cast(pa.date32())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return texts
    python_has_them = not texts[0].as_py().startswith("0000")
    return dates if python_has_them and dates.cast(texts.type).equals(texts) else texts


def narrowed(array: Any) -> Any:
    """With 32-bit offsets where they suffice, as most tools write them."""
    narrow = {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}.get(array.type)
    return array.cast(narrow) if narrow and array.nbytes < 2**31 else array
