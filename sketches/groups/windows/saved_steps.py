"""Whether saved windows fit into others. A file holds their starts only, which must tell."""

import math
import warnings
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from itertools import pairwise
from statistics import median_low

from sketches.errors import DataWarning, InputError
from sketches.groups.calendars import (
    DAY,
    FIRST_MONDAY,
    Calendar,
    Step,
    month_of,
    zone_named,
)
from sketches.messages import Advice, OptionName

_SAMPLE = 64
# Starts of the wanted windows may all lie on a wider calendar by chance. Not against these odds.
_ODDS = 40


def require_exact(starts: Sequence[int], wanted: Calendar, saved_step: str | None) -> None:
    """`starts` are distinct and ascending."""
    if not starts:
        return
    if saved_step is not None:
        stated = (Calendar(Step.parse(saved_step), zone) for zone in (wanted.zone, UTC))
        if not (saved := next((own for own in stated if _fits(own, starts)), None)):
            raise InputError(
                f"the saved windows are not those of {saved_step} in {wanted.zone} or in UTC"
            )
        if _straddles(saved, starts, wanted):
            raise InputError(f"windows of {saved} cannot give those of {wanted} exactly")
        return
    saved = _widest(starts, wanted.zone)
    if not _straddles(saved, starts, wanted):
        return
    if _fits(wanted, starts):
        ratio = max(saved.step.seconds / wanted.step.seconds, 1)
        is_sure = len(starts) > 1 and len(starts) * math.log(ratio) >= math.log(_ODDS)
    else:
        is_sure = len(starts) > 1 or saved.zone in (wanted.zone, UTC)
    shorter = Advice("If they are shorter, pass ", OptionName("saved_step"), " with their step.")
    if is_sure:
        raise InputError(
            f"the saved windows start like those of {saved}, which cannot give those of {wanted} "
            "exactly.",
            Advice("Count the data again, with a step and a zone that fit."),
            shorter,
        )
    warning = DataWarning(
        f"so few saved windows do not show their step. They are taken to fit into those of "
        f"{wanted}, which is wrong if they are of {saved}.",
        Advice("Pass ", OptionName("saved_step"), " to settle it."),
    )
    warnings.warn(warning, stacklevel=5)


def _fits(calendar: Calendar, starts: Sequence[int]) -> bool:
    return all(calendar.start(start) == start for start in starts)


def _straddles(saved: Calendar, starts: Sequence[int], wanted: Calendar) -> bool:
    if saved == wanted or saved.step.seconds == 1:
        return False
    return any(saved.end(start) > wanted.end(start) for start in starts)


def _widest(starts: Sequence[int], zone: tzinfo) -> Calendar:
    """The calendar with the longest step on which all these start; in this zone, if one is."""
    best = Calendar(Step(1, "s"), zone)
    gaps = [later - start for start, later in pairwise(starts)]
    usual_gap = median_low(gaps) if gaps else math.inf
    sample = starts[:: -(-len(starts) // _SAMPLE)]
    for other in _zones(zone):
        # The sample is a quick way to pass over a zone: all starts allow no longer step than it.
        if max(step.seconds for step in _steps(sample, other, gaps)) > best.step.seconds:
            for step in _steps(starts, other, gaps):
                if step.seconds > best.step.seconds and _fits(Calendar(step, other), starts):
                    best = Calendar(step, other)
        if usual_gap <= 1.05 * best.step.seconds or best.step.seconds < 60:
            break
    return best


def _zones(first: tzinfo) -> Iterator[tzinfo]:
    yield from (first, UTC)
    from zoneinfo import available_timezones

    # The names of cities come first, as a message with one of those is easier to recognise.
    names = available_timezones() - {"localtime"}
    yield from map(zone_named, sorted(names, key=lambda name: (name[:7] != "Europe/", name)))


def _steps(starts: Sequence[int], zone: tzinfo, gaps: list[int]) -> Iterator[Step]:
    """Round steps that may fit, and odd ones such as 5h if two windows of them are neighbours."""
    offset = Calendar(Step(1, "s"), zone).offset
    # A window that starts as the clocks change may show any time.
    walls = [start + ahead for start in starts if (ahead := offset(start)) == offset(start - 1)]
    walls = walls or [(start + offset(start)) // DAY * DAY for start in starts]
    common = math.gcd(*walls)
    odd = []
    if common % DAY:
        yield Step.of_seconds(math.gcd(common, DAY))
        odd.append(Step.of_seconds(common))
    else:
        days = [wall // DAY for wall in walls]
        yield Step(1, "d")
        odd.append(Step(common // DAY, "d"))
        if (weeks := math.gcd(*(day - FIRST_MONDAY for day in days))) % 7 == 0:
            yield Step(1, "w")
            odd.append(Step(weeks // 7, "w"))
        if all(month_of(day) != month_of(day - 1) for day in days):
            months = math.gcd(*map(month_of, days))
            yield Step(1, "mo")
            yield Step(math.gcd(months, 12), "mo")
            odd.append(Step(months, "mo"))
    shortest = min(gaps, default=math.inf)
    yield from (step for step in odd if shortest <= 1.05 * step.seconds)
