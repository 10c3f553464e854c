"""When two values are the same: each Python object as one of a few plain forms.

Keys and labels both follow from that form. Every faster path, in C or on arrays, must agree.
"""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sketches.kernels.spelling import NANOSECONDS, date_text, duration_text, time_text

if TYPE_CHECKING:
    from datetime import datetime, time, timedelta
    from decimal import Decimal

LARGEST_EXPONENT = 10_000
DEEPEST = 64
TICKS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_BYTES = bytes | bytearray | memoryview
_DAY = 86_400 * NANOSECONDS


class Instant(NamedTuple):
    """Since 1970."""

    seconds: int
    nanoseconds: int


Plain: TypeAlias = "int | float | bytes | Instant | tuple[Plain, ...] | list[Plain] | None"
"""An int64, a float that is not whole, text, an instant, several fields, a list, or missing."""


def unsupported(type_name: object) -> TypeError:
    return TypeError(
        f"cannot count values of type {type_name}; convert them to text, bytes, numbers, "
        "dates, times, durations, UUIDs, or tuples or lists of these"
    )


def is_a(value: object, module: str, *class_names: str) -> bool:
    """An `isinstance` that imports nothing: if the module is not loaded, no value is from it."""
    loaded = sys.modules.get(module)
    if loaded is not None:
        for name in class_names:
            if isinstance(value, getattr(loaded, name, ())):
                return True
    return False


def plain(value: Any, depth: int = 0) -> Plain:
    if value is None:
        return None
    if isinstance(value, str):
        # A lone surrogate has no UTF-8 form; this keeps such strings apart from all others.
        return str.encode(value, "utf-8", "surrogatepass")
    if isinstance(value, int):
        return int(value) if -(2**63) <= value < 2**63 else _digits(value)
    if isinstance(value, float):
        return None if value != value else plain(int(value)) if value.is_integer() else value
    if isinstance(value, _BYTES):
        return bytes(value)
    if depth > DEEPEST:
        raise ValueError(f"a value is nested beyond the limit of {DEEPEST} levels")
    if isinstance(value, tuple) and not is_a(value, "pyarrow", "MonthDayNano"):
        fields = tuple(plain(field, depth + 1) for field in value)
        if all(field is None for field in fields):
            return None
        return fields[0] if len(fields) == 1 else fields
    if isinstance(value, list):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, dict):  # equal dicts may differ in their order
        return sorted((plain(entry, depth + 1) for entry in value.items()), key=_entry_order)
    simpler = _simpler(value)
    return simpler if isinstance(simpler, Instant) else plain(simpler, depth)


def _digits(number: int) -> bytes:
    from decimal import Decimal  # str() refuses integers of many digits

    return format(Decimal(number), "f").encode()


def _entry_order(entry: Any) -> tuple[int, Any]:
    key = entry and entry[0]
    if isinstance(key, int | float):
        return 0, key
    return (1, key) if isinstance(key, bytes) else (2, repr(key))


def _simpler(value: Any) -> Any:
    """The same value, one step closer to a plain one."""
    if (step := _known_steps.get(type(value))) is None:
        steps = (step for module, name, step in _STEPS if is_a(value, module, name))
        if (step := next(steps, None)) is None:
            raise unsupported(type(value).__name__)
        if len(_known_steps) < _MOST_KNOWN_TYPES:
            _known_steps[type(value)] = step
    return step(value)


def _nanoseconds(length: "timedelta | None") -> int:
    return length // length.resolution * 1000 if length else 0


def _clock(moment: "datetime | time") -> int:
    seconds = (moment.hour * 60 + moment.minute) * 60 + moment.second
    return seconds * NANOSECONDS + moment.microsecond * 1000


def _instant(moment: "datetime") -> Instant:
    since = (moment.toordinal() - 719_163) * _DAY + _clock(moment)
    return Instant(*divmod(since - _nanoseconds(moment.utcoffset()), NANOSECONDS))


def _decimal_text(number: "Decimal") -> str | None:
    if number.is_nan():
        return None
    if number.is_zero():
        return "0"
    if abs(number.adjusted()) > LARGEST_EXPONENT:
        raise ValueError(f"the exponent of {number} is beyond the limit of {LARGEST_EXPONENT:,}")
    text = format(number, "f")  # normalize() would round to the context's precision
    return text.rstrip("0").rstrip(".") if "." in text else text


def numpy_time_unit(dtype: Any) -> str:
    """The unit in which to read such times: "D" for dates, "M" for months, or one of the ticks."""
    import numpy as np

    unit = np.datetime_data(dtype)[0]
    if dtype.kind == "M" and unit in ("Y", "M", "W", "D", "generic"):
        return "D"
    if unit in ("Y", "M"):
        return "M"
    if unit in ("W", "D", "h", "m"):
        return "s"
    if unit not in TICKS_IN_A_SECOND:
        raise TypeError(f"cannot count values of type {dtype}; give them a unit no finer than ns")
    return unit


def _from_numpy(value: Any) -> Any:
    kind = value.dtype.kind
    if kind in "iub":
        return int(value)
    if kind in "fmM" and value != value:
        return None
    if kind == "f":
        return int(value) if value.is_integer() else float(value)
    if kind in "mM":
        unit = numpy_time_unit(value.dtype)
        ticks = int(value.astype(f"{kind}8[{unit}]").view("i8"))
        if unit in ("D", "M"):
            return date_text(ticks) if unit == "D" else duration_text(0, ticks)
        since = ticks * NANOSECONDS // TICKS_IN_A_SECOND[unit]
        return duration_text(since) if kind == "m" else Instant(*divmod(since, NANOSECONDS))
    if value.dtype.names:
        return tuple(value)
    raise unsupported(type(value).__name__)


