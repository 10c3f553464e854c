"""The 64-bit mixer behind every keyed hash, and the salts that keep its uses apart."""

from enum import IntEnum
from functools import lru_cache

MASK = 2**64 - 1
MULTIPLIER = 0xBEA225F9EB34556D
SHIFTS = (32, 29, 32)
LAST_SHIFT = 29
_INVERSE = pow(MULTIPLIER, -1, 2**64)


class Domain(IntEnum):
    """Stored bytes depend on these numbers, and native/keys.h repeats some."""

    TABLE = 0
    FLOAT = 1
    INSTANT = 2
    MISSING = 3
    LIST = 4
    TUPLE = 16  # plus the number of fields


def mix(x: int) -> int:
    """A bijection on 64-bit words, with the constants of Jon Maiga's mx3."""
    for shift in SHIFTS:
        x = (x ^ x >> shift) * MULTIPLIER & MASK
    return x ^ x >> LAST_SHIFT


def unmix(x: int) -> int:
    """The inverse of `mix`."""
    x ^= x >> LAST_SHIFT ^ x >> 2 * LAST_SHIFT
    for shift in reversed(SHIFTS):
        x = x * _INVERSE & MASK
        x ^= x >> shift ^ x >> 2 * shift
    return x


@lru_cache(maxsize=256)
def salt(seed: int, domain: int) -> int:
    # The offset moves the default seed, 0, away from the mixer's fixed point.
    return mix(mix(seed + 0x9E3779B97F4A7C15 & MASK) ^ domain)


def instant_key(seconds: int, nanoseconds: int, seed: int) -> int:
    return mix(mix(salt(seed, Domain.INSTANT) ^ seconds & MASK) ^ nanoseconds)
