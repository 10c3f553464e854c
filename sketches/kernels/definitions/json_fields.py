"""Finding the values of some keys in lines of JSON."""

import json
from enum import IntFlag
from typing import Any, NamedTuple


class Node(NamedTuple):
    """A key on the way to what is wanted. The first node is the line itself."""

    key: bytes
    first: int  # of its children, which are neighbours in the list
    children: int
    column: int  # -1 unless its value is wanted; then it has no children. Nodes may share one.


class Holds(IntFlag):
    TEXT = 1
    INTEGER = 2  # true and false are 1 and 0
    OTHER_NUMBER = 4
    LONG_NUMBER = 8  # no integer, and with more digits than a double holds


class Check(IntFlag):
    """What else makes a line unusual."""

    NO_OTHER_KEYS = 1  # a value that no node has
    ORDER = 2  # counted columns that are out of order
    SPELLING = 4  # a key that is there only in another case or spacing


DIGITS_OF_A_DOUBLE = 17


class _Number(str):
    pass


class _UnusualError(Exception):
    pass


def find_fields(
    data: memoryview,
    lines: memoryview,
    nodes: tuple[Node, ...],
    checks: int,
    counted: int,
    values: memoryview,
    spans: memoryview,
) -> tuple[int, bytes] | None:
    """Copies each wanted value to `values`, as text, which needs no more room than `data`.

    `spans` is filled in equal shares for the columns, with -1 twice for a null or an absent key.
    Gives the number of rows that lack all of the first `counted` columns, and what each column
    `Holds`. Gives None if some line is unusual: no object, or malformed; with a wanted key or
    column twice, or a wanted value that is a list or an object; or failing one of `checks`.
    The C kernel also leaves alone what is nested deeply and numbers of hundreds of digits.
    """
    columns = max(node.column for node in nodes) + 1
    share, holds, used, missing = len(spans) // columns, bytearray(columns), 0, 0
    decode = json.JSONDecoder(
        object_pairs_hook=tuple, parse_int=_Number, parse_float=_Number, parse_constant=float
    ).decode
    for row, (start, end) in enumerate(zip(lines[::2], lines[1::2], strict=True)):
        found: dict[int, tuple[Holds, bytes]] = {}
        try:
            record = decode(str(data[start:end], "utf-8", "surrogateescape"))
            if not isinstance(record, tuple):
                return None
            _visit(record, nodes[0], nodes, checks, found)
        except (ValueError, RecursionError, _UnusualError):
            return None
        order = [column for column in found if column < counted]
        if checks & Check.ORDER and order != sorted(order):
            return None
        for column in range(columns):
            spans[column * share + 2 * row] = spans[column * share + 2 * row + 1] = -1
        for column, (kind, text) in found.items():
            values[used : used + len(text)] = text
            spans[column * share + 2 * row], used = used, used + len(text)
            spans[column * share + 2 * row + 1] = used
            holds[column] |= kind
        missing += all(column >= counted for column in found)
    return missing, bytes(holds)


def _visit(
    value: Any,
    node: Node,
    nodes: tuple[Node, ...],
    checks: int,
    found: dict[int, tuple[Holds, bytes]],
) -> None:
    if value is None:
        return
    if node.column in found:
        raise _UnusualError
    if node.column >= 0:
        found[node.column] = _as_text(value)
        return
    if not isinstance(value, tuple):
        if checks & Check.NO_OTHER_KEYS:
            raise _UnusualError
        return
    waiting = {child.key: child for child in nodes[node.first : node.first + node.children]}
    known, others = set(waiting), set()
    for name, inner in value:
        if (key := name.encode(errors="surrogateescape")) in waiting:
            _visit(inner, waiting.pop(key), nodes, checks, found)
        elif key in known or (checks & Check.NO_OTHER_KEYS and inner is not None):
            raise _UnusualError
        else:
            others.add(_loosely(key))
    if checks & Check.SPELLING and not others.isdisjoint(map(_loosely, waiting)):
        raise _UnusualError


def _loosely(key: bytes) -> tuple[bool, bytes]:
    return key.startswith(b"_"), key.lower().translate(None, b"_- ")


def is_long(number: str) -> bool:
    digits = number.lower().partition("e")[0].replace(".", "").strip("-0")
    return len(digits) > DIGITS_OF_A_DOUBLE


def _as_text(value: Any) -> tuple[Holds, bytes]:
    if isinstance(value, bool):
        return Holds.INTEGER, b"%d" % value
    if isinstance(value, _Number):
        if value.lstrip("-").isdigit() and value != "-0":
            return Holds.INTEGER, value.encode()
        long = Holds.LONG_NUMBER if is_long(value) else Holds(0)
        return Holds.OTHER_NUMBER | long, value.encode()
    if isinstance(value, str):
        return Holds.TEXT, value.encode(errors="surrogateescape")
    raise _UnusualError
