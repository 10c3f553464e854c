"""One value as an instant."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal

from sketches.kernels.spelling import NANOSECONDS
from sketches.parsing.type_names import NANOSECONDS_IN, AmbiguousTimeError
from sketches.values.plain import Instant, plain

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
_ZONE = (
    r" ?((z|utc?|gmt)|(utc|gmt)?(?P<offset>[-+][0-9]{1,2}(:?[0-9]{2}){0,2})( utc)?"
    r"|(?P<zone>[a-z]+(/[\w+-]+){1,2}))(\[[\w/+-]+\])?"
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
        rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK}( utc| gmt)? {_YEAR}({_ZONE})?",
        rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})t(?P<hour>[0-9]{{2}})(?P<minute>[0-9]{{2}})"
        rf"(?P<second>[0-9]{{2}})(\.(?P<fraction>[0-9]{{1,9}}))?({_ZONE})?",
    )
]
_COUNT = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?")
_DAY_AND_MONTH = re.compile(
    r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})"
    r"(?:([ T]|, )[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?(\.[0-9]{1,6})?( ?[AaPp][Mm])?)?"
)


def to_instant(value: object, detail: str = "") -> Instant | None:
    """`detail` is a unit or a pattern. What can be read without it is read that way too."""
    if not isinstance(value, str | int | float | Decimal):
        value = plain(value)  # an instant, or a date's text
    if value is None or isinstance(value, Instant):
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = " ".join((value.decode() if isinstance(value, bytes) else str(value)).split())
    if detail in NANOSECONDS_IN and _COUNT.fullmatch(text):
        since = round(Decimal(text).scaleb(len(str(NANOSECONDS_IN[detail])) - 1))
        if abs(since) >= 2**63 * NANOSECONDS:
            raise ValueError(f"it is too large to be in {detail} since 1970.")
        return Instant(*divmod(since, NANOSECONDS))
    if detail and detail not in NANOSECONDS_IN:
        try:
            return _instant(datetime.strptime(text, detail))
        except ValueError:
            if re.match("%Y.?%d", detail) or not any(s.fullmatch(text) for s in _SPELLINGS):
                raise ValueError(f"it is not a time of the form {detail}.") from None
    for spelling in _SPELLINGS:
        if parts := spelling.fullmatch(text):
            return _from_parts(parts.groupdict())
    raise _why_not(text)


def _from_parts(parts: dict[str, str | None]) -> Instant:
    year, day, hour, minute, second = (
        int(parts[name] or 0) for name in ("year", "day", "hour", "minute", "second")
    )
    name = str(parts["month"]).lower()
    month = int(name) if name.isdigit() else _MONTH_NUMBERS.get(name, 0)
    try:
        if half := parts.get("half"):
            if hour > 12:
                raise ValueError("hour must be in 0..12")
            hour = hour % 12 + 12 * (half.lower() == "pm")
        moment = datetime(year, month, day, hour, minute, second, tzinfo=_zone(parts))
    except ValueError as error:
        raise ValueError(f"there is no such time ({error}).") from None
    fraction = parts["fraction"] or parts.get("thousandths") or ""
    return Instant(_instant(moment)[0], int(fraction.ljust(9, "0")))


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
    if parts := _DAY_AND_MONTH.fullmatch(text):
        first, mark, second, year, gap, seconds, fraction, half = parts.groups()
        rest = f"{mark}%{'Y' if len(year) == 4 else 'y'}"
        if gap:
            rest += (
                f"{gap}%{'I' if half else 'H'}:%M{':%S' * bool(seconds)}{'.%f' * bool(fraction)}"
            )
            rest += f"{half[:-2]}%p" if half else ""
        orders = [f"%d{mark}%m"] * (int(second) <= 12) + [f"%m{mark}%d"] * (int(first) <= 12)
        reason = "its order of day and month must be given."
        if not orders:
            return ValueError(reason)
        return AmbiguousTimeError(reason, *(order + rest for order in orders))
    if re.fullmatch("(19|20)[0-9]{2}[01][0-9][0-3][0-9]([0-2][0-9]{5})?", text):
        pattern = "%Y%m%d" if len(text) == 8 else "%Y%m%d%H%M%S"
        return AmbiguousTimeError("a bare number needs its unit or its pattern.", pattern)
    if _COUNT.fullmatch(text):
        size = abs(float(text))
        if size < 1e6:
            return ValueError(
                "it may be a spreadsheet's count of days. Format it as a date, and save again."
            )
        unit = "s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns"
        return AmbiguousTimeError(
            f"a bare number needs its unit since 1970: s, ms, us or ns. Its size suggests {unit}.",
            unit,
        )
    return ValueError(
        "a time is written as in 2024-01-31T09:30:00Z or 31 Jan 2024, or else needs a pattern."
    )
