"""Sets the exact count of each moment beside the root's running estimate."""

from sim.engines.trio.world import Reading
from sim.engines.workload import Workload
from sim.results import EventKind, Sample, Trace
from sim.scenario.values import SECOND
from sim.streams import ExactCounter


def running_estimates(workload: Workload, trace: Trace, readings: list[Reading]) -> list[Sample]:
    if not readings:
        return []
    counter = ExactCounter(workload.stream)
    shards = [workload.sharding.shard(process) for process in range(workload.scenario.processes)]
    read = [0] * len(shards)
    events = iter(trace)
    event = next(events, None)
    samples = []
    for time, estimate, bounds in readings:
        while event and event.time <= time:
            if event.kind is EventKind.CRASH:
                read[event.process] = 0
            elif event.kind is EventKind.BUILD_END:
                start = read[event.process]
                stop = read[event.process] = start + (event.size or 0)
                for batch in shards[event.process].batches(start, stop):
                    counter.add(batch)
            event = next(events, None)
        lower, upper = bounds or (None, None)
        samples.append(Sample(time / SECOND, estimate, lower, upper, counter.count()))
    return samples