def _from_arrow(scalar: Any) -> Any:
    """Not by `as_py` where Python's types are too narrow: in years, nanoseconds or names."""
    if is_a(scalar, "pyarrow", "StructScalar"):
        return tuple(scalar[index] for index in range(len(scalar)))
    if is_a(scalar, "pyarrow", "ListScalar"):
        return list(scalar.values)
    if is_a(scalar, "pyarrow", "DictionaryScalar", "RunEndEncodedScalar", "UnionScalar"):
        return scalar.value
    if is_a(scalar, "pyarrow", "ExtensionScalar"):
        name = scalar.type.extension_name
        if name == "arrow.opaque" and scalar.type.vendor_name == "DuckDB":
            return duckdb_value(scalar.type.type_name, scalar.value.as_py())
        return scalar.as_py() if name in ("arrow.uuid", "arrow.bool8") else scalar.value
    if is_a(scalar, "pyarrow", "Date32Scalar", "Date64Scalar"):
        return date_text(scalar.value // (1 if scalar.type.bit_width == 32 else 86_400_000))
    if unit := getattr(scalar.type, "unit", None):
        since = scalar.value * NANOSECONDS // TICKS_IN_A_SECOND[unit]
        if is_a(scalar, "pyarrow", "TimestampScalar"):
            return Instant(*divmod(since, NANOSECONDS))
        return (duration_text if is_a(scalar, "pyarrow", "DurationScalar") else time_text)(since)
    return scalar.as_py()


def duckdb_value(type_name: str, stored: Any) -> Any:
    """The value of a type that DuckDB exports as opaque bytes."""
    if stored is None:
        return None
    if type_name in ("hugeint", "uhugeint"):
        return int.from_bytes(stored, "little", signed=type_name == "hugeint")
    if type_name in ("bignum", "varint"):  # three bytes of header; all inverted if negative
        size = int.from_bytes(stored[3:])
        return size if stored[0] >= 128 else size + 1 - 256 ** len(stored[3:])
    if type_name == "time_tz":  # microseconds, then 24 bits that count down from the most offset
        microseconds, rest = divmod(int.from_bytes(stored, "little"), 2**24)
        return time_text((microseconds * 1000 - (57_599 - rest) * NANOSECONDS) % _DAY)
    return stored


def _offset_text(offset: Any) -> str:
    """Of one that is a length of time, as pandas makes of Arrow's intervals."""
    parts = {name: offset.n * number for name, number in (offset.kwds or {"days": 1}).items()}
    months = 12 * parts.pop("years", 0) + parts.pop("months", 0)
    if type(offset).__name__ != "DateOffset" or not parts.keys() <= _OFFSET_UNITS.keys():
        raise unsupported(type(offset).__name__)
    return duration_text(int(sum(_OFFSET_UNITS[name] * parts[name] for name in parts)), months)


_OFFSET_UNITS = {
    "weeks": 7 * _DAY,
    "days": _DAY,
    "hours": 3600 * NANOSECONDS,
    "minutes": 60 * NANOSECONDS,
    "seconds": NANOSECONDS,
    "milliseconds": 10**6,
    "microseconds": 1000,
    "nanoseconds": 1,
}

# A module, a class, and its step. The first that fits applies.
_STEPS: list[tuple[str, str, Callable[[Any], Any]]] = [
    ("numpy.ma.core", "MaskedConstant", lambda _: None),
    ("numpy", "ndarray", lambda array: list(array) if array.ndim else array[()]),
    ("numpy", "generic", _from_numpy),
    ("pandas.api.typing", "NAType", lambda _: None),
    # NumPy's types keep their nanoseconds, and years beyond 9999.
    ("pandas", "Timestamp", lambda moment: moment.to_numpy()),
    ("pandas", "Timedelta", lambda length: length.to_numpy()),
    # These two as they are stored in Arrow and Parquet, which is all that other tools see.
    ("pandas", "Period", lambda period: period.ordinal),
    ("pandas", "Interval", lambda interval: (interval.left, interval.right)),
    ("pandas", "DateOffset", _offset_text),
    ("datetime", "datetime", lambda moment: _instant(moment) if moment == moment else None),  # NaT
    ("datetime", "date", lambda day: day.isoformat()),
    ("datetime", "time", lambda t: time_text((_clock(t) - _nanoseconds(t.utcoffset())) % _DAY)),
    ("datetime", "timedelta", lambda length: duration_text(_nanoseconds(length))),
    ("decimal", "Decimal", _decimal_text),
    ("uuid", "UUID", str),
    ("pyarrow", "MonthDayNano", lambda i: duration_text(i.days * _DAY + i.nanoseconds, i.months)),
    ("pyarrow", "Scalar", lambda scalar: _from_arrow(scalar) if scalar.is_valid else None),
    ("polars", "Series", lambda series: series.to_list()),  # how Polars hands out a list
]
_MOST_KNOWN_TYPES = 256
_known_steps: dict[type, Callable[[Any], Any]] = {}
