"""Whether the files of one count agree: in their columns, and in how values are spelled."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, filterfalse
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.cells.names import are_spellings, fold, is_position, matches
from sketches.files.cells.selection import Selection, listed
from sketches.files.cells.spellings import Spelling, clashes
from sketches.files.options import Folder, ReadOptions
from sketches.files.partitions import InspectedFile, naming
from sketches.files.read_warnings import ReadWarning, WarningLog
from sketches.messages import Advice, ColumnName, Hint, Message, OptionName
from sketches.parsing.type_names import AS_IS


class Summary(NamedTuple):
    """What a file's head said. It is plain data, which a cache can keep."""

    name: str
    format: str
    selection: Selection
    spellings: Mapping[int, Sequence[Spelling]]
    folders: tuple[Folder, ...]
    warnings: tuple[ReadWarning, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, file: InspectedFile) -> "Summary":
        own = file.reader
        return cls(
            file.name,
            file.format,
            own.selection,
            own.spellings,
            own.options.folders,
            own.warnings,
            own.notes,
        )

    @property
    def columns(self) -> tuple[str, ...]:
        return self.selection.names[: self.selection.counted]


def check_agreement(sources: Sequence[Summary], options: ReadOptions, warnings: WarningLog) -> None:
    """Adds each file's own warnings too. With `strict`, they stop the count before it starts."""
    for source in sources:
        if not (options.columns or options.each):
            with naming(source.name):
                _check_same_columns(sources[0], source)
        warnings.add(source.name, (*source.warnings, *source.selection.warnings))
    check_some_file_has_each_column(sources, warnings, options)
    for name, warning in chain(
        _spelling_warnings(sources, options), _name_warnings(sources, options)
    ):
        warnings.add(name, [warning])
    warnings.messages(options.strict)


def _check_same_columns(first: Summary, source: Summary) -> None:
    """Whole rows are only comparable if they have the same columns, in the same order."""
    ours, theirs = source.columns, first.columns
    is_same = ours == theirs or [*map(fold, ours)] == [*map(fold, theirs)]
    if max(len(ours), len(theirs)) > 1 and not is_same:
        advice = Message("Name the ones to count with ", OptionName("columns"))
        if any(w.kind == "header" for one in (first, source) for w in one.warnings):
            advice = Message(advice, ", or pass ", Hint(header=0), " if the files have no header")
        raise InputError(
            f"its columns are {listed(ours)}, but those of {first.name} are {listed(theirs)}.",
            Advice(advice, "."),
        )


def check_some_file_has_each_column(
    sources: Sequence[Summary], warnings: WarningLog, options: ReadOptions
) -> None:
    """A misspelled name must not pass for a column that is missing everywhere."""
    for name in options.named if sources else ():
        if all(
            name in source.selection.absent or (source.name, name) in warnings.absent
            for source in sources
        ):
            raise InputError("no file has a ", ColumnName(name), ".")


def left_out_folders(sources: Sequence[Summary], options: ReadOptions) -> list[str]:
    """A note for when a shell has expanded `table/*`, whose folders are then not below it."""
    if not sources or options.columns or options.each:
        return []
    values, first = defaultdict(set), sources[0]
    for source in sources:
        for key, value, in_rows in source.folders:
            if not in_rows:
                values[key].add(value)
    keys = [k for k in values if len(values[k]) > 1 and not matches(k, first.selection.names)]
    text = f"The folders' {listed(keys)} is no part of the rows, unless you name the folder above."
    return [text] if keys else []


def names_with_lookalikes(sources: Sequence[Summary], options: ReadOptions) -> frozenset[str]:
    """Those that one file has exactly, while in another `_id` would be taken for `id`."""
    found = set()
    for name in filterfalse(is_position, options.named):
        spellings = {source.selection.spelled.get(name) for source in sources}
        if name in spellings and not all(are_spellings(name, s) for s in spellings if s):
            found.add(name)
    return frozenset(found)


def _name_warnings(
    sources: Sequence[Summary], options: ReadOptions
) -> Iterator[tuple[str, ReadWarning]]:
    """A header's case and spacing mean nothing. In JSON, two spellings may well be two keys."""
    settled = [name for name, kind in options.types if kind == AS_IS]
    for name in options.named:
        first: dict[str, Summary] = {}
        for source in sources:
            first.setdefault(source.selection.spelled.get(name, ""), source)
        first.pop("", None)
        if len(first) < 2 or is_position(name) or matches(name, settled):
            continue
        (ours, one), (theirs, other), *_ = first.items()
        if "jsonl" in (one.format, other.format) or not are_spellings(ours, theirs):
            text = Message(
                ColumnName(name),
                f" is {theirs!r} here and {ours!r} in {one.name}, and both are counted.",
                Advice("If that is meant, pass ", Hint(types={name: AS_IS}), "."),
            )
            yield other.name, ReadWarning(f"name {name}", 0, text)


def _spelling_warnings(
    sources: Sequence[Summary], options: ReadOptions
) -> Iterator[tuple[str, ReadWarning]]:
    seen: dict[int, list[tuple[str, Spelling]]] = defaultdict(list)
    names = {}
    for source in sources:
        selection = source.selection
        for column, spellings in source.spellings.items():
            is_weight = options.weight and column == len(selection.names) - 1
            if not (selection.types[column] or is_weight):
                names[column] = selection.names[column]
                seen[column] += [(source.name, spelling) for spelling in spellings]
    for column, found in seen.items():
        if len(found) > 1:
            yield from clashes(names[column], found)
