"""The page of a count: its windows as lines, its largest groups as bars, and their figures."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sim.reports.count_charts import Line, bars_figure, lines_figure
from sim.reports.figures import Chart
from sim.reports.pages import write_page
from sim.results.table import Table
from sketches import Groups, InputError, Seed, Sketch
from sketches.internal import Estimate, key_namer, time_dimensions, timeline_of

Named = tuple[str, Estimate]

_MOST_BARS, _MOST_LINES, _MOST_ROWS, _MOST_SOURCES = 25, 6, 400, 3
_NONE = Estimate(0, 0, 0)
_WHISKERS = "A line across a bar's end spans its bounds. An exact count has none."


def write_counted_page(
    path: Path, title: str, sources: Sequence[str], seed: Seed, **content: Any
) -> None:
    """`content` may hold `remarks`, `charts`, `heat_maps` and `tables`."""
    named = ", ".join(sources[:_MOST_SOURCES])
    if len(sources) > _MOST_SOURCES:
        named += f" and {len(sources) - _MOST_SOURCES:,} more"
    content = {"remarks": (), "charts": (), "heat_maps": (), "tables": (), **content}
    write_page(path, "counted.html", title=title, sources=named, seed=seed, **content)


def write_count_report(
    counted: Sketch | Groups, path: Path, sources: Sequence[str], leaves_out: Sequence[str] = ()
) -> None:
    """`leaves_out` names the columns of a row that its groups' total does not count."""
    whole = counted if isinstance(counted, Sketch) else counted.total()
    total, confidence = Estimate(whole.estimate(), *whole.bounds()), 1 - whole.seed.delta
    title = f"{'Exactly' if whole.exact else 'About'} {total.estimate:,.0f} distinct"
    remarks = [f"Each range holds the truth with {100 * confidence:.12g}% confidence."]
    if not whole.exact:
        title += f", {math.floor(total.lower):,} to {math.ceil(total.upper):,}"
    if isinstance(counted, Sketch):
        charts, tables = [bar_chart("The count", [("distinct values", total)])], []
    else:
        groups = f"{len(counted):,} group{'s' * (len(counted) != 1)}"
        # The values of different columns have no total that anyone wants.
        is_each = counted.by[0] == "column"
        title = f"Distinct values of {groups}" if is_each else f"{title}, in {groups}"
        if leaves_out:
            names = ", ".join(leaves_out)
            remarks.append(f"Totals leave out {names}: rows that differ only there count once.")
        charts, tables = list(_charts(counted, remarks, is_each)), [_table(counted)]
    content = {"remarks": remarks, "charts": charts, "tables": tables}
    write_counted_page(path, title, sources, whole.seed, **content)


def bar_chart(title: str, bars: Sequence[Named]) -> Chart:
    return Chart(title, _WHISKERS, bars_figure(bars))


def figures_table(heading: str, rows: Sequence[Named]) -> Table:
    cells = [
        [name, f"{estimate:,.0f}", f"{math.floor(lower):,}", f"{math.ceil(upper):,}"]
        for name, (estimate, lower, upper) in rows
    ]
    return Table([heading, "estimate", "lower", "upper"], cells, 1)


def _charts(groups: Groups, remarks: list[str], is_each: bool) -> Iterator[Chart]:
    if not len(groups):
        return
    times = time_dimensions(groups)[-1:]
    others = [name for name in groups.by if name not in times]
    rolled_up = groups.roll_up(*others) if others and times else groups
    if times:
        try:
            yield from _window_charts(groups, times[0], rolled_up if others else None, is_each)
        except InputError as error:
            remarks.append(f"The windows are not drawn: {error.cause}")
    if others:
        title = f"By {', '.join(others)}" + ", over all windows" * bool(times)
        if len(rolled_up) > _MOST_BARS:
            title += f": the largest {_MOST_BARS} of {len(rolled_up):,}"
        yield bar_chart(title, _largest(rolled_up, _MOST_BARS))


def _window_charts(
    groups: Groups, column: str, others: Groups | None, is_each: bool
) -> Iterator[Chart]:
    timeline = timeline_of(groups, column)
    if not (labels := timeline.labels):
        return
    place = groups.by.index(column)

    def chart(title: str, lines: Sequence[Line]) -> Chart:
        caption = "A band spans the bounds, and an empty window counts 0. "
        caption += " ".join(warning.cause.capitalize() for warning in timeline.warnings)
        return Chart(title, caption, lines_figure(timeline.windows.heading, timeline.texts, lines))

    if not is_each:
        totals = {key: Estimate(*row[:3]) for key, *row in groups.roll_up(column).counts()}
        yield chart("In each window", [("all", [totals.get((one,), _NONE) for one in labels])])
    if others:
        name, found = key_namer(others), {}
        largest = sorted(others.top(_MOST_LINES).counts(), key=lambda row: -row[1])
        keys = [key for key, *_ in largest]
        for key, *row in groups.counts():
            if (own := key[:place] + key[place + 1 :]) in keys:
                found[own, key[place]] = Estimate(*row[:3])
        lines = [(name(key), [found.get((key, one), _NONE) for one in labels]) for key in keys]
        which = f": the largest {len(keys)} of {len(others):,}" * (len(keys) < len(others))
        yield chart(f"In each window, by {', '.join(others.by)}{which}", lines)


def _table(groups: Groups) -> tuple[str, Table]:
    if len(groups) > _MOST_ROWS:
        heading, rows = f"The {_MOST_ROWS} largest groups", _largest(groups, _MOST_ROWS)
    else:
        heading, rows = "Every group", _named(groups)
    return heading, figures_table(", ".join(groups.by), rows)


def _named(groups: Groups) -> list[Named]:
    name = key_namer(groups)
    return [(name(key), Estimate(*row[:3])) for key, *row in groups.counts()]


def _largest(groups: Groups, number: int) -> list[Named]:
    return sorted(_named(groups.top(number)), key=lambda row: -row[1].estimate)
