"""Runs a small system under every schedule of faults, on the machines and the world of `run`.

A schedule lists its faults in the order in which they strike. It is extended by running it, and
adding in turn each fault that could strike after its last. So each schedule is made once, and
faults also strike the messages and the steps that earlier faults caused.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Any, NamedTuple

import networkx as nx

from sim.algorithms import Algorithm, OutsideSketchError
from sim.engines.safety import SafetyChecker
from sim.engines.trio.inline import steps
from sim.engines.trio.simulation import new_world
from sim.engines.trio.world import World
from sim.engines.workload import Workload
from sim.network import Faults
from sim.results import EventKind
from sim.scenario import Scenario
from sim.scenario.network_keys import Crash, Delay, Duplicate, Fault, Lose
from sim.trees import ROOT, Topology, Tree
from sim.verification.random_search import never_arrived
from sim.verification.small_system import SmallSystem, exactly

_MOST_STEPS = 100_000  # a run here has about a hundred


class Strike(NamedTuple):
    """A fault, and when it strikes."""

    time: int
    place: int
    """Within one instant: crashes come first and are negative, then messages by their number."""
    fault: Fault


Schedule = tuple[Strike, ...]


class Counterexample(NamedTuple):
    violation: str
    tree: int
    schedule: Schedule


@dataclass
class Tally:
    schedules: int = 0
    counters: Counter[str] = field(default_factory=Counter)
    found: Counterexample | None = None

    def add(self, other: "Tally") -> None:
        self.schedules += other.schedules
        self.counters.update(other.counters)
        self.found = self.found or other.found


def tree_count(processes: int) -> int:
    """Cayley's formula."""
    return int(processes ** max(processes - 2, 0))


def labelled_tree(processes: int, number: int) -> Tree:
    """The digits of the number are the tree's Prüfer sequence."""
    if processes == 1:
        return Tree.spanning(nx.empty_graph(1))
    digits = [number // processes**place % processes for place in range(processes - 2)]
    return Tree.spanning(nx.from_prufer_sequence(digits))


class Explorer:
    def __init__(self, system: SmallSystem, algorithm: Algorithm) -> None:
        self._system, self._processes = system, system.scenario.processes
        self._workload = Workload(system.scenario, algorithm)
        self.safety = SafetyChecker(self._workload)

    def explore(self, tree: int, start: Schedule, more: int) -> Tally:
        """Checks each schedule that adds exactly `more` faults to `start`, until one fails."""
        topology, tally = self._topology(tree), Tally()
        for schedule in self._extensions(topology, start, more):
            tally.schedules += 1
            try:
                world, _ = self._run(topology, schedule)
            except OutsideSketchError as error:
                violation: str | None = str(error)
            else:
                tally.counters.update(world.trace().counters)
                violation = self._violation(world, schedule)
            if violation:
                tally.found = Counterexample(violation, tree, schedule)
                break
        return tally

    def first_strikes(self, tree: int) -> list[Strike]:
        return list(self._strikes_after(self._topology(tree), ()))

    def scenario_of(self, tree: int, schedule: Schedule) -> Scenario:
        parents = labelled_tree(self._processes, tree).parents
        edges = [[parent, child] for child, parent in enumerate(parents) if child != ROOT]
        faults = [_written(strike.fault) for strike in schedule]
        topology = {"topology": {"edges": edges}} if edges else {}
        return self._system.scenario.with_overrides(
            topology | ({"faults": faults} if faults else {})
        )

    def _topology(self, tree: int) -> Topology:
        return Topology("edges", labelled_tree(self._processes, tree), None)

    def _extensions(self, topology: Topology, start: Schedule, more: int) -> Iterator[Schedule]:
        if not more:
            yield start
            return
        for strike in self._strikes_after(topology, start):
            yield from self._extensions(topology, (*start, strike), more - 1)

    def _run(self, topology: Topology, schedule: Schedule) -> tuple[World, list[tuple[int, int]]]:
        faults = Faults(strike.fault for strike in schedule)
        world = new_world(self._workload, topology, faults, self.safety)
        taken = islice(steps(self._workload, world), _MOST_STEPS)
        if ROOT in _down_for_good(
            schedule
        ):  # that was the last fault, and ends what can be checked
            taken_before = takewhile(lambda step: step[0] < schedule[-1].time, taken)
            return world, list(taken_before)
        return world, list(taken)

    def _violation(self, world: World, schedule: Schedule) -> str | None:
        down = _down_for_good(schedule)
        if world.is_running and ROOT not in down:
            return f"the run had not ended after {_MOST_STEPS:,} steps"
        if problem := world.safety_violation():
            return problem
        root = world.machines[ROOT]
        for shard in range(self._processes):
            if root and shard not in down and not root.holds(shard):
                return never_arrived(shard)
        return None

    def _strikes_after(self, topology: Topology, schedule: Schedule) -> Iterator[Strike]:
        down = _down_for_good(schedule)
        if ROOT in down:  # there is nothing left to check
            return
        world, taken = self._run(topology, schedule)
        strikes = [*self._on_messages(world, down), *self._crashes(world, taken)]
        strikes.sort(key=lambda strike: strike[:2])
        if not schedule:
            yield from strikes
            return
        last = schedule[-1]
        for strike in strikes:
            is_same_message = strike[:2] == last[:2]
            delays_the_copy = isinstance(last.fault, Duplicate) and isinstance(strike.fault, Delay)
            if strike[:2] > last[:2] or (is_same_message and delays_the_copy):
                yield strike

    def _on_messages(self, world: World, down: set[int]) -> Iterator[Strike]:
        """No fault can change the fate of a message to a process that stays down."""
        for event in world.trace():
            number = event.number
            if event.kind is EventKind.SEND and number is not None and event.peer not in down:
                yield Strike(event.time, number, Lose.model_construct(lose=number))
                yield Strike(event.time, number, Duplicate.model_construct(duplicate=number))
                delay = Delay.model_construct(delay=number, by=self._system.delay)
                yield Strike(event.time, number, delay)

    def _crashes(self, world: World, taken: list[tuple[int, int]]) -> Iterator[Strike]:
        """Before a process's first step, and in the instant after each of its steps."""
        moments = {(0, process) for process in range(self._processes)}
        moments.update((time + 1, process) for time, process in taken)
        for at, process in moments:
            if world.complete and at > world.agenda.now:  # the run is over by then
                continue
            for restart in (None, at + 1, at + self._system.outage):
                crash = Crash.model_construct(crash=(process,), at=at, restart=restart)
                yield Strike(at, process - self._processes, crash)


def _down_for_good(schedule: Schedule) -> set[int]:
    faults = (strike.fault for strike in schedule)
    return {f.crash[0] for f in faults if isinstance(f, Crash) and f.restart is None}


def _written(fault: Fault) -> dict[str, Any]:
    if isinstance(fault, Crash):
        restart = {} if fault.restart is None else {"restart": exactly(fault.restart)}
        return {"crash": fault.crash[0], "at": exactly(fault.at)} | restart
    if isinstance(fault, Delay):
        return {"delay": fault.delay, "by": exactly(fault.by)}
    return fault.model_dump()
