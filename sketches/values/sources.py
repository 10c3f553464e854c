"""Choosing the fastest way to the keys of whatever holds the values.

NumPy and pyarrow are imported only once a container of theirs turns up.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sketches.values.batches import KeyBatch, object_batches, text_batches
from sketches.values.containers import Columns, TextSpans
from sketches.values.rule import is_a


def key_batches(values: Any, seed: int) -> Iterator[KeyBatch]:
    """Every row's key, in order."""
    if type(values) is list:
        return object_batches(values, seed)
    if isinstance(values, TextSpans):
        return text_batches(values._data, values._spans, 2, seed)
    if isinstance(values, Columns):
        return _row_batches(values._columns, seed)
    if is_a(values, "numpy", "ndarray"):
        from sketches.values.numpy_arrays import numpy_batches

        return numpy_batches(values, seed)
    if is_a(
        values, "pyarrow", "Array", "ChunkedArray", "RecordBatch", "RecordBatchReader", "Table"
    ):
        from sketches.values.arrow_arrays import arrow_batches

        return arrow_batches(values, seed)
    if is_a(values, "pandas", "DataFrame"):
        return _row_batches([column for _, column in values.items()], seed)
    if is_a(values, "pandas", "MultiIndex"):
        return key_batches(values.to_frame(index=False, allow_duplicates=True), seed)
    if is_a(values, "pandas", "Series", "Index"):
        return _pandas_batches(values.array, seed)
    if is_a(values, "pandas.api.extensions", "ExtensionArray"):
        return _pandas_batches(values, seed)
    if is_a(values, "polars", "DataFrame"):
        return _row_batches(values.get_columns(), seed)
    if is_a(values, "polars", "Series"):
        return key_batches(from_polars(values), seed)
    return object_batches(_iterable(values), seed)


def _iterable(values: Any) -> Iterable[Any]:
    kind = type(values).__name__
    if isinstance(values, str | bytes | bytearray):
        raise TypeError(f"expected many values, not one {kind}; use add, or put it in a list")
    if is_a(values, "polars", "LazyFrame"):
        raise TypeError("expected many values, not a LazyFrame; call collect() on it first")
    try:
        iterator: Iterator[Any] = iter(values)
    except TypeError as error:
        raise TypeError(f"expected many values, not {kind}; use add for one value") from error
    return iterator


def _row_batches(columns: Sequence[Any], seed: int) -> Iterator[KeyBatch]:
    if len(columns) == 1:
        return key_batches(columns[0], seed)
    from sketches.values.numpy_arrays import row_batches

    return row_batches([key_batches(column, seed) for column in columns], seed)


def _pandas_batches(array: Any, seed: int) -> Iterator[KeyBatch]:
    import numpy as np
    import pandas as pd

    from sketches.values.numpy_arrays import coded_batches

    if isinstance(array, pd.Categorical):
        return coded_batches(key_batches(array.categories, seed), array.codes)
    if isinstance(array, pd.arrays.DatetimeArray):
        return key_batches(array.to_numpy(f"M8[{array.unit}]"), seed)
    has_mask = pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray
    if isinstance(array, has_mask):
        data = array.to_numpy(array.dtype.numpy_dtype, na_value=0)
        return key_batches(np.ma.MaskedArray(data, array.isna()), seed)
    if isinstance(array, pd.arrays.ArrowExtensionArray):
        return key_batches(array.__arrow_array__(), seed)
    if isinstance(array, pd.arrays.NumpyExtensionArray):
        return key_batches(np.asarray(array), seed)
    return object_batches(array, seed)  # a cast might round, as a sparse array's integers do


def from_polars(series: Any) -> Any:
    import polars as pl
    import pyarrow as pa

    if series.dtype == pl.Object:
        return series.to_list()
    if str(series.dtype) in ("Int128", "UInt128"):  # Arrow has no such type
        series = series.cast(pl.String)
    return pa.chunked_array(series)  # unlike to_arrow(), this leaves strings as they lie
