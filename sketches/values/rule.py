"""The 64-bit key of a single Python object."""

import struct
from typing import Any

from sketches import kernels
from sketches.kernels.mixing import MASK, Domain, instant_key, mix, salt
from sketches.values.plain import Instant, Plain, plain
from sketches.values.plain import is_a as is_a


def value_key(value: Any, seed: int) -> int | None:
    """The unsigned 64-bit key of a value, or None if the value is missing."""
    found = plain(value)
    return None if found is None else _key(found, seed)


def lone_value_key(value: Any, seed: int) -> int | None:
    """For `add`, where a list is far likelier to be many values than one."""
    is_array = is_a(value, "numpy", "ndarray") and value.ndim
    if isinstance(value, list | dict) or is_array or is_a(value, "polars", "Series"):
        raise TypeError(
            f"add takes no value of type {type(value).__name__}; use update(values) to count "
            "its items, or update([value]) to count it as one value"
        )
    return value_key(value, seed)


def _key(value: Plain, seed: int) -> int:
    if isinstance(value, bytes):
        return kernels.text_key(value, seed)
    if isinstance(value, int):
        return value & MASK
    if isinstance(value, Instant):
        return instant_key(*value, seed)
    if isinstance(value, float):
        return mix(salt(seed, Domain.FLOAT) ^ int.from_bytes(struct.pack(">d", value)))
    if value is None:
        return salt(seed, Domain.MISSING)
    if isinstance(value, tuple):
        key = salt(seed, Domain.TUPLE + len(value))
    else:
        key = mix(salt(seed, Domain.LIST) ^ len(value))
    for part in value:
        key = mix(key ^ _key(part, seed))
    return key
