"""Running a scenario from Python."""

import asyncio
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


def run(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Simulate a scenario: a file, the name of a shipped one, or a mapping of its keys.

    `overrides` sets keys as `--set` does, and `sketch` is a class of your own to use in place of
    the scenario's algorithm. This works inside a running event loop too, as in a notebook.
    """
    loaded = load_scenario(scenario, overrides)
    return run_workload(Workload(loaded, choose_algorithm(loaded, sketch), progress))


async def run_async(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    progress: Progress = no_progress,
) -> Result:
    """`run`, to be awaited under Trio. It can be cancelled, and never touches Trio's clock."""

    def prepare() -> Workload:
        loaded = load_scenario(scenario, overrides)
        return Workload(loaded, choose_algorithm(loaded, sketch), progress)

    return await _simulate_all(await trio.to_thread.run_sync(prepare, abandon_on_cancel=True))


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
