"""Steps a world on the calling thread, without Trio, for searches that make thousands of runs.

The machines, the network and the order of events are the same, and so is the trace.
"""

from collections.abc import Iterator

from sim.engines.trio.actor import Work, feed, respond
from sim.engines.trio.simulation import conclude, new_world
from sim.engines.trio.world import World
from sim.engines.workload import Workload
from sim.protocol.machine import Action
from sim.results import Result


def steps(workload: Workload, world: World) -> Iterator[tuple[int, int]]:
    """Runs the world to its end, and yields the time and the process of each step."""
    shard, algorithm = workload.sharding.shard, workload.algorithm
    while world.is_running:
        due, now = world.advance(), world.agenda.now
        responses: dict[int, list[Action]] = {}
        for process, stimuli in due.items():
            actions = responses[process] = []
            for stimulus in stimuli:
                if isinstance(stimulus, Work):
                    feed(shard(process), algorithm, stimulus)
                actions += respond(world.machines[process], now, stimulus)
        for process, actions in responses.items():
            world.carry_out(process, actions)
            yield now, process


def run_inline(workload: Workload) -> Result:
    runs = []
    for topology in workload.topologies:
        world = new_world(workload, topology)
        for _ in steps(workload, world):
            pass
        runs.append(conclude(workload, topology, world))
    return workload.result(runs)
