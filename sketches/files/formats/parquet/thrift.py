"""Thrift's compact protocol, in which Parquet writes its footer and its page headers.

A struct becomes a dict by field number. Bytes that are no struct raise one of MALFORMED.
"""

from typing import Any

# Besides reading, using a field that is absent or of another type raises these.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)

Struct = dict[int, Any]

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def read_struct(data: bytes, at: int = 0) -> tuple[Struct, int]:
    """The struct that starts at `at`, and where it ends."""
    fields: Struct = {}
    number = 0
    while header := data[at]:
        kind, at = header & 15, at + 1
        if header >> 4:
            number += header >> 4
        else:
            number, at = _read(_I16, data, at)
        if kind in (_TRUE, _FALSE):
            fields[number] = kind == _TRUE
        else:
            fields[number], at = _read(kind, data, at)
    return fields, at + 1


def _read(kind: int, data: bytes, at: int) -> tuple[Any, int]:
    if _I16 <= kind <= _I64:
        zigzag, at = _varint(data, at)
        return zigzag >> 1 ^ -(zigzag & 1), at
    if kind == _STRUCT:
        return read_struct(data, at)
    if kind == _BINARY:
        size, at = _varint(data, at)
        return data[at : at + size], at + size
    if kind == _LIST:
        size, kind, at = data[at] >> 4, data[at] & 15, at + 1
        if size == 15:
            size, at = _varint(data, at)
        items = []
        for _ in range(size):
            item, at = _read(kind, data, at)
            items.append(item)
        return items, at
    if _TRUE <= kind <= _BYTE:
        return data[at], at + 1
    raise ValueError("a type that none of the usual fields has")


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if shift > 63:
            raise ValueError("an integer of more than 64 bits")
    return value | data[at] << shift, at + 1
