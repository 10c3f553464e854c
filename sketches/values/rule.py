"""When two values are the same: the key of a single Python object.

Every faster path, in C or on arrays, must agree with `value_key`.
"""

import struct
import sys
from typing import TYPE_CHECKING, Any

from sketches import kernels
from sketches.kernels.mixing import MASK, Domain, mix, salt

if TYPE_CHECKING:
    from datetime import datetime
    from decimal import Decimal

LARGEST_EXPONENT = 10_000


def unsupported(type_name: object) -> TypeError:
    return TypeError(
        f"cannot count values of type {type_name}; convert them to text, bytes, numbers, "
        "dates, timestamps, UUIDs or tuples of these"
    )


def value_key(value: Any, seed: int) -> int | None:
    """The unsigned 64-bit key of a value, or None if the value is missing."""
    if value is None:
        return None
    if isinstance(value, str):
        # A lone surrogate has no UTF-8 form; this keeps such strings apart from all others.
        return kernels.text_key(str.encode(value, "utf-8", "surrogatepass"), seed)
    if isinstance(value, int):
        return _integer_key(value, seed)
    if isinstance(value, float):
        return _float_key(value, seed)
    if isinstance(value, bytes | bytearray | memoryview):
        return kernels.text_key(bytes(value), seed)
    if isinstance(value, tuple):
        return _tuple_key([value_key(field, seed) for field in value], seed)
    return _library_key(value, seed)


def _integer_key(number: int, seed: int) -> int:
    if -(2**63) <= number < 2**63:
        return int(number) & MASK
    from decimal import Decimal  # str() refuses integers of many digits

    return value_key(format(Decimal(number), "f"), seed) or 0


def _float_key(number: float, seed: int) -> int | None:
    if number != number:
        return None
    if number.is_integer():
        return _integer_key(int(number), seed)
    (bits,) = struct.unpack("<Q", struct.pack("<d", number))
    return mix(salt(seed, Domain.FLOAT) ^ bits)


def _tuple_key(fields: list[int | None], seed: int) -> int | None:
    if all(field is None for field in fields):
        return None
    if len(fields) == 1:
        return fields[0]
    key = salt(seed, Domain.TUPLE + len(fields))
    for field in fields:
        key = mix(key ^ (salt(seed, Domain.MISSING) if field is None else field))
    return key


def _decimal_key(number: "Decimal", seed: int) -> int | None:
    if number.is_nan():
        return None
    if number.is_zero():
        return 0
    if abs(number.adjusted()) > LARGEST_EXPONENT:
        raise ValueError(f"the exponent of {number} is beyond the limit of {LARGEST_EXPONENT:,}")
    text = format(number, "f")  # normalize() would round to the context's precision
    return value_key(text.rstrip("0").rstrip(".") if "." in text else text, seed)


def _instant_key(moment: "datetime", seed: int) -> int:
    clock = (moment.hour * 60 + moment.minute) * 60 + moment.second
    days_since_1970 = moment.toordinal() - 719_163
    nanoseconds = ((days_since_1970 * 86_400 + clock) * 10**6 + moment.microsecond) * 1000
    if offset := moment.utcoffset():
        nanoseconds -= offset // offset.resolution * 1000
    seconds, fraction = divmod(nanoseconds, 10**9)
    return mix(mix(salt(seed, Domain.INSTANT) ^ seconds & MASK) ^ fraction)


def is_a(value: object, module: str, *class_names: str) -> bool:
    """An `isinstance` that imports nothing: if the module is not loaded, no value is from it."""
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in class_names)


def _library_key(value: Any, seed: int) -> int | None:
    if is_a(value, "numpy", "integer", "bool_") and value.dtype.kind != "m":
        return _integer_key(int(value), seed)
    if is_a(value, "pandas", "Timestamp"):
        value = value.to_datetime64()  # keeps nanoseconds, and years beyond 9999
    if is_a(value, "datetime", "datetime"):
        return None if value != value else _instant_key(value, seed)  # pandas' NaT is a datetime
    if is_a(value, "datetime", "date"):
        return value_key(value.isoformat(), seed)
    if is_a(value, "decimal", "Decimal"):
        return _decimal_key(value, seed)
    if is_a(value, "uuid", "UUID"):
        return value_key(str(value), seed)
    if is_a(value, "pandas.api.typing", "NAType") or is_a(value, "numpy.ma.core", "MaskedConstant"):
        return None
    if is_a(value, "pyarrow", "StructScalar"):
        return value_key(tuple(value.values()), seed) if value.is_valid else None
    if is_a(value, "pyarrow", "TimestampScalar") and value.is_valid:
        import numpy as np

        return _numpy_key(np.datetime64(value.value, value.type.unit), seed)
    if is_a(value, "pyarrow", "Scalar"):
        return value_key(value.as_py(), seed)
    if is_a(value, "numpy", "generic"):
        return _numpy_key(value, seed)
    raise unsupported(type(value).__name__)


def _numpy_key(value: Any, seed: int) -> int | None:
    import numpy as np

    from sketches.values.times import date_texts, holds_dates, instant_keys

    kind = value.dtype.kind
    if kind in "fmM" and value != value:
        return None
    if kind == "f":
        return value_key(int(value) if value.is_integer() else float(value), seed)
    if kind == "M" and holds_dates(value.dtype):
        return value_key(date_texts(np.array([value]))[0], seed)
    if kind == "M":
        return int(instant_keys(np.array([value]), seed)[0])
    if value.dtype.names:
        return value_key(tuple(value), seed)
    raise unsupported(type(value).__name__)
