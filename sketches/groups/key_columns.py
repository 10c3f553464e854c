"""The columns that rows are grouped by."""

from collections.abc import Mapping, Sequence
from typing import Any

from sketches.values.containers import Columns, refuse_lazy
from sketches.values.plain import is_a
from sketches.values.sources import is_column


def key_columns(by: Any, names: Sequence[str]) -> list[Any]:
    """A column for each name, from a table, from a list of columns, or from one column."""
    refuse_lazy(by)
    if isinstance(by, Mapping) or _is_table(by):
        columns = [by[name] for name in names]
    elif isinstance(by, Columns):
        columns = list(by._columns)
    elif isinstance(by, list | tuple) and by and all(map(_is_column, by)):
        columns = list(by)
    else:
        columns = [by]
    if len(columns) != len(names) or not all(map(_is_column, columns)):
        raise TypeError(
            f"`by` must hold one column of keys for each of the dimensions {', '.join(names)}"
        )
    return columns


def _is_table(by: Any) -> bool:
    return (
        is_a(by, "pandas", "DataFrame")
        or is_a(by, "polars", "DataFrame")
        or is_a(by, "pyarrow", "Table", "RecordBatch")
    )


def _is_column(candidate: Any) -> bool:
    return is_column(candidate) and not _is_table(candidate)
