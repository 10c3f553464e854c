"""The chain of events that decided when a run ended, found by walking its trace backwards."""

from enum import StrEnum
from typing import NamedTuple

from sim.protocol.messages import Kind
from sim.results import EventKind, Trace, TraceEvent


class Cause(StrEnum):
    SEED = "the seed on its way"
    BUILDING = "building"
    SKETCH = "sketches on their way"
    WAITING = "waiting and merging"


class Step(NamedTuple):
    """From one process and time to another."""

    cause: Cause
    source: int
    start: int
    target: int
    end: int


def critical_path(trace: Trace, *, gossip: bool) -> list[Step]:
    """From the start to the last answer, without gaps. Empty if nobody answered."""
    earlier = reversed(_news(trace, gossip))
    answer = next((event for event in earlier if event.kind is EventKind.ANSWER), None)
    if answer is None:
        return []
    steps: list[Step] = []
    process, time, needs_seed = answer.process, answer.time, False

    def step_back(cause: Cause, to: TraceEvent) -> None:
        nonlocal process, time
        if (to.process, to.time) != (process, time):
            steps.append(Step(cause, to.process, to.time, process, time))
        process, time = to.process, to.time

    for event in earlier:
        if event.process != process:
            continue
        if event.kind is EventKind.DELIVER and (event.message == Kind.SEED) == needs_seed:
            step_back(Cause.WAITING, event)
            sent = next(e for e in earlier if e.kind is EventKind.SEND and e.number == event.number)
            step_back(Cause.SEED if needs_seed else Cause.SKETCH, sent)
        elif event.kind is EventKind.BUILD_END and not needs_seed:
            step_back(Cause.WAITING, event)
            own = (e for e in earlier if e.process == event.process)
            step_back(Cause.BUILDING, next(e for e in own if e.kind is EventKind.BUILD_START))
            needs_seed = True
    step_back(Cause.WAITING, answer._replace(process=process, time=0))
    return steps[::-1]


def _news(trace: Trace, gossip: bool) -> list[TraceEvent]:
    """Without what nobody waited for: repeats, small messages, and all but a life's first start."""
    events, seen = [], dict[int, set[object]]()
    for event in trace:
        novelty: object = None
        if event.kind is EventKind.CRASH:
            seen.pop(event.process, None)
        elif event.kind is EventKind.BUILD_START:
            novelty = event.kind
        elif event.kind is EventKind.DELIVER:
            if event.message not in (Kind.SEED, Kind.SKETCH, Kind.SHARD):
                continue
            # In gossip, a neighbour's later sketches hold more.
            source = event.number if gossip else event.peer
            novelty = Kind.SEED if event.message == Kind.SEED else (event.message, source)
        if novelty is not None:
            if novelty in seen.setdefault(event.process, set()):
                continue
            seen[event.process].add(novelty)
        events.append(event)
    return events
