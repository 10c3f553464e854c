"""When two names of a column are the same, nearly the same, or a path into a column."""

import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from functools import lru_cache

EACH = "[]"
Steps = tuple[str, ...]
"""From a column to what lies within it. Each is `EACH`, or a key, which may have dots."""


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """What is left of a name without its case and spacing: "User ID " is user_id."""
    return re.sub(r"[\s_\ufeff-]+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(name: str, names: Sequence[str]) -> list[int]:
    """The columns spelled exactly so, or else those that differ only in case and spacing."""
    if name in names:
        return [i for i, other in enumerate(names) if other == name]
    folded = fold(name)
    return [i for i, other in enumerate(names) if folded and fold(other) == folded]


def are_spellings(name: str, other: str) -> bool:
    """Whether both may be one column where both occur. `_id` beside `id` is a column of its own."""
    return fold(name) == fold(other) and _underscored(name) == _underscored(other)


def _underscored(name: str) -> list[bool]:
    return [part.startswith("_") for part in name.split(".")]


def is_position(name: str) -> bool:
    return re.fullmatch(r"#[1-9][0-9]{0,8}", name) is not None


def splits(name: str) -> Iterator[tuple[str, Steps]]:
    """Each way to read the name as a column and steps into it, the longest column first."""
    for mark in reversed(list(re.finditer(r"\[\]|\.", name))):
        pieces = re.split(r"(\[\])", name[mark.start() :])
        keys = list(filter(None, pieces[::2]))
        if all(key.startswith(".") and key != "." for key in keys):
            yield name[: mark.start()], tuple(piece.removeprefix(".") for piece in pieces if piece)


def column_and_steps(name: str, names: Sequence[str], maps: Container[int]) -> tuple[str, Steps]:
    """A column with this very name wins. Only the columns at `maps` have keys of their own."""
    if not matches(name, names):
        for column, steps in splits(name):
            found = matches(column, names) or ([-1] if is_position(column) else [])
            if found and (steps[0] == EACH or found[0] in maps):
                return column, steps
    return name, ()
