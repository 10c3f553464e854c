"""Runs a grid on all cores. The result does not depend on how many there are."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from sim.engines.workers import worker_pool
from sim.engines.workload import Progress, Workload, no_progress
from sim.running import run_workload
from sim.sweeps.grid import Grid, Settings, blaming, describe, section, seeds
from sim.sweeps.measuring import Measurement, measure
from sim.sweeps.rows import Row, Trial
from sketches import DataWarning
from sketches.internal import usable_cores

_MOST_TASKS = 2_000  # the pool holds a future for each


@dataclass(frozen=True)
class Sweep:
    """What `sweep` returns.

    Attributes:
        rows: One for each combination and topology. Each has `settings` and `topology`, and the
            means over its seeds: `virtual_time`, `modelled_speedup`, `messages`, `bytes_sent`,
            `size`, `rms_error` and `within_bounds`.
        identical: Whether every run ended in the bytes of its sequential pass.
        ok: Whether `distinctly sweep` would exit with 0.
        verdict: The outcome in a sentence.

    Example:
        >>> sim.sweep("quickstart", {"stream.limit": 100}, vary={"processes": [2, 4]}).identical
        True
    """

    grid: Grid = field(repr=False)
    rows: list[Row]
    measurements: list[Measurement]
    calibrated: bool
    """Whether the model built at the measured rate."""

    @property
    def identical(self) -> bool:
        return all(row.identical == len(row.trials) for row in self.rows)

    @property
    def ok(self) -> bool:
        return all(row.ok for row in self.rows)

    @property
    def uses_network(self) -> bool:
        return any(row.messages for row in self.rows)

    @property
    def is_streamed(self) -> bool:
        return any(row.trials[0].windows for row in self.rows)

    @property
    def sketch_varies(self) -> bool:
        """Whether sizes and errors are worth showing: they change, or nothing else does."""
        return not self.grid.axes or bool(_work(dict(self.grid.axes)))

    @property
    def extent(self) -> str:
        points, repeats = len(self.grid.points), self.grid.repeats
        return (
            f"{points:,} combination{'s' * (points > 1)}, "
            f"with {repeats:,} seed{'s' * (repeats > 1)}{' each' * (points > 1)}"
        )

    def measured_speedup(self, row: Row) -> float | None:
        """Of the same work on as many real cores, if there are so many."""
        found = (m for m in self.measurements if m.settings == _work(row.settings))
        return next((m.speedups.get(row.processes) for m in found), None)

    @property
    def verdict(self) -> str:
        trials = [trial for row in self.rows for trial in row.trials]
        total = len(trials)
        if failed := sum(not trial.ok for trial in trials):
            return (
                f"Failed: {failed:,} of {total:,} runs lost shards, or did not end in the bytes "
                "of their sequential pass."
            )
        if differing := sum(not trial.identical for trial in trials):
            return (
                f"Different: {differing:,} of {total:,} runs did not end in the bytes of their "
                "sequential pass, as their algorithm depends on the order."
            )
        every = f"each of the {total:,} runs" if total > 1 else "the run"
        return f"Identical: {every} ended in the bytes of its sequential pass."

    def replay_settings(self, row: Row, trial: Trial) -> Settings:
        """What makes `distinctly run` repeat this trial."""
        settings = _with_rate(row.settings, self.measurements if self.calibrated else [])
        scenario = self.grid.scenario_at(settings)
        return settings | seeds(scenario, trial.seed - scenario.seed)

    def to_json(self) -> dict[str, Any]:
        """What `distinctly sweep --json` prints."""
        return {
            "name": self.grid.scenario.name,
            "vary": {key: list(values) for key, values in self.grid.axes.items()},
            "repeats": self.grid.repeats,
            "identical": self.identical,
            "calibrated": self.calibrated,
            "measured": [measurement.to_json() for measurement in self.measurements],
            "rows": [row.to_json() for row in self.rows],
        }


class _Task(NamedTuple):
    point: int
    settings: Settings
    repeat: int


class _Outcome(NamedTuple):
    topology: str
    processes: int
    time_alone: float
    trial: Trial


def run_sweep(
    grid: Grid,
    jobs: int | None,
    *,
    measured: bool = False,
    calibrated: bool = False,
    progress: Progress = no_progress,
) -> Sweep:
    points, jobs = grid.points, jobs or usable_cores()
    notes: dict[str, None] = {}
    for done, settings in enumerate(points):
        progress("checking", done, len(points))
        with blaming(settings):
            notes |= dict.fromkeys(grid.algorithm(grid.scenario_at(settings)).notes)
    if grid.sketch and len({grid.scenario_at(point).sketch.algorithm for point in points}) > 1:
        notes["your class replaces the algorithm, so varying sketch.algorithm has no effect"] = None
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    if grid.sketch and (jobs > 1 or measured or calibrated):
        grid.sketch.check()

    # Before the simulations, which would take the cores.
    measurements = []
    if measured or calibrated:
        for work in {describe(work): work for work in map(_work, points)}.values():
            with blaming(work):
                measurements.append(measure(grid, work, jobs, progress))

    # Each point's first seed comes early, so that one which cannot run is found early.
    rated = [_with_rate(settings, measurements if calibrated else []) for settings in points]
    tasks = [_Task(*point, repeat) for repeat in range(grid.repeats) for point in enumerate(rated)]
    found: list[defaultdict[str, list[_Outcome]]] = [defaultdict(list) for _ in points]
    for done, outcomes in enumerate(_simulate_all(grid, tasks, min(jobs, len(tasks)))):
        progress("sweeping", done + 1, len(tasks))
        for outcome in outcomes:
            found[tasks[done].point][outcome.topology].append(outcome)
    rows = [
        Row(
            settings, topology, first.processes, first.time_alone, [o.trial for o in (first, *rest)]
        )
        for settings, by_topology in zip(points, found, strict=True)
        for topology, (first, *rest) in by_topology.items()
    ]
    return Sweep(grid, rows, measurements, calibrated)


def _work(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if section(key) in ("sketch", "stream")}


def _with_rate(settings: Settings, measurements: list[Measurement]) -> Settings:
    for measurement in measurements:
        if measurement.settings == _work(settings):
            return settings | {"costs.build_rate": measurement.build_rate}
    return settings


def _simulate_all(grid: Grid, tasks: list[_Task], jobs: int) -> Iterator[list[_Outcome]]:
    simulate = partial(_simulate, grid)
    if jobs == 1:
        yield from map(simulate, tasks)
        return
    with worker_pool(jobs) as pool:
        yield from pool.map(simulate, tasks, chunksize=1 + len(tasks) // _MOST_TASKS)


def _simulate(grid: Grid, task: _Task) -> list[_Outcome]:
    with blaming(task.settings):
        scenario = grid.scenario_at(task.settings, task.repeat)
        result = run_workload(Workload(scenario, grid.algorithm(scenario)))
    time_alone = result.elements / scenario.costs.build_rate
    return [
        _Outcome(run.topology, scenario.processes, time_alone, Trial.of(result, run))
        for run in result.runs
    ]
