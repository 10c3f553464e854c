"""Where windows start: a step, laid on the clocks of a zone. Instants are seconds since 1970.

A window of seconds, minutes or hours starts whenever the zone's clocks show a multiple of the step,
or jump into another. One of days, weeks or months starts when they first reach its first day.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple, Self

from sketches.errors import InputError

DAY = 86_400
_MEAN_MONTH = 2_629_746
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": DAY, "w": 7 * DAY, "mo": _MEAN_MONTH}
FIRST_MONDAY = 4  # in days
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = -62_135_000_000, 253_402_000_000  # within what `datetime` holds
_DAYS_IN_400_YEARS = 146_097
_LONGEST = 1000 * 366 * DAY


class Step(NamedTuple):
    amount: int
    unit: str

    @classmethod
    def parse(cls, text: object) -> Self:
        match = re.fullmatch(r"\s*([0-9]{1,12})\s*([a-zA-Z]+)\s*", str(text))
        if not match or match[2].lower() not in _SECONDS or not int(match[1]):
            raise InputError(
                f"{str(text)[:60]!r} is no step; write a whole number and s, min, h, d, w or mo, "
                "such as 15min or 1d"
            )
        step = cls(int(match[1]), match[2].lower())
        if step.seconds > _LONGEST:
            raise InputError(f"{step} is past the limit of 1,000 years")
        return step

    @classmethod
    def of_seconds(cls, seconds: int) -> Self:
        unit = next(unit for unit in ("h", "min", "s") if seconds % _SECONDS[unit] == 0)
        return cls(seconds // _SECONDS[unit], unit)

    @property
    def seconds(self) -> int:
        """Its usual length."""
        return self.amount * _SECONDS[self.unit]

    @property
    def follows_days(self) -> bool:
        return self.unit in ("d", "w", "mo")

    def times(self, step: "Step") -> int:
        """How many of that step make this one."""
        if self.seconds % step.seconds or (self.unit == "mo") != (step.unit == "mo"):
            raise InputError(f"{self} is no multiple of the window's step, {step}")
        return self.seconds // step.seconds

    def __str__(self) -> str:
        return f"{self.amount}{self.unit}"


def zone_named(name: str | tzinfo | None) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    if name is None or str(name).upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(r"([-+])([01][0-9]|2[0-3]):?([0-5][0-9])", str(name)):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
        return timezone(ahead if offset[1] == "+" else -ahead)
    import zoneinfo

    try:
        if name != "localtime":  # which would differ from one worker to the next
            return zoneinfo.ZoneInfo(name)
    except (LookupError, OSError, TypeError, ValueError):
        pass
    from difflib import get_close_matches

    known, text = sorted(zoneinfo.available_timezones() - {"localtime"}), str(name)[:60]
    close = [zone for zone in known if text.lower() in (zone.lower(), zone.lower().split("/")[-1])]
    close = close or get_close_matches(text, known, 1)
    advice = f"did you mean {close[0]!r}?" if close else "write one such as Europe/Paris or +05:30"
    raise InputError(f"unknown time zone {text!r}; {advice}")


class Calendar(NamedTuple):
    step: Step
    zone: tzinfo

    def __str__(self) -> str:
        return f"{self.step} in {self.zone}"

    def offset(self, instant: int) -> int:
        if self.zone is UTC:
            return 0
        moment = _EPOCH + timedelta(seconds=min(max(instant, _EARLIEST), _LATEST))
        ahead = moment.astimezone(self.zone).utcoffset()
        assert ahead is not None
        return ahead.days * DAY + ahead.seconds

    def start(self, instant: int) -> int:
        """Of the window that holds this instant."""
        if self.step.follows_days:
            return self._opening(self._period(instant))
        offset = self.offset(instant)
        start = instant - (instant + offset) % self.step.seconds
        if self.offset(start) == offset:
            return start
        change = self._change(start, instant)
        return change if self._parts_windows(change) else self.start(change - 1)

    def end(self, instant: int) -> int:
        """Of the window that holds this instant, which is the start of the next."""
        if self.step.follows_days:
            return self._opening(self._period(instant) + 1)
        offset = self.offset(instant)
        end = instant - (instant + offset) % self.step.seconds + self.step.seconds
        if self.offset(end) == offset:
            return end
        change = self._change(instant, end)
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

    def _change(self, before: int, after: int) -> int:
        """The instant at which the clocks change, given one on either side."""
        offset = self.offset(after)
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (before, middle) if self.offset(middle) == offset else (middle, after)
        return after

    def _parts_windows(self, change: int) -> bool:
        old, new = (instant + self.offset(instant) for instant in (change - 1, change))
        length = self.step.seconds
        return new % length == 0 or old // length != new // length

    def _period(self, instant: int) -> int:
        day, (amount, unit) = (instant + self.offset(instant)) // DAY, self.step
        if unit == "mo":
            period = month_of(day) // amount
        else:
            period = (day - FIRST_MONDAY * (unit == "w")) // (self.step.seconds // DAY)
        # Clocks that go back over midnight return to a date whose window has ended.
        return period + (self._opening(period + 1) <= instant)

    def _opening(self, period: int) -> int:
        if self.step.unit == "mo":
            midnight = first_day_of(period * self.step.amount) * DAY
        else:
            midnight = period * self.step.seconds + FIRST_MONDAY * DAY * (self.step.unit == "w")
        offset = self.offset(midnight - DAY)
        if self.offset(midnight - offset) == offset:
            return midnight - offset
        change = self._change(midnight - DAY, midnight - offset)
        return max(change, midnight - self.offset(change))


def month_of(day: int) -> int:
    """Both count from 1970. The calendar repeats every 400 years, so any year will do."""
    cycles, day = divmod(day, _DAYS_IN_400_YEARS)
    date = _EPOCH + timedelta(day)
    return 12 * (400 * cycles + date.year - 1970) + date.month - 1


def first_day_of(month: int) -> int:
    cycles, month = divmod(month, 12 * 400)
    date = _EPOCH.replace(1970 + month // 12, month % 12 + 1)
    return cycles * _DAYS_IN_400_YEARS + (date - _EPOCH).days


def calendar_of(step: object, zone: str | tzinfo | None) -> Calendar:
    made = Calendar(Step.parse(step), zone_named(zone))
    changes = not isinstance(made.zone, timezone)
    if changes and not made.step.follows_days and made.step.seconds > 7 * DAY:
        raise InputError(f"{made.step} may span several clock changes; write it in days")
    return made
