"""Loading saved files as one."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

from sketches.core.coarsening import common_seed, difference
from sketches.core.sketch import Sketch
from sketches.errors import DataWarning, IncompatibleError, InputError
from sketches.files.locations.paths import File, Names, for_each, label, locate
from sketches.files.partitions import naming
from sketches.files.saved import Counted, load_one
from sketches.keywords import Conditions
from sketches.messages import Advice, FileName, Hint, Message, OptionName
from sketches.parsing.conditions import none_matched, parse_conditions

_ENOUGH_STARTS = 3  # to judge a file's windows by themselves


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
) -> Any:
    """Read saved sketches or groups, and merge them as if their data had been counted together.

    Args:
        files: A path, glob, folder or URL, or a list of those.
        by: Keep only these dimensions of saved groups.
        where: Keep only the groups whose labels meet these conditions.
        total: Merge all groups into one sketch.
        coarsen: Where files differ in `epsilon` or `delta`, bring all to the coarsest.
        epsilon, delta: Coarsen every file to these.
        window, rolling, zone, saved_step: Widen or roll saved windows, as `Groups.window` does.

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
    windows = None
    if window or rolling is not None or zone is not None:
        from sketches.groups.grouped import store_of
        from sketches.groups.windows.windowing import Windows

        windows = Windows.asked(window, rolling, zone)
    if windows and total:
        raise InputError(OptionName("window"), " and ", OptionName("total"), " exclude each other.")
    if saved_step is not None and not windows:
        raise InputError(OptionName("saved_step"), " goes with ", OptionName("window"), ".")
    if windows and by and windows.column not in by:
        by = (*by, windows.column)
    found, conditions = locate(files), parse_conditions(where or ())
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
                loaded = loaded.where(*conditions)  # type: ignore[arg-type]
            matched.append(len(loaded))
        part = _prepared(label(file.path), loaded, by, total, epsilon, delta)
        try:
            if windows and isinstance(part.counted, Sketch):
                raise InputError(
                    "it was counted without ", OptionName("window"), ", so it has no windows"
                )
            if windows and len(found) > 1:  # among days, a file of weeks would pass for days
                windows.check(store_of(part.counted), saved_step, at_least=_ENOUGH_STARTS)
        except InputError as error:
            raise InputError(FileName(part.name), ": ", error) from None
        return part

    parts = filter(None, for_each(prepared, found, [file.path for file in found], at_once=8))
    if not (merged := next(parts, None)):
        raise InputError(f"{label(found[0].path)}: the table holds no sketch")
    for part in parts:
        merged = _merged(merged, part, coarsen)
    if conditions and not any(matched):
        warnings.warn(DataWarning(none_matched(conditions, "group")), stacklevel=2)
    return merged.counted.window(window, rolling, zone, saved_step) if windows else merged.counted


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


def _merged(first: _Named, second: _Named, coarsen: bool) -> _Named:
    _require_same_dimensions(first, second)
    union, other = first.counted, second.counted
    clash = Message(FileName(second.name), f" does not go with {first.name}: ")
    if union.seed != other.seed:
        if not (coarsen and (common := common_seed(union.seed, other.seed))):
            raise InputError(clash, difference(other.seed, union.seed))
        union, other = (part.coarsen(common.epsilon, common.delta) for part in (union, other))
    try:
        union |= other
    except IncompatibleError as error:
        raise InputError(clash, error) from None
    return _Named(first.name, union)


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
