"""When two values are the same: each Python object as one of a few plain forms.

Keys and labels both follow from that form. Every faster path, in C or on arrays, must agree.
"""

import sys
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sketches.kernels.spelling import NANOSECONDS, date_text, duration_text, time_text

if TYPE_CHECKING:
    from datetime import datetime, time, timedelta
    from decimal import Decimal

LARGEST_EXPONENT = 10_000
DEEPEST = 64
TICKS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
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
    return loaded is not None and any(
        isinstance(value, getattr(loaded, name, ())) for name in class_names
    )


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
    if isinstance(value, bytes | bytearray | memoryview):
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
    if is_a(value, "numpy", "generic", "ndarray"):
        return _from_numpy(value)
    if is_a(value, "pandas", "Timestamp", "Timedelta"):
        return value.to_numpy()  # keeps nanoseconds, and years beyond 9999
    if is_a(value, "datetime", "datetime"):
        return None if value != value else _instant(value)  # pandas' NaT is a datetime
    if is_a(value, "datetime", "date"):
        return value.isoformat()
    if is_a(value, "datetime", "time"):
        return time_text((_clock(value) - _nanoseconds(value.utcoffset())) % _DAY)
    if is_a(value, "datetime", "timedelta"):
        return duration_text(_nanoseconds(value))
    if is_a(value, "decimal", "Decimal"):
        return _decimal_text(value)
    if is_a(value, "uuid", "UUID"):
        return str(value)
    if is_a(value, "pyarrow", "MonthDayNano"):
        return duration_text(value.days * _DAY + value.nanoseconds, value.months)
    if is_a(value, "pyarrow", "Scalar"):
        return _from_arrow(value) if value.is_valid else None
    if is_a(value, "polars", "Series"):  # how Polars hands out a list
        return value.to_list()
    return _from_pandas(value)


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
    if is_a(value, "numpy.ma.core", "MaskedConstant"):
        return None
    if is_a(value, "numpy", "ndarray"):
        return list(value) if value.ndim else value[()]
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


def _from_pandas(value: Any) -> Any:
    if is_a(value, "pandas.api.typing", "NAType"):
        return None
    # These two as they are stored in Arrow and Parquet, which is all that other tools see.
    if is_a(value, "pandas", "Period"):
        return value.ordinal
    if is_a(value, "pandas", "Interval"):
        return value.left, value.right
    if type(value).__name__ == "DateOffset" and is_a(value, "pandas", "DateOffset"):
        parts = {name: value.n * number for name, number in (value.kwds or {"days": 1}).items()}
        months = 12 * parts.pop("years", 0) + parts.pop("months", 0)
        if parts.keys() <= _OFFSET_UNITS.keys():
            return duration_text(int(sum(_OFFSET_UNITS[n] * parts[n] for n in parts)), months)
    raise unsupported(type(value).__name__)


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
