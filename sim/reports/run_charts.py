"""The charts of a run's report: accuracy, sizes along the tree, and traffic."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sim.protocol.messages import Kind
from sim.reports.figures import (
    COLOURS,
    Chart,
    as_bytes,
    as_numbers,
    as_times,
    figure,
    legend,
    short,
    styles,
)
from sim.reports.layout import evenly
from sim.results import EventKind, Result, Run

_KEY_BYTES = 8
_MOST_POINTS, _MOST_MARKED = 300, 24

Curves = dict[str, list[tuple[int, float]]]


def charts(result: Result, runs: Sequence[Run]) -> Iterator[Chart]:
    height = 1.3 + 0.3 * max(len(runs), 4)
    if estimated := [run for run in runs if run.estimate is not None]:
        yield Chart(
            "Estimate and bounds against the truth",
            f"The dashed line is the exact count, {result.truth:,}.",
            figure(partial(_estimates, estimated, result.truth), height=height),
        )
    shipped = _KEY_BYTES * sum(result.shard_sizes[1:])
    yield Chart(
        "Traffic against shipping the keys",
        "Every byte sent, resends included, beside what it would take to send each element "
        f"straight to the root as a key of {_KEY_BYTES} bytes.",
        figure(partial(_traffic, runs, shipped), height=height),
    )
    for run in runs:
        if run.samples:
            yield Chart(
                f"The running estimate over {run.topology}",
                "The root trails the truth by the time that news takes to climb the tree.",
                figure(partial(_running_estimate, run)),
            )
    if sizes := _by_level(runs, "size"):
        yield Chart(
            "Sketch size by tree level",
            "The mean size on the wire of the sketches that each level sent. The root sends none.",
            figure(partial(_levels, sizes, "size")),
        )
    if cutoffs := _by_level(runs, "cutoff"):
        yield Chart(
            "Cut-off by tree level",
            "The mean cut-off of those sketches. It rises as a sketch covers more values, which "
            "is what keeps its size bounded.",
            figure(partial(_levels, cutoffs, "cut-off")),
        )


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), map(short, names))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))


def _estimates(runs: Sequence[Run], truth: int, axes: Axes) -> None:
    for row, run in enumerate(runs):
        if run.lower is not None and run.upper is not None:
            axes.plot([run.lower, run.upper], [row, row], "|-", color=COLOURS["sketch"])
        axes.plot(run.estimate or 0, row, "o", color=COLOURS["sketch"])
    axes.axvline(truth, color=COLOURS["ink"], linestyle="--", linewidth=1)
    _name_rows(axes, [run.topology for run in runs])
    axes.xaxis.set_major_formatter(as_numbers())
    axes.set_xlabel("distinct values")


def _traffic(runs: Sequence[Run], shipped: int, axes: Axes) -> None:
    sizes = [*(run.bytes_sent for run in runs), shipped]
    colours = [COLOURS["sketch"]] * len(runs) + ["#8793a1"]
    bars = axes.barh(range(len(sizes)), sizes, color=colours)
    axes.bar_label(bars, [as_bytes()(float(f"{size:.3g}")) for size in sizes], padding=3)
    _name_rows(axes, [*(run.topology for run in runs), "the keys"])
    axes.set(xlim=(0, 1.25 * max(*sizes, 1)), xlabel="bytes sent")
    axes.xaxis.set_major_formatter(as_bytes())


def _running_estimate(run: Run, axes: Axes) -> None:
    times, estimates, lowers, uppers, truths = zip(*evenly(run.samples, _MOST_POINTS), strict=True)
    (estimate,) = axes.step(times, estimates, where="post", color=COLOURS["sketch"])
    (truth,) = axes.plot(times, truths, "--", color=COLOURS["ink"], linewidth=1)
    entries: list[tuple[object, str]] = [(estimate, "estimate"), (truth, "exact so far")]
    if None not in lowers and all(map(math.isfinite, uppers)):
        band = axes.fill_between(times, lowers, uppers, step="post", color="#0072b240", lw=0)
        entries.append((band, "bounds"))
    axes.set(xlim=0, ylim=0, xlabel="modelled time", ylabel="distinct values")
    axes.xaxis.set_major_formatter(as_times())
    axes.yaxis.set_major_formatter(as_numbers())
    legend(axes, entries)


def _by_level(runs: Sequence[Run], field: str) -> Curves:
    curves = {}
    for run in runs:
        found = defaultdict(list)
        for event in run.trace or ():
            is_report = event.kind is EventKind.SEND and event.message == Kind.SKETCH
            if is_report and (value := getattr(event, field)) is not None:
                found[run.tree.levels[event.process]].append(value)
        if found:
            curves[run.topology] = [(level, fmean(found[level])) for level in sorted(found)]
    return curves


def _levels(curves: Curves, name: str, axes: Axes) -> None:
    entries = []
    for (topology, curve), style in zip(curves.items(), styles(), strict=False):
        points = zip(*evenly(curve, _MOST_POINTS), strict=True)
        (line,) = axes.plot(*points, **style, markersize=5 * (len(curve) <= _MOST_MARKED))
        entries.append((line, topology))
    deepest = max(curve[-1][0] for curve in curves.values())
    if deepest > _MOST_MARKED:
        axes.set_xscale("symlog", base=2 if deepest < 200 else 10, linthresh=1, linscale=0.5)
        axes.set_xlim(0.5)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    highest = max(value for curve in curves.values() for _, value in curve)
    axes.set(ylim=(-0.04 * max(highest, 1), 1.1 * max(highest, 1)), ylabel=name)
    axes.set_xlabel("the sender's distance from the root")
    axes.xaxis.set_major_formatter(as_numbers())
    axes.yaxis.set_major_formatter(as_bytes() if name == "size" else as_numbers())
    legend(axes, entries)
