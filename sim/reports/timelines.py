"""What each process did when, with the messages between them and the critical path."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from sim.reports.figures import COLOURS, as_numbers, as_times, figure
from sim.reports.layout import evenly
from sim.reports.views import View
from sim.results import Span, State
from sim.scenario.values import SECOND

_WIDTH = 10.8
_SLICES = 500  # finer than this, spans are drawn as one
_MOST_ROW_LABELS, _MOST_STEPS = 17, 1000


def timeline_figure(view: View) -> Markup:
    rows = {process: row for row, process in enumerate(view.points)}

    def draw(axes: Axes) -> None:
        _draw_spans(axes, view)
        _draw_flights(axes, view, rows)
        corners = [
            (time / SECOND, rows[process])
            for step in view.path
            for process, time in ((step.source, step.start), (step.target, step.end))
            if process in rows
        ]
        if corners:
            axes.plot(*zip(*evenly(corners, _MOST_STEPS), strict=True), c=COLOURS["ink"], lw=1.8)
        labelled = evenly(list(rows), _MOST_ROW_LABELS)
        axes.set_yticks([rows[process] for process in labelled], map(str, labelled))
        axes.set(ylim=(len(rows) - 0.3, -0.7), ylabel="process, in the tree's order")
        _time_axis(axes, view)

    return figure(draw, _WIDTH, min(max(1.6 + 0.05 * len(rows), 2.2), 5.5))


def states_figure(view: View) -> Markup:
    """For a run with too many processes to show each: how many are in each state, on average."""
    edges = np.linspace(0, max(view.end, 1), _SLICES + 1)

    def draw(axes: Axes) -> None:
        for state in State:
            spans = [span for own in view.spans for span in own if span.state is state]
            if spans:
                starts, ends = (np.array([span[i] for span in spans], float) for i in (1, 2))
                busy = np.diff(_time_since(starts, edges) - _time_since(ends, edges))
                axes.stairs(busy / np.diff(edges), edges / SECOND, color=COLOURS[state], lw=1.6)
        axes.set_yscale("symlog", linthresh=1)
        axes.set(ylim=(0, 1.5 * len(view.spans)), ylabel="processes in each state")
        axes.yaxis.set_major_formatter(as_numbers())
        _time_axis(axes, view)

    return figure(draw, _WIDTH, 2.4)


def _time_since(moments: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """At each edge, the sum of the times since each of the moments before it."""
    moments = np.sort(moments)
    passed = np.searchsorted(moments, edges)
    since: np.ndarray = passed * edges - np.append(0, np.cumsum(moments))[passed]
    return since


def _time_axis(axes: Axes, view: View) -> None:
    axes.set(xlim=(0, 1.005 * max(view.end, 1) / SECOND), xlabel="modelled time")
    if unit := next((unit for unit in (3600, 60) if view.end > 2 * unit * SECOND), None):
        ticks = MaxNLocator(8, integer=True).tick_values(0, view.end / SECOND / unit)
        axes.set_xticks([tick * unit for tick in ticks if tick * unit * SECOND <= view.end])
    axes.xaxis.set_major_formatter(as_times())
    axes.grid(False)


def _draw_spans(axes: Axes, view: View) -> None:
    least = view.end // _SLICES
    for state in ("waiting", *State):
        boxes = []
        for row, process in enumerate(view.points):
            spans = (span for span in view.spans[process] if span.state is state)
            for start, end in [(0, view.end)] if state == "waiting" else _joined(spans, least):
                left, right = start / SECOND, max(end, start + least) / SECOND
                low, high = row - 0.4, row + 0.4
                boxes.append([(left, low), (right, low), (right, high), (left, high)])
        if boxes:  # one path for all is a tenth of the size of a path for each
            shape = Path.make_compound_path_from_polys(np.array(boxes))
            axes.add_artist(PathPatch(shape, facecolor=COLOURS[state], linewidth=0))


def _joined(spans: Iterator[Span], gap: int) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for _, start, end in spans:
        if joined and start <= joined[-1][1] + gap:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif end > start:
            joined.append((start, end))
    return joined


def _draw_flights(axes: Axes, view: View, rows: dict[int, int]) -> None:
    lines: dict[str, list[tuple[float, float]]] = {"seed": [], "sketch": [], "lost": []}
    for flight in view.flights:
        start = np.array([flight.start / SECOND, rows[flight.sender]])
        end = np.array([flight.end / SECOND, rows[flight.receiver]])
        kind = "lost" if flight.is_lost else "seed" if flight.is_seed else "sketch"
        end = (start + end) / 2 if flight.is_lost else end
        lines[kind] += [tuple(start), tuple(end), (np.nan, np.nan)]
    for kind, points in lines.items():
        if points:
            axes.plot(*zip(*points, strict=True), color=COLOURS[kind], lw=0.6, alpha=0.7)
    if lost := lines["lost"][1::3]:
        axes.plot(*zip(*lost, strict=True), "x", color=COLOURS["lost"], ms=4)
