"""Virtual time: what is due when, in whole nanoseconds and with every tie broken."""

import heapq
from collections.abc import Callable
from typing import Any, Final


class Phase:
    """The order within one instant. Within a phase, what was scheduled first comes first."""

    FAULTS: Final = 0
    WORK: Final = 1
    TIMERS: Final = 2  # last, so that an answer that is just in time cancels its time-out


_PHASES = 3


class Agenda:
    """A moment is a time and a phase in one number. All that is due at a moment shares a list."""

    def __init__(self) -> None:
        self.now = 0
        self._moments: list[int] = []  # a heap
        self._calls: dict[int, list[Any]] = {}  # a function, its argument, the next function...

    def __bool__(self) -> bool:
        return bool(self._moments)

    def schedule(self, time: int, phase: int, call: Callable[[Any], None], argument: Any) -> None:
        moment = time * _PHASES + phase
        if calls := self._calls.get(moment):
            calls += call, argument
        else:
            self._calls[moment] = [call, argument]
            heapq.heappush(self._moments, moment)

    def advance(self) -> None:
        """Move to the next phase in which anything is due, and call all of it, and all it adds."""
        moment = heapq.heappop(self._moments)
        self.now = moment // _PHASES
        calls = iter(self._calls[moment])
        for call in calls:
            call(next(calls))
        del self._calls[moment]
