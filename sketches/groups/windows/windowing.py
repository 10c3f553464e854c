"""The options for windows, and what they make of counted groups and of saved ones."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sketches.core.sketch import Sketch
from sketches.errors import DataWarning, InputError
from sketches.groups.calendars import Calendar, calendar_of, span_of
from sketches.groups.directory import in_order
from sketches.groups.store import GroupStore
from sketches.groups.window_dimension import Cover, WindowDimension, label_of
from sketches.groups.windows import rolling
from sketches.groups.windows.placeholders import placeholder_warning, placeholders, surely_data
from sketches.groups.windows.saved_steps import require_exact
from sketches.messages import Advice, Hint, Message, OptionName
from sketches.parsing.type_names import Conventions, IncompleteTimeError, Written
from sketches.parsing.zones import is_utc
from sketches.values.labels import Label
from sketches.values.plain import Instant, plain

if TYPE_CHECKING:
    from sketches.groups.windows.flooring import Floor


@dataclass(frozen=True)
class Windows:
    """What `window` and the options that go with it ask for."""

    column: str
    calendar: Calendar
    span: int | None = None
    """How many steps a row covers, if they roll."""
    fill: bool = False
    local: bool = False
    has_zone: bool = True
    """Whether the zone was given. If not, saved windows may bring their own."""
    keeps_plain: bool = False
    """Whether a count goes on when it has too many rows to roll, since it is to be saved."""

    @staticmethod
    def asked(
        window: Any,
        rolling: Any = None,
        zone: str | tzinfo | None = None,
        origin: Any = None,
        fill: Any = False,
        local: Any = False,
    ) -> "Windows | None":
        if not window:
            given = {"rolling": rolling, "origin": origin, "fill": fill, "local": local}
            for name, value in (given | {"zone": zone}).items():
                if value is not None and value is not False:
                    example = Hint(window={"ts": "1d"})
                    raise InputError(
                        OptionName(name), " goes with a window, such as ", example, "."
                    )
            return None
        pairs = list(window.items()) if isinstance(window, Mapping) else window
        if not (isinstance(pairs, list | tuple) and all(isinstance(p, tuple) for p in pairs)):
            raise InputError('window maps a column to a step, as in {"ts": "1d"}')
        if len(pairs) > 1:
            raise InputError(OptionName("window"), " takes one column, and one step.")
        calendar = calendar_of(pairs[0][1], zone, origin)
        span = span_of(rolling, calendar.step)
        return Windows(str(pairs[0][0]), calendar, span, bool(fill), bool(local), zone is not None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "floor"}

    @cached_property
    def floor(self) -> "Floor":
        from sketches.groups.windows.flooring import Floor

        return Floor(self.calendar)

    @property
    def dimension(self) -> WindowDimension:
        """What groups in these windows remember, before they are rolled."""
        return WindowDimension(self.column, self.calendar)

    def check_size(self, groups: GroupStore) -> None:
        """While rows still come: refuse what is already too much to roll or to fill."""
        starts = surely_data(self.calendar, groups.instants(self.column) or [])
        with groups.lock:
            sizes = [len(own.numbering) for own in groups.directory.dimensions]
        del sizes[groups.by.index(self.column)]
        try:
            if starts:
                rolling.check_size(self.calendar, starts[0], starts[-1], max(sizes, default=1))
        except rolling.TooManyRowsError:
            if not self.keeps_plain:
                raise
            text = (
                f"a row for each window would pass the limit of {rolling.MOST_ROWS:,} rows. "
                "The count goes on, to save the plain windows."
            )
            warnings.warn(text, DataWarning, stacklevel=1)

    def warning(self, groups: GroupStore) -> Message | None:
        """Of placeholders among the plain windows."""
        calendar = self._calendar_of(groups)
        found = placeholders(calendar, groups.instants(self.column) or [])
        fate = "left out of the rolling windows" if self.span and found.data else "counted"
        return placeholder_warning(self.column, calendar, found, fate)

    def finished(self, groups: GroupStore) -> GroupStore:
        """Plain windows, rolled or filled if that was asked for. It may be the same store."""
        if (self.span or self.fill) and groups.windows and not groups.windows.is_rolled:
            found = placeholders(self._calendar_of(groups), groups.instants(self.column) or [])
            left_out = {*found.early, *found.late} if found.data else set()
            if self.span:
                groups = rolling.rolled(groups, self.span, left_out)
            else:
                groups = rolling.filled(groups, left_out)
        if groups.windows and self.local:
            groups.windows = replace(groups.windows, local=True)
        return groups

    def finished_aloud(self, groups: GroupStore) -> GroupStore:
        """The same for saved groups, which have no report to put warnings in."""
        if groups.windows is None or groups.windows.calendar is None:
            if self.span or self.fill:
                raise InputError(
                    "the saved windows are of different calendars.",
                    Advice(
                        "Choose one with ", OptionName("zone"), " and ", OptionName("origin"), "."
                    ),
                )
            return self.finished(groups)
        place = groups.by.index(self.column)
        if self.span and any(None in groups.labels(part)[place] for part in groups.parts()):
            text = "the rows that have no time are left out of the rolling windows"
            warnings.warn(text, DataWarning, stacklevel=3)
        if message := self.warning(groups):
            warnings.warn(DataWarning(message), stacklevel=3)
        return self.finished(groups)

    def _calendar_of(self, groups: GroupStore) -> Calendar:
        return (groups.windows and groups.windows.calendar) or self.calendar

    def unknown_starts(self, groups: GroupStore) -> list[int]:
        """The labels that may be the starts of windows, of which nothing else is known."""
        if self.column not in groups.by:
            raise InputError(
                f"there is no dimension {self.column!r}, only {', '.join(map(repr, groups.by))}"
            )
        if groups.windows and groups.windows.column == self.column:
            return []
        if (starts := groups.instants(self.column)) is not None:
            return starts
        found = map(plain, groups.dimension_labels(self.column))
        instants = [one for one in found if isinstance(one, Instant)]
        # No window starts within a second. Such labels, like dates, are the data's own times.
        return [] if any(i.nanoseconds for i in instants) else sorted(i.seconds for i in instants)

    def applied(
        self, groups: GroupStore, saved_step: str | None, conventions: Conventions
    ) -> GroupStore:
        require_exact(self.unknown_starts(groups), self.calendar, saved_step)
        return self.finished_aloud(self.widened(groups, conventions))

    def widened(self, groups: GroupStore, conventions: Conventions) -> GroupStore:
        """Windows that say what they cover are checked here, and others must have been."""
        calendar, saved = self.calendar, groups.windows
        if saved and saved.column == self.column:
            starts = groups.instants(self.column) or []
            covers = dict(zip(starts, saved.covers(starts), strict=True))
            calendar = self._fitting(saved, covers)
            if saved.is_rolled:
                return groups.copy()
        place = groups.by.index(self.column)
        wide = GroupStore(groups.seed, groups.by, WindowDimension(self.column, calendar))
        labels = [label for label in groups.dimension_labels(self.column) if label is not None]
        if saved and saved.column == self.column:  # they were put in their zone when counted
            conventions = conventions._replace(input_zone=None)
        seconds = self._seconds(labels, calendar, conventions)
        moved = dict(zip(labels, map(label_of, map(calendar.start, seconds)), strict=True))
        with groups.lock:
            everyone = in_order(len(groups.directory))
            columns = [
                groups.directory.labels(index, everyone).decoded()
                for index in range(len(groups.by))
            ]
            columns[place] = list(map(moved.get, columns[place]))
            wide.members.take_in(groups.members, wide.enter_labels(columns), Sketch.copy)
        return wide

    def _fitting(self, saved: WindowDimension, covers: Mapping[int, Cover]) -> Calendar:
        """The calendar that was asked for. What was not said of it may be the saved one's."""
        asked = own = self.calendar
        if saved.calendar and not self.has_zone:
            own = own._replace(zone=saved.calendar.zone)
        if saved.calendar and own.origin is None and own.step.is_like(saved.calendar.step):
            own = own._replace(origin=saved.calendar.origin)
        if saved.is_rolled:
            is_same = own.has_starts(list(covers)) and all(
                own.end(start) == cover.until for start, cover in covers.items()
            )
            if self.span or not is_same:
                raise InputError(
                    f"it has {saved}, which overlap, and so cannot be widened or rolled again.",
                    Advice("Save the windows without ", OptionName("rolling"), "."),
                )
            return own
        # Local days fit into UTC's months only if the data happens to lack a 1st.
        are_days = saved.calendar and saved.calendar.step.follows_days
        fitting = [
            calendar
            for calendar in ([own] if own == asked or are_days else [asked, own])
            if all(cover.until <= calendar.end(start) for start, cover in covers.items())
        ]
        has_lost_its_zone = not (self.has_zone or saved.calendar or saved.is_in_utc)
        name_it = Advice("The table does not name its zone: pass ", OptionName("zone"), ".")
        if not fitting:
            again = Advice("Count the data again, with a step and a zone that fit.")
            raise InputError(
                f"its {saved} cannot give those of {own} exactly.",
                name_it if has_lost_its_zone else again,
            )
        if len(fitting) == 2 and all(asked.start(start) == own.start(start) for start in covers):
            return own
        if has_lost_its_zone:
            name_it = Advice("If another is meant, pass ", OptionName("zone"), ".")
        elif len(fitting) == 2 and not is_utc(own.zone):
            theirs, ours = Hint(zone=own.zone_text), Hint(zone="UTC")
            name_it = Advice("Pass ", theirs, " or ", ours, ".")
        else:
            return fitting[0]
        text = f"{saved} are widened into those of {asked}, as no zone is given."
        warnings.warn(DataWarning(text, name_it), stacklevel=4)
        return asked

    def _seconds(
        self, labels: Sequence[Label], calendar: Calendar, conventions: Conventions
    ) -> list[int]:
        """Dates and times that were grouped by as text are read as the cells of a file are."""
        from sketches.parsing.time_columns import TimeFindings
        from sketches.parsing.times import instant_meant, read_time

        conventions = conventions._replace(zone=calendar.zone).for_calendar(calendar.day_start)
        findings, seconds, has_text = TimeFindings(), [], False
        for label in labels:
            if isinstance(found := plain(label), Instant):
                seconds.append(found.seconds)
                continue
            try:
                time = read_time(_as_iso(label), "", conventions)
            except (TypeError, ValueError) as error:
                again = Advice("Count the data again with ", OptionName("window"), ".")
                is_time = isinstance(error, IncompleteTimeError)
                raise InputError(
                    f"the dimension {self.column!r} has the label {str(label)[:60]!r}, ",
                    Message("and ", error) if is_time else Message("which is no time.", again),
                ) from None
            assert time is not None
            has_text = True
            findings.lacks_zone |= time.written == Written.LOCAL
            seconds.append(instant_meant(time, conventions).seconds)
        if labels and not (has_text or is_utc(conventions.input_zone)):
            raise InputError(
                f"the labels of {self.column!r} are instants already, which ",
                OptionName("input_zone"),
                " cannot move.",
                Advice("Leave it out, or count the data again with it."),
            )
        for _, text in findings.warnings(self.column, conventions):
            warnings.warn(DataWarning(text), stacklevel=5)
        return seconds


def _as_iso(label: Label) -> Label:
    """Python knows a few more forms of ISO 8601 than cells may have."""
    if isinstance(label, str) and len(label) > len("2024-01-31"):
        with suppress(ValueError):
            return datetime.fromisoformat(label)
    return label


def remembered_window(groups: GroupStore) -> dict[str, str] | None:
    """The `window` that groups are in already, if they know their step."""
    saved = groups.windows
    return {saved.column: str(saved.calendar.step)} if saved and saved.calendar else None
