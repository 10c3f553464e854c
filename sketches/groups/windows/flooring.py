"""From a column of times to the starts of their windows, at the speed of arrays."""

from datetime import timezone
from typing import Any, NamedTuple

import numpy as np

from sketches.groups.windows.calendars import DAY, Calendar
from sketches.kernels.layout import Kind
from sketches.values.columns import Coded, Column, Flat
from sketches.values.plain import TICKS_IN_A_SECOND, Instant, is_a, plain

NO_TIME = -(2**63)  # NumPy's NaT
_FARTHEST = 2**53  # seconds; 285 million years
_SHORTEST_ROUTED = 3600  # seconds; shorter windows are many, and a table has each of them
_FEW_WINDOWS, _MOST_CELLS = 2**10, 2**21
_WHOLE_MINUTES_SINCE = 10**8  # in 1973; every zone's offsets and changes are so from then on


def ticks_of(column: Any) -> tuple[Any, int]:
    """A column that was read as timestamps or dates, as int64, and how many make a second."""
    if isinstance(column, Flat | Coded):
        return _held_ticks(column)
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        import pyarrow as pa

        if pa.types.is_dictionary(column.type):
            return ticks_of(column.cast(column.type.value_type))
        if not (pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)):
            return ticks_of(column.to_pylist())
        chunks = getattr(column, "chunks", [column])
        parts = [_arrow_ticks(chunk) for chunk in chunks if len(chunk)] or [np.empty(0, np.int64)]
        ticks = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if pa.types.is_timestamp(column.type):
            return ticks, TICKS_IN_A_SECOND[column.type.unit]
        column = ticks.view("M8[D]" if pa.types.is_date32(column.type) else "M8[ms]")
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        if (unit := np.datetime_data(column.dtype)[0]) not in TICKS_IN_A_SECOND:
            column, unit = column.astype("M8[s]"), "s"
        return column.view(np.int64), TICKS_IN_A_SECOND[unit]
    instants = list(map(_instant, column))
    scale = 10**9 if all(i is None or abs(i.seconds) < 9 * 10**9 for i in instants) else 1
    ticks = [i.seconds * scale + i.nanoseconds * (scale > 1) if i else NO_TIME for i in instants]
    return np.array(ticks, np.int64), scale


def _held_ticks(column: Column) -> tuple[Any, int]:
    """Of timestamps as they lie in a page of Parquet."""
    if isinstance(column, Coded):
        entries, scale = _held_ticks(column.dictionary.entries)
        codes = _integers(column.codes)
        if not len(entries):
            return np.full(len(codes), NO_TIME), scale
        ticks = entries.take(codes, mode="clip")
        return (np.where(codes < 0, NO_TIME, ticks) if codes.min(initial=0) < 0 else ticks), scale
    if not column.length:
        return np.empty(0, np.int64), 1
    if not isinstance(column, Flat) or column.layout.kind != Kind.INSTANT:
        raise ValueError("it does not hold timestamps, and so has no windows")
    return _integers(column), column.layout.scale


def _integers(column: Flat) -> Any:
    layout = column.layout
    assert not len(layout.validity)
    return np.frombuffer(
        layout.data, f"i{layout.width}", column.length, layout.offset * layout.width
    )


def _arrow_ticks(array: Any) -> Any:
    """From its buffers, as Arrow's own ways to NumPy import pandas, which takes a second."""
    (validity, data), rows = array.buffers(), slice(array.offset, array.offset + len(array))
    ticks = np.frombuffer(data, f"i{array.type.bit_width // 8}", rows.stop)[rows]
    ticks = ticks.astype(np.int64, copy=False)
    if not array.null_count:
        return ticks
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=rows.stop, bitorder="little")
    return np.where(is_valid[rows], ticks, NO_TIME)


def _instant(value: Any) -> Instant | None:
    found = plain(value)
    if isinstance(found, bytes) and len(found) == 10:  # a date and its text are one value
        return Instant(int(np.datetime64(found.decode(), "D").astype(np.int64)) * DAY, 0)
    if not (found is None or isinstance(found, Instant)):
        raise ValueError(f"{str(value)[:60]!r} is no time, and so has no window")
    return found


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
        is_even = (isinstance(calendar.zone, timezone) and calendar.step.unit != "mo") or (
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
