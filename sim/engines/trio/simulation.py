"""Runs one topology: starts the actors, steps the world to its end, and reads the result."""

from collections.abc import Callable

import trio

from sim.engines.garbage import rare_collections
from sim.engines.safety import SafetyChecker
from sim.engines.trio.actor import Actors, Mail, Responses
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
    with rare_collections(workload.scenario.processes):
        world = new_world(workload, topology)
        try:
            await _run_actors(workload, topology, world)
        except BaseExceptionGroup as group:
            raise _first(group) from None
        run = await trio.to_thread.run_sync(conclude, workload, topology, world)
        world.close()
        return run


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


async def _run_actors(workload: Workload, topology: Topology, world: World) -> None:
    scenario = workload.scenario
    expected_work = 2 * scenario.processes - 1 if scenario.protocol.mode == "tree" else None
    if workload.timetable:
        expected_work = len(workload.timetable.starts)

    @trio.lowlevel.disable_ki_protection
    def next_step(responses: Responses) -> tuple[int, Mail] | None:
        if responses:
            for process in list(responses):
                world.carry_out(process, responses.pop(process))
            workload.progress(topology.name, world.progress, expected_work)
        while world.is_running:
            if mail := world.advance():
                return world.agenda.now, mail
        return None

    async with trio.open_nursery() as nursery:
        Actors(workload, world.machines, nursery, next_step).begin_step()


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
        root = world.machines[ROOT]
        return root, None if root else "the root (process 0) stayed down, so there is no result"
    survivors = [machine for machine in world.machines if machine]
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
