"""Some rows of a file, ready for a sketch."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.messages import ColumnName, LineNumber, Part
from sketches.parsing.columns import Column, constant, count_missing, without_nulls
from sketches.values.containers import Columns


class Batch(NamedTuple):
    """It may point into a buffer that the next batch overwrites."""

    counted: tuple[Column, ...]
    by: tuple[Column, ...]
    weights: Any  # an int64 array with one entry a row, or None
    rows: int  # blank lines included, though they are in no column
    missing: int  # of those rows
    keyed: tuple[tuple[str, bool], ...] = ()  # columns within others, and whether any has a value

    @property
    def values(self) -> Any:
        return self.counted[0] if len(self.counted) == 1 else Columns(*self.counted)


def make_batch(
    stored: Sequence[Column],
    selection: Selection,
    options: ReadOptions,
    place: Callable[[int], LineNumber],
    *,
    blank: int = 0,
    missing: int | None = None,
    marked: Sequence[str] = (),
) -> Batch:
    """Give the columns that were read their types and their roles.

    `place` says where a row is in the file. `missing` spares counting, if it is known. `marked`
    are the null markers that the reader has already made missing.
    """
    columns, counted = list(stored), selection.counted
    if selection.constants:
        columns = _with_constants(stored, selection)
        if values := [value for index, value in selection.constants.items() if index < counted]:
            missing = 0 if any(values) else None
    origins = None
    if selection.steps:
        from sketches.files.cells.nested import follow_steps

        columns, origins = follow_steps(columns, selection.steps, selection.names)
        missing = None
    for index, nulls in enumerate(selection.nulls if options.nulls or options.null_in else ()):
        if unmarked := [null for null in nulls if null not in marked]:
            columns[index] = without_nulls(columns[index], unmarked)
            missing = None if index < counted else missing

    def place_of(row: int) -> LineNumber:
        return place(row if origins is None else int(origins[row]))

    weights = None
    if options.types:
        for index in filter(selection.converts, range(len(columns))):
            columns[index] = _parsed(columns, index, selection, options, place_of)
            missing = None if index < counted else missing
    if options.weight is not None:
        weights = _parsed(columns, len(columns) - 1, selection, options, place_of, as_weights=True)
        columns.pop()
    if missing is None:
        missing = count_missing(columns[:counted])
    keyed = tuple(
        (selection.names[index], count_missing([columns[index]]) < len(columns[index]))
        for index in selection.steps
        if index < len(columns) and len(columns[index])
    )
    rows = len(columns[0])
    return Batch(
        tuple(columns[:counted]),
        tuple(columns[counted:]),
        weights,
        rows + blank,
        missing + blank,
        keyed,
    )


def typed_batch(
    stored: Sequence[Column], selection: Selection, options: ReadOptions, first_row: int
) -> Batch:
    """For a format whose columns have types, and whose rows are known by their numbers."""
    return make_batch(
        stored, selection, options, lambda row: LineNumber(first_row + row + 1, "row")
    )


def _with_constants(stored: Sequence[Column], selection: Selection) -> list[Column]:
    given = dict(zip(selection.stored, stored, strict=False))
    given |= {i: constant(value, len(stored[0])) for i, value in selection.constants.items()}
    return [given[index] for index in range(len(given))]


def _parsed(
    columns: Sequence[Column],
    index: int,
    selection: Selection,
    options: ReadOptions,
    place: Callable[[int], LineNumber],
    as_weights: bool = False,
) -> Column:
    from sketches.parsing.casting import BadValueError, cast, to_weights

    try:
        if as_weights:
            return to_weights(columns[index], columns[: selection.counted], options)
        return cast(columns[index], str(selection.types[index]), options)
    except BadValueError as error:
        name = selection.names[index]
        where: Part = "its folder" if index in selection.constants else place(error.row)
        raise InputError(where, ", ", ColumnName(name), ": ", error.explained(name)) from None
