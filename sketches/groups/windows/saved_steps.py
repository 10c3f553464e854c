"""Whether saved windows fit into others. A file holds their starts only, which must tell."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, tzinfo
from itertools import pairwise
from statistics import median_low

from sketches.errors import DataWarning, InputError
from sketches.groups.calendars import FIRST_MONDAY, Calendar, Step, month_of, wall_text
from sketches.messages import Advice, FileName, Message, OptionName
from sketches.parsing.zones import DAY, zone_named

ENOUGH_STARTS = 3  # to refuse a file for its own windows, when it is one of several
_SAMPLE = 64
# Starts of the wanted windows may all lie on a wider calendar by chance. Not against these odds.
_ODDS = 40
_USUAL_STEPS = ("1h", "1d", "1w", "1mo", "1q", "1y")
_STEPS_WITH_ORIGINS = ("1y", "6mo", "1q", "1mo", "4w", "2w", "1w", "1d", "12h", "8h", "6h")
_SETTLE_IT = Advice("Pass ", OptionName("saved_step"), " to settle it.")


def require_exact(starts: Sequence[int], wanted: Calendar, saved_step: str | None) -> None:
    if warning := judge(starts, wanted, saved_step):
        warnings.warn(DataWarning(warning), stacklevel=4)


def judge(starts: Sequence[int], wanted: Calendar, saved_step: str | None) -> Message | None:
    """Raises if they surely do not fit, and gives a warning if they may not. `starts` ascend."""
    if not starts:
        return None
    if saved_step is not None:
        stated = _calendars_of(Step.parse(saved_step), starts, wanted)
        if not (saved := next((own for own in stated if own.has_starts(starts)), None)):
            raise InputError(
                f"the saved windows are not those of {saved_step} in {wanted.zone} or in UTC"
            )
        if _straddles(saved, starts, wanted):
            raise InputError(f"windows of {saved} cannot give those of {wanted} exactly")
        return None
    saved = _widest(starts, _zones(wanted.zone))
    is_as_wanted = wanted.origin is not None and wanted.has_starts(starts)
    if not _straddles(saved, starts, wanted) or (
        is_as_wanted and saved.step.seconds <= wanted.step.seconds
    ):
        moved = _moved(starts, saved, wanted)
        return _may_be(moved, wanted) if moved and _straddles(moved, starts, wanted) else None
    if wanted.has_starts(starts):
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
    return _may_be(saved, wanted)


def judge_files(
    files: Mapping[str, Sequence[int]], wanted: Calendar, saved_step: str | None
) -> Message | None:
    """The same for several, by their names. Among days, a month must not pass for a day."""
    found = []
    few = sorted({s for starts in files.values() if len(starts) < ENOUGH_STARTS for s in starts})
    for name, starts in files.items():
        try:
            if len(files) == 1 or saved_step is not None or len(starts) >= ENOUGH_STARTS:
                warning = judge(starts, wanted, saved_step)
            else:
                warning = _judge_few(starts, few, wanted)
        except InputError as error:
            raise InputError(FileName(name), ": ", error) from None
        if warning:
            found.append(Message(FileName(name), ": ", warning))
    if few and len(files) > 1 and saved_step is None:
        together = judge(sorted({s for own in files.values() for s in own}), wanted, None)
        found += [together] if together else []
    return found[0] if found else None


def _judge_few(starts: Sequence[int], others: Sequence[int], wanted: Calendar) -> Message | None:
    """`others` are those of all such files: the 1st is shown to be a day by the file of the 2nd."""
    alone = [s for s in starts if bisect_right(others, s) == bisect_right(others, wanted.end(s))]
    usual = (Calendar(Step.parse(s), zone) for s in _USUAL_STEPS for zone in (wanted.zone, UTC))
    moved = _moved(starts, Calendar(Step(1, "h"), UTC), wanted) if len(starts) > 1 else None
    for saved in (*usual, moved):
        if saved and saved.has_starts(starts) and _straddles(saved, alone, wanted):
            return _may_be(saved, wanted)
    return None


def likeliest_calendar(starts: Sequence[int]) -> Calendar:
    """The one with the longest step on which all these start. They ascend."""
    plain = _widest(starts, _zones(UTC))
    return _moved(starts, plain, plain) or plain


def clash_of_starts(one: Sequence[int], other: Sequence[int]) -> str | None:
    """How the windows of two files differ, if their starts make that plain."""
    ours, theirs = _evident_length(one), _evident_length(other)
    if not (ours and theirs):
        return None
    if max(ours, theirs) > 1.25 * min(ours, theirs):
        longer = one if ours > theirs else other
        odds = (len(longer) - 1) * abs(math.log(ours / theirs))
        if odds >= math.log(_ODDS):
            steps = Step.about(ours), Step.about(theirs)
            return f"one starts like windows of {steps[0]}, and the other of {steps[1]}."
    elif any(later - start < 0.88 * ours for start, later in pairwise(sorted({*one, *other}))):
        return f"their windows of {Step.about(ours)} start at different times, as in two zones."
    return None


def _evident_length(starts: Sequence[int]) -> int | None:
    """That of a run of neighbours, if most windows are."""
    gaps = [later - start for start, later in pairwise(starts)]
    if len(starts) < ENOUGH_STARTS or min(gaps) < 3600 or any(start % 900 for start in starts):
        return None
    return usual if (usual := median_low(gaps)) <= 1.12 * min(gaps) else None


def _may_be(saved: Calendar, wanted: Calendar) -> Message:
    return Message(
        f"the saved windows do not show their step. They are taken to fit into those of "
        f"{wanted}, which is wrong if they are of {saved}.",
        _SETTLE_IT,
    )


def _calendars_of(step: Step, starts: Sequence[int], wanted: Calendar) -> Iterator[Calendar]:
    """Those of this step that the starts may be of, the likeliest first."""
    if wanted.origin is not None:
        yield Calendar(step, wanted.zone, wanted.origin)
    yield from (Calendar(step, zone) for zone in (wanted.zone, UTC))
    origin = starts[0] + wanted.offset(starts[0])
    if not step.months or int(wall_text(origin, "d")[-2:]) <= 28:
        yield Calendar(step, wanted.zone, origin)


def _moved(starts: Sequence[int], plain: Calendar, wanted: Calendar) -> Calendar | None:
    """A longer step than `plain` has, on which they start if it has an origin, as Sundays do."""
    gaps = [later - start for start, later in pairwise(starts)]
    for text in _STEPS_WITH_ORIGINS:
        step = Step.parse(text)
        if step.seconds <= plain.step.seconds or len(starts) < 3 - step.follows_days:
            continue
        if min(gaps) <= 1.13 * step.seconds:
            for calendar in _calendars_of(step, starts, wanted):
                if calendar.has_starts(starts):
                    return calendar
    return None


def _straddles(saved: Calendar, starts: Sequence[int], wanted: Calendar) -> bool:
    if saved == wanted or saved.step.seconds == 1:
        return False
    return any(saved.end(start) > wanted.end(start) for start in starts)


def _widest(starts: Sequence[int], zones: Iterable[tzinfo]) -> Calendar:
    """The calendar with the longest step on which all these start, in the first such zone."""
    best = Calendar(Step(1, "s"), UTC)
    gaps = [later - start for start, later in pairwise(starts)]
    usual_gap = median_low(gaps) if gaps else math.inf
    sample = starts[:: -(-len(starts) // _SAMPLE)]
    for other in zones:
        # The sample is a quick way to pass over a zone: all starts allow no longer step than it.
        if max(step.seconds for step in _steps(sample, other, gaps)) > best.step.seconds:
            for step in _steps(starts, other, gaps):
                if step.seconds > best.step.seconds and Calendar(step, other).has_starts(starts):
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
