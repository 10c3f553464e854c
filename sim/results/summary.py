"""A result as text: a row for each run, and the verdict."""

from collections.abc import Iterator, Sequence
from heapq import nlargest

from sim.results.result import Result, Run
from sim.results.table import Table
from sim.results.windows import Window
from sim.scenario.values import SECOND, format_duration

_HEADINGS = (
    "topology",
    "digest",
    "estimate",
    "bounds",
    "exact",
    "depth",
    "messages",
    "bytes",
    "time",
)
_FAULTS = (
    "lost",
    "duplicated",
    "delayed",
    "corrupted",
    "reordered",
    "blocked",
    "missed",
    "crashes",
    "restarts",
)
_MOST_RANGES = 12
_MOST_SAMPLES = 12


def summary(result: Result) -> Iterator[str]:
    """The lines, which may hold a user's control characters."""
    yield f"{result.scenario.name}: {setting(result)}"
    yield ""
    yield from runs_table(result).lines()
    if faults := faults_table(result.runs):
        yield ""
        yield from faults.lines()
    if windows := windows_table(result.runs):
        yield ""
        yield from windows.lines()
        yield ""
        yield from each_window_table(result.runs[0], _MOST_SAMPLES).lines()
    for run in result.runs:
        yield from _sample_table(run)
    yield ""
    for run in result.runs:
        if run.missing_shards and run.digest:
            yield f"{run.topology}: missing shards {_ranges(run.missing_shards)}"
    yield result.verdict


def setting(result: Result) -> str:
    scenario, missing = result.scenario, result.missing_values
    skipped = f" ({missing:,} missing values skipped)" if missing else ""
    if result.untimed:
        skipped += f" ({result.untimed:,} rows with no time skipped)"
    if scenario.window:
        skipped += f", {result.late_elements:,} of them late,"
    return (
        f"{result.elements:,} elements{skipped} on {scenario.processes:,} "
        f"process{'es' * (scenario.processes > 1)}, {result.algorithm}, seed {scenario.seed}"
    )


def runs_table(result: Result) -> Table:
    reference = ("sequential", result.reference_digest[:12], "", "", f"{result.truth:,}")
    return Table(_HEADINGS, [*map(_row, result.runs), reference], labels=2)


def _row(run: Run) -> Sequence[str]:
    return (
        run.topology,
        run.digest[:12] if run.digest else "-",
        _rounded(run.estimate),
        _bounds(run.lower, run.upper),
        f"{run.truth:,}" if run.digest else "-",
        f"{run.tree.depth:,}",
        f"{run.messages:,}",
        f"{run.bytes_sent:,}",
        _time(run.virtual_time),
    )


def faults_table(runs: Sequence[Run]) -> Table | None:
    counters = [run.counters for run in runs]
    struck = [name for name in _FAULTS if any(counts.get(name) for counts in counters)]
    rows = [
        (run.topology, *(f"{counts[name]:,}" for name in struck))
        for run, counts in zip(runs, counters, strict=True)
    ]
    return Table(("faults", *struck), rows, labels=1) if struck else None


def windows_table(runs: Sequence[Run]) -> Table | None:
    """The delays are medians, from the end of a window."""
    rows = [
        (
            run.topology,
            *(f"{n:,}" for n in (own.windows, own.first_incomplete, own.revised, own.revisions)),
            *map(_time, (own.first_delay, own.final_delay)),
            f"{own.differing:,}",
        )
        for run in runs
        if (own := run.window_figures)
    ]
    counts = ("windows", "lacked shards", "revised", "revisions")
    return (
        Table(("streaming", *counts, "first after", "final after", "differ"), rows, 1)
        if rows
        else None
    )


def each_window_table(run: Run, most: int) -> Table:
    """If there are too many: the first, and then those that differ, lacked shards or moved most."""
    windows = run.windows or []

    def interest(window: Window) -> tuple[object, ...]:
        moved = abs((window.first_estimate or 0) - window.expected_estimate) / max(window.truth, 1)
        return window is windows[0], window.differs, bool(window.first_missing_shards), moved

    rows = [
        (
            window.label,
            window.digest[:12] if window.digest else "-",
            _rounded(window.first_estimate),
            _rounded(window.estimate),
            f"{window.truth:,}",
            f"{window.revisions:,}",
            _ranges(window.first_missing_shards) or "-",
            _ranges(window.missing_shards) or "-",
        )
        for window in sorted(nlargest(most, windows, interest), key=lambda window: window.end_at)
    ]
    title = run.topology + f", {most} of {len(windows):,}" * (len(windows) > most)
    title += f" ({windows[0].zone})" if windows else ""
    headings = ("digest", "first", "final", "exact", "revisions", "first lacked", "lacks")
    return Table((title, *headings), rows, labels=2)


def _sample_table(run: Run) -> Iterator[str]:
    if run.samples:
        step = -(-len(run.samples) // _MOST_SAMPLES)
        rows = [
            (_time(s.time), _rounded(s.estimate), _bounds(s.lower, s.upper), f"{s.truth:,}")
            for s in reversed(run.samples[::-step])
        ]
        yield ""
        headings = (f"{run.topology} at", "estimate", "bounds", "exact so far")
        yield from Table(headings, rows, labels=1).lines()


def _rounded(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}"


def _bounds(lower: float | None, upper: float | None) -> str:
    return "-" if lower is None else f"{_rounded(lower)}-{_rounded(upper)}"


def _time(seconds: float | None) -> str:
    return "-" if seconds is None else format_duration(round(seconds * SECOND))


def _ranges(numbers: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    parts = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    more = f", ... ({len(numbers):,} in all)" if len(parts) > _MOST_RANGES else ""
    return ", ".join(parts[:_MOST_RANGES]) + more
