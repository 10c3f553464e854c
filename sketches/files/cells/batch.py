"""Some rows of a file, ready for a sketch: expanded, filtered, typed, and given their roles."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.names import EACH
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.messages import ColumnName, LineNumber, Message, Part
from sketches.parsing.columns import (
    Column,
    constant,
    count_missing,
    length,
    take,
    without_nulls,
)
from sketches.parsing.conditions import Condition
from sketches.values.containers import Columns

Place = Callable[[int], LineNumber]


class Batch(NamedTuple):
    """It may point into a buffer that the next batch overwrites."""

    counted: tuple[Column, ...]
    by: tuple[Column, ...]
    weights: Any  # an int64 array with one entry a row, or None
    rows: int  # that were read, blank lines included, though they are in no column
    missing: int  # of those that meet the conditions
    keyed: tuple[tuple[str, bool], ...] = ()  # columns within others, and whether any has a value
    unmatched: int = 0  # rows that fail a condition
    each: tuple[tuple[str, "Batch | Message"], ...] = ()  # by its name: a column, or why it is none
    warnings: tuple[ReadWarning, ...] = ()

    @property
    def values(self) -> Any:
        return self.counted[0] if len(self.counted) == 1 else Columns(*self.counted)


def make_batch(
    stored: Sequence[Column],
    selection: Selection,
    options: ReadOptions,
    place: Place,
    *,
    blank: int = 0,
    missing: int | None = None,
    marked: Sequence[str] | None = None,
) -> Batch:
    """`place` says where a row is in the file. `missing` spares counting, if it is known.

    A format of text gives `marked`: the null markers that it has already made missing.
    """
    columns = list(stored)
    if selection.constants:
        given = dict(zip(selection.stored, stored, strict=False))
        given |= {i: constant(value, length(stored[0])) for i, value in selection.constants.items()}
        columns = [given[index] for index in range(len(given))]
        if values := [v for index, v in selection.constants.items() if index < selection.counted]:
            missing = 0 if any(values) else None
    rows = _Rows(dict(enumerate(columns)), selection, options, place, marked)
    if options.each:
        return _apart(rows, selection, options, blank)
    rows.prepare_shared()
    rows.prepare(range(selection.counted))
    if missing is None or rows.has_changed or (missing and rows.unmatched):
        missing = count_missing([rows.columns[index] for index in range(selection.counted)])
    # A blank line has no values, so it meets no condition but that of having none.
    if not all(c.operator == "=" and None in c.values for c in options.where):
        return rows.batch(range(selection.counted), missing, blank, unmatched=blank)
    return rows.batch(range(selection.counted), missing + blank, blank)


def typed_batch(
    stored: Sequence[Column], selection: Selection, options: ReadOptions, first_row: int
) -> Batch:
    """For a format whose columns have types, and whose rows are known by their numbers."""
    return make_batch(
        stored, selection, options, lambda row: LineNumber(first_row + row + 1, "row")
    )


def _apart(rows: "_Rows", selection: Selection, options: ReadOptions, blank: int) -> Batch:
    """A column that cannot be read does not stop the others, and its lists do not repeat theirs."""
    own_rows = {
        index: rows.with_only(index) for index in selection.steps if index < selection.counted
    }
    for index in own_rows:
        del rows.columns[index]
    rows.prepare_shared()
    parts: list[tuple[str, Batch | Message]] = []
    for index, label in enumerate(selection.labels(options)):
        own = own_rows.get(index, rows)
        try:
            if own is not rows:
                own.prepare_shared()
            own.prepare([index])
            parts.append((label, own.batch([index], 0, 0)))
        except InputError as error:
            parts.append((label, error.message))
    keyed = tuple(pair for _, part in parts if isinstance(part, Batch) for pair in part.keyed)
    unmatched = rows.unmatched + blank * bool(options.where)
    warnings = tuple(w for _, part in parts if isinstance(part, Batch) for w in part.warnings)
    return Batch((), (), None, rows.read + blank, 0, keyed, unmatched, tuple(parts), warnings)


class _Rows:
    """Columns of the selection by their numbers, on their way from what was stored to a batch."""

    def __init__(
        self,
        columns: dict[int, Column],
        selection: Selection,
        options: ReadOptions,
        place: Place,
        marked: Sequence[str] | None,
    ) -> None:
        self.columns, self._selection, self._options = columns, selection, options
        self._place, self._marked = place, marked
        self._origins: Any = None  # the stored row of each, in 32 bits, once they differ
        self._keyed: list[tuple[str, bool]] = []
        self._warnings: list[ReadWarning] = []
        self.read = length(next(iter(columns.values())))
        self.unmatched = 0
        self.has_changed = False  # in which counted cells are missing, conditions aside

    def with_only(self, index: int) -> "_Rows":
        kept = {i: c for i, c in self.columns.items() if i == index or i >= self._selection.counted}
        return _Rows(kept, self._selection, self._options, self._place, self._marked)

    def prepare_shared(self) -> None:
        """Conditions come before the other types, so that a row which is left out cannot fail."""
        selection, options = self._selection, self._options
        if selection.steps.keys() & self.columns.keys():
            self._expand()
        first = selection.counted + len(options.by)
        for index, condition in enumerate(options.where, first):
            self.prepare([index])
            self._filter(condition, index)
        self.prepare(range(selection.counted, first))
        self.prepare(range(first + len(options.where), len(selection.names)))

    def prepare(self, indices: Iterable[int]) -> None:
        """Apply their null markers and their types."""
        selection = self._selection
        for index in indices:
            column = self.columns[index]
            if unmarked := [
                null for null in selection.nulls[index] if null not in (self._marked or ())
            ]:
                self.columns[index] = without_nulls(column, unmarked)
            if selection.converts(index):
                self._cast(index)
            self.has_changed |= index < selection.counted and self.columns[index] is not column

    def _cast(self, index: int) -> None:
        from sketches.parsing.casting import cast
        from sketches.parsing.time_columns import TimeFindings

        selection, options, findings = self._selection, self._options, TimeFindings()
        conventions, extra = options.conventions, index - selection.counted
        condition = dict(enumerate(options.where, len(options.by))).get(extra)
        if 0 <= extra < len(options.by) and options.by[extra] == options.time:
            conventions = conventions.for_calendar(options.day_start)
        elif condition:
            conventions = conventions.for_calendar()
        with self._placing(index):
            kind = str(selection.types[index])
            self.columns[index] = cast(self.columns[index], kind, conventions, findings)
        if findings.carried_zone and condition and not condition.has_local_times:
            findings.carried_zone = None  # the condition means the same in every zone
        for kind, text in findings.warnings(name := selection.names[index], conventions):
            self._warnings.append(ReadWarning(f"{kind} {name}", 0, text))

    def batch(self, indices: Iterable[int], missing: int, blank: int, unmatched: int = 0) -> Batch:
        selection, weights = self._selection, None
        counted = tuple(self.columns[index] for index in indices)
        by = tuple(self.columns[selection.counted + at] for at in range(len(self._options.by)))
        if self._options.weight is not None:
            from sketches.parsing.casting import to_weights

            with self._placing(last := len(selection.names) - 1):
                weights = to_weights(self.columns[last], counted, self._options.conventions)
        keyed = tuple(self._keyed)
        return Batch(
            counted,
            by,
            weights,
            self.read + blank,
            missing,
            keyed,
            self.unmatched + unmatched,
            warnings=tuple(self._warnings),
        )

    def _expand(self) -> None:
        from sketches.files.cells.nested import follow_steps

        steps = {i: own for i, own in self._selection.steps.items() if i in self.columns}
        self._origins = follow_steps(self.columns, steps, self._selection.names)
        self.read, self.has_changed = length(self.columns[min(steps)]), True
        for index in (i for i in steps if steps[i][-1] != EACH and self.read):
            has_value = count_missing([self.columns[index]]) < self.read
            self._keyed.append((self._selection.names[index], has_value))

    def _filter(self, condition: Condition, index: int) -> None:
        from sketches.parsing.filtering import rows_that_meet

        selection, column = self._selection, self.columns.pop(index)
        is_text = self._marked is not None or index in selection.constants
        try:
            kept = rows_that_meet(
                condition, column, selection.types[index], self._options.conventions, is_text
            )
        except (TypeError, ValueError) as error:
            raise InputError(ColumnName(selection.names[index]), ": ", error) from None
        if left_out := length(column) - len(kept):
            self.columns = {i: take(own, kept) for i, own in self.columns.items()}
            if self._origins is not None:
                kept = memoryview(kernels.take(self._origins, 4, kept)).cast("I")
            self._origins = kept
            self.unmatched += left_out

    @contextmanager
    def _placing(self, index: int) -> Iterator[None]:
        from sketches.parsing.casting import BadValueError

        try:
            yield
        except BadValueError as error:
            name = self._selection.names[index]
            row = error.row if self._origins is None else int(self._origins[error.row])
            where: Part = "its folder" if index in self._selection.constants else self._place(row)
            raise InputError(where, ", ", ColumnName(name), ": ", error.explained(name)) from None
