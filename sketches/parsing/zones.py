"""Time zones. An instant is seconds since 1970; a wall time is the same count on a zone's clock."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from sketches.errors import InputError

DAY = 86_400
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = -62_135_000_000, 253_402_000_000  # within what `datetime` holds
_OFFSET = r"(?i:utc|gmt)? ?([-+])([01]?[0-9]|2[0-3])(?::?([0-5][0-9]))?"
_UTC_NAMES = ("UTC", "UCT", "GMT", "GMT0", "GMT+0", "GMT-0", "Universal", "Zulu", "Greenwich")


def zone_named(name: str | tzinfo | None) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    if name is None or str(name).upper() in ("UTC", "Z"):
        return UTC
    if offset := re.fullmatch(_OFFSET, str(name)):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    import zoneinfo

    try:
        if name != "localtime":  # which would differ from one worker to the next
            return zoneinfo.ZoneInfo(name)
    except (LookupError, OSError, TypeError, ValueError):
        pass
    # Only the same place is offered. A name that merely looks alike may be half a day away.
    text = str(name)[:60]
    place = text.lower().replace(" ", "_").rpartition("/")[2]
    same = [
        zone
        for zone in sorted(zoneinfo.available_timezones())
        if zone.lower().endswith(f"/{place}") and not zone.startswith("Etc/")
    ]
    offered = " or ".join(map(repr, same))
    advice = f"did you mean {offered}?" if same else "write one such as Europe/Paris or +05:30"
    raise InputError(f"unknown time zone {text!r}; {advice}")


def zone_name(zone: tzinfo) -> str | None:
    """What `zone_named` takes for it, if anything."""
    if isinstance(zone, timezone):
        ahead = offset_at(zone, 0)
        return None if ahead % 60 else offset_text(ahead) if ahead else "UTC"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)  # the second is of pytz


def is_utc(zone: tzinfo | None) -> bool:
    if zone is None or zone is UTC or zone.utcoffset(None) == timedelta(0):
        return True
    return str(zone_name(zone)).removeprefix("Etc/") in _UTC_NAMES


def offset_text(ahead: int) -> str:
    minutes, seconds = divmod(abs(ahead), 60)
    text = f"{'-' if ahead < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def _moment(zone: tzinfo, instant: int) -> datetime:
    return (EPOCH + timedelta(seconds=min(max(instant, _EARLIEST), _LATEST))).astimezone(zone)


def offset_at(zone: tzinfo, instant: int) -> int:
    if zone is UTC:
        return 0
    ahead = _moment(zone, instant).utcoffset()
    assert ahead is not None
    return ahead.days * DAY + ahead.seconds


def change_between(zone: tzinfo, before: int, after: int) -> int:
    """The instant at which the clocks change, given one on either side."""
    offset = offset_at(zone, after)
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (before, middle) if offset_at(zone, middle) == offset else (middle, after)
    return after


def instant_of(zone: tzinfo, wall: int) -> int:
    """A time that the clocks show twice is its first, and one that they skip moves forward."""
    before = offset_at(zone, wall - DAY)
    after = offset_at(zone, wall - before)
    return wall - (after if offset_at(zone, wall - after) == after else before)


def offset_called(zone: tzinfo, abbreviation: str, wall: int) -> int | None:
    """What an abbreviation such as EDT means in this zone, in the year around this time."""
    for days in (0, -1, 1, -91, 91, -182, 182):
        instant = wall + days * DAY
        if str(_moment(zone, instant).tzname()).upper() == abbreviation.upper():
            return offset_at(zone, instant)
    return None
