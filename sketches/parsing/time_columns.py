"""Columns of times: what lacks a zone is put in one, at the speed of arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

from sketches.errors import InputError
from sketches.messages import Advice, ColumnName, Hint, Message
from sketches.parsing.columns import Cells
from sketches.parsing.ticks import NO_TIME
from sketches.parsing.type_names import Conventions, Written
from sketches.parsing.zones import DAY, change_between, is_utc, offset_at, zone_name, zone_named
from sketches.values.plain import TICKS_IN_A_SECOND

_BLOCK = 256 * DAY  # a zone's changes are looked up for so long a time at once
_MOST_BLOCKS = 64  # in a range, before only those that have rows are looked up
_FARTHEST = 2**38  # seconds; no zone knows of changes beyond


@dataclass
class TimeFindings:
    """What was met in a column that may mean other times than it was read as."""

    lacks_zone: bool = False
    carried_zone: str | None = None
    passes_new_year: bool = False

    def carries(self, name: str | None) -> None:
        try:
            if name and not is_utc(zone_named(name)):
                self.carried_zone = name
        except InputError:  # a name that we could not offer
            pass

    def warnings(self, column: str, conventions: Conventions) -> Iterator[tuple[str, Message]]:
        """Each with its kind."""
        zone, name = conventions.zone, ColumnName(column)
        if self.passes_new_year:
            text = f" goes from December to January, and all of it is put in {conventions.year}."
            yield "new year", Message(name, text, Advice("Count each year's lines apart."))
        if not conventions.is_for_calendar:
            return
        if self.lacks_zone and zone and not is_utc(zone) and conventions.input_zone is None:
            local, utc = Hint(input_zone=zone_name(zone) or zone), Hint(input_zone="UTC")
            advice = Advice("If they are local, pass ", local, "; if not, ", utc, ".")
            text = " has times without an offset, which are read as UTC."
            yield "no offset", Message(name, text, advice)
        if self.carried_zone and zone is None:
            advice = Advice("Pass ", Hint(zone=self.carried_zone), " or ", Hint(zone="UTC"), ".")
            text = f" carries the zone {self.carried_zone}, but days are taken in UTC."
            yield "carried zone", Message(name, text, advice)


def how_written(cells: Cells) -> Any:
    """Of cells that the kernel has read: one `Written` for all of them, or an array."""
    spans, data = np.frombuffer(cells.spans, np.int64), np.frombuffer(cells.data, np.uint8)
    if not (len(spans) and len(data)):
        return Written.INSTANT
    ends = spans[1::2]
    has_zone = data.take(ends - 1, mode="clip") >= ord("A")  # Z or UTC
    if has_zone.all():
        return Written.INSTANT
    lengths = ends - spans[::2]
    if (is_date := lengths == 10).all():
        return Written.DATE
    if (lengths == 19).all():  # with seconds, or with minutes and an offset of whole hours
        places: tuple[int, ...] = (3,)
    else:
        places = (6, 5, 3)
    for place in places:
        has_zone |= data.take(ends - place, mode="clip") - np.uint8(ord("+")) & 0xFD == 0  # or -
    has_zone = has_zone & ~is_date | (lengths == 0)
    if has_zone.all() or not (has_zone.any() or is_date.any()):
        return Written.INSTANT if has_zone[0] else Written.LOCAL
    return np.where(has_zone, Written.INSTANT, np.where(is_date, Written.DATE, Written.LOCAL))


def placed(
    times: Any, written: Any, name: str, conventions: Conventions, findings: TimeFindings
) -> Any:
    """From datetime64 in which all was taken as UTC, to the timestamps or dates that are meant."""
    if (unit := np.datetime_data(times.dtype)[0]) not in TICKS_IN_A_SECOND:
        times, unit = times.astype("M8[s]"), "s"
    ticks, scale = times.view(np.int64), TICKS_IN_A_SECOND[unit]

    def moved(ticks: Any, form: Written, zone: tzinfo | None, to_clock: bool = False) -> Any:
        rows = written == form
        if is_utc(zone) or not np.any(rows):
            return ticks
        shifted = shift(ticks, scale, zone, to_clock)  # type: ignore[arg-type]
        return shifted if np.all(rows) else np.where(rows, shifted, ticks)

    if name == "date":
        clock = moved(ticks, Written.INSTANT, conventions.zone_of_days, to_clock=True)
        days = clock.view(times.dtype).astype("M8[D]")
        if not conventions.is_for_calendar:
            return days
        return placed(days, Written.DATE, "timestamp", conventions, findings)
    if conventions.is_for_calendar and conventions.input_zone is None and conventions.has_zones:
        is_local = written == Written.LOCAL
        findings.lacks_zone |= bool(np.any(is_local) and np.any(is_local & (ticks != NO_TIME)))
    if conventions.day_start:
        is_date = (written == Written.DATE) & (ticks != NO_TIME)
        ticks = ticks + is_date * (conventions.day_start * scale)
    ticks = moved(ticks, Written.LOCAL, conventions.input_zone)
    return moved(ticks, Written.DATE, conventions.zone_of_days).view(times.dtype)


def shift(ticks: Any, scale: int, zone: tzinfo, to_clock: bool) -> Any:
    """Instants as the zone's clocks show them; or else the reverse, as `instant_of` does it."""
    if not len(ticks):
        return ticks
    if (least := int(ticks.min())) == NO_TIME:
        shifted, timed = ticks.copy(), ticks != NO_TIME
        shifted[timed] = shift(ticks[timed], scale, zone, to_clock)
        return shifted
    first, last = least // scale, int(ticks.max()) // scale
    if last - first < _MOST_BLOCKS * _BLOCK:
        blocks = list(range((first - DAY) // _BLOCK, (last + DAY) // _BLOCK + 1))
    else:
        used = np.unique((ticks // scale).clip(-_FARTHEST, _FARTHEST) // _BLOCK)
        blocks = np.unique([used - 1, used, used + 1]).tolist()
    limits, offsets = list[int](), [offset_at(zone, blocks[0] * _BLOCK)]
    for block in blocks:
        for change, after in _changes(zone, block):
            if after != offsets[-1]:
                limits.append(change if to_clock else change + max(offsets[-1], after))
                offsets.append(after)
    begin, end = np.searchsorted(limits, [first, last], "right")
    steps = np.array(offsets[begin : end + 1]) * (scale if to_clock else -scale)
    if begin == end:
        return ticks + steps[0]
    return ticks + steps.take((np.array(limits[begin:end]) * scale).searchsorted(ticks, "right"))


def _changes(zone: tzinfo, block: int) -> tuple[tuple[int, int], ...]:
    """The offset at the block's start and after each change, with those instants."""
    try:
        return _remembered_changes(zone, block)
    except TypeError:  # dateutil's zones have no hash
        return _remembered_changes.__wrapped__(zone, block)


@lru_cache(maxsize=4096)
def _remembered_changes(zone: tzinfo, block: int) -> tuple[tuple[int, int], ...]:
    found = [(block * _BLOCK, offset_at(zone, block * _BLOCK))]
    for day in range(block * _BLOCK + DAY, (block + 1) * _BLOCK + 1, DAY):
        if (offset := offset_at(zone, day)) != found[-1][1]:
            found.append((change_between(zone, day - DAY, day), offset))
    return tuple(found)
