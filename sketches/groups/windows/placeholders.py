"""Times that are plainly no data: what programs write for "none", and epochs in another unit."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from sketches.groups.calendars import Calendar, wall_text
from sketches.messages import Advice, ColumnName, Hint, Message
from sketches.parsing.zones import DAY


def _midnight(year: int, month: int, day: int) -> int:
    return (date(year, month, day) - date(1970, 1, 1)).days * DAY


_YEAR_2, _YEAR_9999 = _midnight(2, 1, 1), _midnight(9999, 1, 1)
# The zeros of Windows, pandas, SQL Server, spreadsheets and Unix. The last also holds the seconds
# of our own age when they are read as milliseconds.
_ZEROS = [
    (_midnight(1601, 1, 1), _midnight(1601, 1, 1)),
    (_midnight(1677, 9, 21), _midnight(1677, 9, 23)),
    (_midnight(1753, 1, 1), _midnight(1753, 1, 1)),
    (_midnight(1899, 12, 30), _midnight(1900, 1, 1)),
    (0, _midnight(1970, 2, 1)),
]
_LAST_OF_PANDAS = _midnight(2262, 4, 10)
_FAR = 25 * 365 * DAY  # a zero is taken for data unless all later times are this far from it
_LONGEST_STEP = 400 * DAY  # a longer window tells too little of the times within it


class Placeholders(NamedTuple):
    """The starts of such windows, before the data and after it."""

    early: Sequence[int]
    late: Sequence[int]
    data: Sequence[int]


def placeholders(calendar: Calendar, starts: Sequence[int]) -> Placeholders:
    """`starts` ascend."""
    if calendar.step.seconds > _LONGEST_STEP:
        return Placeholders([], [], starts)
    first = bisect_left(starts, _YEAR_2)
    stop = bisect_left(starts, calendar.start(_YEAR_9999))
    last = bisect_left(starts, calendar.start(_LAST_OF_PANDAS), first, stop)
    if first < last < stop and starts[last] - starts[last - 1] > _FAR:
        stop = last
    at = first
    # A zero lies within a day of its date in any zone. A longer window must hold that date itself.
    for since, until in _ZEROS:
        if at == stop or starts[at] < calendar.start(since - DAY * (calendar.step.seconds <= DAY)):
            break
        after = bisect_left(starts, until + DAY, at, stop)
        if at < after < stop and starts[after] - starts[after - 1] > _FAR:
            first = after
        at = after
    return Placeholders(starts[:first], starts[stop:], starts[first:stop])


def surely_data(calendar: Calendar, starts: Sequence[int]) -> list[int]:
    """Those that no later row can turn into placeholders."""
    zeros = [(calendar.start(since - DAY), until + DAY) for since, until in _ZEROS]
    zeros.append((calendar.start(_LAST_OF_PANDAS), _YEAR_9999))
    data = placeholders(calendar, starts).data
    return [start for start in data if not any(since <= start < until for since, until in zeros)]


def placeholder_warning(
    column: str, calendar: Calendar, found: Placeholders, fate: str
) -> Message | None:
    if not (found.early or found.late):
        return None
    examples = " and ".join(calendar.text(own[-1]) for own in (found.early, found.late) if own)
    text = Message(
        ColumnName(column),
        f" has times in {examples}, which look like placeholders, or like numbers in another "
        f"unit. They are {fate}.",
    )
    if not found.data:
        return text
    name, where = column if column.isidentifier() else f'"{column}"', []
    if found.early:
        after = max(calendar.end(found.early[-1]) + DAY, _YEAR_2)
        where.append(f"{name}>={wall_text(after, 'd')}")
    if found.late:
        where.append(f"{name}<{wall_text(min(found.late[0], _YEAR_9999) - 2 * DAY, 'd')}")
    return Message(text, Advice("To leave their rows out, pass ", Hint(where=where), "."))
