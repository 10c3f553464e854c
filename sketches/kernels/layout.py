"""How a column lies in memory, and how a label is written. native/column.h repeats both."""

import math
import struct
from enum import IntEnum
from typing import Any, NamedTuple

LARGEST_SCALE = 100


class Kind(IntEnum):
    SIGNED = 0
    UNSIGNED = 1
    FLOAT = 2
    BITS = 3  # booleans, eight to a byte
    FLAG = 4  # booleans, one to a byte
    INSTANT = 5  # `scale` ticks make a second
    DATE = 6  # `scale` ticks make a day
    TIME = 7  # `scale` ticks make a second
    DURATION = 8  # likewise
    INTERVAL = 9  # by width: months; days and milliseconds; months, days and nanoseconds
    DECIMAL = 10  # `scale` digits follow the point
    UUID = 11
    BYTES = 12
    OFFSETS = 13  # into the one buffer
    SPANS = 14  # a start and an end in the one buffer; a start of -1 is missing
    VIEWS = 15  # a length and up to 12 bytes, or else a place in one of the buffers
    CODES = 16  # into buffers of keys and of presence; if `scale` is 1, negative ones are missing


class Layout(NamedTuple):
    kind: Kind
    width: int
    """Of a row in `data`, in bytes."""
    data: Any
    scale: int = 0
    buffers: tuple[Any, ...] = ()
    validity: Any = b""
    """A bit for each row, 0 where it is missing; empty if no row is."""
    offset: int = 0
    """The rows to skip in `data` and `validity`."""
    has_nat: bool = False
    """Whether the least int64 is missing, as in NumPy's times."""


NESTED, NUMBER, INSTANT, TEXT, MISSING = (bytes([kind]) for kind in range(5))
BIAS = 2**63


def integer_label(number: int) -> bytes:
    return NUMBER + (number + BIAS).to_bytes(8)


def fraction_label(number: float) -> bytes:
    """It sorts after the integer below it, then by its bits, all flipped if it is negative."""
    floor = math.floor(max(min(number, BIAS - 1), -BIAS))
    bits = int.from_bytes(struct.pack(">d", number))
    return integer_label(floor) + (bits ^ 2**64 - 1 if floor < 0 else bits).to_bytes(8)


def instant_label(seconds: int, nanoseconds: int) -> bytes:
    return INSTANT + (seconds + BIAS).to_bytes(8) + nanoseconds.to_bytes(4)


def text_label(text: bytes) -> bytes:
    """Text that is exactly an int64's decimal form is that integer."""
    if len(text) <= 20 and text.removeprefix(b"-").isdigit():
        number = int(text)
        if -BIAS <= number < BIAS and text == b"%d" % number:
            return integer_label(number)
    return TEXT + text
