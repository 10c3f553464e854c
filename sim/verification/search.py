"""The search, and what counts as a violation."""

import secrets
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from random import Random
from typing import Any

import hypothesis
from hypothesis.errors import Flaky, NoSuchExample

from sim import strategies
from sim.algorithms import OutsideSketch, OutsideSketchError
from sim.engines.workload import Progress, Workload, choose_algorithm, no_progress
from sim.results import Result
from sim.running import run_workload
from sim.scenario import Scenario, ScenarioSource, load_scenario
from sim.scenario.network_keys import Crash, Partition
from sim.scenario.values import suggest
from sim.streams import StoredStream
from sim.verification.accuracy import tolerance_in_words
from sim.verification.counterexample import of_finding, self_contained
from sim.verification.findings import LAWS
from sim.verification.law_checker import LawChecker
from sketches import InputError

MAX_ELEMENTS = 100_000
_SEEDS_FOR_A_SIZE = 20


@dataclass(frozen=True)
class Verification:
    examples: int
    """How many cases ran, up to and including the first violation."""
    counters: dict[str, int]
    """The sum of their runs' counters, which shows that the faults struck."""
    violation: str | None = None
    counterexample: Scenario | None = None
    """The smallest violating case found."""
    law: str | None = None
    """The check that replays the counterexample, as `verify(law=)`; None if `run` replays it."""
    streams: int = 0
    """On how many streams the laws were tried."""
    largest: int = 0
    """The length of the longest of them."""
    form_changes: tuple[int, ...] = ()
    """The sizes after which the sketch seemed to change its form."""
    tolerance: str = ""
    """What the estimates were held to, in words."""
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.violation is None


def verify(
    scenario: ScenarioSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    sketch: type[OutsideSketch] | None = None,
    examples: int = 100,
    law: str | None = None,
    progress: Progress = no_progress,
) -> Verification:
    """Try the laws of a sketch, then so many variations of the scenario, then the scenario itself.

    With `law`, only that law is tried, and only on the scenario's stream as it is written.
    """
    if law is not None and law not in LAWS:
        raise InputError(f"there is no law {law!r}; {suggest(law, LAWS)}")
    base = load_scenario(scenario, overrides)
    if base.sketch.seed is None:  # a counterexample must replay
        base = base.with_overrides({"sketch.seed": secrets.randbits(63)})
    algorithm = choose_algorithm(base, sketch)
    if not algorithm.history_independent:
        raise base.error(
            ("sketch", "algorithm"),
            f"{algorithm.name} declares that its bytes depend on the order of its input, "
            "so there is nothing to verify",
        )
    workload = Workload(base, algorithm, progress)
    laws = LawChecker(workload, sketch, examples)
    found = laws.replay(law) if law else laws.search()
    outcome = Verification(laws.streams, {})
    # A run can show these two laws broken, and its counterexample says more.
    if law is None and (found is None or found.violation.law in ("order", "union")):
        outcome = _simulate(workload, examples)
    if found and outcome.passed:
        smallest = of_finding(base, found, workload.stream.weighted)
        outcome = Verification(
            laws.streams, {}, str(found.violation), smallest, found.violation.check
        )
    elif found:
        outcome = replace(outcome, notes=(str(found.violation),))
    return replace(
        outcome,
        streams=laws.streams,
        largest=laws.largest,
        form_changes=tuple(sorted(laws.form_changes)),
        tolerance=tolerance_in_words(algorithm),
        notes=(*outcome.notes, *laws.notes),
    )


def _simulate(workload: Workload, examples: int) -> Verification:
    base, algorithm = workload.scenario, workload.algorithm
    search = _Search(workload, examples)
    variations = strategies.scenarios(
        base,
        max_elements=min(search.base.stream.length, MAX_ELEMENTS),
        overlapping=algorithm.idempotent,
        lasting=base.protocol.mode != "gossip",  # where a lasting crash may cut the graph in two
    )
    settings = hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    # A sketch with randomness of its own fails now and then, and has failed all the same.
    with suppress(NoSuchExample, Flaky):
        hypothesis.find(variations, search.violates, settings=settings, random=Random(base.seed))
    if search.found is None:
        search.violates(base)
    else:
        search.try_fewer_processes(search.found[1])
    if search.found is None:
        return Verification(search.examples, dict(search.counters))
    violation, case = search.found
    smallest = self_contained(case, search.stream_of(case))
    return Verification(search.examples, dict(search.counters), violation, smallest)


class _Search:
    def __init__(self, base: Workload, planned: int) -> None:
        self.base = base
        self.examples = 0
        self.counters: Counter[str] = Counter()
        self.found: tuple[str, Scenario] | None = None
        """The latest violation. Hypothesis runs the smallest last."""
        self._planned = planned
        self._shrinks = 0

    def stream_of(self, case: Scenario) -> StoredStream | None:
        """None if the stream is generated."""
        stream = self.base.stream
        return stream.head(case.stream.limit) if isinstance(stream, StoredStream) else None

    def try_fewer_processes(self, case: Scenario) -> None:
        """With fewer messages, a loss needs another seed to strike. Hypothesis changes one only."""
        if any(getattr(case.network, chance) for chance in ("loss", "corrupt", "duplicate")):
            for processes, seed in product(range(1, case.processes), range(_SEEDS_FOR_A_SIZE)):
                with suppress(InputError):  # a fault or an edge names a process that is gone
                    if self.violates(case.with_overrides({"processes": processes, "seed": seed})):
                        return

    def violates(self, case: Scenario) -> bool:
        if self.found is None:
            self.examples += 1
            self.base.progress("verifying", self.examples, self._planned)
        else:
            self._shrinks += 1
            self.base.progress("shrinking", self._shrinks, None)
        violation: str | None
        try:
            result = run_workload(Workload(case, self.base.algorithm, stream=self.stream_of(case)))
        except OutsideSketchError as error:
            violation = str(error)
        else:
            violation = _violation(result)
            if self.found is None:
                for run in result.runs:
                    self.counters.update(run.counters)
        if violation:
            self.found = violation, case
        return violation is not None


def _violation(result: Result) -> str | None:
    excused = _may_be_lost(result.scenario)
    for run in result.runs:
        where = f"over {run.topology}, " if len(result.runs) > 1 else ""
        if (differing := run.differing_windows) and not run.missing_shards:
            return f"{where}the window of {differing[0].start} differs from the batch count"
        if run.digest != run.expected_digest:
            return f"{where}the bytes differ from those of the sequential pass"
        if run.failure and not excused:
            return f"{where}{run.failure}"
        if lost := [shard for shard in run.missing_shards if shard not in excused]:
            return (
                f"{where}the shard of process {lost[0]} never arrived, "
                "though that process was up and within reach in the end"
            )
    return None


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
