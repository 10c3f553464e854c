"""Every window from the first of some groups to their last, the empty ones too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sketches.errors import InputError
from sketches.groups.calendars import Calendar, Step
from sketches.groups.grouped import Groups, store_of
from sketches.groups.window_dimension import Cover, WindowDimension, label_of
from sketches.groups.windows.placeholders import placeholder_warning, placeholders
from sketches.groups.windows.saved_steps import likeliest_calendar
from sketches.messages import Advice, Hint, Message, OptionName
from sketches.values.labels import Label

MOST_WINDOWS = 250_000
_ENOUGH_NEIGHBOURS = 5  # to believe in a step such as 2w, which may be every other week of 1w


@dataclass(frozen=True)
class Timeline:
    windows: WindowDimension
    starts: list[int]
    warnings: tuple[Message, ...] = ()

    @property
    def labels(self) -> list[Label]:
        """As the groups hand them out."""
        labels = list(map(label_of, self.starts))
        return list(map(self.windows.with_offset, labels)) if self.windows.local else labels

    @property
    def texts(self) -> list[str]:
        return self.windows.texts(self.starts)


def time_dimensions(groups: Groups) -> list[str]:
    """That of the windows. If the groups do not remember it, all that hold only times."""
    store = store_of(groups)
    if store.windows:
        return [store.windows.column]
    return [name for name in groups.by if store.instants(name)]


def timeline_of(groups: Groups, column: str) -> Timeline:
    store = store_of(groups)
    known, starts = store.windows, store.instants(column) or []
    if not starts:
        return Timeline(known or WindowDimension(column, None), [])
    if known and known.calendar:
        return _in_calendar(known.calendar, column, starts, lambda _: known)
    ends = [cover.until for cover in known.covers(starts)] if known else []
    if known and ends[:-1] == starts[1:]:
        return Timeline(known, starts)
    calendar = likeliest_calendar(sorted({*starts, *ends}))
    if known and list(map(calendar.end, starts)) != ends:
        raise InputError(
            f"the windows of {column!r} are of no one calendar that is known.",
            Advice("Name it with ", OptionName("window"), " and ", OptionName("zone"), "."),
        )

    # The zone that was found is one of many with these offsets, and so is not named.
    def stated(every: Sequence[int]) -> WindowDimension:
        covers = {s: Cover(s, calendar.end(s), s + calendar.offset(s)) for s in every}
        if known:
            return WindowDimension(
                column, None, stated=covers | {**known.stated}, local=known.local
            )
        return WindowDimension(column, None, stated=covers)

    found = _in_calendar(calendar, column, starts, stated)
    if known or _shows_its_step(calendar, starts):
        return found
    warning = Message(
        f"the saved windows do not show their step. It is taken to be {calendar.step}.",
        Advice("Pass ", Hint(window={column: str(calendar.step)}), ", or the step that is meant."),
    )
    return Timeline(found.windows, found.starts, (*found.warnings, warning))


def _in_calendar(
    calendar: Calendar,
    column: str,
    starts: Sequence[int],
    dimension: Callable[[Sequence[int]], WindowDimension],
) -> Timeline:
    found = placeholders(calendar, starts)
    warning = placeholder_warning(column, calendar, found, "left out" if found.data else "counted")
    first, last = (found.data or starts)[0], (found.data or starts)[-1]
    if (last - first) // calendar.step.seconds >= MOST_WINDOWS:
        raise InputError(
            f"from {calendar.text(first)} to {calendar.text(last)} there are more windows of "
            f"{calendar.step} than the limit of {MOST_WINDOWS:,}.",
            Advice("Widen them with ", OptionName("window"), ", or use ", OptionName("where"), "."),
        )
    every = calendar.bounds(first, last)[:-1]
    return Timeline(dimension(every), every, (warning,) if warning else ())


def _shows_its_step(calendar: Calendar, starts: Sequence[int]) -> bool:
    neighbours = sum(calendar.end(start) == later for start, later in pairwise(starts))
    is_plain = calendar.step.amount == 1 or calendar.step in (Step(3, "mo"), Step(12, "mo"))
    return len(starts) == 1 or neighbours >= (1 if is_plain else _ENOUGH_NEIGHBOURS)
