"""The pages of overlaps and of retention. A heat map is a table, so that its labels stay text."""

from collections.abc import Sequence
from heapq import nlargest
from itertools import combinations
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from sim.reports.count_charts import lines_figure
from sim.reports.count_pages import bar_chart, figures_table, write_counted_page
from sim.reports.figures import Chart, short
from sketches import Pairs, Regions, Retention
from sketches.internal import Estimate, Series, count_text, key_namer, may_be_none, share_text

_MOST_GROUPS, _MOST_PAIRS, _MOST_SERIES = 40, 20, 12
_MOST_PERIODS, _MOST_PERIODS_WITH_MARGINS, _MOST_CELLS = 60, 12, 20_000
_ROUGH = 0.25  # of the estimate, by which a bound is off


class Cell(NamedTuple):
    text: str
    details: str
    look: str = ""
    heat: float = 0


class HeatMap(NamedTuple):
    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]
    has_long_headings: bool = False


def write_regions_report(found: Regions, path: Path, names: Sequence[str]) -> None:
    letters = ascii_uppercase[: len(names)]

    def named(inside: Sequence[bool]) -> str:
        sets = [letter for letter, is_in in zip(letters, inside, strict=True) if is_in]
        return " and ".join(sets) + " only" * (not all(inside))

    regions = [(named(inside), figure) for inside, figure in found.regions.items()]
    sets = [(f"{letters[n]}: {names[n]}", size) for n, size in enumerate(found.sizes)]
    write_counted_page(
        path,
        f"How {len(names)} sets overlap",
        [name for name, _ in sets],
        found.seed,
        remarks=_remarks(found),
        charts=[bar_chart("The regions", sorted(regions, key=lambda row: -row[1].estimate))],
        tables=[("Sets", figures_table("set", sets)), ("Regions", figures_table("in", regions))],
    )


def write_pairs_report(found: Pairs, path: Path, sources: Sequence[str]) -> None:
    name, sizes = key_namer(found.groups), found.sizes
    names = [short(name(key)) for key in found.groups]
    shown = sorted(nlargest(_MOST_GROUPS, range(len(names)), key=lambda n: sizes[n].estimate))
    places = zip(combinations(range(len(names)), 2), found.pairs, strict=True)
    common = {both: pair.figure for both, pair in places if {*both} <= {*shown}}

    def cell(row: int, column: int) -> Cell:
        if row == column:
            return Cell("", "")
        return _share_cell(common[min(row, column), max(row, column)], sizes[row].estimate, 1)

    rows = [(names[n], [_count_cell(sizes[n]), *(cell(n, m) for m in shown)]) for n in shown]
    title = "The share of each row's values that are in the column too"
    caption = f"These are the {len(shown)} largest groups. " * (len(shown) < len(names))
    caption += "Point at a cell for its count and bounds."
    headings = [", ".join(found.groups.by), "distinct", *(names[n] for n in shown)]
    alike = [
        (f"{name(p.first)} & {name(p.second)}", p.figure) for p in found.ranked()[:_MOST_PAIRS]
    ]
    write_counted_page(
        path,
        f"How {len(names):,} groups overlap",
        sources,
        found.seed,
        remarks=_remarks(found),
        heat_maps=[HeatMap(title, caption, headings, rows, len(shown) > 6)],
        tables=[("The pairs that are most alike", figures_table("pair", alike))],
    )


def write_retention_report(found: Retention, path: Path, sources: Sequence[str]) -> None:
    every, remarks = list(found.series()), _remarks(found)
    shown = nlargest(_MOST_SERIES, every, key=lambda s: sum(c.new.estimate for c in s.cohorts))
    title = f"Retention of the {found.cohort}, over {len(found.timeline.starts):,} windows"
    if len(found.by) > 1:
        title += f" of {len(every):,} group{'s' * (len(every) != 1)}"
    if len(shown) < len(every):
        remarks.append(f"The {len(shown)} groups with the most values are drawn.")
    write_counted_page(
        path,
        title,
        sources,
        found.seed,
        remarks=remarks,
        charts=[_flows(found, series) for series in shown if len(shown) == 1],
        heat_maps=_cohort_maps(found, shown),
    )


def _flows(found: Retention, series: Series) -> Chart:
    names = ("active", "new", "lost")
    lines = [(name, [getattr(one, name) for one in series.cohorts]) for name in names]
    drawn = lines_figure(found.timeline.windows.heading, series.windows, lines)
    return Chart("Active, new and lost", "A band spans the bounds.", drawn)


def _cohort_maps(found: Retention, shown: Sequence[Series]) -> list[HeatMap]:
    # One scale for all, on which the best share that is not rough is the darkest.
    shares = [
        figure.estimate / found.size(one).estimate
        for series in shown
        for one in series.cohorts
        for figure in one.retained
        if figure.estimate and not _is_rough(figure)
    ]
    darkest = max(shares, default=1)
    maps: list[HeatMap] = []
    for series in shown:
        reach = len(series.cohorts[0].retained)
        periods = min(reach, _MOST_PERIODS)
        latest = min(len(series.cohorts), _MOST_CELLS // len(shown) // (periods + 3))
        rows = []
        for window, one in zip(series.windows[-latest:], series.cohorts[-latest:], strict=True):
            size = found.size(one).estimate
            retained = (_share_cell(figure, size, darkest) for figure in one.retained[:periods])
            if periods > _MOST_PERIODS_WITH_MARGINS:
                retained = (cell._replace(text=cell.text.partition(" ")[0]) for cell in retained)
            rows.append((window, [*map(_count_cell, (one.active, one.new, one.lost)), *retained]))
        caption = f"These are the latest {latest:,} cohorts. " * (latest < len(series.cohorts))
        caption += f"The first {periods} periods are shown. " * (periods < reach)
        caption += "Point at a cell for its count and bounds." * (not maps)
        headings = [found.timeline.windows.heading, "active", "new", "lost"]
        headings += [f"+{period + 1}" for period in range(periods)]
        maps.append(HeatMap(", ".join(series.labels) or "Cohorts", caption, headings, rows))
    return maps


def _count_cell(figure: Estimate) -> Cell:
    return Cell(count_text(figure), _details(figure), "doubtful" * may_be_none(figure))


def _share_cell(figure: Estimate, whole: float, darkest: float) -> Cell:
    text, details = share_text(figure, whole), _details(figure)
    if may_be_none(figure):
        return Cell(text, details, "share doubtful")
    heat = min(figure.estimate / whole / darkest, 1) if whole else 0
    return Cell(text, details, "share rough" if _is_rough(figure) else "share", round(heat, 2))


def _is_rough(figure: Estimate) -> bool:
    estimate, lower, upper = figure
    return max(estimate - lower, upper - estimate) > _ROUGH * estimate


def _details(figure: Estimate) -> str:
    if figure.lower == figure.upper:
        return f"exactly {figure.estimate:,.0f}"
    return "about {:,.0f}, from {:,.0f} to {:,.0f}".format(*figure)


def _remarks(found: Regions | Pairs | Retention) -> list[str]:
    """Hints are spelled in words, as a page has neither flags nor keywords."""
    return [
        remark.spelled(lambda options: ", ".join(f"{k} {v}" for k, v in options.items()))
        for remark in found.remarks()
    ]
