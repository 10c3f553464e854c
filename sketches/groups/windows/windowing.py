"""Windows: a dimension whose labels are the starts of periods. Widening them, and rolling."""

import warnings
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, partial
from itertools import islice, product
from typing import TYPE_CHECKING, Any

from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import DataWarning, InputError
from sketches.groups.calendars import Calendar, Step, calendar_of
from sketches.groups.directory import Key, in_order
from sketches.groups.members import SMALL
from sketches.groups.store import GroupStore
from sketches.groups.windows.saved_steps import require_exact
from sketches.groups.windows.sliding import sliding
from sketches.kernels.layout import Kind, Layout
from sketches.messages import Advice, Hint, OptionName
from sketches.values.batches import KeyBatch
from sketches.values.columns import Flat
from sketches.values.labels import Label
from sketches.values.plain import Instant, plain

if TYPE_CHECKING:
    from sketches.groups.windows.flooring import Floor


MOST_ROLLED = 5_000_000
_ROWS_AT_ONCE = 256
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_Values = frozenset[int] | Sketch
"""A small group is stored as its keys, so a small union must stay keys to have the same bytes."""


class Windows:
    """What `window`, `rolling` and `zone` ask for."""

    def __init__(self, column: str, calendar: Calendar, span: int | None) -> None:
        self.column, self.calendar = column, calendar
        self.span = span
        """How many steps a row covers, if they roll."""

    @staticmethod
    def asked(window: Any, rolling: Any, zone: str | tzinfo | None) -> "Windows | None":
        if not window:
            if rolling is not None or zone is not None:
                stray = OptionName("zone" if rolling is None else "rolling")
                raise InputError(
                    stray, " goes with a window, such as ", Hint(window={"ts": "1d"}), "."
                )
            return None
        pairs = list(window.items()) if isinstance(window, Mapping) else window
        if not (isinstance(pairs, list | tuple) and all(isinstance(p, tuple) for p in pairs)):
            raise InputError('window maps a column to a step, as in {"ts": "1d"}')
        if len(pairs) > 1:
            raise InputError(OptionName("window"), " takes one column, and one step.")
        calendar = calendar_of(pairs[0][1], zone)
        span = None if rolling is None else Step.parse(rolling).times(calendar.step)
        return Windows(str(pairs[0][0]), calendar, span)

    def __reduce__(self) -> tuple[Any, ...]:
        return Windows, (self.column, self.calendar, self.span)

    @cached_property
    def floor(self) -> "Floor":
        from sketches.groups.windows.flooring import Floor

        return Floor(self.calendar)

    def check(self, groups: GroupStore, saved_step: str | None, at_least: int = 1) -> None:
        """Refuse windows that do not fit into these, if there are so many to judge by."""
        place = self._place(groups)
        own = groups.directory.dimensions[place]
        with groups.lock:
            labels = own.labels(in_order(len(own.numbering))).decoded()
        instants = [found for found in map(plain, labels) if isinstance(found, Instant)]
        # No window starts within a second. Such labels, like dates, are the data's own times.
        if len(instants) >= at_least and not any(instant.nanoseconds for instant in instants):
            require_exact(sorted(i.seconds for i in instants), self.calendar, saved_step)

    def applied(self, groups: GroupStore, saved_step: str | None) -> GroupStore:
        self.check(groups, saved_step)
        wide = self._widened(groups)
        if not self.span:
            return wide
        if any(None in wide.labels(part)[self._place(wide)] for part in wide.parts()):
            text = "the rows that have no time are left out of the rolling windows"
            warnings.warn(text, DataWarning, stacklevel=3)
        return self.rolled(wide)

    def _widened(self, groups: GroupStore) -> GroupStore:
        place, wide = self._place(groups), GroupStore(groups.seed, groups.by)
        with groups.lock:
            everyone = in_order(len(groups.directory))
            columns = [
                groups.directory.labels(index, everyone).decoded()
                for index in range(len(groups.by))
            ]
            starts = {
                label: None if label is None else _label(self.calendar.start(self._second(label)))
                for label in set(columns[place])
            }
            columns[place] = [starts[label] for label in columns[place]]
            wide.members.take_in(groups.members, wide.enter_labels(columns), Sketch.copy)
        return wide

    def rolled(self, groups: GroupStore) -> GroupStore:
        """Of groups whose labels are these windows' starts. Those with no time are left out."""
        assert self.span is not None
        place, rolled = self._place(groups), GroupStore(groups.seed, groups.by)
        series: defaultdict[Key, dict[int, _Values]] = defaultdict(dict)
        for key, values in _contents(groups):
            if key[place] is not None:
                series[key[:place] + key[place + 1 :]][self._second(key[place])] = values
        if not series:
            return rolled
        first, last = min(map(min, series.values())), max(map(max, series.values()))
        if (size := ((last - first) // self.calendar.step.seconds + 1) * len(series)) > MOST_ROLLED:
            raise InputError(
                f"rolling from {_label(first)} to {_label(last)} would make about {size:,} rows, "
                f"past the limit of {MOST_ROLLED:,}. Choose a longer step, or fewer groups."
            )
        starts, union = self.calendar.bounds(first, last)[:-1], partial(_union, groups.seed)
        keys = product(series, map(_label, starts))
        unions = (
            values
            for own in series.values()
            for values in sliding([own.get(s, frozenset()) for s in starts], self.span, union)
        )
        while rows := list(islice(zip(keys, unions, strict=True), _ROWS_AT_ONCE)):
            labels = [(*rest[:place], start, *rest[place:]) for (rest, start), _ in rows]
            numbers = rolled.enter_labels(list(map(list, zip(*labels, strict=True))))
            for group, (_, values) in zip(numbers, rows, strict=True):
                if isinstance(values, Sketch):
                    rolled.members.add_sketch(group, values.copy())
                elif values:
                    owners = memoryview(array("I", [group]) * len(values))
                    rolled.members.add(owners, KeyBatch(memoryview(array("Q", values))))
        return rolled

    def _place(self, groups: GroupStore) -> int:
        if self.column not in groups.by:
            raise InputError(
                f"there is no dimension {self.column!r}, only {', '.join(map(repr, groups.by))}"
            )
        return groups.by.index(self.column)

    def _second(self, label: Label) -> int:
        try:
            found = plain(datetime.fromisoformat(label) if isinstance(label, str) else label)
        except ValueError:
            found = None
        if not isinstance(found, Instant):
            raise InputError(
                f"the dimension {self.column!r} has the label {str(label)[:60]!r}, which is no "
                "time.",
                Advice("Count the data again with ", OptionName("window"), "."),
            )
        return found.seconds


def _label(second: int) -> Label:
    try:
        return _EPOCH + timedelta(seconds=second)
    except OverflowError:
        import numpy as np

        return np.datetime64(second, "s")


def _contents(groups: GroupStore) -> Iterator[tuple[Key, _Values]]:
    members = groups.members
    for part in groups.parts():
        labels = groups.labels(part)
        with groups.lock:
            sizes = members.sizes(part)
            keys = iter(memoryview(members.small_keys(part)).cast("Q"))
            large = [group for group, size in zip(part, sizes, strict=True) if size > SMALL]
            sketches = iter(list(members.sketches(memoryview(array("I", large)))))
        for key, size in zip(zip(*labels, strict=True), sizes, strict=True):
            yield key, next(sketches) if size > SMALL else frozenset(islice(keys, size))


def _union(seed: Seed, one: _Values, other: _Values) -> _Values:
    if isinstance(one, Sketch) and isinstance(other, Sketch):
        return one | other
    if isinstance(other, Sketch):
        one, other = other, one
    assert isinstance(other, frozenset)
    if not other:
        return one
    if isinstance(one, Sketch):
        sketch = one.copy()
    elif len(other := one | other) <= SMALL:
        return other
    else:
        sketch = new(seed)
    keys: Any = Flat(Layout(Kind.SIGNED, 8, array("Q", other)), len(other))
    sketch.update(keys)  # an int64 is its own key
    return sketch
