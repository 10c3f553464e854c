"""Matching the columns that were asked for with those that a file has."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sketches.errors import InputError
from sketches.files.cells.type_names import AS_IS
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, ColumnName, Hint, Message, OptionName, Part, pass_one_of

MAX_COLUMNS = 500_000
NULL_MARKERS: tuple[str, ...] = (
    "\\N",
    "NULL",
    "null",
    "Null",
    "(null)",
    "None",
    "NaN",
    "nan",
    "NaT",
)
NULL_MARKERS += ("NA", "N/A", "n/a", "#N/A", "<NA>")
_MOST_LISTED = 20
ALLOW_MISSING = Advice("If only some files have it, pass ", Hint(allow_missing_columns=True), ".")


@dataclass(frozen=True)
class Selection:
    """The columns to give, in the order counted, groups, weight."""

    names: tuple[str, ...]  # as the file spells them
    types: tuple[str | None, ...]
    counted: int
    # The file is read for these columns, and has them at those positions. It is read for its first
    # even if all are constants, to learn how many rows it has.
    stored: tuple[int, ...]
    positions: tuple[int, ...]
    constants: Mapping[int, str | None] = field(default_factory=dict)  # the other columns
    absent: tuple[str, ...] = ()  # as they were asked for
    warnings: tuple[ReadWarning, ...] = ()

    def converts(self, column: int) -> bool:
        return self.types[column] not in (None, AS_IS)


def select(
    names: Sequence[str],
    options: ReadOptions,
    labels: Mapping[int, bool] | None = None,
    only_by_name: range = range(0),
) -> Selection:
    """`labels` has the columns that may be a frame's row labels, with whether that is sure."""
    width = len(names)
    if width > MAX_COLUMNS:
        raise too_wide()
    folders = [folder for folder in options.folders if not matches(folder.key, names)]
    names = [*names, *(folder.key for folder in folders)]
    in_rows = [*range(width), *(width + i for i, folder in enumerate(folders) if folder.in_rows)]
    asked = dict.fromkeys((*options.named, *(name for name, _ in options.types)))
    absent = [n for n in asked if options.allow_missing_columns and not _has(n, names, width)]
    values = [*(folder.value for folder in folders), *(None for _ in absent)]
    found = {name: len(names) + i for i, name in enumerate(absent)}
    found |= {name: position_of(name, names) for name in asked if name not in found}
    names += absent

    extras = [found[name] for name in options.extras]
    warnings: list[ReadWarning] = []
    if not (counted := [found[name] for name in options.columns]):
        skipped, warnings = _row_labels(labels or {}, names, options)
        counted = [
            i for i in in_rows if i not in extras and i not in skipped and i not in only_by_name
        ]
    if not counted:
        raise InputError(
            "no column is left to count.", Advice("Name one with ", OptionName("columns"), ".")
        )
    chosen = (*counted, *extras)
    types = {found[name]: kind for name, kind in options.types}
    constants = {
        column: None if values[i - width] in options.nulls else values[i - width]
        for column, i in enumerate(chosen)
        if i >= width
    }
    warnings += [
        marker_warning(value, names[chosen[column]], 0, "a folder")
        for column, value in constants.items()
        if value in NULL_MARKERS and "" not in options.nulls and value
    ]
    return Selection(
        names=tuple(names[i] for i in chosen),
        types=tuple(types.get(i) for i in chosen),
        counted=len(counted),
        stored=tuple(column for column, i in enumerate(chosen) if i < width),
        positions=tuple(i for i in chosen if i < width) or (0,),
        constants=constants,
        absent=tuple(absent),
        warnings=tuple(warnings),
    )


def named_in_file(options: ReadOptions) -> list[str]:
    """The named columns that no folder gives."""
    keys = [folder.key for folder in options.folders]
    return [name for name in options.named if not matches(name, keys)]


def marker_warning(marker: str, column: str, line: int, subject: str = "") -> ReadWarning:
    text = Message(
        f"{subject} has {marker} for ".lstrip(),
        ColumnName(column),
        ", which is counted as a value.",
        Advice("If it means no value, pass ", Hint(nulls=[marker]), ";"),
        Advice("if it is one, ", Hint(nulls=[""]), "."),
    )
    return ReadWarning(f"marker {marker}", line, text)


def too_wide() -> InputError:
    return InputError(f"it has more than {MAX_COLUMNS:,} columns, the limit.")


def _has(name: str, names: Sequence[str], width: int) -> bool:
    return bool(matches(name, names)) or (is_position(name) and int(name[1:]) <= width)


def _row_labels(
    labels: Mapping[int, bool], names: Sequence[str], options: ReadOptions
) -> tuple[list[int], list[ReadWarning]]:
    if options.row_labels:
        return list(labels) if options.row_labels == "skip" else [], []
    unsure = [names[i] for i, sure in labels.items() if not sure and names[i] not in options.extras]
    skipped = [i for i, sure in labels.items() if sure]
    if not unsure:
        return skipped, []
    text = Message(
        name_columns(unsure),
        " may be a frame's row labels, and is counted as part of each row.",
        pass_one_of(Hint(row_labels="skip"), Hint(row_labels="count")),
    )
    return skipped, [ReadWarning("labels", 0, text)]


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


def name_columns(names: Sequence[str]) -> Part:
    return ColumnName(names[0]) if len(names) == 1 else f"columns {listed(names)}"


def _unknown(name: str, names: Sequence[str]) -> Message:
    from difflib import get_close_matches

    message = Message("no ", ColumnName(name), f". Its columns are {listed(names)}.")
    if "," in name and all(matches(part, names) for part in name.split(",")):
        return Message(message, Advice("Repeat the option for each column."))
    close = get_close_matches(name[:100], [other[:100] for other in names[:20_000]], 1)
    return Message(message, Advice(f"Did you mean {close[0]!r}?")) if close else message
