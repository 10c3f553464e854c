"""The charts of a stream: each window's answers beside the truth, and how long they took."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sim.reports.figures import (
    COLOURS,
    ROUND_TIMES,
    Chart,
    as_numbers,
    as_times,
    figure,
    legend,
    tick_in_minutes,
)
from sim.reports.layout import evenly
from sim.results import Result, Run, Window
from sim.scenario import Scenario
from sim.scenario.network_keys import Crash, Partition
from sim.scenario.values import SECOND

_WIDTH = 10.8
_MOST_WINDOWS, _MOST_REVISIONS, _MOST_SHADED = 400, 6, 100


def charts(result: Result, run: Run) -> list[Chart]:
    answered = [window for window in run.windows or () if window.answers]
    if not (windows := evenly(answered, _MOST_WINDOWS)):
        return []
    some = f" {len(windows)} of {len(answered):,} windows are drawn." * (windows != answered)
    return [
        Chart(
            f"First answers, revisions and the truth over {run.topology}",
            f"Each window's answers stand above one another, from the first to the final, with "
            f"up to {_MOST_REVISIONS} of its revisions.{some}",
            figure(partial(_answers, windows, result.scenario), _WIDTH, 3.2),
        ),
        Chart(
            f"The delay to the first and to the final answer over {run.topology}",
            "From the end of each window, in modelled time. Without revisions they are one.",
            figure(partial(_delays, windows, result.scenario), _WIDTH, 2.4),
        ),
    ]


def _answers(windows: Sequence[Window], scenario: Scenario, axes: Axes) -> None:
    ends, size = [window.end_at for window in windows], _marker_size(windows)
    firsts, finals = ([window.answers[i].estimate for window in windows] for i in (0, -1))
    axes.vlines(ends, firsts, finals, color=COLOURS["sending"], linewidth=0.8)
    (truth,) = axes.plot(ends, [w.truth for w in windows], "--", color=COLOURS["ink"], lw=1)
    (first,) = axes.plot(ends, firsts, "o", color=COLOURS["seed"], ms=1.4 * size, mfc="white")
    entries: list[tuple[object, str]] = [(first, "first answer")]
    revisions = [
        (window.end_at, answer.estimate)
        for window in windows
        for answer in evenly(window.answers[1:-1], _MOST_REVISIONS)
    ]
    if revisions:
        points = zip(*revisions, strict=True)
        entries += [(axes.plot(*points, "_", color=COLOURS["sending"], ms=2 * size)[0], "revision")]
    (final,) = axes.plot(ends, finals, "o", color=COLOURS["sketch"], ms=0.8 * size)
    entries += [(final, "final answer"), (truth, "truth")]
    marked = {
        "first answer lacked shards": ("x", [w for w in windows if w.first_missing_shards], 0),
        "differs from the batch count": ("s", [w for w in windows if w.differs], -1),
    }
    for name, (marker, some, which) in marked.items():
        if some:
            xs, ys = [w.end_at for w in some], [w.answers[which].estimate for w in some]
            (line,) = axes.plot(xs, ys, marker, color=COLOURS["lost"], ms=2 * size, mfc="none")
            entries.append((line, name))
    axes.set_ylabel("distinct values")
    axes.yaxis.set_major_formatter(as_numbers())
    legend(axes, entries + _time_axis(axes, windows, scenario))


def _delays(windows: Sequence[Window], scenario: Scenario, axes: Axes) -> None:
    ends, size = [window.end_at for window in windows], _marker_size(windows)
    firsts, finals = (
        [max(window.answers[i].time - window.end_at, ROUND_TIMES[0]) for window in windows]
        for i in (0, -1)
    )
    (first,) = axes.plot(ends, firsts, "o", color=COLOURS["seed"], ms=1.4 * size, mfc="white")
    (final,) = axes.plot(ends, finals, "o", color=COLOURS["sketch"], ms=0.8 * size)
    low = max(time for time in ROUND_TIMES if time <= min(firsts))
    high = min((time for time in ROUND_TIMES if time > max(finals)), default=max(finals))
    axes.set(yscale="log", ylim=(low / 1.5, high * 1.2), ylabel="delay")
    tick_in_minutes(axes)
    axes.yaxis.set_major_formatter(as_times())
    entries: list[tuple[object, str]] = [(first, "first answer"), (final, "final answer")]
    legend(axes, entries + _time_axis(axes, windows, scenario))


def _marker_size(windows: Sequence[Window]) -> float:
    return 4.0 if len(windows) <= 80 else 2.0


def _time_axis(
    axes: Axes, windows: Sequence[Window], scenario: Scenario
) -> list[tuple[object, str]]:
    """A window stands at its end, and is named by its start. Faults are shaded."""
    places = MaxNLocator(6, integer=True).tick_values(0, max(len(windows) - 1, 1))
    named = {windows[i].end_at: windows[i].label for i in map(int, places) if 0 <= i < len(windows)}
    # A generated stream has no dates.
    skipped = len("1970-01-01 ") * all(start[:11] == "1970-01-01 " for start in named.values())
    axes.set_xticks(list(named))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda end, _: named.get(end, "")[skipped:].replace(" ", "\n"))
    )
    left, right = axes.get_xlim()
    shades = []
    for fault in scenario.faults[:_MOST_SHADED]:
        if isinstance(fault, Crash | Partition):
            end = fault.restart if isinstance(fault, Crash) else fault.heal
            period = fault.at / SECOND, right if end is None else end / SECOND
            shades.append(axes.axvspan(*period, color=COLOURS["down"], alpha=0.1, linewidth=0))
    zone = scenario.window.calendar.zone_text if scenario.window else "UTC"
    axes.set(xlim=(left, right), xlabel=f"start of the window, in {zone}")
    return [(shade, "a crash or a partition") for shade in shades[:1]]
