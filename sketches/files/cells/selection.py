"""Matching the columns that were asked for with those that a file has."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.cells.names import EACH, Steps, column_and_steps, is_position, matches
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, ColumnName, Hint, Message, OptionName, Part, pass_one_of
from sketches.parsing.type_names import AS_IS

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
    """The columns to give, in the order counted, groups, conditions, weight."""

    names: tuple[str, ...]  # as the file spells them
    types: tuple[str | None, ...]
    nulls: tuple[tuple[str, ...], ...]  # the texts that mean no value in each
    counted: int
    # The file is read for these columns, and has them at those positions. It is read for its first
    # even if all are constants, to learn how many rows it has.
    stored: tuple[int, ...]
    positions: tuple[int, ...]
    constants: Mapping[int, str | None] = field(default_factory=dict)  # the other columns
    absent: tuple[str, ...] = ()  # as they were asked for
    warnings: tuple[ReadWarning, ...] = ()

    steps: Mapping[int, Steps] = field(default_factory=dict)  # for columns that lie within others
    spelled: Mapping[str, str] = field(default_factory=dict)  # the file's name for each asked for

    def labels(self, options: ReadOptions) -> list[str]:
        """What the counted columns are called when they are counted apart, alike in every file."""
        names = list(self.names[: self.counted])
        if options.columns:
            return [
                own if is_position(name) else name
                for name, own in zip(options.columns, names, strict=True)
            ]
        times = Counter(names)
        return [
            name if name and times[name] == 1 else f"{name} #{at}".lstrip()
            for at, name in enumerate(names, 1)
        ]

    def converts(self, column: int) -> bool:
        return self.types[column] not in (None, AS_IS)


def select(
    names: Sequence[str],
    options: ReadOptions,
    labels: Mapping[int, bool] | None = None,
    only_by_name: range = range(0),
    maps: Container[int] = (),
) -> Selection:
    """`labels` has the columns that may be a frame's row labels, with whether that is certain.

    `maps` has those whose keys can be named, as in `attributes.colour`.
    """
    width = len(names)
    if width > MAX_COLUMNS:
        raise too_wide()
    folders = [folder for folder in options.folders if not matches(folder.key, names)]
    names = [*names, *(folder.key for folder in folders)]
    in_rows = [*range(width), *(width + i for i, folder in enumerate(folders) if folder.in_rows)]
    values = dict(enumerate((folder.value for folder in folders), width))
    found, absent = _find(names, width, options, maps)
    names += absent

    warnings: list[ReadWarning] = []
    if not (counted := [found[name] for name in options.columns]):
        skipped, warnings = _row_labels(labels or {}, names, options)
        left_out = {
            *skipped,
            *(found[n].position for n in options.outside_rows if not found[n].steps),
        }
        counted = [_Found(i) for i in in_rows if i not in left_out and i not in only_by_name]
    if not counted:
        raise InputError(
            "no column is left to count.", Advice("Name one with ", OptionName("columns"), ".")
        )
    chosen = (*counted, *(found[name] for name in options.extras))
    chosen_names = tuple(one.name_among(names) for one in chosen)
    for some in ([i] for i in range(len(counted))) if options.each else [range(len(counted))]:
        together = [*some, *range(len(counted), len(chosen))]
        _require_one_list([chosen_names[i] for i in together], [chosen[i] for i in together])
    types = {found[name]: kind for name, kind in options.types}
    kinds = [types.get(one) for one in chosen]
    for column, condition in enumerate(options.where, len(counted) + len(options.by)):
        is_raw = condition.operator.endswith("~")
        given = None if is_raw or kinds[column] == AS_IS else kinds[column]
        kinds[column] = given or condition.implied_type or kinds[column]
    markers = defaultdict(list)
    for name, marker in options.null_in:
        markers[found[name]].append(marker)
    nulls = tuple((*options.nulls, *markers.get(one, ())) for one in chosen)
    constants: dict[int, str | None] = {}
    for column, (position, _) in enumerate(chosen):
        if position >= width:
            value = values.get(position)
            constants[column] = None if value in nulls[column] else value
            if value in NULL_MARKERS and not {value, ""} & {*nulls[column]}:
                warnings.append(marker_warning(str(value), names[position], 0, "a folder"))
    return Selection(
        names=chosen_names,
        types=tuple(kinds),
        nulls=nulls,
        counted=len(counted),
        stored=tuple(column for column in range(len(chosen)) if column not in constants),
        positions=tuple(one.position for one in chosen if one.position < width) or (0,),
        constants=constants,
        absent=tuple(absent),
        warnings=tuple(warnings),
        steps={c: one.steps for c, one in enumerate(chosen) if one.steps and c not in constants},
        spelled={name: one.name_among(names) for name, one in found.items() if name not in absent},
    )


class _Found(NamedTuple):
    position: int
    steps: Steps = ()

    def name_among(self, names: Sequence[str]) -> str:
        return names[self.position] + "".join(s if s == EACH else f".{s}" for s in self.steps)


def _find(
    names: Sequence[str], width: int, options: ReadOptions, maps: Container[int]
) -> tuple[dict[str, _Found], list[str]]:
    """Where each name that was asked for leads, and those that lead nowhere. They come last."""
    found, absent = {}, list[str]()
    for name in options.mentioned:
        column, steps = column_and_steps(name, names, maps)
        is_misspelled = name in options.exact_names and column not in names
        if options.allow_missing_columns and (is_misspelled or not _has(column, names, width)):
            found[name] = _Found(len(names) + len(absent))
            absent.append(name)
        elif is_misspelled:
            raise UnknownColumnError("no ", ColumnName(name), f". Its columns are {listed(names)}.")
        else:
            found[name] = _Found(position_of(column, names), steps)
    return found, absent


def _require_one_list(names: Sequence[str], chosen: Sequence[_Found]) -> None:
    """Items of two lists have no order in common, so nothing says how they pair."""
    lists = {
        name: (one.position, *one.steps[: len(one.steps) - one.steps[::-1].index(EACH)])
        for name, one in zip(names, chosen, strict=True)
        if EACH in one.steps
    }
    deepest = max(lists, key=lambda name: len(lists[name]), default="")
    for name, path in lists.items():
        if path != lists[deepest][: len(path)]:
            one, other = (text.partition(EACH)[0] for text in (deepest, name))
            raise InputError(
                f"{deepest!r} and {name!r} are the items of two different lists.",
                Advice(
                    "To count each combination, write it in SQL: ",
                    f"select a, b from 'FILE', unnest({one}) t(a), unnest({other}) u(b)",
                ),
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
    unsure = [
        names[i] for i, sure in labels.items() if not sure and names[i] not in options.outside_rows
    ]
    skipped = [i for i, sure in labels.items() if sure]
    if not unsure or options.each:
        return skipped, []
    text = Message(
        name_columns(unsure),
        " may be a frame's row labels, and is counted as part of each row.",
        pass_one_of(Hint(row_labels="skip"), Hint(row_labels="count")),
    )
    return skipped, [ReadWarning("labels", 0, text)]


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
