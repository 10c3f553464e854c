"""The charts of a sweep: each figure along one varied key, with a line for all else that varies."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, FuncFormatter, LogLocator, NullFormatter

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
    tick_in_minutes,
)
from sim.reports.layout import evenly
from sim.sweeps import Row, Sweep, label

MOST_LINES = 24
_WIDE_RANGE = 30  # a ratio of largest to least from which an axis is logarithmic


class _Measure(NamedTuple):
    name: str
    of: Callable[[Row], float | None]
    ticks: Callable[[], Formatter]


def _as_percent() -> Formatter:
    return FuncFormatter(lambda share, _: f"{100 * share:.3g}%")


_SPEEDUP = _Measure("modelled speed-up", lambda row: row.modelled_speedup, as_numbers)
_TIME = _Measure("modelled time", lambda row: row.virtual_time, as_times)
_TRAFFIC = _Measure("bytes sent", lambda row: row.bytes_sent, as_bytes)
_MESSAGES = _Measure("messages", lambda row: row.messages, as_numbers)
_SIZE = _Measure("sketch bytes", lambda row: row.size, as_bytes)
_ERROR = _Measure("RMS error", lambda row: row.rms_error, _as_percent)
_OF_WINDOWS = [
    _Measure("revisions", lambda row: row.of_windows("revisions"), as_numbers),
    _TRAFFIC,
    _Measure("delay to the first answer", lambda row: row.of_windows("first_delay"), as_times),
    _Measure("delay to the final answer", lambda row: row.of_windows("final_delay"), as_times),
]
_DIFFERING = _Measure("windows that differ", lambda row: row.of_windows("differing"), as_numbers)


def charts(sweep: Sweep) -> Iterator[Chart]:
    axes = sweep.grid.axes
    numeric = (key for key, values in axes.items() if all(map(_is_number, values)))
    key = "processes" if "processes" in axes else next(numeric, next(iter(axes), "topology"))
    measures = [_SPEEDUP] * (key == "processes") + [_TIME, _TRAFFIC, _MESSAGES]
    measures *= sweep.uses_network
    if sweep.is_streamed:
        measures = _OF_WINDOWS + [_DIFFERING] * (not sweep.identical)
    measures += [_SIZE, _ERROR] * sweep.sketch_varies
    means = f"Means over {sweep.grid.repeats:,} seeds. " * (sweep.grid.repeats > 1)
    if sweep.sketch_varies and any(map(_has_cost_and_error, sweep.rows)):
        yield Chart(
            "What each sketch pays in bytes for its error",
            f"{means}Lower and further left is better. Sketches without error are in the table.",
            figure(partial(_bytes_for_error, sweep)),
        )
    lines = _lines(sweep, sweep.rows, key)
    cut = f"Only the first {MOST_LINES} lines are drawn. " * (len(lines) > MOST_LINES)
    for measure in measures:
        if any(measure.of(row) is not None for row in sweep.rows):
            modelled = "The times come from the scenario's model, not from a clock."
            yield Chart(
                f"{measure.name[0].upper()}{measure.name[1:]} by {key}",
                f"{means}{cut}{modelled * measure.name.startswith('modelled')}",
                figure(partial(_along, sweep, key, lines, measure)),
            )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _has_cost_and_error(row: Row) -> bool:
    return bool(row.size and row.rms_error and math.isfinite(row.rms_error))


def _settings(row: Row) -> dict[str, Any]:
    return {**row.settings, "topology": row.topology}


def _lines(sweep: Sweep, rows: Sequence[Row], along: str | None) -> dict[str, list[Row]]:
    """Rows that differ only in the key `along`, named by the other keys that vary."""
    several_trees = len({row.topology for row in sweep.rows}) > 1
    keys = [key for key in sweep.grid.axes if key != "topology"] + ["topology"] * several_trees
    lines = defaultdict(list)
    for row in rows:
        values = [(key, _settings(row)[key]) for key in keys if key != along]
        lines[", ".join(_named(key, value) for key, value in values)].append(row)
    return lines


def _named(key: str, value: Any) -> str:
    if isinstance(value, dict) and "algorithm" in value:
        others = (f"{k} {label(v)}" for k, v in value.items() if k != "algorithm")
        return ", ".join([str(value["algorithm"]), *others])
    return f"{key.rpartition('.')[2]} {value}" if _is_number(value) else label(value)


def _scale(axis: Axis, values: Sequence[float], ticks: Formatter) -> bool:
    """Returns whether the axis has become logarithmic."""
    is_wide = min(values) > 0 and max(values) > _WIDE_RANGE * min(values)
    if is_wide:
        axes = axis.axes
        assert isinstance(axes, Axes)
        (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log", nonpositive="mask")
        few_decades = max(values) < 300 * min(values)
        axis.set_major_locator(LogLocator(subs=(1, 3) if few_decades else (1,), numticks=8))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(ticks)
    return is_wide


def _along(
    sweep: Sweep, key: str, lines: dict[str, list[Row]], measure: _Measure, axes: Axes
) -> None:
    values = list({label(v): v for v in (_settings(row)[key] for row in sweep.rows)}.values())
    is_numeric = all(map(_is_number, values))
    is_ordered = is_numeric or key == "window.lateness"
    places = {label(value): value if is_numeric else at for at, value in enumerate(values)}
    entries: list[tuple[Any, str]] = []
    heights = []
    for (name, rows), style in zip(islice(lines.items(), MOST_LINES), styles(), strict=False):
        found = ((places[label(_settings(row)[key])], measure.of(row)) for row in rows)
        points = sorted((x, y) for x, y in found if y is not None and math.isfinite(y))
        heights += [y for _, y in points]
        xs, ys = [x for x, _ in points], [y for _, y in points]
        (line,) = axes.plot(xs, ys, **style, markersize=4, linestyle="-" if is_ordered else "")
        entries += [(line, name)] * bool(name)
    if measure is _SPEEDUP and is_numeric:
        entries += _yardsticks(sweep, sorted(values), axes)
        heights.append(max(values))
    if not is_numeric:
        names = [short(_named(key, value)) for value in evenly(values, MOST_LINES)]
        spots = evenly(range(len(values)), MOST_LINES)
        axes.set_xticks(spots, names, rotation=40, horizontalalignment="right")
    elif _scale(axes.xaxis, values, as_numbers()):
        axes.set_xticks(evenly(sorted(values), 7), minor=False)
        axes.set_xticks([], minor=True)
    if not _scale(axes.yaxis, [y for y in heights if y] or [0], measure.ticks()):
        axes.set_ylim(0, 1.05 * max(heights, default=0) or None)
    if measure.name.startswith("delay"):
        tick_in_minutes(axes)
    axes.set(xlabel=short(key), ylabel=measure.name)
    if entries:
        legend(axes, entries)


def _yardsticks(sweep: Sweep, processes: list[float], axes: Axes) -> list[tuple[Any, str]]:
    (ideal,) = axes.plot(processes, processes, "--", color="#8793a1", linewidth=1)
    if not (measured := [point for m in sweep.measurements for point in m.speedups.items()]):
        return [(ideal, "ideal")]
    (stars,) = axes.plot(*zip(*measured, strict=True), "*", color=COLOURS["ink"], markersize=10)
    return [(ideal, "ideal"), (stars, "measured on real cores")]


def _bytes_for_error(sweep: Sweep, axes: Axes) -> None:
    rows = list(filter(_has_cost_and_error, sweep.rows))
    lines = islice(_lines(sweep, rows, "sketch.epsilon").items(), MOST_LINES)
    entries = []
    for (name, some), style in zip(lines, styles(), strict=False):
        points = sorted((row.size or 0, row.rms_error or 0) for row in some)
        entries.append((axes.plot(*zip(*points, strict=True), **style, markersize=5)[0], name))
    _scale(axes.xaxis, [row.size or 0 for row in rows], as_bytes())
    _scale(axes.yaxis, [row.rms_error or 0 for row in rows], _as_percent())
    axes.set(xlabel=_SIZE.name, ylabel=_ERROR.name)
    if len(entries) > 1:
        legend(axes, entries)
