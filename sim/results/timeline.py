"""What each process was doing when, read from the trace."""

from enum import StrEnum
from typing import NamedTuple

from sim.results.trace import EventKind, Trace


class State(StrEnum):
    BUILDING = "building"
    MERGING = "merging"
    SENDING = "sending"
    DOWN = "down"


class Span(NamedTuple):
    state: State
    start: int
    end: int


def timeline(trace: Trace, processes: int, end: int) -> list[list[Span]]:
    """Each process's spans up to `end`, by their start, in nanoseconds. Between them it waits.

    A process may build, merge and send at once. It is sending while a seed or sketch leaves it,
    which takes no time without a bandwidth limit.
    """
    spans: list[list[Span]] = [[] for _ in range(processes)]
    lasting: dict[int, int] = {}  # where each process's open span of building or being down is
    for event in trace:
        if event.time > end:
            break
        own = spans[event.process]
        if event.kind in _ENDS and (place := lasting.pop(event.process, None)) is not None:
            own[place] = own[place]._replace(end=event.time)
        if event.kind is EventKind.CRASH:
            own[:] = [span._replace(end=min(span.end, event.time)) for span in own]
        if event.kind in _BEGINS:
            lasting[event.process] = len(own)
            own.append(Span(_BEGINS[event.kind], event.time, end))
        elif event.end is not None:
            state = State.MERGING if event.kind is EventKind.MERGE else State.SENDING
            own.append(Span(state, event.time, min(event.end, end)))
    return spans


_BEGINS = {EventKind.BUILD_START: State.BUILDING, EventKind.CRASH: State.DOWN}
_ENDS = {EventKind.BUILD_END, EventKind.CRASH, EventKind.RESTART}
