"""`retention`: who was active, new and lost in each window, and how many of them came back."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, islice
from typing import Any, Literal, NamedTuple

from sketches.core.notebook import SHOWN_ROWS, html_grid
from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.errors import DataWarning, InputError
from sketches.groups.directory import Key
from sketches.groups.grouped import Groups, store_of
from sketches.messages import Advice, Hint, Message, OptionName, Part
from sketches.overlaps.comparison import Estimate
from sketches.overlaps.expression import measure
from sketches.overlaps.operands import Operand
from sketches.overlaps.tables import (
    FigureTable,
    Progress,
    arrow_table,
    check_cells,
    figure_columns,
    floats,
    is_within_limits,
)
from sketches.overlaps.timeline import Timeline, time_dimensions, timeline_of
from sketches.overlaps.wording import count_text, label_text, share_text

_ROLLED = Message(
    "rolling windows overlap, so one visit counts as a return in each window that holds it.",
    Advice("Use windows made without ", OptionName("rolling"), "."),
)
_FIRST_ONLY, _BOTH = frozenset({0b01}), frozenset({0b11})
_FIRST_AND_THIRD_ONLY = frozenset({0b101})
_MEASURES = ("active", "new", "lost")


class Cohort(NamedTuple):
    key: Key
    active: Estimate
    new: Estimate
    """Not seen in any window before."""
    lost: Estimate
    """Seen in the window before, and not in this one."""
    retained: list[Estimate]
    """Those of the cohort who were seen 1, 2, ... windows later."""


class Series(NamedTuple):
    """The cohorts of one group, with its labels and their windows as people read them."""

    labels: list[str]
    windows: list[str]
    cohorts: list[Cohort]


@dataclass(frozen=True, repr=False)
class Retention(FigureTable):
    """What `retention` gives.

    Its table has the dimensions, then `measure` (active, new, lost or retained), `period` (how many
    windows later), the figures, and `share` (of the cohort, for those retained).

    Example:
        >>> visits = {"day": ["2024-06-03", "2024-06-03", "2024-06-04"], "user": [1, 2, 1]}
        >>> found = sketches.retention(sketches.count(visits, "user", window={"day": "1d"}))
        >>> found.cohorts[1].lost.estimate, found.to_arrow()["share"].drop_null().to_pylist()
        (1.0, [0.5])
    """

    cohorts: list[Cohort]
    """Group by group, from its first window to the last of all."""
    cohort: Literal["new", "active"]
    seed: Seed
    groups: Groups = field(compare=False)
    timeline: Timeline = field(compare=False)

    @property
    def by(self) -> tuple[str, ...]:
        """The names of the dimensions, that of the windows among them."""
        return self.groups.by

    def size(self, cohort: Cohort) -> Estimate:
        """Of those whom `retained` follows."""
        return cohort.new if self.cohort == "new" else cohort.active

    def series(self) -> Iterator[Series]:
        """The cohorts of each group."""
        place, texts = self.by.index(self.timeline.windows.column), self.timeline.texts
        for others, found in groupby(self.cohorts, lambda one: _without(one.key, place)):
            own = list(found)
            yield Series(list(map(label_text, others)), texts[-len(own) :], own)

    def figures(self) -> Iterator[tuple[Key, str, int, Estimate, float | None]]:
        """The rows of its table: a key, a measure, a period, a figure and a share."""
        for one in self.cohorts:
            yield from ((one.key, name, 0, getattr(one, name), None) for name in _MEASURES)
            size = self.size(one).estimate
            for period, figure in enumerate(one.retained, 1):
                yield one.key, "retained", period, figure, figure.estimate / size if size else None

    def to_arrow(self) -> Any:
        import pyarrow as pa

        keys, measures, periods, figures, shares = (
            list(zip(*self.figures(), strict=True)) or [()] * 5
        )
        table, column, labels = self.groups.to_arrow(), self.timeline.windows.column, {}
        for place, name in enumerate(self.by):
            if name == column:
                starts = dict(zip(self.timeline.labels, self.timeline.starts, strict=True))
                times = pa.array([starts[key[place]] for key in keys], pa.timestamp("s", "UTC"))
                labels[name] = times.cast(table[name].type) if keys else times
            else:
                rows = {key[place]: row for row, key in enumerate(self.groups)}
                labels[name] = table[name].take(pa.array([rows[k[place]] for k in keys], "int64"))
        own = {"measure": pa.array(measures, "string"), "period": pa.array(periods, "int64")}
        return arrow_table(labels, {**own, **figure_columns(figures), "share": floats(shares)})

    def texts(self, cohort: Cohort) -> list[str]:
        """Its figures for people: active, new and lost, and then those retained, in percent."""
        shares = (share_text(one, self.size(cohort).estimate) for one in cohort.retained)
        return [*(count_text(getattr(cohort, name)) for name in _MEASURES), *shares]

    def grid(self) -> tuple[list[str], Iterator[list[str]]]:
        """The headings and the rows of the whole table for people. Later rows are shorter."""
        windows = self.timeline.windows
        periods = max((len(one.retained) for one in self.cohorts), default=0)
        names = [*(name for name in self.by if name != windows.column), windows.heading]
        return [*names, *_MEASURES, *(f"+{period + 1}" for period in range(periods))], (
            [*series.labels, window, *self.texts(one)]
            for series in self.series()
            for window, one in zip(series.windows, series.cohorts, strict=True)
        )

    def remarks(self) -> list[Message]:
        """For people: what the figures are, and how far they can be trusted."""
        texts = [f"+N is the share of the {self.cohort} who were seen N windows later."]
        if self.cohort == "new":
            texts[0] += " In the first window, all are new."
        if not self.exact:
            texts.append(
                "± reaches to the farther bound, and < marks what cannot be told from none."
            )
        return [*map(Message, texts), *super().remarks()]

    def _cells(self) -> Iterator[tuple[Estimate, float]]:
        for series in self.series():
            everyone = sum(one.new.estimate for one in series.cohorts)
            for one in series.cohorts:
                figures = (one.active, one.new, one.lost, *one.retained)
                yield from ((figure, max(everyone, figure.upper)) for figure in figures)

    def __repr__(self) -> str:
        return f"<retention of {len(self.cohorts):,} {self.cohort} cohorts by {list(self.by)}>"

    def _repr_html_(self) -> str:
        names, rows = self.grid()
        names = names[: len(self.by) + len(_MEASURES) + SHOWN_ROWS]
        shown = [row[: len(names)] for row in islice(rows, SHOWN_ROWS)]
        return html_grid(repr(self)[1:-1], names, shown, len(self.cohorts) - len(shown))


def retention(
    windows: Groups,
    *,
    cohort: Literal["new", "active"] = "new",
    periods: int | None = None,
    by: str | Sequence[str] = (),
    progress: Progress | None = None,
) -> Retention:
    """Active, new and lost for each window, and how many of each cohort were seen again.

    A window without a row is a period too. Each other dimension has cohorts of its own.

    Args:
        windows: What `count` or `load` gives with `window`.
        cohort: Those first seen in a window, or with "active" all who were seen in it.
        periods: Follow each cohort for so many windows. The default is to the end.
        by: Keep only these dimensions, beside that of the windows.
        progress: Is called with the number of cells that are done, and their total.

    Raises:
        InputError: There are no windows, or too many cells.
        IncompatibleError: Merging the algorithm's sketches does not give their union.

    Example:
        >>> visits = {"day": ["2024-06-03", "2024-06-04", "2024-06-18"], "user": [1, 2, 1]}
        >>> weeks = sketches.count(visits, "user", window={"day": "1w"})
        >>> first = sketches.retention(weeks).cohorts[0]
        >>> first.new.estimate, [later.estimate for later in first.retained]
        (2.0, [0.0, 1.0])
    """
    if cohort not in ("new", "active"):
        raise InputError(OptionName("cohort"), f" is 'new' or 'active', not {cohort!r}.")
    if periods is not None and periods < 0:
        raise InputError(OptionName("periods"), f" must be at least 0, not {periods}.")
    groups, column = _chosen(windows, [by] if isinstance(by, str) else list(by))
    timeline, place = timeline_of(groups, column), groups.by.index(column)
    for message in timeline.warnings:
        warnings.warn(DataWarning(message), stacklevel=2)
    if timeline.windows.is_rolled:
        warnings.warn(DataWarning(_ROLLED), stacklevel=2)
    labels, series = timeline.labels, _series(groups, timeline)
    reach = len(labels) if periods is None else periods
    cells, done = _checked_cells(series, len(labels), reach), count(1)

    def size(regions: frozenset[int], *operands: Operand) -> Estimate:
        if progress:
            progress(next(done), cells)
        return measure(operands, regions)

    cohorts: list[Cohort] = []
    nobody = Operand(new(groups.seed))
    for others, own in series.items():
        keys = [(*others[:place], label, *others[place:]) for label in labels[min(own) :]]
        seen = [Operand(groups[k]) if n in own else nobody for n, k in enumerate(keys, min(own))]
        cohorts += _cohorts(keys, seen, nobody, cohort, reach, size)
    return Retention(cohorts, cohort, groups.seed, groups, timeline)


def _cohorts(
    keys: Sequence[Key],
    seen: Sequence[Operand],
    nobody: Operand,
    cohort: str,
    reach: int,
    size: Callable[..., Estimate],
) -> Iterator[Cohort]:
    before = last = nobody
    for at, (key, now) in enumerate(zip(keys, seen, strict=True)):
        ahead = seen[at + 1 : at + 1 + reach]
        if cohort == "new":
            retained = [size(_FIRST_AND_THIRD_ONLY, now, before, later) for later in ahead]
        else:
            retained = [size(_BOTH, now, later) for later in ahead]
        arrived, lost = size(_FIRST_ONLY, now, before), size(_FIRST_ONLY, last, now)
        yield Cohort(key, now.size, arrived, lost, retained)
        before, last = before if now.is_empty else before | now, now


def _chosen(windows: Groups, by: list[str]) -> tuple[Groups, str]:
    """A copy with the dimensions that are kept, and the name of that of the windows."""
    count_them = Advice("Count the data with ", OptionName("window"), ".")
    if not isinstance(windows, Groups):
        raise InputError("retention needs a sketch for each window.", count_them)
    times = time_dimensions(windows) or list(windows.by[-1:] * (not len(windows)))
    if len(times) != 1:
        found = "several of the dimensions {} hold" if times else "none of the dimensions {} holds"
        raise InputError(
            f"{found.format(list(windows.by))} windows of time.",
            Advice(
                "Name one that holds dates or times, and its step, with ",
                OptionName("window"),
                ", or count the data again with that.",
            ),
        )
    if by and times[0] not in by:
        by = [*by, times[0]]
    try:
        return windows.roll_up(*by or windows.by), times[0]
    except ValueError as error:
        raise InputError(error) from None


def _series(groups: Groups, timeline: Timeline) -> dict[Key, dict[int, bool]]:
    """By their other labels, the numbers of the windows that have a row, and if it is exact."""
    place = groups.by.index(timeline.windows.column)
    numbers = {label: number for number, label in enumerate(timeline.labels)}
    series: dict[Key, dict[int, bool]] = {}
    for key, *_, exact in groups.counts():
        if key[place] in numbers:
            series.setdefault(_without(key, place), {})[numbers[key[place]]] = bool(exact)
    if None in store_of(groups).dimension_labels(timeline.windows.column):
        warnings.warn(DataWarning("the rows that have no time are left out."), stacklevel=3)
    return series


def _checked_cells(series: dict[Key, dict[int, bool]], windows: int, reach: int) -> int:
    def cells(own: dict[int, bool], reach: int) -> int:
        """New and lost for each window, and those retained."""
        length = windows - min(own)
        reach = min(reach, length - 1)
        return 2 * length + reach * (length - reach) + reach * (reach - 1) // 2

    def totals(reach: int) -> tuple[int, int]:
        fitted = sum(cells(own, reach) for own in series.values() if not all(own.values()))
        return sum(cells(own, reach) for own in series.values()), fitted

    fewer = next((n for n in (30, 12, 4, 1) if n < reach and is_within_limits(*totals(n))), None)
    ways: list[Part] = ["Widen the windows with ", OptionName("window"), ", or choose with "]
    ways += [OptionName("where"), " or ", OptionName("by"), "."]
    shorter: list[Part] = (
        ["Pass ", Hint(periods=fewer), " to follow each cohort less far. "] if fewer else []
    )
    subject = f"{windows:,} windows" + f" of {len(series):,} groups" * (len(series) > 1)
    check_cells(subject, *totals(reach), Advice(*shorter, *ways))
    return totals(reach)[0]


def _without(key: Key, place: int) -> Key:
    return key[:place] + key[place + 1 :]
