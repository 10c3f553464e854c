"""The fast way through a block of JSON Lines. It agrees with the json module, or gives up."""

from collections.abc import Sequence

from sketches import kernels
from sketches.files.cells.columns import Cells, Column
from sketches.files.formats.blocks import Block
from sketches.kernels.definitions.json_fields import Holds, Node

# The keys that lead to a value; none if the line is itself the value.
Path = tuple[str, ...]


class FieldFinder:
    def __init__(self, paths: Sequence[Path], counted: int, whole_rows: bool) -> None:
        distinct = {path: column for column, path in enumerate(dict.fromkeys(paths))}
        self._places = [distinct[path] for path in paths]
        self._arguments = _tree(distinct), whole_rows, len(set(paths[:counted]))
        self._columns, self._values, self._spans = len(distinct), bytearray(), bytearray()

    def find(self, block: Block) -> tuple[list[Column], int] | None:
        """A column for each path, and the number of rows that have no value."""
        share = 2 * block.scan.rows
        if not share:
            return None
        if len(self._values) < len(block.data):
            self._values = bytearray(len(block.data) + len(block.data) // 8)
        if len(self._spans) < 8 * share * self._columns:
            self._spans = bytearray(9 * share * self._columns)
        values = memoryview(self._values)
        spans = memoryview(self._spans)[: 8 * share * self._columns].cast("q")
        found = kernels.find_fields(block.data, block.spans[0], *self._arguments, values, spans)
        if found is None:
            return None
        columns: list[Column] = []
        for at, holds in enumerate(found[1]):
            columns.append(Cells(values, spans[at * share : (at + 1) * share]))
            if holds & Holds.OTHER_NUMBER:  # an integer's text has its key, and these do not
                from sketches.files.cells.casting import parse_numbers

                columns[-1] = None if holds & Holds.TEXT else parse_numbers(columns[-1])
                if columns[-1] is None:
                    return None
        return [columns[place] for place in self._places], found[0]


def _tree(columns: dict[Path, int]) -> tuple[Node, ...]:
    children: dict[Path, dict[str, None]] = {}
    for path in columns:
        for depth, key in enumerate(path):
            children.setdefault(path[:depth], {})[key] = None
    order: list[Path] = [()]
    nodes = []
    for path in order:  # it grows meanwhile
        keys = children.get(path, {})
        name = path[-1].encode(errors="surrogatepass") if path else b""
        nodes.append(Node(name, len(order), len(keys), columns.get(path, -1)))
        order += [(*path, key) for key in keys]
    return tuple(nodes)
