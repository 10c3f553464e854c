"""What the parsers' tests and their fuzz target share."""

from array import array

from sketches import kernels
from sketches.kernels.definitions import json_fields, parsing
from sketches.kernels.definitions.json_fields import Node

NODES = (
    Node(b"", 1, 3, -1),
    Node(b"a", 4, 0, 0),
    Node(b"in", 4, 1, -1),
    Node(b"f", 5, 0, 1),
    Node("é".encode(), 5, 0, 2),
)


def parsed(kernel, cell, code, *more):
    out = array(code, [0])
    missing = kernel(
        memoryview(cell), memoryview(array("q", [0, len(cell)])), memoryview(out), *more
    )
    return None if missing < 0 else out[0]


def check_parsers_agree(cell):
    for name, *how in [
        ("parse_integers", "q"),
        ("parse_doubles", "d"),
        ("parse_instants", "q", False),
        ("parse_instants", "q", True),
    ]:
        ours, defined = (parsed(getattr(home, name), cell, *how) for home in (kernels, parsing))
        assert repr(ours) == repr(defined), (name, cell)


def _fields(kernel, line, whole_rows):
    values, spans = memoryview(bytearray(len(line))), memoryview(array("q", [0] * 6))
    lines = memoryview(array("q", [0, len(line)]))
    found = kernel(memoryview(line), lines, NODES, whole_rows, 2, values, spans)
    return found and (
        found,
        [a >= 0 and bytes(values[a:b]) for a, b in zip(spans[::2], spans[1::2], strict=True)],
    )


def check_fields_agree(line, whole_rows):
    """Whether the C kernel accepts the line, which it may only do as its definition does."""
    for more in (json_fields.Check.ORDER, json_fields.Check.SPELLING, 0):
        if ours := _fields(kernels.find_fields, line, whole_rows | more):
            assert ours == _fields(json_fields.find_fields, line, whole_rows | more), line
    return bool(ours)
