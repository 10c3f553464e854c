"""Matching the columns that were asked for with those that a file has."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from sketches.errors import InputError
from sketches.files.reading import ReadOptions

_MOST_LISTED = 20


@dataclass(frozen=True)
class Selection:
    """The columns to read, in the order counted, groups, weight."""

    names: tuple[str, ...]  # as the file spells them
    positions: tuple[int, ...]
    types: tuple[str | None, ...]
    counted: int


def select(names: Sequence[str], options: ReadOptions) -> Selection:
    extras = [position_of(name, names) for name in options.extras]
    counted = [position_of(name, names) for name in options.columns]
    counted = counted or [i for i in range(len(names)) if i not in extras]
    if not counted:
        raise InputError("no column is left to count. Name one with -c.")
    types = {position_of(name, names): kind for name, kind in options.types}
    positions = (*counted, *extras)
    return Selection(
        names=tuple(names[i] for i in positions),
        positions=positions,
        types=tuple(types.get(i) for i in positions),
        counted=len(counted),
    )


def fold(name: str) -> str:
    """What is left of a name without its case and spacing: "User ID " is user_id."""
    return re.sub(r"[\s_\ufeff-]+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(name: str, names: Sequence[str]) -> list[int]:
    """The columns spelled exactly so, or else those that differ only in case and spacing."""
    if name in names:
        return [i for i, other in enumerate(names) if other == name]
    folded = fold(name)
    return [i for i, other in enumerate(names) if folded and fold(other) == folded]


def is_position(name: str) -> bool:
    return re.fullmatch(r"#[1-9][0-9]{0,8}", name) is not None


def position_of(name: str, names: Sequence[str]) -> int:
    found = matches(name, names)
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(f"'#{i + 1}' for {names[i]!r}" for i in found)
        raise InputError(f"{len(found)} columns match {name!r}. Write {choices}.")
    if is_position(name) and int(name[1:]) <= len(names):
        return int(name[1:]) - 1
    raise UnknownColumnError(_unknown(name, names))


class UnknownColumnError(InputError):
    pass


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:_MOST_LISTED])
    more = len(names) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown


def _unknown(name: str, names: Sequence[str]) -> str:
    from difflib import get_close_matches

    message = f"no column {name!r}. Its columns are {listed(names)}."
    if "," in name and all(matches(part, names) for part in name.split(",")):
        return f"{message} Repeat the option for each column."
    close = get_close_matches(name, names, 1)
    return f"{message} Did you mean {close[0]!r}?" if close else message
