"""The same work for real: shards sketched by processes on this machine's cores, by the clock.

A timing runs from the workers' common start to the merged sketch. It covers what the model calls
building (fetching or generating a shard's keys, and sketching them), the sketches' way back as
bytes, and merging. It leaves out starting the workers, and handing them their shards.
"""

import hashlib
import time
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from sim.engines.workers import wait_for_all_workers, worker_pool
from sim.engines.workload import Progress, Workload
from sim.scenario import Scenario
from sim.streams import Shard, Sharding
from sim.sweeps.grid import Grid, Settings

_FEWEST_ROUNDS, _MOST_ROUNDS, _ENOUGH_SECONDS = 3, 10, 1.0
_ALONE = {"processes": 1, **dict.fromkeys(("topology", "network", "faults", "protocol"))}


@dataclass(frozen=True)
class Measurement:
    settings: Settings
    """Those of the varied keys that change the work."""
    elements: int
    seconds: dict[int, float]
    """The best time for each number of processes."""
    identical: bool
    """Whether every timed merge ended in the bytes of the sequential pass."""

    @property
    def build_rate(self) -> int:
        """To three digits, which is more than a timing is good for."""
        return max(1, round(float(f"{self.elements / self.seconds[1]:.3g}")))

    @property
    def speedups(self) -> dict[int, float]:
        return {processes: self.seconds[1] / time for processes, time in self.seconds.items()}

    def to_json(self) -> dict[str, Any]:
        timings = [
            {"processes": processes, "seconds": self.seconds[processes], "speedup": speedup}
            for processes, speedup in self.speedups.items()
        ]
        return {
            "settings": self.settings,
            "build_rate": self.build_rate,
            "identical": self.identical,
            "timings": timings,
        }


def measure(grid: Grid, settings: Settings, cores: int, progress: Progress) -> Measurement:
    """On 1, 2, 4, ... processes, and on as many as there are cores."""
    scenario = grid.scenario_at(settings | _ALONE)
    algorithm = grid.algorithm(scenario)
    workload = Workload(scenario, algorithm, progress)
    seed, keys = algorithm.open_seed(algorithm.seed_bytes), scenario.stream
    build = partial(_build, grid, scenario, algorithm.seed_bytes)
    cores = cores if algorithm.why_no_merge is None else 1
    seconds, digests = {}, set()
    for processes in sorted({cores, *(2**power for power in range(cores.bit_length()))}):
        progress(f"measuring {processes} of {cores} cores", 0, 1)
        sharding = Sharding(workload.stream, processes, keys.sharding, keys.order, scenario.seed)
        shards = [sharding.shard(process).detached() for process in range(processes)]
        times: list[float] = []
        with worker_pool(processes) as pool:
            while len(times) < (_FEWEST_ROUNDS if sum(times) > _ENOUGH_SECONDS else _MOST_ROUNDS):
                starts, parts = zip(*pool.map(build, shards), strict=True)
                merged = reduce(algorithm.merge, map(seed.load, parts))
                times.append(time.monotonic() - min(starts))
                digests.add(hashlib.sha256(algorithm.dump(merged)).hexdigest())
        seconds[processes] = min(times)
    identical = digests == {workload.reference.digest}
    return Measurement(settings, workload.stream.length, seconds, identical)


def _build(grid: Grid, scenario: Scenario, seed: bytes, shard: Shard) -> tuple[float, bytes]:
    algorithm = grid.algorithm(scenario)
    sketch = algorithm.open_seed(seed).new()
    wait_for_all_workers()
    start = time.monotonic()  # one clock for all processes of a machine
    for batch in shard.batches():
        algorithm.update(sketch, batch)
    return start, algorithm.dump(sketch)
