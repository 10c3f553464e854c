"""Virtual time: what is due when, in whole nanoseconds and with every tie broken."""

import heapq
import itertools
from collections.abc import Callable
from enum import IntEnum
from typing import Any


class Phase(IntEnum):
    """The order within one instant. Within a phase, what was scheduled first comes first."""

    FAULTS = 0
    WORK = 1
    TIMERS = 2  # last, so that an answer that is just in time cancels its time-out


class Agenda:
    def __init__(self) -> None:
        self.now = 0
        self._due: list[tuple[int, Phase, int, Callable[[Any], None], Any]] = []
        self._numbers = itertools.count()

    def __bool__(self) -> bool:
        return bool(self._due)

    def schedule(self, time: int, phase: Phase, call: Callable[[Any], None], argument: Any) -> None:
        heapq.heappush(self._due, (time, phase, next(self._numbers), call, argument))

    def advance(self) -> None:
        """Move to the next phase in which anything is due, and call all of it."""
        due = self._due
        self.now, phase = due[0][:2]
        while due and due[0][0] == self.now and due[0][1] is phase:
            _, _, _, call, argument = heapq.heappop(due)
            call(argument)
