"""Runs one topology: starts the actors, steps the world to its end, and reads the result."""

import os
from collections.abc import Callable, Collection

import trio

from sim.engines.safety import SafetyChecker
from sim.engines.trio.garbage import rare_collections
from sim.engines.trio.samples import running_estimates
from sim.engines.trio.streaming import StreamingWorld
from sim.engines.trio.timing import choose_rounds, choose_timing
from sim.engines.trio.world import World
from sim.engines.workload import Workload
from sim.network import Faults
from sim.protocol.continuous import ContinuousMachine
from sim.protocol.gossip import GossipMachine
from sim.protocol.machine import Machine, Timing
from sim.protocol.tree import TreeMachine
from sim.protocol.windows import Publisher, Reporter
from sim.randomness import RandomStream
from sim.results import EventKind, Run
from sim.scenario.values import SECOND
from sim.trees import ROOT, Topology


async def simulate(workload: Workload, topology: Topology) -> Run:
    with rare_collections():
        world = new_world(workload, topology)
        try:
            await _Conductor(workload, topology, world).run()
        except BaseExceptionGroup as group:
            raise _first(group) from None
        return await trio.to_thread.run_sync(conclude, workload, topology, world)


def _first(error: BaseException) -> BaseException:
    """Actors that fail in the same step fail for the same reason."""
    while isinstance(error, BaseExceptionGroup):
        error = (error.subgroup(KeyboardInterrupt) or error).exceptions[0]
    return error


def new_world(
    workload: Workload,
    topology: Topology,
    faults: Faults | None = None,
    safety: SafetyChecker | None = None,
) -> World:
    """`faults` and `safety` stand in for the scenario's, so that one workload serves many runs."""
    faults = faults or Faults(workload.scenario.faults)
    if safety is None and workload.scenario.protocol.check_steps:
        safety = SafetyChecker(workload)
    tree, algorithm = topology.tree, workload.algorithm
    timing = choose_timing(workload, tree)
    if workload.timetable is None:
        return World(workload, _machine_maker(workload, topology, timing), faults, safety)
    rounds = choose_rounds(workload, tree, timing)

    def new_machine(process: int) -> Machine:
        kind = Publisher if process == ROOT else Reporter
        return kind(process, algorithm, timing, tree, rounds)

    return StreamingWorld(workload, new_machine, faults, safety, timing.interval)


def _machine_maker(
    workload: Workload, topology: Topology, timing: Timing
) -> Callable[[int], Machine]:
    scenario, algorithm = workload.scenario, workload.algorithm
    if (graph := topology.neighbours) is not None:
        return lambda process: GossipMachine(
            process, algorithm, timing, graph, RandomStream(scenario.seed, "gossip", process)
        )
    kind = ContinuousMachine if scenario.protocol.mode == "continuous" else TreeMachine
    return lambda process: kind(process, algorithm, timing, topology.tree)


class _Conductor:
    """Whichever actor finishes a step last takes the next, which spares a switch of tasks."""

    def __init__(self, workload: Workload, topology: Topology, world: World) -> None:
        self._workload, self._topology, self._world = workload, topology, world
        self._due: Collection[int] = ()
        self._busy = 0
        mode, processes = workload.scenario.protocol.mode, workload.scenario.processes
        self._expected_work = 2 * processes - 1 if mode == "tree" else None
        if workload.timetable:
            self._expected_work = len(workload.timetable.starts)

    async def run(self) -> None:
        workload = self._workload
        threads = trio.CapacityLimiter(min(os.cpu_count() or 1, 8))
        async with trio.open_nursery() as nursery:
            for process, actor in enumerate(self._world.actors):
                shard = workload.sharding.shard(process)
                nursery.start_soon(
                    actor.run, shard, workload.algorithm, threads, self._one_done, name="process"
                )
            self._begin_step()

    def _begin_step(self) -> None:
        world = self._world
        while world.is_running:
            if due := world.advance():
                self._due, self._busy = due, len(due)
                for process, stimuli in due.items():
                    world.actors[process].post(world.agenda.now, stimuli)
                return
        for actor in world.actors:
            actor.stop()

    def _one_done(self) -> None:
        self._busy -= 1
        if not self._busy:
            world = self._world
            for process in self._due:
                world.carry_out(process, world.actors[process].actions)
            self._workload.progress(self._topology.name, world.progress, self._expected_work)
            self._begin_step()


def conclude(workload: Workload, topology: Topology, world: World) -> Run:
    trace = world.trace()
    holder, failure = _holder(workload, world)
    shards = range(workload.scenario.processes)
    end = world.answered_at if holder and world.answered_at is not None else trace.events[-1].time
    sketch, windows = holder.sketch if holder else None, None
    if isinstance(world, StreamingWorld):
        assert workload.timetable is not None
        sketch = world.board.total() if holder else None
        windows = world.board.windows(workload.timetable, workload.expected_windows, len(shards))
    return workload.conclude(
        topology,
        sketch,
        windows=windows,
        messages=trace.counts[EventKind.SEND],
        bytes_sent=trace.bytes_sent,
        missing_shards=[shard for shard in shards if not (holder and holder.holds(shard))],
        failure=failure,
        safety_violation=world.safety_violation(),
        virtual_time=end / SECOND,
        trace=trace,
        samples=running_estimates(workload, trace, world.readings),
    )


def _holder(workload: Workload, world: World) -> tuple[Machine | None, str | None]:
    """The process whose sketch is the result, and what is wrong if there is no agreed one."""
    if workload.scenario.protocol.mode != "gossip":
        root = world.actors[ROOT].machine
        return root, None if root else "the root (process 0) stayed down, so there is no result"
    survivors = [actor.machine for actor in world.actors if actor.machine]
    holders = [machine for machine in survivors if machine.sketch is not None]
    if not holders:
        return None, "the root (process 0) stayed down, and no survivor has the seed"
    expected = workload.algorithm.dump(holders[0].sketch)
    differing = len(survivors) - sum(
        workload.algorithm.dump(machine.sketch) == expected for machine in holders
    )
    failure = (
        f"{differing:,} of {len(survivors):,} processes ended with other bytes "
        f"than process {holders[0].process}"
    )
    return holders[0], failure if differing else None
