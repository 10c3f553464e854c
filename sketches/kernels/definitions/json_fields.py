"""Finding the values of some keys in lines of JSON."""

import json
from enum import IntFlag
from typing import Any, NamedTuple


class Node(NamedTuple):
    """A key on the way to what is wanted. The first node is the line itself."""

    key: bytes
    first: int  # of its children, which are neighbours in the list
    children: int
    column: int  # -1 unless its value is wanted; then it has no children


class Holds(IntFlag):
    TEXT = 1
    INTEGER = 2  # true and false are 1 and 0
    OTHER_NUMBER = 4


class _Number(str):
    pass


class _UnusualError(Exception):
    pass


def find_fields(
    data: memoryview,
    lines: memoryview,
    nodes: tuple[Node, ...],
    whole_rows: bool,
    counted: int,
    values: memoryview,
    spans: memoryview,
) -> tuple[int, bytes] | None:
    """Copies each wanted value to `values`, as text, which needs no more room than `data`.

    `spans` is filled in equal shares for the columns, with -1 twice for a null or an absent key.
    Gives the number of rows that lack all of the first `counted` columns, and what each column
    `Holds`. Gives None if some line is unusual: no object, or malformed; with a wanted key twice,
    or a value of the wrong shape for its node; or, of `whole_rows`, with a value that no node has.
    The C kernel also leaves alone what is nested deeply and numbers of hundreds of digits.
    """
    columns = sum(node.column >= 0 for node in nodes)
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
            _visit(record, nodes[0], nodes, whole_rows, found)
        except (ValueError, RecursionError, _UnusualError):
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
    whole_rows: bool,
    found: dict[int, tuple[Holds, bytes]],
) -> None:
    if value is None:
        return
    if node.column >= 0:
        found[node.column] = _as_text(value)
        return
    if not isinstance(value, tuple):
        raise _UnusualError
    waiting = {child.key: child for child in nodes[node.first : node.first + node.children]}
    known = set(waiting)
    for name, inner in value:
        if (key := name.encode(errors="surrogateescape")) in waiting:
            _visit(inner, waiting.pop(key), nodes, whole_rows, found)
        elif key in known or (whole_rows and inner is not None):
            raise _UnusualError


def _as_text(value: Any) -> tuple[Holds, bytes]:
    if isinstance(value, bool):
        return Holds.INTEGER, b"%d" % value
    if isinstance(value, _Number):
        is_integer = value.lstrip("-").isdigit() and value != "-0"
        return Holds.INTEGER if is_integer else Holds.OTHER_NUMBER, value.encode()
    if isinstance(value, str):
        return Holds.TEXT, value.encode(errors="surrogateescape")
    raise _UnusualError
