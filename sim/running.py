"""Running a scenario from Python."""

import asyncio
import warnings
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import trio

from sim.algorithms import OutsideSketch
from sim.engines.trio import simulate
from sim.engines.workload import Progress, Workload, choose_algorithm, no_progress
from sim.results import Result
from sim.scenario import ScenarioSource, load_scenario
from sketches import DataWarning


def run(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Simulate a scenario on each of its topologies, and compare with one sequential pass.

    This also works inside a running event loop, as in a notebook.

    Args:
        scenario: A YAML file, the name of a shipped scenario, a mapping of keys, or a `Scenario`.
        overrides: Keys to set, as `--set` names them. None removes a key.
        sketch: A class of your own, in place of the scenario's algorithm. If it does not take one
            of the scenario's `sketch` keys, a `sketches.DataWarning` says so.
        progress: Called with the stage, how much is done, and the total if that is known.

    Returns:
        The outcome. Lost shards and different bytes are reported there, and raise nothing.

    Raises:
        InputError: The scenario or one of its files is wrong, or `sketch` raised an exception.

    Example:
        >>> sim.run("quickstart", {"network.loss": 0.3, "stream.limit": 1000}).identical
        True
    """
    return run_workload(_prepare(scenario, overrides, sketch, progress))


async def run_async(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """`run`, to be awaited under Trio. It can be cancelled, and never touches Trio's clock.

    The arguments, the result and the errors are those of `run`.

    Example:
        >>> import trio
        >>> trio.run(sim.run_async, {"processes": 3, "stream": {"values": [1, 2, 1]}}).truth
        2
    """
    workload = await trio.to_thread.run_sync(
        _prepare, scenario, overrides, sketch, progress, abandon_on_cancel=True
    )
    return await _simulate_all(workload)


def _prepare(
    source: ScenarioSource,
    overrides: Mapping[str, Any] | None,
    sketch: type[OutsideSketch] | None,
    progress: Progress,
) -> Workload:
    scenario = load_scenario(source, overrides)
    algorithm = choose_algorithm(scenario, sketch)
    for note in algorithm.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return Workload(scenario, algorithm, progress)


def run_workload(workload: Workload) -> Result:
    if not _inside_event_loop():
        return trio.run(_simulate_all, workload)

    # A second loop on this thread would take over the first one's signal handling.
    handle: Future[tuple[trio.lowlevel.TrioToken, trio.CancelScope]] = Future()

    async def cancellable() -> Result | None:
        with trio.CancelScope() as scope:
            handle.set_result((trio.lowlevel.current_trio_token(), scope))
            return await _simulate_all(workload)
        return None

    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(trio.run, cancellable)
        try:
            result = outcome.result()
        except KeyboardInterrupt:
            if not outcome.done():
                token, scope = handle.result()
                token.run_sync_soon(scope.cancel)
            raise
    assert result is not None
    return result


async def _simulate_all(workload: Workload) -> Result:
    return workload.result([await simulate(workload, topology) for topology in workload.topologies])


def _inside_event_loop() -> bool:
    for find_loop in (asyncio.get_running_loop, trio.lowlevel.current_trio_token):
        with suppress(RuntimeError):
            find_loop()
            return True
    return False
