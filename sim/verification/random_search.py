"""Random variations of a scenario, and what counts as a violation in their runs."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from random import Random

import hypothesis
from hypothesis.errors import Flaky, NoSuchExample

from sim import strategies
from sim.algorithms import Algorithm, OutsideSketchError, OutsideSketchHangs
from sim.engines.trio.inline import run_inline
from sim.engines.workload import Progress, Workload
from sim.results import Result
from sim.running import run_workload
from sim.scenario import Scenario
from sim.scenario.network_keys import Crash, Partition
from sim.streams import StoredStream, Stream
from sim.verification.counterexample import self_contained
from sim.verification.outcome import Verification
from sim.verification.settings import quiet_settings
from sketches import InputError

MAX_ELEMENTS = 100_000
_SEEDS_FOR_A_SIZE = 20


def search_variations(
    base: Scenario, algorithm: Algorithm, stream: Stream, examples: int, progress: Progress
) -> Verification:
    search = _Search(algorithm, stream, examples, progress)
    variations = strategies.scenarios(
        base,
        max_elements=min(stream.length, MAX_ELEMENTS),
        overlapping=algorithm.idempotent,
        lasting=base.protocol.mode != "gossip",  # where a lasting crash may cut the graph in two
    )
    settings = quiet_settings(examples)
    # A sketch with randomness of its own fails now and then, and has failed all the same.
    with suppress(NoSuchExample, Flaky):
        hypothesis.find(variations, search.violates, settings=settings, random=Random(base.seed))
    if search.found is None:
        search.violates(base, run_workload)
    else:
        search.try_fewer_processes(search.found[1])
    if search.found is None:
        return Verification(search.examples, dict(search.counters))
    violation, case = search.found
    smallest = self_contained(case, search.stream_of(case))
    return Verification(search.examples, dict(search.counters), violation, smallest)


class _Search:
    def __init__(
        self, algorithm: Algorithm, stream: Stream, planned: int, progress: Progress
    ) -> None:
        self._algorithm, self._stream, self._progress = algorithm, stream, progress
        self._hangs = False
        self.examples = 0
        self.counters: Counter[str] = Counter()
        self.found: tuple[str, Scenario] | None = None
        """The latest violation. Hypothesis runs the smallest last."""
        self._planned = planned
        self._shrinks = 0

    def stream_of(self, case: Scenario) -> StoredStream | None:
        """None if the stream is generated."""
        stream = self._stream
        return stream.head(case.stream.limit) if isinstance(stream, StoredStream) else None

    def try_fewer_processes(self, case: Scenario) -> None:
        """With fewer messages, a loss needs another seed to strike. Hypothesis changes one only."""
        if any(getattr(case.network, chance) for chance in ("loss", "corrupt", "duplicate")):
            for processes, seed in product(range(1, case.processes), range(_SEEDS_FOR_A_SIZE)):
                with suppress(InputError):  # a fault or an edge names a process that is gone
                    if self.violates(case.with_overrides({"processes": processes, "seed": seed})):
                        return

    def violates(self, case: Scenario, run: Callable[[Workload], Result] = run_inline) -> bool:
        if self._hangs:  # each attempt to shrink it would take seconds
            return self.found is not None and case == self.found[1]
        if self.found is None:
            self.examples += 1
            self._progress("verifying", self.examples, self._planned)
        else:
            self._shrinks += 1
            self._progress("shrinking", self._shrinks, None)
        violation: str | None
        try:
            result = run(Workload(case, self._algorithm, stream=self.stream_of(case)))
        except OutsideSketchError as error:
            violation, self._hangs = str(error), isinstance(error, OutsideSketchHangs)
        else:
            violation = _violation(result)
            if self.found is None:
                for each in result.runs:
                    self.counters.update(each.counters)
        if violation:
            self.found = violation, case
        return violation is not None


def _violation(result: Result) -> str | None:
    excused = _may_be_lost(result.scenario)
    for run in result.runs:
        where = f"over {run.topology}, " if len(result.runs) > 1 else ""
        if run.safety_violation:
            return f"{where}{run.safety_violation}"
        if (differing := run.differing_windows) and not run.missing_shards:
            return f"{where}the window of {differing[0].label} differs from the batch count"
        if run.digest != run.expected_digest:
            return f"{where}the bytes differ from those of the sequential pass"
        if run.failure and not excused:
            return f"{where}{run.failure}"
        if lost := [shard for shard in run.missing_shards if shard not in excused]:
            return where + never_arrived(lost[0])
    return None


def never_arrived(shard: int) -> str:
    return (
        f"the shard of process {shard} never arrived, "
        "though that process was up and within reach in the end"
    )


def _may_be_lost(scenario: Scenario) -> set[int]:
    """The shards that no protocol could be blamed for."""
    network, everyone = scenario.network, set(range(scenario.processes))
    down = {
        process
        for fault in scenario.faults
        if isinstance(fault, Crash) and fault.restart is None
        for process in fault.crash
    }
    cut = any(isinstance(fault, Partition) and fault.heal is None for fault in scenario.faults)
    dead_link = any(1 in (link.loss, link.corrupt) for link in (network, *network.links))
    if cut or dead_link or 0 in down or (down and scenario.protocol.mode == "gossip"):
        return everyone
    return down
