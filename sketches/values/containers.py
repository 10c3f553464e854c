"""Two ways to hand over values that Python's own containers do not offer."""

import warnings
from collections.abc import Iterable, Sequence, Sized
from typing import Any, Union

from sketches.errors import DataWarning
from sketches.values.plain import is_a

Values = Union[Iterable[Any], "Columns", "TextSpans"]


# Iterating over these gives the names of columns, or nothing, or runs a query for each row.
_LAZY_PACKAGES = {"dask", "dask_expr", "pyspark", "duckdb", "_duckdb", "ibis", "daft", "ray"}
_LAZY_CLASSES = {
    "polars": ("LazyFrame",),
    "pyarrow.dataset": ("Dataset", "Scanner"),
    "pyarrow.parquet": ("ParquetFile", "ParquetDataset"),
}


def refuse_lazy(values: Any) -> None:
    if type(values).__module__ == "builtins":
        return
    packages = {str(kind.__module__).partition(".")[0] for kind in type(values).__mro__}
    # Spark's Row is a tuple, and these three of Dask's do iterate over their values.
    gives_values = isinstance(values, tuple) or (
        "pyspark" not in packages and type(values).__name__ in ("Bag", "Series", "Index")
    )
    is_lazy = packages & _LAZY_PACKAGES and not gives_values
    if is_lazy or any(is_a(values, module, *names) for module, names in _LAZY_CLASSES.items()):
        raise TypeError(
            f"expected values in memory, not a lazy {type(values).__name__}; pass it to "
            "sketches.count, which reads it in batches, or collect its rows first"
        )


def check_pairing(columns: Sequence[Any]) -> None:
    """Refuse columns of unequal lengths, and warn if pandas would pair their rows otherwise."""
    for column in {type(column): column for column in columns}.values():
        refuse_lazy(column)  # before `len` runs its query
    lengths = [len(column) for column in columns if isinstance(column, Sized)]
    if len(set(lengths)) > 1:
        raise ValueError(f"the columns differ in length: {', '.join(map(str, lengths[:20]))}")
    indexes = [column.index for column in columns if is_a(column, "pandas", "Series", "DataFrame")]
    if not all(index.equals(indexes[0]) for index in indexes[1:]):
        warnings.warn(
            "the indexes of these pandas series differ, and their rows are paired by position, "
            "not by index as pandas would; align them first, or pass each one's .array",
            DataWarning,
            stacklevel=3,
        )


class IterableOfKeys:
    """As a dict does, it gives its keys to be counted, although it can also be read as a table."""


class Columns:
    """Equally long columns, counted as rows: like `zip`, at the speed of arrays.

    Args:
        *columns: Arrays, series or iterables.

    Raises:
        ValueError: There is none, or they differ in length.

    Example:
        >>> pairs = sketches.new()
        >>> pairs.update(sketches.Columns(["UA", "UA", "AA"], [1545, 1545, 1545]))
        >>> pairs.estimate()
        2.0
    """

    __slots__ = ("_columns",)

    def __init__(self, *columns: Values) -> None:
        if not columns:
            raise ValueError("there must be at least one column")
        check_pairing(columns)
        self._columns = columns


class TextSpans:
    """Pieces of UTF-8 text or bytes, counted where they lie in `data`.

    Args:
        data: A buffer of bytes.
        spans: A buffer of int64 pairs (start, end). A start of -1 marks a missing value.

    Raises:
        ValueError: `spans` holds something else.

    Example:
        >>> from array import array
        >>> words = sketches.new()
        >>> words.update(sketches.TextSpans(b"to be to", array("q", [0, 2, 3, 5, 6, 8])))
        >>> words.estimate()
        2.0
    """

    __slots__ = ("_data", "_spans")

    def __init__(self, data: Any, spans: Any) -> None:
        self._data, self._spans = _flat_bytes(data), _flat_bytes(spans)
        view = memoryview(spans)
        is_int64 = view.itemsize == 8 and view.format[-1] in "lqn" and view.format[0] != ">"
        if not (is_int64 or view.format == "B") or len(self._spans) % 16:
            raise ValueError("spans must hold pairs of int64")
        self._spans = self._spans.cast("q")

    def __len__(self) -> int:
        return len(self._spans) // 2


def _flat_bytes(buffer: Any) -> memoryview:
    view = memoryview(buffer)
    return view.cast("B") if view.nbytes else memoryview(b"")
