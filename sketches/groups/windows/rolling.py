"""A row for every window of a range: rolled, or filled with empty ones."""

from array import array
from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import InputError
from sketches.groups.calendars import ALL, Calendar
from sketches.groups.directory import Key
from sketches.groups.members import SMALL
from sketches.groups.store import GroupStore
from sketches.groups.window_dimension import label_of
from sketches.groups.windows.sliding import sliding
from sketches.kernels.layout import Kind, Layout
from sketches.messages import Advice
from sketches.values.batches import KeyBatch
from sketches.values.columns import Flat

MOST_ROWS = 5_000_000
_ROWS_AT_ONCE = 256

_Values = frozenset[int] | Sketch
"""A small group is stored as its keys, so a small union must stay keys to have the same bytes."""


class TooManyRowsError(InputError):
    pass


def check_size(calendar: Calendar, first: int, last: int, series: int) -> None:
    if (size := ((last - first) // calendar.step.seconds + 1) * series) > MOST_ROWS:
        raise TooManyRowsError(
            f"a row for each window from {calendar.text(first)} to {calendar.text(last)} would "
            f"make {size:,} rows or more, past the limit of {MOST_ROWS:,}.",
            Advice("Choose a longer step, or fewer groups."),
        )


def filled(groups: GroupStore, left_out: Container[int] = ()) -> GroupStore:
    """With an empty group for each window that has none. `left_out` do not extend the range."""
    result = groups.copy()
    place, starts = _range(groups, left_out)
    series = {
        key[:place] + key[place + 1 :]
        for part in groups.parts()
        for key in zip(*groups.labels(part), strict=True)
        if key[place] in starts
    }
    keys = product(series, _every_label(groups, starts, len(series)))
    while rows := list(islice(keys, 16 * _ROWS_AT_ONCE)):
        _enter(result, place, rows)
    return result


def rolled(groups: GroupStore, span: int, left_out: Container[int] = ()) -> GroupStore:
    """Of plain windows. Rows with no time are left out too."""
    assert groups.windows is not None
    place, starts = _range(groups, left_out)
    series: defaultdict[Key, dict[Any, _Values]] = defaultdict(dict)
    for key, values in _contents(groups):
        if key[place] in starts:
            series[key[:place] + key[place + 1 :]][key[place]] = values
    since = min(starts.values(), default=None) if span == ALL else None
    result = GroupStore(groups.seed, groups.by, replace(groups.windows, span=span, since=since))
    labels, union = _every_label(groups, starts, len(series)), partial(_union, groups.seed)
    keys = product(series, labels)
    unions = (
        values
        for own in series.values()
        for values in sliding([own.get(label, frozenset()) for label in labels], span, union)
    )
    while rows := list(islice(zip(keys, unions, strict=True), _ROWS_AT_ONCE)):
        numbers = _enter(result, place, [key for key, _ in rows])
        for group, (_, values) in zip(numbers, rows, strict=True):
            if isinstance(values, Sketch):
                result.members.add_sketch(group, values.copy())
            elif values:
                owners = memoryview(array("I", [group]) * len(values))
                result.members.add(owners, KeyBatch(memoryview(array("Q", values))))
    return result


def _range(groups: GroupStore, left_out: Container[int]) -> tuple[int, dict[Any, int]]:
    """The place of the windows among the dimensions, and the start for each of their labels."""
    assert groups.windows is not None
    labelled = groups.window_starts().items()
    starts = {label: start for label, start in labelled if start not in left_out}
    return groups.by.index(groups.windows.column), starts


def _every_label(groups: GroupStore, starts: dict[Any, int], series: int) -> list[Any]:
    assert groups.windows is not None
    calendar = groups.windows.calendar
    assert calendar is not None
    if not starts:
        return []
    first, last = min(starts.values()), max(starts.values())
    check_size(calendar, first, last, series)
    return list(map(label_of, calendar.bounds(first, last)[:-1]))


def _enter(groups: GroupStore, place: int, rows: list[tuple[Key, Any]]) -> memoryview:
    labels = [(*rest[:place], start, *rest[place:]) for rest, start in rows]
    return groups.enter_labels(list(map(list, zip(*labels, strict=True))))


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
