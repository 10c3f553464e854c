"""A sweep as tables: rounded for people, and in full for CSV."""

from collections.abc import Callable

from sim.results.table import Table
from sim.scenario.values import SECOND, format_duration
from sim.sweeps.grid import describe, label
from sim.sweeps.rows import Row
from sim.sweeps.running import Sweep


def _shown(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _time(seconds: float | None) -> str:
    return "-" if seconds is None else format_duration(round(seconds * SECOND))


_COLUMNS: dict[str, Callable[[Row], str]] = {
    "modelled time": lambda row: _time(row.virtual_time),
    "modelled speed-up": lambda row: _shown(row.modelled_speedup, ",.2f"),
    "first after": lambda row: _time(row.of_windows("first_delay")),
    "final after": lambda row: _time(row.of_windows("final_delay")),
    "revisions": lambda row: _shown(row.of_windows("revisions"), ",.0f"),
    "differ": lambda row: _shown(row.of_windows("differing"), ",.0f"),
    "messages": lambda row: f"{row.messages:,.0f}",
    "bytes sent": lambda row: f"{row.bytes_sent:,.0f}",
    "sketch bytes": lambda row: _shown(row.size, ",.0f"),
    "RMS error": lambda row: _shown(row.rms_error, ".2%"),
    "in bounds": lambda row: _shown(row.within_bounds, ".0%"),
    "identical": lambda row: f"{row.identical}/{len(row.trials)}",
    "digest": lambda row: (row.trials[0].digest or "-")[:8],
}
_OF_THE_NETWORK = ("modelled time", "modelled speed-up", "messages", "bytes sent")
_OF_WINDOWS = ("first after", "final after", "revisions", "differ")
_OF_THE_SKETCH = ("sketch bytes", "RMS error", "in bounds")


def results_table(sweep: Sweep) -> Table:
    """Leaves out what says nothing here: an unused network, or a sketch that is not varied."""
    # A stream takes as long as it lasts, on any number of processes.
    hidden = ["modelled time", "modelled speed-up"] if sweep.is_streamed else [*_OF_WINDOWS]
    if not sweep.uses_network:
        hidden += _OF_THE_NETWORK
    elif not sweep.sketch_varies:
        hidden += _OF_THE_SKETCH
    columns = {heading: cell for heading, cell in _COLUMNS.items() if heading not in hidden}
    keys = _keys(sweep)
    trees = sweep.uses_network or "topology" in sweep.grid.axes
    rows = [
        [label(row.settings[key]) for key in keys]
        + [row.topology] * trees
        + [cell(row) for cell in columns.values()]
        for row in sweep.rows
    ]
    return Table([*keys, *["topology"] * trees, *columns], rows, len(keys) + trees)


def measured_table(sweep: Sweep) -> Table:
    several = len(sweep.measurements) > 1
    rows = [
        [describe(measurement.settings)] * several
        + [
            str(processes),
            format_duration(round(seconds * SECOND)),
            f"{measurement.speedups[processes]:.2f}",
            f"{measurement.elements / seconds:,.0f}",
            "yes" if measurement.identical else "no",
        ]
        for measurement in sweep.measurements
        for processes, seconds in measurement.seconds.items()
    ]
    headings = ["real cores", "measured time", "measured speed-up", "elements/s", "identical"]
    return Table(["work"] * several + headings, rows, several + 1)


def calibration_note(sweep: Sweep) -> str:
    """For a sweep with measurements."""
    if len(sweep.measurements) > 1:
        rate, how = "the rates measured on one core", "--calibrate"
    else:
        measured = sweep.measurements[0].build_rate
        rate = f"the measured rate of {measured:,} elements a second"
        how = f"--calibrate, or --set costs.build_rate={measured:_}"
    if sweep.calibrated:
        return f"The model builds at {rate}."
    return f"To let the model build at {rate}, add {how}."


def csv_table(sweep: Sweep) -> tuple[list[str], list[list[object]]]:
    keys = _keys(sweep)
    rows = []
    for row in sweep.rows:
        values = [row.settings[key] for key in keys]
        plain = [value if isinstance(value, int | float) else label(value) for value in values]
        figures = row.figures(sweep.is_streamed)
        rows.append([*plain, row.topology, *figures.values(), sweep.measured_speedup(row)])
    return [*keys, "topology", *figures, "measured_speedup"], rows


def _keys(sweep: Sweep) -> list[str]:
    """A varied topology has its column already."""
    return [key for key in sweep.grid.axes if key != "topology"]
