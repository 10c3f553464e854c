"""Estimates with their bounds: over time as lines, and side by side as bars."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sim.reports.figures import COLOURS, as_numbers, figure, legend, short, styles
from sketches.internal import Estimate, may_be_none

Line = tuple[str, Sequence[Estimate]]

_WIDTH = 11
_MOST_MARKERS, _MOST_POINTS = 60, 1500


def lines_figure(heading: str, windows: Sequence[str], lines: Sequence[Line]) -> Markup:
    """Each line has a figure for each window, and a band from the lower bounds to the upper."""

    def draw(axes: Axes) -> None:
        entries, places = [], np.arange(len(windows))
        for (name, figures), style in zip(lines, styles(), strict=False):
            estimates, lower, upper = np.array(figures).T
            marker = style["marker"] if len(windows) <= _MOST_MARKERS else None
            (line,) = axes.plot(estimates, color=style["color"], marker=marker, markersize=4)
            band = axes.fill_between(places, lower, upper, color=style["color"], alpha=0.2, lw=0)
            band.set_rasterized(len(windows) > _MOST_POINTS)
            entries.append((line, name))
        every = -(-len(windows) * (max(map(len, windows)) + 4) // 110)
        axes.set_xticks(places[::every], windows[::every])
        axes.set_xlabel(short(heading))
        axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(as_numbers())
        if len(lines) > 1:
            legend(axes, entries)

    return figure(draw, _WIDTH)


def bars_figure(bars: Sequence[tuple[str, Estimate]]) -> Markup:
    """From the top down. A whisker spans the bounds, and a bar that may be none is hatched."""

    def draw(axes: Axes) -> None:
        places = np.arange(len(bars))
        estimates, lower, upper = np.array([one for _, one in bars]).T
        drawn = axes.barh(places, estimates, 0.7, color=COLOURS["sending"])
        for bar, (_, one) in zip(drawn, bars, strict=True):
            if may_be_none(one):
                bar.set(facecolor=COLOURS["waiting"], hatch="///", edgecolor="white")
        axes.hlines(places, lower, upper, color=COLOURS["ink"])
        for place, estimate, end in zip(places, estimates, upper, strict=True):
            beside = {"xytext": (4, 0), "textcoords": "offset points"}
            axes.annotate(f"{estimate:,.0f}", (end, place), va="center", **beside)  # type: ignore[arg-type]
        axes.set_yticks(places, [short(name) for name, _ in bars])
        axes.set_ylim(len(bars) - 0.4, -0.6)
        axes.set_xlim(0, max(1.1 * upper.max(), 1))
        axes.grid(False, axis="y")
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        axes.xaxis.set_major_formatter(as_numbers())

    return figure(draw, _WIDTH, 0.6 + 0.26 * len(bars))
