"""A scenario run for real: Dask workers sketch the shards and merge their bytes along each tree."""

from typing import Any, NamedTuple

import sketches
from sim.engines.workload import Progress, Workload, choose_algorithm, no_progress
from sim.results import Result
from sim.scenario import Scenario
from sim.streams import Shard
from sim.trees import Tree
from sketches.internal import connect, usable_cores

_SIMULATION_ONLY = ("network", "faults", "protocol", "costs", "window")


class Report(NamedTuple):
    """What a process hands to its parent."""

    sketch: bytes
    bytes_below: int = 0
    """Of all the reports that went into it."""


def run_on_dask(
    scenario: Scenario, *, scheduler: str | None = None, progress: Progress = no_progress
) -> Result:
    _refuse_simulation_keys(scenario)
    workload = Workload(scenario, choose_algorithm(scenario, None), progress)
    seed_bytes, edges = workload.algorithm.seed_bytes, scenario.processes - 1
    runs = []
    with connect(scheduler, min(usable_cores(), scenario.processes)) as client:
        seed = client.submit(sketches.Seed.from_bytes, seed_bytes, pure=False)
        built = [
            client.submit(_build, workload.sharding.shard(process).detached(), seed, pure=False)
            for process in range(scenario.processes)
        ]
        for done, topology in enumerate(workload.topologies):
            progress("merging on Dask", done, len(workload.topologies))
            root: Report = _submit_tree(client, topology.tree, built).result()
            # Each edge carries the seed down and a sketch up. Dask's own traffic is not counted.
            sent = root.bytes_below + edges * len(seed_bytes)
            sketch = sketches.from_bytes(root.sketch)
            runs.append(workload.conclude(topology, sketch, messages=2 * edges, bytes_sent=sent))
    return workload.result(runs)


def _refuse_simulation_keys(scenario: Scenario) -> None:
    if given := [key for key in _SIMULATION_ONLY if key in scenario.model_fields_set]:
        removal = " ".join(f"--set {key}=null" for key in given)
        raise scenario.error(
            (given[0],),
            f"only the simulator can act on {' and '.join(given)}; "
            f"use --engine trio, or pass {removal}",
        )


def _submit_tree(client: Any, tree: Tree, built: list[Any]) -> Any:
    """The future of the root's report."""
    reports = dict(enumerate(built))
    for process in reversed(tree.preorder):
        if children := [reports.pop(child) for child in tree.children[process]]:
            reports[process] = client.submit(_merge, built[process], *children, pure=False)
    return reports[tree.preorder[0]]


def _build(shard: Shard, seed: sketches.Seed) -> Report:
    sketch = sketches.new(seed)
    for batch in shard.batches():
        sketch.update(batch.keys, batch.weights)
    return Report(sketch.to_bytes())


def _merge(own: Report, *children: Report) -> Report:
    sketch = sketches.from_bytes(own.sketch)
    for child in children:
        sketch |= sketches.from_bytes(child.sketch)
    return Report(sketch.to_bytes(), sum(len(c.sketch) + c.bytes_below for c in children))
