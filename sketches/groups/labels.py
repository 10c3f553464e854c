"""The one name of a group's key, however it was spelled: 7 for 7.0 and for "7".

Labels are kept as bytes that sort as people expect: numbers, timestamps, text, then missing.
"""

import math
import struct
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from sketches.errors import CorruptError
from sketches.values.rule import is_a
from sketches.values.times import date_texts, holds_dates, seconds_and_nanoseconds

Label: TypeAlias = int | float | str | bytes | datetime | np.datetime64 | None

_NUMBER, _INSTANT, _TEXT, MISSING = b"\x01", b"\x02", b"\x03", b"\x04"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BIAS = 2**63
_ONES = 2**64 - 1


def encode_label(value: Any, key: int) -> bytes:
    """The label of a value that is not missing, given its signed key."""
    if isinstance(value, str):
        value = str.encode(value, "utf-8", "surrogatepass")
    if isinstance(value, bytes):
        return _NUMBER + _biased(key) if value == b"%d" % key else _TEXT + value
    if isinstance(value, int) and value == key:
        return _NUMBER + _biased(key)
    if isinstance(value, float) and not value.is_integer():
        return _fraction_label(value)
    if isinstance(value, datetime) and not is_a(value, "pandas", "Timestamp"):
        since = value.replace(tzinfo=UTC) - _EPOCH - (value.utcoffset() or timedelta())
        return _instant_label(since.days * 86_400 + since.seconds, 1000 * since.microseconds)
    if isinstance(value, np.datetime64) and not holds_dates(value.dtype):
        seconds, nanoseconds = seconds_and_nanoseconds(np.array([value]))
        return _instant_label(int(seconds[0]), int(nanoseconds[0]))
    return encode_label(_simpler(value), key)


def _biased(number: int) -> bytes:
    return (number + _BIAS).to_bytes(8)


def _fraction_label(number: float) -> bytes:
    """It sorts after the integer below it, then by its bits, all flipped if it is negative."""
    floor = math.floor(max(min(number, _BIAS - 1), -_BIAS))
    bits = int.from_bytes(struct.pack(">d", number))
    return _NUMBER + _biased(floor) + (bits ^ _ONES if floor < 0 else bits).to_bytes(8)


def _instant_label(seconds: int, nanoseconds: int) -> bytes:
    return _INSTANT + _biased(seconds) + nanoseconds.to_bytes(4)


def _simpler(value: Any) -> Any:
    """The same value by the library's rule, one step closer to a type that has a label."""
    if isinstance(value, int | float | Decimal):
        text = format(Decimal(value or 0), "f")
        return text.rstrip("0").rstrip(".") if "." in text else text
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, np.datetime64):
        return date_texts(np.array([value]))[0]
    if isinstance(value, np.floating):
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, np.generic):
        return value.item()
    if is_a(value, "pandas", "Timestamp"):
        return value.to_datetime64()
    if isinstance(value, date):
        return value.isoformat()
    if is_a(value, "uuid", "UUID"):
        return str(value)
    if is_a(value, "pyarrow", "TimestampScalar"):
        return np.datetime64(value.value, value.type.unit)
    if is_a(value, "pyarrow", "DictionaryScalar", "RunEndEncodedScalar"):
        return value.value
    if is_a(value, "pyarrow", "Scalar"):
        return value.as_py()
    if isinstance(value, tuple) and len(value) == 1:
        return value[0]
    raise TypeError(
        f"cannot group by values of type {type(value).__name__}; "
        "give each field as a dimension of its own"
    )


def decode_label(label: bytes) -> Label:
    kind = label[:1]
    if kind == _TEXT:
        try:
            return label[1:].decode()
        except UnicodeDecodeError:
            return label[1:]
    whole, rest = int.from_bytes(label[1:9]) - _BIAS, int.from_bytes(label[9:17])
    if kind == _NUMBER and len(label) == 9:
        return whole
    if kind == _NUMBER and len(label) == 17:
        return float(struct.unpack(">d", (rest ^ _ONES if whole < 0 else rest).to_bytes(8))[0])
    if kind == _INSTANT and len(label) == 13 and rest < 10**9:
        return _instant(whole, rest)
    if label == MISSING:
        return None
    raise CorruptError("a group's label is of no known kind")


def _instant(seconds: int, nanoseconds: int) -> datetime | np.datetime64:
    """NumPy's type holds what Python's cannot: nanoseconds, and years beyond 9999."""
    if not nanoseconds % 1000 and -62_135_596_800 <= seconds < 253_402_300_800:
        return _EPOCH + timedelta(seconds=seconds, microseconds=nanoseconds // 1000)
    for unit, size in (("s", 10**9), ("ms", 10**6), ("us", 1000), ("ns", 1)):
        ticks, rest = divmod(seconds * 10**9 + nanoseconds, size)
        if not rest and abs(ticks) < _BIAS:
            moment: np.datetime64 = np.array(ticks, f"M8[{unit}]")[()]  # type: ignore[assignment]
            return moment
    raise CorruptError("a group's timestamp is out of range")
