"""Where windows start: a step, laid on the clocks of a zone. Instants are seconds since 1970.

A window of seconds, minutes or hours starts whenever the zone's clocks show a multiple of the step,
or jump into another. One of days, weeks or months starts when they first reach its first day.
An origin moves all of them, so that one starts at that time on the clocks.
"""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple, Self

from sketches.errors import InputError
from sketches.messages import OptionName
from sketches.parsing.zones import (
    DAY,
    EPOCH,
    change_between,
    offset_at,
    offset_text,
    zone_name,
    zone_named,
)

ALL = 2**62
"""The span of `rolling="all"`: more steps than any range has."""
FIRST_MONDAY = 4  # in days

_MEAN_MONTH = 2_629_746
_MONTHS = {"mo": 1, "q": 3, "y": 12}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": DAY, "w": 7 * DAY}
_SECONDS |= {unit: months * _MEAN_MONTH for unit, months in _MONTHS.items()}
_DAYS_IN_400_YEARS = 146_097
_LONGEST = 1000 * 366 * DAY
_MOST_STEPS_WALKED = 10**6


class Step(NamedTuple):
    amount: int
    unit: str

    @classmethod
    def parse(cls, text: object) -> Self:
        match = re.fullmatch(r"\s*([0-9]{1,12})\s*([a-zA-Z]+)\s*", str(text))
        if not match or match[2].lower() not in _SECONDS or not int(match[1]):
            raise InputError(
                f"{str(text)[:60]!r} is no step; write a whole number and s, min, h, d, w, mo, q "
                "or y, such as 15min or 1d"
            )
        step = cls(int(match[1]), match[2].lower())
        if step.seconds > _LONGEST:
            raise InputError(f"{step} is past the limit of 1,000 years")
        return step

    @classmethod
    def of_seconds(cls, seconds: int) -> Self:
        unit = next(unit for unit in ("h", "min", "s") if seconds % _SECONDS[unit] == 0)
        return cls(seconds // _SECONDS[unit], unit)

    @classmethod
    def about(cls, seconds: int) -> Self:
        """The step of a window of this length, which a clock change may have bent."""
        for unit, slack in (("mo", 3 * DAY), ("d", 3600)):
            amount = round(seconds / _SECONDS[unit])
            if amount and abs(seconds - amount * _SECONDS[unit]) <= slack:
                return cls(amount, unit)
        return cls.of_seconds(seconds)

    @property
    def months(self) -> int:
        """0, unless it is made of months."""
        return self.amount * _MONTHS.get(self.unit, 0)

    def is_like(self, other: "Step") -> bool:
        return (self.seconds, self.follows_days) == (other.seconds, other.follows_days)

    @property
    def seconds(self) -> int:
        """Its usual length."""
        return self.amount * _SECONDS[self.unit]

    @property
    def follows_days(self) -> bool:
        return self.unit not in ("s", "min", "h")

    def times(self, step: "Step") -> int:
        """How many of that step make this one."""
        if self.seconds % step.seconds or bool(self.months) != bool(step.months):
            raise InputError(f"{self} is no multiple of the window's step, {step}")
        return self.seconds // step.seconds

    def __str__(self) -> str:
        return f"{self.amount}{self.unit}"


def span_of(rolling: object, step: Step) -> int | None:
    """How many steps a rolling row covers."""
    if rolling is None:
        return None
    return ALL if str(rolling).strip().lower() == "all" else Step.parse(rolling).times(step)


class Calendar(NamedTuple):
    step: Step
    zone: tzinfo
    origin: int | None = None
    """A wall time at which some window starts."""

    def __str__(self) -> str:
        text = f"{self.step} in {self.zone_text}"
        if self.origin is None:
            return text
        unit = "s" if self.origin % 60 else "min" if self.origin % DAY else "d"
        return f"{text} from {wall_text(self.origin, unit)}"

    @property
    def zone_text(self) -> str:
        return zone_name(self.zone) or str(self.zone)

    @property
    def is_even(self) -> bool:
        """Whether all windows are equally long."""
        return isinstance(self.zone, timezone) and not self.step.months

    @property
    def day_start(self) -> int:
        """The time of day at which windows of whole days start."""
        return self._phase % DAY if self.step.follows_days else 0

    @property
    def _phase(self) -> int:
        """The wall time from which windows are counted."""
        if self.origin is None:
            return FIRST_MONDAY * DAY if self.step.unit == "w" else 0
        return self.origin

    def offset(self, instant: int) -> int:
        return offset_at(self.zone, instant)

    def has_starts(self, instants: Iterable[int]) -> bool:
        return all(self.start(instant) == instant for instant in instants)

    def text(self, start: int) -> str:
        """A window's label for people: on the local clock, and as short as the step allows."""
        offset, phase, step = self.offset(start), self._phase, self.step
        wall = start + offset
        if not step.follows_days or phase % DAY:
            text = wall_text(wall, "s" if wall % 60 or self._has_seconds else "min")
            near = {self.offset(start - DAY), self.offset(start + DAY)} - {offset}
            is_repeated = any(self.offset(wall - other) == other for other in near)
            return f"{text} {offset_text(offset)}" if is_repeated else text
        if not step.months or self._month_phase[1]:
            return wall_text(wall, "d")
        return wall_text(wall, "mo" if step.months % 12 or self._month_phase[0] % 12 else "y")

    @property
    def _has_seconds(self) -> bool:
        return not self.step.months and self.step.seconds % 60 != 0

    @property
    def _month_phase(self) -> tuple[int, int]:
        """The month from which windows are counted, and how far into a month they start."""
        month = month_of(self._phase // DAY)
        return month, self._phase - first_day_of(month) * DAY

    def earlier(self, starts: Sequence[int], steps: int) -> list[int]:
        """For each start, that of the window so many before."""
        length = self.step.seconds
        if not (steps and starts) or self.is_even or steps > _MOST_STEPS_WALKED:
            return [start - steps * length for start in starts]
        bounds = self.bounds(min(starts) - (steps + 2) * length - 7200, max(starts))
        return [bounds[max(bisect_left(bounds, start) - steps, 0)] for start in starts]

    def start(self, instant: int) -> int:
        """Of the window that holds this instant."""
        if self.step.follows_days:
            return self._opening(self._period(instant))
        offset = self.offset(instant)
        start = instant - (instant + offset - self._phase) % self.step.seconds
        if self.offset(start) == offset:
            return start
        change = change_between(self.zone, start, instant)
        return change if self._parts_windows(change) else self.start(change - 1)

    def end(self, instant: int) -> int:
        """Of the window that holds this instant, which is the start of the next."""
        if self.step.follows_days:
            return self._opening(self._period(instant) + 1)
        offset = self.offset(instant)
        end = instant - (instant + offset - self._phase) % self.step.seconds + self.step.seconds
        if self.offset(end) == offset:
            return end
        change = change_between(self.zone, instant, end)
        return change if self._parts_windows(change) else self.end(change)

    def bounds(self, first: int, last: int) -> list[int]:
        """The start of each window from that of `first` to that of `last`, and then the end."""
        bounds = [self.start(first)]
        if self.step.follows_days:  # the same in a third of the time
            openings = map(self._opening, range(self._period(first), self._period(last) + 2))
            return list(dict.fromkeys(openings))
        while bounds[-1] <= last:
            bounds.append(self.end(bounds[-1]))
        return bounds

    def _parts_windows(self, change: int) -> bool:
        old, new = (at + self.offset(at) - self._phase for at in (change - 1, change))
        length = self.step.seconds
        return new % length == 0 or old // length != new // length

    def _period(self, instant: int) -> int:
        wall = instant + self.offset(instant)
        if months := self.step.months:
            first, within = self._month_phase
            period = (month_of((wall - within) // DAY) - first) // months
        else:
            period = (wall - self._phase) // self.step.seconds
        # Clocks that go back over a window's start return to a time whose window has ended.
        return period + (self._opening(period + 1) <= instant)

    def _opening(self, period: int) -> int:
        if months := self.step.months:
            first, within = self._month_phase
            wall = first_day_of(first + period * months) * DAY + within
        else:
            wall = period * self.step.seconds + self._phase
        offset = self.offset(wall - DAY)
        if self.offset(wall - offset) == offset:
            return wall - offset
        change = change_between(self.zone, wall - DAY, wall - offset)
        return max(change, wall - self.offset(change))


def month_of(day: int) -> int:
    """Both count from 1970. The calendar repeats every 400 years, so any year will do."""
    cycles, day = divmod(day, _DAYS_IN_400_YEARS)
    moment = EPOCH + timedelta(day)
    return 12 * (400 * cycles + moment.year - 1970) + moment.month - 1


def first_day_of(month: int) -> int:
    cycles, month = divmod(month, 12 * 400)
    moment = EPOCH.replace(1970 + month // 12, month % 12 + 1)
    return cycles * _DAYS_IN_400_YEARS + (moment - EPOCH).days


def wall_text(wall: int, unit: str) -> str:
    """Down to this unit: y, mo, d, min or s."""
    cycles, within = divmod(wall, _DAYS_IN_400_YEARS * DAY)
    moment = EPOCH + timedelta(seconds=within)
    length = {"y": 0, "mo": 3, "d": 6, "min": 12, "s": 15}[unit]
    return f"{moment.year + 400 * cycles:04}{moment.isoformat(' ')[4 : 4 + length]}"


def _origin(given: object, zone: tzinfo) -> int:
    text = str(given).strip()
    try:
        moment = datetime.fromisoformat(f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        moment = moment.astimezone(zone) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise InputError(
            OptionName("origin"),
            f" takes a local time such as 2024-01-07 or '2024-01-01 06:00', not {text[:60]!r}.",
        ) from None
    return (moment.replace(tzinfo=UTC) - EPOCH) // timedelta(seconds=1)


def calendar_of(
    step: object, zone: str | tzinfo | None, origin: str | date | None = None
) -> Calendar:
    made = Calendar(Step.parse(step), zone_named(zone))
    if origin is not None:
        wall = _origin(origin, made.zone)
        if made.step.months and int(wall_text(wall, "d")[-2:]) > 28:
            raise InputError(
                OptionName("origin"), " must be on one of the first 28 days, which every month has."
            )
        made = made._replace(origin=wall)
    changes = not isinstance(made.zone, timezone)
    if changes and not made.step.follows_days and made.step.seconds > 7 * DAY:
        raise InputError(f"{made.step} may span several clock changes; write it in days")
    return made
