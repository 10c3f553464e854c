"""What the page's script needs to draw the trees at any moment. Times are in nanoseconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.protocol.messages import Kind
from sim.reports.views import View
from sim.results import EventKind

STOPS = 1000

_STATES = {
    EventKind.BUILD_START: "building",
    EventKind.BUILD_END: "waiting",
    EventKind.CRASH: "down",
    EventKind.RESTART: "idle",
}


def playback(view: View, is_gossip: bool) -> dict[str, Any]:
    events = [e for e in view.run.trace or () if e.process in view.points and e.time <= view.end]
    # In gossip a process answers each time that it learns more, and is done only at the last.
    last_answers = {event.process: event for event in events if event.kind is EventKind.ANSWER}
    changes: dict[int, list[tuple[int, str]]] = {process: [] for process in view.points}
    for event in events:
        reports = event.kind is EventKind.SEND and event.message == Kind.SKETCH and not is_gossip
        is_done = reports or event is last_answers.get(event.process)
        if state := "done" if is_done else _STATES.get(event.kind):
            own = changes[event.process]
            if own and own[-1][0] == event.time:
                own.pop()
            if not own or own[-1][1] != state:
                own.append((event.time, state))
    flights = [[*flight[:4], int(flight.is_seed), int(flight.is_lost)] for flight in view.flights]
    return {"end": view.end, "changes": changes, "flights": flights}


def clock_stops(views: Sequence[View]) -> list[int]:
    """The time at each of the slider's stops.

    One run may take a thousand times as long as another, or wait for hours. So the stops are
    spread evenly over the moments at which something happens, and each run gets an equal share.
    """
    if not views:
        return []
    moments = []
    for view in views:
        times = {0, view.end, *(min(t, view.end) for f in view.flights for t in (f.start, f.end))}
        times.update(span.end for process in view.points for span in view.spans[process])
        moments.append(np.quantile(sorted(times), np.linspace(0, 1, STOPS)))
    stops = np.quantile(np.concatenate(moments), np.linspace(0, 1, STOPS + 1))
    return [round(stop) for stop in stops.tolist()]
