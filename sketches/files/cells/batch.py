"""Some rows of a file, ready for a sketch."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.columns import Column, count_missing, without_nulls
from sketches.files.cells.selection import Selection
from sketches.files.reading import ReadOptions
from sketches.values.containers import Columns


class Batch(NamedTuple):
    """It may point into a buffer that the next batch overwrites."""

    values: Any  # a column, or Columns of several
    by: tuple[Column, ...]
    weights: Any  # an int64 array with one entry a row, or None
    rows: int  # blank lines included, though they are in no column
    missing: int  # of those rows


def make_batch(
    columns: Sequence[Column],
    selection: Selection,
    options: ReadOptions,
    place: Callable[[int, int], str],
    *,
    rows: int,
    blank: int = 0,
    missing: int | None = None,
) -> Batch:
    """Give the selected columns their types and their roles.

    `place` says where a column's row is in the file. `missing` spares counting, if it is known.
    """
    columns, counted, weights = list(columns), selection.counted, None
    if options.weight is not None or any(selection.types):
        from sketches.files.cells.casting import BadValueError, cast, to_weights

        try:
            for index, kind in enumerate(selection.types):
                if kind:
                    columns[index], missing = cast(columns[index], kind), None
            if options.weight is not None:
                weights = to_weights(columns.pop(), columns[:counted])
        except BadValueError as error:
            raise InputError(
                f"{place(index, error.row)}, column {selection.names[index]!r}: {error}"
            ) from None
    if missing is None:
        missing = count_missing(columns[:counted])
    values = columns[0] if counted == 1 else Columns(*columns[:counted])
    return Batch(values, tuple(columns[counted:]), weights, rows + blank, missing + blank)


def typed_batch(
    columns: Sequence[Column], selection: Selection, options: ReadOptions, first_row: int
) -> Batch:
    """For a format whose columns have types, and whose rows are known by their numbers."""
    return make_batch(
        [without_nulls(column, options.nulls) for column in columns],
        selection,
        options,
        lambda _column, row: f"row {first_row + row + 1}",
        rows=len(columns[0]),
    )
