"""From a column of times to the starts of their windows, at the speed of arrays."""

from typing import Any, NamedTuple

import numpy as np

from sketches.groups.calendars import Calendar
from sketches.parsing.ticks import NO_TIME, ticks_of
from sketches.parsing.zones import DAY

_FARTHEST = 2**53  # seconds; 285 million years
_SHORTEST_ROUTED = 3600  # seconds; shorter windows are many, and a table has each of them
_FEW_WINDOWS, _MOST_CELLS = 2**10, 2**21
_WHOLE_MINUTES_SINCE = 10**8  # in 1973; every zone's offsets and changes are so from then on


class StartTable(NamedTuple):
    """The start for each cell of time. No window starts inside a cell."""

    first: int
    end: int
    cell: int
    starts: Any


def _cells(table: StartTable, ticks: Any, scale: int) -> Any:
    cells = ticks // (table.cell * scale)
    cells -= table.first // table.cell
    return cells


class Floor:
    """Threads may share it."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._table = StartTable(0, 0, 1, None)
        self._rows = 0

    def starts(self, column: Any) -> tuple[Any, int]:
        """An array of datetime64, and how many of the rows have no time."""
        ticks, scale = ticks_of(column)
        if not len(ticks) or (least := int(ticks.min())) > NO_TIME:
            return (self._starts(ticks, scale, least) if len(ticks) else ticks).view("M8[s]"), 0
        timed, starts = ticks != NO_TIME, np.full(len(ticks), NO_TIME)
        if len(known := ticks[timed]):
            starts[timed] = self._starts(known, scale, int(known.min()))
        return starts.view("M8[s]"), len(ticks) - len(known)

    def cells(self, column: Any) -> tuple[StartTable, Any] | None:
        """Each row's cell in a table; or None if a row has no time, or a table would not pay."""
        ticks, scale = ticks_of(column)
        if not len(ticks) or self._calendar.step.seconds < _SHORTEST_ROUTED:
            return None
        first, last = (least := int(ticks.min())) // scale, int(ticks.max()) // scale
        if least == NO_TIME or max(-first, last) > _FARTHEST:
            return None
        table = self._table_for(first, last)
        return table and (table, _cells(table, ticks, scale))

    def _starts(self, ticks: Any, scale: int, least: int) -> Any:
        calendar, first, last = self._calendar, least // scale, int(ticks.max()) // scale
        if max(-first, last) > _FARTHEST:
            raise ValueError("a time is too far from 1970 to have a window; is its unit right?")
        length, self._rows = calendar.step.seconds, self._rows + len(ticks)
        is_even = calendar.is_even or (
            length == 1 or (60 % length == 0 and first > _WHOLE_MINUTES_SINCE)
        )
        if is_even:
            phase = calendar.start(first) % length
            if phase or length * scale >= 2**63:
                return (ticks // scale - phase) // length * length + phase
            starts = ticks // (length * scale)
            starts *= length
            return starts
        if table := self._table_for(first, last):
            # "clip" checks less than "raise".
            return table.starts.take(_cells(table, ticks, scale), mode="clip")
        return self._one_window_at_a_time(ticks // scale)

    def _table_for(self, first: int, last: int) -> StartTable | None:
        table = self._table
        if table.first <= first and last < table.end:
            return table
        if table.starts is not None:  # twice as long, so that a sorted file needs few tables
            span = table.end - table.first
            wider = (
                min(first, table.first - span * (first < table.first)),
                max(last, table.end - 1 + span * (last >= table.end)),
            )
            return self._new_table(*wider) or self._new_table(first, last)
        return self._new_table(first, last)

    def _new_table(self, first: int, last: int) -> StartTable | None:
        windows = (last - first) // self._calendar.step.seconds
        if windows > min(max(self._rows, _FEW_WINDOWS), _MOST_CELLS):
            return None
        bounds = np.array(self._calendar.bounds(first, last))
        cell = int(np.gcd.reduce(bounds, initial=DAY))
        if (bounds[-1] - bounds[0]) // cell > _MOST_CELLS:
            return None
        starts = np.repeat(bounds[:-1], np.diff(bounds) // cell)
        table = self._table = StartTable(int(bounds[0]), int(bounds[-1]), cell, starts)
        return table

    def _one_window_at_a_time(self, seconds: Any) -> Any:
        ordered, starts, row = np.sort(seconds), [], 0
        while row < len(ordered):
            starts.append(self._calendar.start(instant := int(ordered[row])))
            row = int(ordered.searchsorted(self._calendar.end(instant)))
        found = np.array(starts)
        return found[found.searchsorted(seconds, "right") - 1]
