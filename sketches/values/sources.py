"""Choosing the fastest way to the keys of whatever holds the values.

NumPy and pyarrow are imported only once a container of theirs turns up.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from types import GeneratorType
from typing import Any

from sketches.errors import DataWarning
from sketches.kernels.layout import Kind, Layout
from sketches.values.batches import KeyBatch, aligned, folded, object_batches
from sketches.values.columns import Column, Flat, Objects, end_to_end, side_by_side
from sketches.values.containers import Columns, IterableOfKeys, TextSpans, refuse_lazy
from sketches.values.plain import is_a

_BUILT_IN = {list, tuple, set, frozenset, range, map, zip, GeneratorType}


def key_batches(values: Any, seed: int) -> Iterator[KeyBatch]:
    """Every row's key, in order."""
    if type(values) in _BUILT_IN:
        return object_batches(values, seed)
    if (column := _held_column(values)) is not None:
        return column.batches(seed)
    if isinstance(values, Columns):
        rows = aligned([key_batches(column, seed) for column in values._columns])
        return (folded(fields, len(fields), len(fields[0].keys), seed) for fields in rows)
    if (parts := _streamed_columns(values)) is not None:
        return (batch for part in parts for batch in part.batches(seed))
    return object_batches(_iterable(values), seed)


def present_keys(values: Any, seed: int, as_set: bool) -> Iterator[memoryview]:
    """The keys of the rows that have one. Each batch may overwrite the last.

    With `as_set`, repeats may be left out.
    """
    if type(values) not in _BUILT_IN and (column := _held_column(values)) is not None:
        return column.present_keys(seed, as_set)
    return (batch.present_keys() for batch in key_batches(values, seed))


def whole_column(values: Any) -> Column:
    """What can be read only once is read into memory."""
    if (column := _held_column(values)) is not None:
        return column
    if isinstance(values, Columns):
        return side_by_side([whole_column(column) for column in values._columns])
    if (parts := _streamed_columns(values)) is not None:
        return end_to_end(list(parts))
    return Objects(list(_iterable(values)))


def _held_column(values: Any) -> Column | None:
    """Of a container that has all its rows in memory."""
    if isinstance(values, Column):
        return values
    if type(values) is list:
        return Objects(values)
    if isinstance(values, TextSpans):
        return Flat(Layout(Kind.SPANS, 16, values._spans, 0, (values._data,)), len(values))
    if isinstance(values, Columns):
        if all(map(_is_held, values._columns)):
            return side_by_side([whole_column(column) for column in values._columns])
        return None
    if is_a(values, "numpy", "ndarray"):
        from sketches.values.numpy_arrays import numpy_column

        return numpy_column(values)
    if is_a(values, "pyarrow", "Array", "ChunkedArray", "RecordBatch", "Table"):
        from sketches.values.arrow_arrays import arrow_column

        return arrow_column(values)
    if is_a(values, "pandas", "DataFrame"):
        return side_by_side([whole_column(column) for _, column in values.items()])
    if is_a(values, "pandas", "MultiIndex"):
        return whole_column(values.to_frame(index=False, allow_duplicates=True))
    if is_a(values, "pandas", "Series", "Index"):
        return whole_column(values.array)
    if is_a(values, "pandas.api.extensions", "ExtensionArray"):
        from sketches.values.frames import pandas_column

        return pandas_column(values)
    if is_a(values, "polars", "DataFrame"):
        return side_by_side([whole_column(column) for column in values.get_columns()])
    if is_a(values, "polars", "Series"):
        from sketches.values.frames import polars_column

        return polars_column(values)
    return None


def _is_held(values: Any) -> bool:
    """Whether it is an array. Lists are not, so that the rows before a bad one are counted."""
    return (
        isinstance(values, TextSpans | Column)
        or is_a(values, "numpy", "ndarray")
        or is_a(values, "pyarrow", "Array", "ChunkedArray")
        or is_a(values, "pandas", "Series", "Index")
        or is_a(values, "polars", "Series")
    )


def _streamed_columns(values: Any) -> Iterator[Column] | None:
    """The batches of another library's table or array, if it hands them out as Arrow."""
    refuse_lazy(values)
    is_stream = hasattr(type(values), "__arrow_c_stream__")
    if isinstance(values, IterableOfKeys):
        return None
    if not is_stream and not hasattr(type(values), "__arrow_c_array__"):
        return None
    import pyarrow as pa

    from sketches.values.arrow_arrays import arrow_column

    if isinstance(values, pa.RecordBatchReader):
        return map(arrow_column, values)
    return iter([arrow_column(pa.chunked_array(values) if is_stream else pa.array(values))])


def is_column(candidate: Any) -> bool:
    text = isinstance(candidate, str | bytes | bytearray)
    return isinstance(candidate, Iterable | TextSpans | Columns | Column) and not text


def _iterable(values: Any) -> Iterable[Any]:
    kind = type(values).__name__
    if isinstance(values, str | bytes | bytearray):
        raise TypeError(f"expected many values, not one {kind}; use add, or put it in a list")
    is_grouped = is_a(values, "pandas.api.typing", "DataFrameGroupBy", "SeriesGroupBy")
    is_table = all(hasattr(type(values), name) for name in ("columns", "dtypes"))
    if is_grouped or (is_table and getattr(values, "ndim", 2) != 1):
        raise TypeError(
            f"iterating over a {kind} does not give its rows; pass one column, or give a "
            "pandas, Polars or Arrow table to sketches.count"
        )
    if isinstance(values, Mapping) and values and all(map(is_column, islice(values.values(), 99))):
        warnings.warn(
            f"the keys of this {kind} are counted, not the rows of its columns; pass "
            "sketches.Columns(*mapping.values()) for the rows, or mapping.keys() for the keys",
            DataWarning,
            stacklevel=5,
        )
    try:
        iterator: Iterator[Any] = iter(values)
    except TypeError as error:
        raise TypeError(f"expected many values, not {kind}; use add for one value") from error
    return iterator
