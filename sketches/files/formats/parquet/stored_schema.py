"""A look at the Arrow schema that writers put in the footer, without importing pyarrow.

Parquet has no type for durations, periods or integers of 128 bits, so these are stored as plain
integers or bytes, and only that schema tells. It is a flatbuffer; the numbers are those of
Message.fbs and Schema.fbs.
"""

import struct
from binascii import a2b_base64

_MESSAGE_HEADER, _SCHEMA_FIELDS, _FIELD_TYPE, _FIELD_METADATA = 2, 1, 2, 6
_FIELD_DETAILS, _TIMESTAMP, _ZONE = 3, 10, 1
# Integers, dates and timestamps; then binary and UTF-8: plain, large, and as views.
_PLAIN_TYPES = (2, 8, 10, 4, 5, 19, 20, 23, 24)


def is_plain(encoded: bytes, column: int) -> bool:
    """Whether the column has a type that Parquet has too, and no extension of it."""
    if not encoded:
        return True
    try:
        data, field = _field(encoded, column)
        pairs = _slot(data, field, _FIELD_METADATA)
        has_metadata = pairs and struct.unpack_from("<I", data, _follow(data, pairs))[0]
        return not has_metadata and data[_slot(data, field, _FIELD_TYPE)] in _PLAIN_TYPES
    except (struct.error, IndexError, ValueError):
        return False


def noted_zone(encoded: bytes, column: int) -> str | None:
    """That of a column of timestamps, which Parquet itself does not keep."""
    try:
        data, field = _field(encoded, column)
        if data[_slot(data, field, _FIELD_TYPE)] != _TIMESTAMP:
            return None
        if not (slot := _slot(data, _follow(data, _slot(data, field, _FIELD_DETAILS)), _ZONE)):
            return None
        text = _follow(data, slot)
        return data[text + 4 : text + 4 + struct.unpack_from("<I", data, text)[0]].decode()
    except (struct.error, IndexError, ValueError):
        return None


def _field(encoded: bytes, column: int) -> tuple[bytes, int]:
    data = a2b_base64(encoded).removeprefix(b"\xff" * 4)[4:]
    schema = _follow(data, _slot(data, _follow(data, 0), _MESSAGE_HEADER))
    fields = _follow(data, _slot(data, schema, _SCHEMA_FIELDS))
    return data, _follow(data, fields + 4 + 4 * column)


def _follow(data: bytes, at: int) -> int:
    return at + int(struct.unpack_from("<I", data, at)[0])


def _slot(data: bytes, table: int, number: int) -> int:
    """Where the table keeps that field, or 0."""
    layout = table - struct.unpack_from("<i", data, table)[0]
    if 4 + 2 * number >= struct.unpack_from("<H", data, layout)[0]:
        return 0
    offset: int = struct.unpack_from("<H", data, layout + 4 + 2 * number)[0]
    return offset and table + offset
