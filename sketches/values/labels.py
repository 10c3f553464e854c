"""The one name of a group's key, however it was spelled: 7 for 7.0 and for "7".

Labels are bytes that sort as people expect: nested values, numbers, instants, text, then missing.
"""

import struct
from array import array
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

from sketches import kernels
from sketches.errors import CorruptError
from sketches.kernels.layout import (
    BIAS,
    INSTANT,
    MISSING,
    NESTED,
    NUMBER,
    TEXT,
    fraction_label,
    instant_label,
    integer_label,
    text_label,
)
from sketches.values.plain import DEEPEST, TICKS_IN_A_SECOND, Instant, Plain, plain

Label: TypeAlias = Any
"""An int, float, str, bytes, datetime, numpy.datetime64 or None, or a tuple or list of labels."""

TUPLE, LIST = NESTED + b"(", NESTED + b"["
_ZERO_IN_A_PART, _END_OF_A_PART = b"\0\xff", b"\0\1"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class ListLabel(list[Label]):
    """A list that can be the key of a dict, as every other label can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


class Labels(NamedTuple):
    """Many labels, one after another, and their 32-bit sizes."""

    data: bytes
    sizes: bytes

    @staticmethod
    def of(labels: Sequence[bytes]) -> "Labels":
        return Labels(b"".join(labels), array("I", map(len, labels)).tobytes())

    @staticmethod
    def of_values(values: Iterable[Any]) -> "Labels":
        return Labels.of([encode_label(value) for value in values])

    def decoded(self) -> list[Label]:
        return kernels.decode_labels(self.data, self.sizes, decode_label)

    def texts(self) -> list[bytes]:
        """The bytes of those that are text."""
        if not any(kind in self.data for kind in (NESTED, NUMBER, INSTANT, MISSING)):
            parts = self.data.split(TEXT)[1:]
            if len(parts) == len(self.sizes) // 4:
                return parts
        return [label[1:] for label in self.each() if label[:1] == TEXT]

    def each(self) -> Iterator[bytes]:
        offsets = accumulate(memoryview(self.sizes).cast("I"), initial=0)
        return (self.data[start:end] for start, end in pairwise(offsets))


def encode_label(value: Any) -> bytes:
    if type(value) is str and value >= ":" and value.isascii():  # the commonest, and no integer
        return TEXT + value.encode()
    return _label(plain(value))


def _label(value: Plain) -> bytes:
    if isinstance(value, bytes):
        return text_label(value)
    if isinstance(value, int):
        return integer_label(value)
    if isinstance(value, float):
        return fraction_label(value)
    if isinstance(value, Instant):
        return instant_label(*value)
    if value is None:
        return MISSING
    return (tuple_label if isinstance(value, tuple) else list_label)(list(map(_label, value)))


def tuple_label(fields: Sequence[bytes]) -> bytes:
    if all(field == MISSING for field in fields):
        return MISSING
    return fields[0] if len(fields) == 1 else TUPLE + _joined(fields)


def list_label(items: Iterable[bytes]) -> bytes:
    return LIST + _joined(items)


def _joined(parts: Iterable[bytes]) -> bytes:
    """So that the whole sorts as the sequence of its parts does."""
    return b"".join([part.replace(b"\0", _ZERO_IN_A_PART) + _END_OF_A_PART for part in parts])


def label_parts(label: bytes) -> list[bytes]:
    """The labels in that of a tuple or a list."""
    return [part.replace(_ZERO_IN_A_PART, b"\0") for part in label[2:].split(_END_OF_A_PART)[:-1]]


def decode_label(label: bytes, depth: int = 0) -> Label:
    kind = label[:1]
    if kind == TEXT:
        try:
            return label[1:].decode()
        except UnicodeDecodeError:
            return label[1:]
    whole, rest = int.from_bytes(label[1:9]) - BIAS, int.from_bytes(label[9:17])
    if kind == NUMBER and len(label) == 9:
        return whole
    if kind == NUMBER and len(label) == 17:
        return struct.unpack(">d", (rest ^ 2**64 - 1 if whole < 0 else rest).to_bytes(8))[0]
    if kind == INSTANT and len(label) == 13 and rest < 10**9:
        return _instant(whole, rest)
    if label == MISSING:
        return None
    if label[:2] in (TUPLE, LIST) and depth <= DEEPEST:
        values = (decode_label(part, depth + 1) for part in label_parts(label))
        return tuple(values) if label[:2] == TUPLE else ListLabel(values)
    raise CorruptError("a group's label is of no known kind")


def _instant(seconds: int, nanoseconds: int) -> Label:
    """NumPy's type holds what Python's cannot: nanoseconds, and years beyond 9999."""
    if not nanoseconds % 1000 and -62_135_596_800 <= seconds < 253_402_300_800:
        return _EPOCH + timedelta(seconds=seconds, microseconds=nanoseconds // 1000)
    import numpy as np
    import pyarrow as pa

    for unit, in_a_second in TICKS_IN_A_SECOND.items():
        ticks, rest = divmod(seconds * 10**9 + nanoseconds, 10**9 // in_a_second)
        if not rest and abs(ticks) < BIAS:
            return np.array(ticks, f"M8[{unit}]")[()]
        if not rest and ticks == -BIAS:  # which NumPy takes for NaT
            return pa.scalar(ticks, pa.timestamp(unit))
    raise CorruptError("a group's timestamp is out of range")
