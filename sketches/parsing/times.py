"""One value as a time."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import NamedTuple

from sketches.kernels.spelling import NANOSECONDS
from sketches.messages import Advice, Hint, OptionName
from sketches.parsing.time_hints import COUNT, readings
from sketches.parsing.type_names import (
    NANOSECONDS_IN,
    UNITS,
    AmbiguousTimeError,
    Conventions,
    IncompleteTimeError,
    Written,
    codes_in,
)
from sketches.parsing.zones import DAY, EPOCH, instant_of, offset_at, offset_called, zone_name
from sketches.values.plain import Instant, is_a, plain

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 9)
} | {"sept": 9}
_YEAR, _MONTH, _NAME = r"(?P<year>[0-9]{4})", r"(?P<month>[0-9]{1,2})", r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>[0-9]{1,2})"
_CLOCK = (
    r"(?P<hour>[0-9]{1,2})(:(?P<minute>[0-9]{1,2})(:(?P<second>[0-9]{1,2})"
    r"([.,](?P<fraction>[0-9]{1,9})0*|:(?P<thousandths>[0-9]{3}))?)?)? ?(?P<half>[ap]m\b)?"
)
_OFFSET = r"[-+][0-9]{1,2}(:?[0-9]{2}){0,2}"
# Go repeats the zone after its offset, and may add its monotonic clock. Mail adds a comment.
_ZONE = (
    rf" ?((?P<utc>z|utc?|gmt)|(utc|gmt)?(?P<offset>{_OFFSET})( [a-z]{{1,5}}| {_OFFSET})?"
    r"|(?P<zone>[a-z]+(/[\w+-]+){1,2})|(?P<abbreviation>[a-z]{3,5}))"
    r"(\[[\w/+:-]+\]| m=[-+][0-9.]+| \([^()]*\))?"
)
_WEEKDAY = r"((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = rf"((t|:|,? ){_CLOCK}({_ZONE})?|z)?"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"{_YEAR}(?P<mark>[-/.]){_MONTH}(?P=mark){_DAY}{_TIME}",
        rf"{_WEEKDAY}{_DAY}(st|nd|rd|th)?[-/ ]{_NAME},?[-/ ]{_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME} {_DAY}(st|nd|rd|th)?,? {_YEAR}{_TIME}",
        rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}{_TIME}",
        rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK}( utc| gmt)? {_YEAR}{_ZONE}",
        rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK}({_ZONE})? {_YEAR}",
        rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK}({_ZONE})?",
        rf"{_YEAR}-?w(?P<week>[0-9]{{2}})(-?(?P<day>[1-7]))?{_TIME}",
        rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})t(?P<hour>[0-9]{{2}})(?P<minute>[0-9]{{2}})"
        rf"(?P<second>[0-9]{{2}})(\.(?P<fraction>[0-9]{{1,9}}))?({_ZONE})?",
    )
]
_MAIL = re.compile(r"([a-z]{3}, )?[0-9]{1,2} [a-z]{3} [0-9]{4} [0-9]{2}:", re.IGNORECASE)
# The hours behind UTC that RFC 2822 gives these names in mail.
_MAIL_ZONES = {"EDT": 4, "EST": 5, "CDT": 5, "CST": 6, "MDT": 6, "MST": 7, "PDT": 7, "PST": 8}
_HALF = re.compile(r"(?<![a-z])([ap])m(?![a-z])", re.IGNORECASE)
_TICKS_TO_1970 = 621_355_968 * 10**9
_DEFAULTS = Conventions()


class Time(NamedTuple):
    instant: Instant
    """As if in UTC, unless it is written as an instant."""
    written: Written
    lacks_year: bool = False


def to_instant(
    value: object, detail: str = "", conventions: Conventions = _DEFAULTS
) -> Instant | None:
    """`detail` is a unit or a pattern. What can be read without it is read that way too."""
    time = read_time(value, detail, conventions)
    return time and instant_meant(time, conventions)


def instant_meant(time: Time, conventions: Conventions) -> Instant:
    seconds, nanoseconds = time.instant
    if time.written == Written.DATE:
        seconds = instant_of(conventions.zone_of_days, seconds + conventions.day_start)
    elif time.written == Written.LOCAL and conventions.input_zone:
        seconds = instant_of(conventions.input_zone, seconds)
    return Instant(seconds, nanoseconds)


def day_meant(time: Time, conventions: Conventions) -> int:
    """Since 1970. A time without a zone is on the day that it shows."""
    seconds = time.instant.seconds
    is_instant = time.written == Written.INSTANT
    return (seconds + (offset_at(conventions.zone_of_days, seconds) if is_instant else 0)) // DAY


def read_time(value: object, detail: str = "", conventions: Conventions = _DEFAULTS) -> Time | None:
    if not isinstance(value, str | int | float | Decimal):
        given, value = value, plain(value)  # an instant, or a date's text
        if isinstance(value, Instant):
            return Time(value, Written.INSTANT if zone_of_value(given) else Written.LOCAL)
    if value is None:
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = " ".join((value.decode() if isinstance(value, bytes) else str(value)).split())
    if detail in UNITS and COUNT.fullmatch(text):
        return _from_count(Decimal(text), detail)
    if detail and detail not in UNITS:
        if time := _from_pattern(text, detail, conventions):
            return time
        if re.match("%Y.?%d", detail) or not any(s.fullmatch(text) for s in _SPELLINGS):
            raise ValueError(f"it is not a time of the form {detail}.")
    for spelling in _SPELLINGS:
        if parts := spelling.fullmatch(text):
            return _from_parts(parts, conventions)
    raise _why_not(text)


def zone_of_value(value: object) -> tzinfo | str | None:
    if is_a(value, "pyarrow", "Scalar"):
        return getattr(value.type, "tz", None)  # type: ignore[attr-defined]
    return getattr(value, "tzinfo", None)


def _from_count(count: Decimal, unit: str) -> Time:
    if unit == "ticks":  # of a DateTime, which may be on any clock
        since, written = (round(count) - _TICKS_TO_1970) * 100, Written.LOCAL
    else:
        since, written = round(count.scaleb(len(str(NANOSECONDS_IN[unit])) - 1)), Written.INSTANT
    if abs(since) >= 2**63 * NANOSECONDS:
        raise ValueError(f"it is too large to be in {unit} since 1970.")
    return Time(Instant(*divmod(since, NANOSECONDS)), written)


def _from_pattern(text: str, pattern: str, conventions: Conventions) -> Time | None:
    used = set(codes_in(pattern))
    whole, whole_pattern = text, pattern
    if lacks_year := not used & {"Y", "y", "G"}:
        whole, whole_pattern = f"{conventions.year or 2000} {text}", f"%Y {pattern}"
    if "V" in used and not used & {"u", "a", "A"}:
        whole, whole_pattern = f"1 {whole}", f"%u {whole_pattern}"
    try:
        moment = datetime.strptime(whole, whole_pattern)
    except ValueError:
        return None
    if lacks_year:
        _year(conventions)
    half = _HALF.search(text) if {"H", "p"} <= used else None  # strptime ignores such a %p
    if half and (moment.hour >= 12) != (half[1] in "Pp"):
        reason = f"%H is an hour of 24, and {moment.hour} is not {half[0]}."
        raise _ambiguous(reason, text, [pattern.replace("%H", "%I")], conventions)
    written = Written.LOCAL if used & {"H", "I"} else Written.DATE
    return Time(_instant(moment), Written.INSTANT if moment.tzinfo else written, lacks_year)


def _year(conventions: Conventions) -> int:
    if conventions.year is None:
        raise IncompleteTimeError(
            "it has no year.", Advice("Say which it is with ", OptionName("year"), ".")
        )
    return conventions.year


def _from_parts(match: re.Match[str], conventions: Conventions) -> Time:
    parts = match.groupdict()
    day, hour, minute, second = (int(parts[n] or 0) for n in ("day", "hour", "minute", "second"))
    name = str(parts.get("month")).lower()
    month = int(name) if name.isdigit() else _MONTH_NUMBERS.get(name, 0)
    year = int(parts["year"]) if "year" in parts else _year(conventions) if month else 1
    try:
        if half := parts.get("half"):
            if hour > 12:
                raise ValueError("hour must be in 0..12")
            hour = hour % 12 + 12 * (half.lower() == "pm")
        if "week" in parts:
            year, month, day = date.fromisocalendar(year, int(parts["week"]), day or 1).timetuple()[
                :3
            ]
        moment = datetime(year, month, day, hour, minute, second, tzinfo=_zone(parts))
    except ValueError as error:
        raise ValueError(f"there is no such time ({error}).") from None
    seconds, fraction = _instant(moment)[0], parts["fraction"] or parts.get("thousandths") or ""
    if abbreviation := parts["abbreviation"]:
        seconds -= _offset_of(abbreviation.upper(), seconds, match[0], conventions)
    if any(parts[name] for name in ("utc", "offset", "zone", "abbreviation")):
        written = Written.INSTANT
    else:
        written = Written.LOCAL if parts["hour"] else Written.DATE
    return Time(Instant(seconds, int(fraction.ljust(9, "0"))), written, "year" not in parts)


def _offset_of(abbreviation: str, wall: int, text: str, conventions: Conventions) -> int:
    """CST is in Chicago, Havana and Shanghai, so only a zone or a standard can say what it is."""
    own, zone = conventions.input_zone, conventions.zone
    if own and (offset := offset_called(own, abbreviation, wall)) is not None:
        return offset
    if abbreviation in _MAIL_ZONES and _MAIL.match(text):
        return -3600 * _MAIL_ZONES[abbreviation]
    reason = f"{abbreviation} may stand for more than one zone."
    if own:
        reason = f"{abbreviation} is no name of the time in {zone_name(own) or own}."
    advice = Advice("Name the zone that it stands for with ", OptionName("input_zone"), ".")
    if zone and offset_called(zone, abbreviation, wall) is not None:
        advice = Advice("Pass ", Hint(input_zone=zone_name(zone) or zone), ", if it is that one.")
    raise IncompleteTimeError(reason, advice)


def _zone(parts: dict[str, str | None]) -> tzinfo:
    if name := parts["zone"]:
        from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, OSError):
            raise ValueError(f"no zone is called {name}") from None
    if not (offset := parts["offset"]):
        return UTC
    digits = offset[1:].replace(":", "")
    digits = digits.zfill(len(digits) + len(digits) % 2).ljust(6, "0")
    hours, minutes, seconds = (int(digits[at : at + 2]) for at in (0, 2, 4))
    if max(minutes, seconds) > 59:
        raise ValueError(f"no offset is {offset}")
    length = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return timezone(-length if offset[0] == "-" else length)


def _instant(moment: datetime) -> Instant:
    instant = plain(moment)
    assert isinstance(instant, Instant)
    return instant


def _why_not(text: str) -> ValueError:
    reason, details = readings(text)
    return _ambiguous(reason, text, details, _DEFAULTS)


def _ambiguous(reason: str, text: str, details: list[str], conventions: Conventions) -> ValueError:
    """Only what does read the text is offered, each with the time that it makes of it."""
    found = {}
    for detail in details:
        with suppress(ValueError, OverflowError):
            if time := read_time(text, detail, conventions):
                shown = (EPOCH + timedelta(seconds=time.instant.seconds)).isoformat(" ")
                found[detail] = shown[: 10 if time.written == Written.DATE else 19]
    return AmbiguousTimeError(reason, found) if found else ValueError(reason)
