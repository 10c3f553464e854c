"""Which keys a JSON file has, in what order, and how it spells those that were asked for.

A column's name is its keys joined by dots, so `{"user.id": 1}` and `{"user": {"id": 1}}` are one.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from sketches.files.cells.names import are_spellings, fold, matches
from sketches.files.formats.json.records import Record
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, ColumnName, Hint, Message, OptionName

_MOST_NAMES_HINTED = 12


def leaves(record: Any) -> dict[tuple[str, ...], Any]:
    """The values that are no objects, by the keys that lead to them."""
    found = {}
    pending: list[tuple[tuple[str, ...], Any]] = [((), record)]
    while pending:
        path, value = pending.pop()
        if isinstance(value, dict):
            pending.extend(((*path, key), value[key]) for key in reversed(value))
        else:
            found[path] = value
    return found


def names_with_values(record: Any) -> list[str]:
    return [".".join(path) for path, value in leaves(record).items() if value is not None]


def name_sequences(records: Iterable[Record]) -> list[list[str]]:
    """Each different sequence of names that the objects among these lines have."""
    layouts = dict.fromkeys(tuple(leaves(r.value)) for r in records if isinstance(r.value, dict))
    # A null may stand where other lines have an object.
    paths = {path for layout in layouts for path in layout}
    branches = {path[:depth] for path in paths for depth in range(len(path))}
    return [[".".join(path) for path in layout if path not in branches] for layout in layouts]


def in_first_use(sequences: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(name for sequence in sequences for name in sequence))


def common_order(sequences: Sequence[Sequence[str]]) -> list[str] | None:
    """The one order that all follow; None if they conflict, or if more than one would do."""
    from graphlib import CycleError, TopologicalSorter

    sorter = TopologicalSorter[str](dict.fromkeys(in_first_use(sequences), ()))
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[str] = []
    while len(ready := sorter.get_ready()) == 1:
        order += ready
        sorter.done(*ready)
    return None if ready else order


def order_warning(names: Sequence[str], line: int) -> ReadWarning:
    problem = (
        "has its keys in another order than the first lines."
        if line
        else "its lines do not have their keys in one order."
    )
    named = Hint(columns=list(names)) if len(names) <= _MOST_NAMES_HINTED else OptionName("columns")
    text = Message(
        problem,
        " The count is right, but whole rows in another order give another sketch.",
        Advice("Name the keys in the order that you want, with ", named, "."),
    )
    return ReadWarning("order", line, text)


def spelling_warning(name: str, other: str, line: int) -> ReadWarning:
    text = Message(
        f"has the key {other!r} and no ",
        ColumnName(name),
        ", so it has no value there.",
        Advice("If they are different keys, pass ", Hint(types={name: "as-is"}), "."),
        Advice("To count both as one, join them with coalesce in SQL."),
    )
    return ReadWarning(f"key {name}", line, text)


def other_spelling(record: Any, name: str) -> str | None:
    """On a line that lacks this key, one that may be meant for it."""
    found = leaves(record)
    names = [".".join(path) for path in found]
    if name in names:
        return None
    with_values = (n for n, value in zip(names, found.values(), strict=True) if value is not None)
    return next((other for other in with_values if are_spellings(name, other)), None)


class KeySearch:
    """Looks through a file for keys that its head does not have exactly as they were asked for."""

    def __init__(self, wanted: Iterable[str], names: Sequence[str]) -> None:
        self.names = list(names)
        self._wanted = [name for name in wanted if name not in names]

    @property
    def is_done(self) -> bool:
        return not self._wanted

    def may_find(self, text: bytes | memoryview) -> bool:
        """A look at the bytes, which spares parsing them."""
        return any(re.search(self._pattern(name), text) for name in self._wanted)

    def read(self, records: Iterable[Record]) -> None:
        """Where objects are maps, keys never stop coming, so only those like ours are kept."""
        folded, known = {*map(fold, self._wanted)}, {*self.names}
        found = in_first_use(name_sequences(records))
        self.names += [name for name in found if fold(name) in folded and name not in known]
        self._wanted = [name for name in self._wanted if name not in self.names]

    def _pattern(self, name: str) -> bytes:
        last = name.rpartition(".")[2]
        if not re.fullmatch(r"[\w -]+", last, re.ASCII):  # it may be written with escapes
            return b""
        if matches(name, self.names):  # only the exact spelling can change anything now
            return re.escape(last.encode()) + b'"'
        return b"(?i)" + rb"[\s_-]*".join(c.encode() for c in fold(last)) + rb'[\s_-]*"'
