"""Keys and labels of a column that lies in buffers, a row at a time.

A `memo` is the C kernels' own: zeros at first, and kept from one call on a column to the next.
"""

import struct
from array import array
from uuid import UUID

from sketches.kernels import spelling
from sketches.kernels.definitions.keys import text_key
from sketches.kernels.definitions.words import Buffer, words
from sketches.kernels.layout import (
    BIAS,
    MISSING,
    Kind,
    Layout,
    fraction_label,
    instant_label,
    text_label,
)
from sketches.kernels.mixing import Domain, instant_key, mix, salt

_Cell = bytes | float | tuple[int, int] | None
"""Text, a float that is not whole, an instant, or missing. Integers are their text."""

_LONGEST_IN_VIEW = 12


def column_keys(
    layout: Layout, first: int, seed: int, memo: bytearray, keys: Buffer, present: bytearray
) -> int:
    """Fill `keys` and `present` with the rows from `first` on. Returns how many are present."""
    found = [_key(layout, first + row, seed) for row in range(len(present))]
    words(keys)[:] = array("Q", [key or 0 for key in found])
    present[:] = bytes(key is not None for key in found)
    return sum(present)


def present_keys(
    layout: Layout, first: int, seed: int, memo: bytearray, keys: Buffer, as_set: bool
) -> int:
    """Key as many rows as `keys` could hold, leave out the missing, and return how many are left.

    With `as_set`, a key may be left out if it has been given before with this memo.
    """
    found = (_key(layout, first + row, seed) for row in range(len(words(keys))))
    kept = array("Q", [key for key in found if key is not None])
    words(keys)[: len(kept)] = kept
    return len(kept)


def column_labels(layout: Layout, first: int, rows: Buffer) -> tuple[bytes, bytes]:
    """The labels of these 32-bit rows, counted from `first`, and their 32-bit sizes."""
    labels = [_label(_cell(layout, first + row)) for row in array("I", bytes(rows))]
    return b"".join(labels), array("I", map(len, labels)).tobytes()


def _label(cell: _Cell) -> bytes:
    if isinstance(cell, bytes):
        return text_label(cell)
    if isinstance(cell, tuple):
        return instant_label(*cell)
    return MISSING if cell is None else fraction_label(cell)


def _key(layout: Layout, row: int, seed: int) -> int | None:
    if layout.kind == Kind.CODES:
        signed = layout._replace(kind=Kind.SIGNED if layout.scale else Kind.UNSIGNED)
        if not isinstance(digits := _cell(signed, row), bytes) or (code := int(digits)) < 0:
            return None
        key = int.from_bytes(_piece(layout.buffers[0], 8 * code, 8), "little")
        return key if layout.buffers[1][code] else None
    cell = _cell(layout, row)
    if isinstance(cell, bytes):
        return text_key(cell, seed)
    if isinstance(cell, tuple):
        return instant_key(*cell, seed)
    if cell is None:
        return None
    return mix(salt(seed, Domain.FLOAT) ^ int.from_bytes(struct.pack(">d", cell)))


def _piece(buffer: Buffer, start: int, size: int) -> bytes:
    view = memoryview(buffer)
    if not 0 <= start <= start + size <= view.nbytes:
        raise ValueError("a value is outside its buffer")
    return bytes(view.cast("B")[start : start + size]) if size else b""


def _bit(bits: Buffer, at: int) -> int:
    return _piece(bits, at // 8, 1)[0] >> at % 8 & 1


def _cell(layout: Layout, row: int) -> _Cell:
    kind, width, at = layout.kind, layout.width, layout.offset + row
    if len(layout.validity) and not _bit(layout.validity, at):
        return None
    if kind == Kind.BITS:
        return b"%d" % _bit(layout.data, at)
    raw = _piece(layout.data, width * at, width * (2 if kind == Kind.OFFSETS else 1))
    if kind >= Kind.BYTES:
        return _text(layout, raw)
    number = int.from_bytes(raw, "little", signed=kind != Kind.UNSIGNED)
    if layout.has_nat and number == -BIAS:
        return None
    if kind == Kind.FLOAT:
        real: float = struct.unpack({2: "<e", 4: "<f", 8: "<d"}[width], raw)[0]
        return None if real != real else b"%d" % real if real.is_integer() else real
    if kind == Kind.INSTANT:
        return divmod(number * spelling.NANOSECONDS // layout.scale, spelling.NANOSECONDS)
    return _spelled(kind, raw, number, layout.scale).encode()


def _text(layout: Layout, raw: bytes) -> bytes | None:
    if layout.kind == Kind.BYTES:
        return raw
    if layout.kind != Kind.VIEWS:
        start, end = struct.unpack("<2i" if len(raw) == 8 else "<2q", raw)
        return None if start == -1 else _piece(layout.buffers[0], start, end - start)
    length, _, index, start = struct.unpack("<4I", raw)
    if length <= _LONGEST_IN_VIEW:
        return raw[4 : 4 + length]
    return _piece(layout.buffers[index] if index < len(layout.buffers) else b"", start, length)


def _spelled(kind: Kind, raw: bytes, number: int, scale: int) -> str:
    match kind:
        case Kind.FLAG:
            return str(int(number != 0))
        case Kind.DATE:
            return spelling.date_text(number // scale)
        case Kind.TIME:
            return spelling.time_text(number * spelling.NANOSECONDS // scale)
        case Kind.DURATION:
            return spelling.duration_text(number * spelling.NANOSECONDS // scale)
        case Kind.INTERVAL if len(raw) == 8:
            days, milliseconds = struct.unpack("<2i", raw)
            return spelling.duration_text((days * 86_400_000 + milliseconds) * 10**6)
        case Kind.INTERVAL:
            months, days, nanoseconds = struct.unpack("<2iq", raw.ljust(16, b"\0"))
            return spelling.duration_text(days * 86_400 * 10**9 + nanoseconds, months)
        case Kind.DECIMAL:
            return spelling.decimal_text(number, scale)
        case Kind.UUID:
            return str(UUID(bytes=raw))
    return str(number)
