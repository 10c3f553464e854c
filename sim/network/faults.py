"""The schedule of crashes, partitions, stragglers and struck messages. No process can see it."""

import math
from collections import defaultdict
from collections.abc import Iterable

from sim.scenario.network_keys import Crash, Delay, Duplicate, Fault, Lose, Partition


class Faults:
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.partitions: list[tuple[Partition, frozenset[int]]] = []
        self.slowdowns: dict[int, float] = {}
        self.lost: set[int] = set()
        """Messages by their number, as are the next two."""
        self.duplicated: set[int] = set()
        self.delays: dict[int, int] = {}
        crashes: defaultdict[int, list[tuple[int, int | None]]] = defaultdict(list)
        for fault in faults:
            if isinstance(fault, Partition):
                self.partitions.append((fault, frozenset(fault.partition)))
            elif isinstance(fault, Crash):
                for process in fault.crash:
                    crashes[process].append((fault.at, fault.restart))
            elif isinstance(fault, Lose):
                self.lost.add(fault.lose)
            elif isinstance(fault, Duplicate):
                self.duplicated.add(fault.duplicate)
            elif isinstance(fault, Delay):
                self.delays[fault.delay] = self.delays.get(fault.delay, 0) + fault.by
            else:
                for process in fault.straggler:
                    self.slowdowns[process] = max(fault.slowdown, self.slowdowns.get(process, 1))
        self.outages = {process: _joined(crashes[process]) for process in sorted(crashes)}
        """When each process crashes and restarts, or None if it stays down."""

    def crashes_within(self, process: int, start: int, end: int) -> bool:
        return any(start < crash <= end for crash, _ in self.outages.get(process, ()))

    def blocks(self, sender: int, receiver: int, time: int) -> bool:
        for fault, inside in self.partitions:
            lasting = fault.at <= time < (fault.heal or math.inf)
            if lasting and (sender in inside) != (receiver in inside):
                direction = "out" if sender in inside else "in"
                if fault.direction in ("both", direction):
                    return True
        return False


def _joined(outages: list[tuple[int, int | None]]) -> list[tuple[int, int | None]]:
    """Overlapping outages are one long one."""
    joined: list[tuple[int, int | None]] = []
    for crash, restart in sorted(outages, key=lambda outage: outage[0]):
        if joined and crash <= (joined[-1][1] or math.inf):
            crash, earlier = joined.pop()
            restart = max(restart, earlier) if restart and earlier else None
        joined.append((crash, restart))
    return joined
