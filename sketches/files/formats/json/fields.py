"""The fast way through a block of JSON Lines. It agrees with the json module, or gives up."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sketches import kernels
from sketches.files.formats.blocks import Block
from sketches.kernels.definitions.json_fields import Check, Holds, Node
from sketches.parsing.columns import Cells

_Path = tuple[str, ...]
_MOST_KEYS = 1000  # the kernel looks for a key among all the others
_MOST_DOTS = 8  # each doubles the ways to write a name
_MOST_PATHS = 20_000


class Found(NamedTuple):
    columns: list[Cells]  # as they are written
    holds: list[Holds]
    missing: int  # the rows that have no value


class FieldFinder:
    def __init__(self, names: Sequence[str], counted: int) -> None:
        distinct = {name: column for column, name in enumerate(dict.fromkeys(names))}
        self._places = [distinct[name] for name in names]
        self._nodes, self._counted = _tree(distinct), len(set(names[:counted]))
        self._columns, self._values, self._spans = len(distinct), bytearray(), bytearray()

    def find(self, block: Block, checks: Check) -> Found | None:
        share = 2 * block.scan.rows
        if not (share and self._nodes):
            return None
        if len(self._values) < len(block.data):
            self._values = bytearray(len(block.data) + len(block.data) // 8)
        if len(self._spans) < 8 * share * self._columns:
            self._spans = bytearray(9 * share * self._columns)
        values = memoryview(self._values)
        spans = memoryview(self._spans)[: 8 * share * self._columns].cast("q")
        found = kernels.find_fields(
            block.data, block.spans[0], self._nodes, checks, self._counted, values, spans
        )
        if found is None:
            return None
        missing, holds = found
        columns = [Cells(values, spans[at * share : (at + 1) * share]) for at in self._places]
        return Found(columns, [Holds(holds[at]) for at in self._places], missing)


def _paths(name: str) -> Iterator[_Path]:
    """Each dot may be within a key, or between two."""
    yield (name,)
    for at in (at for at, character in enumerate(name) if character == "."):
        yield from ((name[:at], *rest) for rest in _paths(name[at + 1 :]))


def _tree(names: dict[str, int]) -> tuple[Node, ...]:
    """Empty if the kernel cannot take these names, or would be no faster."""
    dots = [name.count(".") for name in names]
    is_small = max(dots) <= _MOST_DOTS and sum(2**some for some in dots) <= _MOST_PATHS
    if not (kernels.native and is_small and len(names) <= _MOST_KEYS):
        return ()
    columns = {path: column for name, column in names.items() for path in _paths(name)}
    children: dict[_Path, dict[str, None]] = {}
    for path in columns:
        for depth, key in enumerate(path):
            children.setdefault(path[:depth], {})[key] = None
    if not children.keys().isdisjoint(columns):
        return ()
    order: list[_Path] = [()]
    nodes = []
    for path in order:  # it grows meanwhile
        keys = children.get(path, {})
        name = path[-1].encode(errors="surrogatepass") if path else b""
        nodes.append(Node(name, len(order), len(keys), columns.get(path, -1)))
        order += [(*path, key) for key in keys]
    return tuple(nodes)
