"""Loading saved files as one."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, tzinfo
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from sketches.core.coarsening import common_seed, difference
from sketches.core.sketch import Sketch
from sketches.errors import DataWarning, IncompatibleError, InputError
from sketches.files.locations.paths import File, Names, label, locate
from sketches.files.partitions import naming
from sketches.files.saved import Counted, load_one
from sketches.files.sketch_folders import SketchFolder, read_all
from sketches.keywords import Conditions, Destination
from sketches.messages import Advice, FileName, Hint, Message, OptionName
from sketches.parsing.conditions import none_matched, parse_conditions
from sketches.parsing.type_names import Conventions

if TYPE_CHECKING:
    from sketches.groups.windows.windowing import Windows


class _Named(NamedTuple):
    name: str
    counted: Any  # a sketch, or groups: both have a seed and can be coarsened


def load(
    files: Names,
    *,
    by: str | Sequence[str] = (),
    where: Conditions | None = None,
    total: bool = False,
    coarsen: bool = False,
    epsilon: float | None = None,
    delta: float | None = None,
    window: Mapping[str, str] | None = None,
    rolling: str | None = None,
    zone: str | tzinfo | None = None,
    saved_step: str | None = None,
    origin: str | date | None = None,
    fill: bool = False,
    local: bool = False,
    input_zone: str | tzinfo | None = None,
    year: int | None = None,
    compact: bool = False,
    into: Destination | None = None,
) -> Any:
    """Read saved sketches or groups, and merge them as if their data had been counted together.

    Args:
        files: A path, glob, folder or URL, or a list of those.
        by: Keep only these dimensions of saved groups.
        where: Keep only the groups whose labels meet these conditions.
        total: Merge all groups into one sketch.
        coarsen: Where files differ in `epsilon` or `delta`, bring all to the coarsest.
        epsilon, delta: Coarsen every file to these.
        window, rolling, zone, saved_step, origin, fill, local, input_zone, year: Widen, roll or
            fill saved windows, as `Groups.window` does.
        compact: First replace the parts of each folder by their union. Others may go on adding.
        into: Add the result to this folder, as `count` does.

    Returns:
        A `Sketch` or `Groups`, whichever the files hold. A type checker cannot know which.

    Raises:
        InputError: A file is damaged or holds no sketch, or the files do not merge.

    Example:
        >>> sketches.save(sketches.count({"user": ["ann", "bob"]}), "monday.sketch")
        >>> sketches.save(sketches.count({"user": ["bob", "cy"]}), "tuesday.sketch")
        >>> sketches.load("*day.sketch").estimate()
        3.0
    """
    by = (by,) if isinstance(by, str) else tuple(by)
    if by and total:
        raise InputError(OptionName("by"), " and ", OptionName("total"), " exclude each other.")
    conventions = Conventions.of(input_zone=input_zone, zone=zone, year=year)
    windows = None
    if window:
        from sketches.groups.windows.windowing import Windows

        windows = Windows.asked(window, rolling, zone, origin, fill, local)
    if windows and total:
        raise InputError(OptionName("window"), " and ", OptionName("total"), " exclude each other.")
    if saved_step is not None and not windows:
        raise InputError(OptionName("saved_step"), " goes with ", OptionName("window"), ".")
    if windows and by and windows.column not in by:
        by = (*by, windows.column)
    names = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    conditions, folder = parse_conditions(where or ()), None if into is None else SketchFolder(into)
    for name in names if compact else ():
        SketchFolder(name).compact(_union_of_parts)
    matched: list[int] = []

    def prepared(file: File) -> _Named | None:
        if (loaded := load_one(file, (*by, *(c.column for c in conditions)))) is None:
            return None
        if conditions:
            with naming(label(file.path)):
                if isinstance(loaded, Sketch):
                    raise InputError(
                        "it has no groups for ", OptionName("where"), " to choose among"
                    )
                loaded = loaded.where(*conditions, zone=zone, input_zone=input_zone, year=year)  # type: ignore[arg-type]
            matched.append(len(loaded))
        return _prepared(label(file.path), loaded, by, total, epsilon, delta)

    parts = (part for _, part in read_all(lambda: locate(names), prepared) if part)
    if not (first := next(parts, None)):
        raise InputError(f"{label(locate(names)[0].path)}: the table holds no sketch")
    merger = _Merger(coarsen, windows, conventions)
    for part in chain([first], parts):
        merger.add(part)
    if conditions and not any(matched):
        warnings.warn(DataWarning(none_matched(conditions, "group")), stacklevel=2)
    merged = merger.result(saved_step)
    zone_is_idle = zone is not None and not conditions
    if not windows and (rolling is not None or origin is not None or fill or local or zone_is_idle):
        merged = _in_own_windows(merged, rolling, zone, origin, fill, local)
    if folder:
        folder.add(merged)
    return merged


def _union_of_parts(parts: Iterable[tuple[str, Counted]]) -> "Counted | None":
    merger, is_empty = _Merger(False, None, Conventions()), True
    for name, counted in parts:
        merger.add(_Named(name, counted))
        is_empty = False
    return None if is_empty else merger.result(None)


def _in_own_windows(
    merged: Any, rolling: str | None, zone: Any, origin: Any, fill: bool, local: bool
) -> Any:
    """Tables know their windows, and so need no `window` to be rolled, filled or shown."""
    from sketches.groups.grouped import store_of
    from sketches.groups.windows.windowing import Windows

    if isinstance(merged, Sketch):
        return Windows.asked(None, rolling, zone, origin, fill, local)  # refuses
    store = store_of(merged)
    if store.windows and local and not fill and (rolling, zone, origin) == (None, None, None):
        store.windows = replace(store.windows, local=True)
        return merged
    return merged.window(None, rolling, zone, origin=origin, fill=fill, local=local)


class _Merger:
    """Each file is put in the wanted windows by itself, as its own may differ from the others'."""

    def __init__(self, coarsen: bool, windows: "Windows | None", conventions: Conventions) -> None:
        self._coarsen, self._windows, self._conventions = coarsen, windows, conventions
        self._merged: _Named | None = None
        self._starts: dict[str, list[int]] = {}  # of files that do not say what they cover
        self._first_starts: dict[str, tuple[str, list[int]]] = {}  # by dimension, with the file
        self._is_known = True  # whether all files so far say what their windows cover
        self._warning: Message | None = None

    def add(self, part: _Named) -> None:
        if self._windows:
            part = self._widened(part, self._windows)
        elif not isinstance(part.counted, Sketch):
            self._compare_starts(part)
        self._merged = part if self._merged is None else self._union(self._merged, part)

    def result(self, saved_step: str | None) -> Any:
        assert self._merged is not None
        if self._windows:
            from sketches.groups.windows.saved_steps import judge_files

            judged = judge_files(self._starts, self._windows.calendar, saved_step)
            self._warning = self._warning or judged
        if self._warning:
            warnings.warn(DataWarning(self._warning), stacklevel=3)
        if not self._windows:
            return self._merged.counted
        from sketches.groups.grouped import groups_of, store_of

        return groups_of(self._windows.finished_aloud(store_of(self._merged.counted)))

    def _widened(self, part: _Named, windows: "Windows") -> _Named:
        from sketches.groups.grouped import groups_of, store_of

        with naming(part.name):
            if isinstance(part.counted, Sketch):
                raise InputError(
                    "it was counted without ", OptionName("window"), ", so it has no windows"
                )
            store = store_of(part.counted)
            if starts := windows.unknown_starts(store):
                self._starts[part.name] = starts
            return _Named(part.name, groups_of(windows.widened(store, self._conventions)))

    def _compare_starts(self, part: _Named) -> None:
        """Saved bytes hold no calendar, but a run of starts may show that two differ."""
        from sketches.groups.grouped import store_of

        store = store_of(part.counted)
        self._is_known &= store.windows is not None
        for dimension in store.by:
            if len(starts := store.instants(dimension) or []) < 3:
                continue
            name, first = self._first_starts.setdefault(dimension, (part.name, starts))
            if first is not starts and not self._is_known:
                from sketches.groups.windows.saved_steps import clash_of_starts

                self._warn(part.name, name, clash_of_starts(first, starts))

    def _warn(self, name: str, other: str, problem: str | None) -> None:
        if problem and not self._warning:
            self._warning = Message(FileName(name), f" is merged with {other}, but {problem}")

    def _union(self, first: _Named, second: _Named) -> _Named:
        _require_same_dimensions(first, second)
        union, other = first.counted, second.counted
        clash = Message(FileName(second.name), f" does not go with {first.name}: ")
        if union.seed != other.seed:
            if not (self._coarsen and (common := common_seed(union.seed, other.seed))):
                raise InputError(clash, difference(other.seed, union.seed))
            union, other = (part.coarsen(common.epsilon, common.delta) for part in (union, other))
        try:
            if isinstance(union, Sketch):
                union |= other
            else:
                from sketches.groups.grouped import store_of

                self._warn(second.name, first.name, store_of(union).merge(store_of(other)))
        except IncompatibleError as error:
            raise InputError(clash, error) from None
        return _Named(first.name, union)


def _prepared(
    name: str,
    counted: Counted,
    by: tuple[str, ...],
    total: bool,
    epsilon: float | None,
    delta: float | None,
) -> _Named:
    try:
        if isinstance(counted, Sketch):
            if by:
                raise InputError(
                    "it was counted without ", OptionName("by"), ", so it has no groups to roll up"
                )
        elif total:
            counted = counted.total()
        elif by and by != counted.by:
            counted = counted.roll_up(*by)
        if epsilon is not None or delta is not None:
            counted = counted.coarsen(epsilon, delta)
    except ValueError as error:
        raise InputError(FileName(name), ": ", error) from None
    return _Named(name, counted)


def _require_same_dimensions(first: _Named, second: _Named) -> None:
    ours, theirs = (getattr(named.counted, "by", ()) for named in (first, second))
    if ours != theirs:
        shapes = [f"groups by {', '.join(by)}" if by else "one sketch" for by in (ours, theirs)]
        common = [name for name in ours if name in theirs]
        hint = Hint(by=common) if common else Hint(total=True)
        raise InputError(
            FileName(second.name),
            f" holds {shapes[1]} and {first.name} holds {shapes[0]}.",
            Advice("Pass ", hint, " to merge what they have in common."),
        )
