"""Some rows of a file, ready for a sketch."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.columns import Column, constant, count_missing, without_nulls
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.messages import ColumnName, LineNumber, Part
from sketches.values.containers import Columns


class Batch(NamedTuple):
    """It may point into a buffer that the next batch overwrites."""

    values: Any  # a column, or Columns of several
    by: tuple[Column, ...]
    weights: Any  # an int64 array with one entry a row, or None
    rows: int  # blank lines included, though they are in no column
    missing: int  # of those rows


def make_batch(
    stored: Sequence[Column],
    selection: Selection,
    options: ReadOptions,
    place: Callable[[int], LineNumber],
    *,
    blank: int = 0,
    missing: int | None = None,
) -> Batch:
    """Give the columns that were read their types and their roles.

    `place` says where a row is in the file. `missing` spares counting, if it is known.
    """
    columns, counted, rows, weights = list(stored), selection.counted, len(stored[0]), None
    if selection.constants:
        given = dict(zip(selection.stored, stored, strict=False))
        given |= {index: constant(value, rows) for index, value in selection.constants.items()}
        columns = [given[index] for index in range(len(given))]
        if values := [value for index, value in selection.constants.items() if index < counted]:
            missing = 0 if any(values) else None
    if options.weight is not None or options.types:
        from sketches.files.cells.casting import BadValueError, cast, to_weights

        try:
            for index, kind in enumerate(selection.types):
                if kind and selection.converts(index):
                    columns[index] = cast(columns[index], kind, options)
                    missing = None if index < counted else missing
            if options.weight is not None:
                weights = to_weights(columns.pop(), columns[:counted], options)
        except BadValueError as error:
            name = selection.names[index]
            where: Part = "its folder" if index in selection.constants else place(error.row)
            raise InputError(where, ", ", ColumnName(name), ": ", error.explained(name)) from None
    if missing is None:
        missing = count_missing(columns[:counted])
    counts = columns[0] if counted == 1 else Columns(*columns[:counted])
    return Batch(counts, tuple(columns[counted:]), weights, rows + blank, missing + blank)


def typed_batch(
    stored: Sequence[Column], selection: Selection, options: ReadOptions, first_row: int
) -> Batch:
    """For a format whose columns have types, and whose rows are known by their numbers."""
    columns = [without_nulls(column, options.nulls) for column in stored]
    return make_batch(
        columns, selection, options, lambda row: LineNumber(first_row + row + 1, "row")
    )
