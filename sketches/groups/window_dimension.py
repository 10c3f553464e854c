"""What groups remember of their dimension of windows, beside their bytes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta, timezone
from itertools import pairwise
from statistics import median_low
from typing import Any, NamedTuple

from sketches.errors import IncompatibleError, InputError
from sketches.groups.calendars import ALL, Calendar, Step, calendar_of, span_of, wall_text
from sketches.parsing.zones import DAY, EPOCH, offset_text, zone_name
from sketches.values.labels import Label

_ALIKE = 1.25  # the windows of one calendar differ by less than this in length


class Cover(NamedTuple):
    """The instants that a row covers, and its label on the local clock."""

    since: int
    until: int
    local: int


@dataclass(frozen=True)
class WindowDimension:
    """It has a `calendar`, or else what a table `stated` of each window, by its start."""

    column: str
    calendar: Calendar | None
    span: int = 1
    """How many steps a row covers."""
    since: int | None = None
    """Where all rows begin, if the span is ALL."""
    stated: Mapping[int, Cover] = field(default_factory=dict)
    local: bool = field(default=False, compare=False)
    """Whether labels are handed out with their offsets."""

    def __str__(self) -> str:
        if self.calendar:
            return f"windows of {self.calendar}" + f", rolling {self._rolling}" * (self.span > 1)
        start, cover = min(self.stated.items(), default=(0, Cover(0, 0, 0)))
        rolling = "rolling " * self.is_rolled
        length, offset = Step.about(cover.until - cover.since), offset_text(cover.local - start)
        return f"{rolling}windows of {length}, as at {wall_text(cover.local, 'min')} {offset}"

    @property
    def _rolling(self) -> str:
        assert self.calendar is not None
        amount, unit = self.calendar.step
        return "all" if self.span == ALL else str(Step(amount * self.span, unit))

    @property
    def is_rolled(self) -> bool:
        return self.span > 1 or any(own.since < start for start, own in self.stated.items())

    @property
    def is_in_utc(self) -> bool:
        """Whether the local labels that a table stated are those of UTC."""
        return all(own.local == start for start, own in self.stated.items())

    @property
    def heading(self) -> str:
        """The name of the dimension for people, who also need to know the zone."""
        if self.calendar:
            return f"{self.column} ({self.calendar.zone_text})"
        return f"{self.column} ({'UTC' if self.is_in_utc else 'local time'})"

    def covers(self, starts: Sequence[int]) -> list[Cover]:
        if not (calendar := self.calendar):
            return [self.stated[start] for start in starts]
        if self.span == ALL:
            beginnings = [start if self.since is None else self.since for start in starts]
        else:
            beginnings = calendar.earlier(starts, self.span - 1)
        return [
            Cover(since, calendar.end(start), start + calendar.offset(start))
            for since, start in zip(beginnings, starts, strict=True)
        ]

    def texts(self, starts: Sequence[int]) -> list[str]:
        """Labels for people: on the local clock, and as short as the step allows."""
        if self.calendar:
            return list(map(self.calendar.text, starts))
        walls = [self.stated[start].local for start in starts]
        shortest = min((own.until - start for start, own in self.stated.items()), default=0)
        unit = "s" if any(wall % 60 for wall in walls) else "min"
        if shortest >= 22 * 3600 and not any(wall % DAY for wall in walls):
            are_firsts = all(wall_text(wall, "d").endswith("-01") for wall in walls)
            unit = "mo" if shortest >= 27 * DAY and are_firsts else "d"
        is_plain = len(set(walls)) == len(walls)
        return [
            wall_text(wall, unit) + ("" if is_plain else f" {offset_text(wall - start)}")
            for wall, start in zip(walls, starts, strict=True)
        ]

    def with_offset(self, label: Label) -> Label:
        """The same instant, as the local clock shows it."""
        if not hasattr(label, "astimezone"):
            return label
        start = (label - EPOCH) // timedelta(seconds=1)
        ahead = self.calendar.offset(start) if self.calendar else self.stated[start].local - start
        try:
            return label.astimezone(timezone(timedelta(seconds=ahead), offset_text(ahead)))
        except OverflowError:  # the first hours of year 1
            return label

    def describe(self) -> dict[str, Any]:
        """As JSON values, from which `described` makes it again."""
        facts: dict[str, Any] = {"column": self.column}
        if self.calendar and (zone := zone_name(self.calendar.zone)):
            facts |= {"step": str(self.calendar.step), "zone": zone}
            if self.calendar.origin is not None:
                facts["origin"] = wall_text(self.calendar.origin, "s")
            if self.span > 1:
                facts["rolling"] = self._rolling
        return facts

    @staticmethod
    def described(column: str, facts: Any, stated: Mapping[int, Cover]) -> "WindowDimension":
        """A table's columns outrank its metadata, which a tool may have carried past a change."""
        try:
            calendar = calendar_of(facts["step"], facts["zone"], facts.get("origin"))
            span = span_of(facts.get("rolling"), calendar.step) or 1
        except (InputError, LookupError, TypeError):
            return WindowDimension(column, None, stated=stated)
        since = min((own.since for own in stated.values()), default=None) if span == ALL else None
        noted = WindowDimension(column, calendar, span, since)
        return noted if noted.gives(stated) else WindowDimension(column, None, stated=stated)

    def gives(self, covers: Mapping[int, Cover]) -> bool:
        """Whether these are windows of its calendar."""
        starts = list(covers)
        if not (self.calendar and self.calendar.has_starts(starts)):
            return False
        return self.covers(starts) == list(covers.values())


