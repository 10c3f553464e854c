"""Columns of times: what lacks a zone is put in one, at the speed of arrays."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import Any

import numpy as np

from sketches.errors import InputError
from sketches.messages import Advice, ColumnName, Hint, Message
from sketches.parsing.columns import Cells
from sketches.parsing.ticks import NO_TIME, UNIT_OF_SCALE, ticks_of
from sketches.parsing.type_names import Conventions, Written
from sketches.parsing.zones import DAY, change_between, is_utc, offset_at, zone_name, zone_named

_BLOCK = 256 * DAY  # a zone's changes are looked up for so long a time at once
_MOST_BLOCKS = 64  # in a range, before only those that have rows are looked up
_FEW_CHANGES = 16  # up to so many, comparing with each is quicker than a search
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


def how_written(cells: Cells, forms: int) -> Any:
    """One `Written` for all cells, or an array. `forms` is what the kernel said of them."""
    if forms & (forms - 1) == 0:
        return Written(max(forms.bit_length() - 1, 0))
    spans, data = np.frombuffer(cells.spans, np.int64), np.frombuffer(cells.data, np.uint8)
    starts, ends = spans[::2], spans[1::2]
    has_zone = data.take(ends - 1, mode="clip") >= ord("A")  # Z or UTC
    for place in (6, 5, 3):
        sign = data.take(ends - place, mode="clip")
        has_zone |= (sign == ord("+")) | (sign == ord("-"))
    is_date = ends - starts == len("2024-01-31")
    return np.where(is_date, Written.DATE, np.where(has_zone, Written.INSTANT, Written.LOCAL))


def placed(
    times: Any, written: Any, name: str, conventions: Conventions, findings: TimeFindings
) -> Any:
    """From datetime64 in which all was taken as UTC, to the timestamps or dates that are meant."""
    ticks, scale = ticks_of(times)
    dtype = f"M8[{UNIT_OF_SCALE[scale]}]"
    is_mixed = not isinstance(written, Written)

    def moved(ticks: Any, form: Written, zone: tzinfo | None, to_clock: bool = False) -> Any:
        if zone is None or not (is_mixed or written == form) or is_utc(zone):
            return ticks
        shifted = shift(ticks, scale, zone, to_clock)
        return np.where(written == form, shifted, ticks) if is_mixed else shifted

    if name == "date":
        clock = moved(ticks, Written.INSTANT, conventions.zone_of_days, to_clock=True)
        days = clock.view(dtype).astype("M8[D]")
        if not conventions.is_for_calendar:
            return days
        return placed(days, Written.DATE, "timestamp", conventions, findings)
    if conventions.is_for_calendar and conventions.input_zone is None and conventions.has_zones:
        if is_mixed:
            findings.lacks_zone |= bool(((written == Written.LOCAL) & (ticks != NO_TIME)).any())
        elif written == Written.LOCAL and len(ticks):
            findings.lacks_zone |= bool(ticks[0] != NO_TIME or ticks.max() != NO_TIME)
    if conventions.day_start:
        is_date = (written == Written.DATE) & (ticks != NO_TIME)
        ticks = ticks + is_date * (conventions.day_start * scale)
    ticks = moved(ticks, Written.LOCAL, conventions.input_zone)
    return moved(ticks, Written.DATE, conventions.zone_of_days).view(dtype)


def shift(ticks: Any, scale: int, zone: tzinfo, to_clock: bool) -> Any:
    """Instants as the zone's clocks show them; or else the reverse, as `instant_of` does it."""
    if not len(ticks):
        return ticks
    if (least := int(ticks.min())) == NO_TIME:
        shifted, timed = ticks.copy(), ticks != NO_TIME
        shifted[timed] = shift(ticks[timed], scale, zone, to_clock)
        return shifted
    most, room = int(ticks.max()), 2**63 - 1 - DAY * scale
    if max(-least, most) > room:  # the very ends of the type, which must not wrap around
        return np.where(
            abs(ticks) > room, ticks, shift(ticks.clip(-room, room), scale, zone, to_clock)
        )
    first, last = least // scale, most // scale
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
    begin, end = bisect_right(limits, first), bisect_right(limits, last)
    steps = [offset * (scale if to_clock else -scale) for offset in offsets[begin : end + 1]]
    passed = [limit * scale for limit in limits[begin:end]]
    if not passed:
        return ticks + steps[0]
    if len(passed) > _FEW_CHANGES:
        places = np.searchsorted(passed, ticks, "right")
    else:
        places = sum((ticks >= limit).view(np.uint8) for limit in passed)
    shifted = np.array(steps).take(places, mode="clip")
    shifted += ticks
    return shifted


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
