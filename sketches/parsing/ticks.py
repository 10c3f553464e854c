"""A column of times as integers."""

from typing import Any

import numpy as np

from sketches.kernels.layout import Kind
from sketches.parsing.zones import DAY
from sketches.values.columns import Coded, Column, Flat
from sketches.values.plain import TICKS_IN_A_SECOND, Instant, is_a, plain

NO_TIME = -(2**63)  # NumPy's NaT
UNIT_OF_SCALE = {scale: unit for unit, scale in TICKS_IN_A_SECOND.items()}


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
        return (_days_as_seconds(ticks), 1) if pa.types.is_date32(column.type) else (ticks, 1000)
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        if column.dtype == "M8[D]":
            return _days_as_seconds(column.view(np.int64)), 1
        if (unit := np.datetime_data(column.dtype)[0]) not in TICKS_IN_A_SECOND:
            column, unit = column.astype("M8[s]"), "s"
        return column.view(np.int64), TICKS_IN_A_SECOND[unit]
    instants = list(map(_instant, column))
    scale = 10**9 if all(i is None or abs(i.seconds) < 9 * 10**9 for i in instants) else 1
    ticks = [i.seconds * scale + i.nanoseconds * (scale > 1) if i else NO_TIME for i in instants]
    return np.array(ticks, np.int64), scale


def _days_as_seconds(days: Any) -> Any:
    seconds = days * DAY
    return (
        np.where(days == NO_TIME, NO_TIME, seconds) if days.min(initial=0) == NO_TIME else seconds
    )


def holds_dates(page: Column) -> bool:
    entries = page.dictionary.entries if isinstance(page, Coded) else page
    return isinstance(entries, Flat) and entries.layout.kind == Kind.DATE


def _held_ticks(column: Column) -> tuple[Any, int]:
    """Of timestamps or dates as they lie in a page of Parquet."""
    if isinstance(column, Coded):
        entries, scale = _held_ticks(column.dictionary.entries)
        codes = _integers(column.codes)
        if not len(entries):
            return np.full(len(codes), NO_TIME), scale
        ticks = entries.take(codes, mode="clip")
        return (np.where(codes < 0, NO_TIME, ticks) if codes.min(initial=0) < 0 else ticks), scale
    if not column.length:
        return np.empty(0, np.int64), 1
    if isinstance(column, Flat) and column.layout.kind == Kind.DATE:
        return _integers(column).astype(np.int64) * DAY, 1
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
