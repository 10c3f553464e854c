"""A run cut down to what a page can show. Times are in nanoseconds."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from sim.protocol.messages import CARRIES_SKETCH, Kind
from sim.reports.critical_path import Cause, Step, critical_path
from sim.reports.layout import Point, evenly, outline, place_graph, place_tree
from sim.results import EventKind, Run, Span, Trace, timeline
from sim.scenario.values import SECOND

MOST_FLIGHTS = 600

_NEVER_LEFT = (EventKind.LOSE, EventKind.BLOCK)
_WASTED = (EventKind.CORRUPT, EventKind.MISS)


class Flight(NamedTuple):
    """A seed or a sketch on its way."""

    sender: int
    receiver: int
    start: int
    end: int
    is_seed: bool
    is_lost: bool


class Edge(NamedTuple):
    one: int
    other: int
    is_direct: bool


@dataclass(frozen=True)
class View:
    run: Run
    end: int
    points: dict[int, Point]
    """Of the processes that are shown, in the order of the timeline's rows."""
    edges: list[Edge]
    spans: list[list[Span]]
    """Of every process."""
    flights: list[Flight]
    flights_left_out: int
    path: list[Step]

    @property
    def is_summary(self) -> bool:
        return len(self.points) < len(self.spans)

    @property
    def path_times(self) -> list[tuple[Cause, int]]:
        """How long the critical path spent on each cause, the longest first."""
        times: Counter[Cause] = Counter()
        for step in self.path:
            times[step.cause] += step.end - step.start
        return (+times).most_common()


def view_of(run: Run, is_gossip: bool) -> View:
    tree, trace = run.tree, run.trace or Trace()
    end = round((run.virtual_time or 0) * SECOND)
    path = critical_path(trace, gossip=is_gossip)
    crashed = [event.process for event in trace if event.kind is EventKind.CRASH]
    above = outline(tree, list(dict.fromkeys([*crashed, *(step.source for step in path)])))
    flights = [f for f in _flights(trace, end) if f.sender in above and f.receiver in above]
    if is_gossip and len(above) == len(tree.parents):
        talked = (sorted((e.process, e.peer or 0)) for e in trace if e.kind is EventKind.SEND)
        pairs = evenly(sorted({(one, other) for one, other in talked}), MOST_FLIGHTS)
        edges, points = [Edge(*pair, True) for pair in pairs], place_graph(list(above), pairs)
    else:
        edges = [Edge(a, p, tree.parents[p] == a) for p, a in above.items() if a >= 0]
        points = place_tree(tree, above)
    return View(
        run=run,
        end=end,
        points={process: points[process] for process in above},
        edges=edges,
        spans=timeline(trace, len(tree.parents), end),
        flights=evenly(flights, MOST_FLIGHTS),
        flights_left_out=max(len(flights) - MOST_FLIGHTS, 0),
        path=path,
    )


def _flights(trace: Trace, end: int) -> list[Flight]:
    sent, flights, never_left = {}, [], []
    for event in trace:
        if event.message != Kind.SEED and event.message not in CARRIES_SKETCH:
            continue
        is_seed, peer = event.message == Kind.SEED, event.peer or 0
        if event.kind is EventKind.SEND:
            sent[event.number] = event.time
        elif event.kind in _NEVER_LEFT:
            never_left.append(Flight(event.process, peer, event.time, 0, is_seed, True))
        elif event.kind is EventKind.DELIVER or event.kind in _WASTED:
            is_lost = event.kind in _WASTED
            flights.append(
                Flight(peer, event.process, sent[event.number], event.time, is_seed, is_lost)
            )
    # A lost message has no arrival, so it is drawn to take as long as others usually do.
    durations = sorted(flight.end - flight.start for flight in flights) or [0]
    usual = durations[len(durations) // 2]
    flights += [flight._replace(end=flight.start + usual) for flight in never_left]
    return sorted((flight for flight in flights if flight.start <= end), key=lambda f: f.start)
