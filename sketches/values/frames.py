"""The series of pandas and Polars as columns."""

import warnings
from typing import Any

import numpy as np

from sketches.errors import DataWarning
from sketches.values.columns import Coded, Column, Dictionary, Flat, Objects, end_to_end
from sketches.values.numpy_arrays import masked_column, numpy_column

_PEEKED_ROWS = 100
_MANY_ROWS = 2**14  # enough to pay for listing the categories, which all series may share


def pandas_column(array: Any) -> Column:
    """Of the array that a series or an index holds."""
    import pandas as pd

    if isinstance(array, pd.Categorical):
        codes = numpy_column(np.ascontiguousarray(array.codes))
        assert isinstance(codes, Flat)
        return Coded(codes, Dictionary(pandas_column(array.categories.array)))
    if isinstance(array, pd.arrays.DatetimeArray):
        return numpy_column(array.to_numpy(f"M8[{array.unit}]"))
    if isinstance(array, pd.arrays.TimedeltaArray):
        return numpy_column(array.to_numpy())
    if isinstance(array, pd.arrays.PeriodArray):
        return masked_column(array.asi8, array.isna())
    if isinstance(array, pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray):
        return masked_column(array.to_numpy(array.dtype.numpy_dtype, na_value=0), array.isna())
    if isinstance(array, pd.arrays.ArrowExtensionArray | pd.arrays.IntervalArray):
        import pyarrow as pa

        from sketches.values.arrow_arrays import arrow_column

        return arrow_column(pa.array(array))
    if isinstance(array, pd.arrays.NumpyExtensionArray):
        values = np.asarray(array)
        if values.dtype == object and any(isinstance(v, dict) for v in values[:_PEEKED_ROWS]):
            warnings.warn(
                "the dicts of a pandas column are counted as maps, and so will not merge with "
                "the same rows as structs; give the column a pandas.ArrowDtype to say which",
                DataWarning,
                stacklevel=2,
            )
        return numpy_column(values)
    return Objects(list(array))  # a cast might round, as a sparse array's integers do


def polars_column(series: Any) -> Column:
    import polars as pl
    import pyarrow as pa

    from sketches.values.arrow_arrays import arrow_column

    dtype = series.dtype
    if dtype == pl.Object:
        return Objects(series.to_list())
    if (entries := _polars_categories(series)) is not None and len(entries) <= len(series):
        # Polars' own export renumbers the codes, which takes longer than counting them.
        dictionary = Dictionary(polars_column(entries))
        chunks = map(arrow_column, pa.chunked_array(series.to_physical()).chunks)
        return end_to_end([Coded(codes, dictionary) for codes in chunks if isinstance(codes, Flat)])
    return arrow_column(polars_to_arrow(series))


def polars_to_arrow(series: Any) -> Any:
    import pyarrow as pa

    dtype = series.dtype
    if hasattr(dtype, "ext_storage") and _exportable(dtype.ext_storage()) != dtype.ext_storage():
        return polars_to_arrow(series.ext.storage())
    if (exportable := _exportable(dtype)) != dtype:
        series = series.cast(exportable)
    return pa.chunked_array(series)  # to_arrow() would copy strings


def _polars_categories(series: Any) -> Any:
    """The entries by their codes, or None."""
    import polars as pl

    if (dtype := series.dtype) == pl.Enum:
        return dtype.categories
    has_them = dtype == pl.Categorical and hasattr(dtype, "categories")
    return dtype.categories.to_series() if has_them and len(series) >= _MANY_ROWS else None


def _exportable(dtype: Any) -> Any:
    """With text for 128-bit integers, for which Arrow has no type."""
    import polars as pl

    match type(dtype).__name__:
        case "Int128" | "UInt128":
            return pl.String()
        case "List":
            return pl.List(_exportable(dtype.inner))
        case "Array":
            return pl.Array(_exportable(dtype.inner), dtype.size)
        case "Struct":
            return pl.Struct({field.name: _exportable(field.dtype) for field in dtype.fields})
        case "Map":
            return type(dtype)(_exportable(dtype.key), _exportable(dtype.value))
    return dtype