class Union(NamedTuple):
    dimension: WindowDimension | None
    warning: str | None = None


def unite(
    ours: WindowDimension | None,
    our_starts: Sequence[int],
    theirs: WindowDimension | None,
    their_starts: Sequence[int],
) -> Union:
    """What merged groups remember. One label must not stand for two periods."""
    if not (our_starts and their_starts):
        return Union(ours if our_starts else theirs if their_starts else ours or theirs)
    if not (ours and theirs):
        known, starts = (ours, their_starts) if ours else (theirs, our_starts)
        if known and known.calendar and not known.calendar.has_starts(starts):
            return Union(None, f"one has {known}, and the other has times at which none starts.")
        return Union(None)
    one = dict(zip(our_starts, ours.covers(our_starts), strict=True))
    other = dict(zip(their_starts, theirs.covers(their_starts), strict=True))
    differ = f"one has {ours}, and the other {theirs}."
    if any(one[start][:2] != other[start][:2] for start in one.keys() & other.keys()):
        raise IncompatibleError(differ, " Rows with one label would cover different times.")
    stated = replace(ours, calendar=None, span=1, since=None, stated=other | one)
    united = ours if ours.gives(other) else theirs if theirs.gives(one) else stated
    if united is stated and ((ours.calendar and theirs.calendar) or not _are_alike(one, other)):
        return Union(stated, differ)
    # Without their calendars, they are likelier the parts into which SQL has split one table.
    if ours.is_rolled and ours.calendar and theirs.calendar and one.keys() != other.keys():
        return Union(
            united,
            "their windows were rolled apart, over different times, so a row may lack what the "
            "other holds. Merge the plain windows, and then roll them.",
        )
    return Union(united)


def _are_alike(one: Mapping[int, Cover], other: Mapping[int, Cover]) -> bool:
    """Whether they may be of one calendar: about as long, and neither starts within the other."""
    lengths = [median_low(c.until - start for start, c in own.items()) for own in (one, other)]
    reaches = [median_low(c.until - c.since for c in own.values()) for own in (one, other)]
    is_running_total = len({c.since for own in (one, other) for c in own.values()}) == 1
    if any(max(own) > _ALIKE * min(own) for own in (lengths, [1] if is_running_total else reaches)):
        return False
    if any(one[start] != other[start] for start in one.keys() & other.keys()):
        return False
    both = sorted({**one, **other}.items())
    return all(cover.until <= later for (_, cover), (later, _) in pairwise(both))


def label_of(start: int) -> Label:
    try:
        return EPOCH + timedelta(seconds=start)
    except OverflowError:
        import numpy as np

        return np.datetime64(start, "s")
