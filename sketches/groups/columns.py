"""The columns that rows are grouped by. Only a new group's rows are ever read as objects."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sketches.groups.labels import MISSING, encode_label
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import KeyBatch
from sketches.values.containers import Columns, TextSpans
from sketches.values.numpy_arrays import Array, presence
from sketches.values.rule import is_a
from sketches.values.sources import from_polars


def key_columns(by: Any, names: Sequence[str]) -> list[Any]:
    """A column for each name, from a table, from a list of columns, or from one column."""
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
    return [_indexable(column) for column in columns]


def _is_table(by: Any) -> bool:
    return (
        is_a(by, "pandas", "DataFrame")
        or is_a(by, "polars", "DataFrame")
        or is_a(by, "pyarrow", "Table", "RecordBatch")
    )


def _is_column(candidate: Any) -> bool:
    text = isinstance(candidate, str | bytes | bytearray)
    return isinstance(candidate, Iterable | TextSpans) and not text and not _is_table(candidate)


def _indexable(column: Any) -> Any:
    if is_a(column, "pandas", "Series", "Index") and not is_a(column, "pandas", "MultiIndex"):
        return column.array
    if is_a(column, "polars", "Series"):
        return from_polars(column)
    if (
        isinstance(column, list | np.ndarray | TextSpans)
        or is_a(column, "pyarrow", "Array", "ChunkedArray")
        or is_a(column, "pandas.api.extensions", "ExtensionArray")
    ):
        return column
    return list(column)


def missing_word(seed: int) -> int:
    return salt(seed, Domain.MISSING)


def key_words(batch: KeyBatch, seed: int) -> Array:
    """The keys of a batch, among which missing is a key like any other."""
    if batch.present is None:
        return np.asarray(batch.keys)
    return np.where(presence(batch), batch.keys, np.uint64(missing_word(seed)))


def labels_at(column: Any, rows: Array, words: Array, seed: int) -> list[bytes]:
    """The labels in some rows of one of `key_columns`, given these rows' words."""
    present = words != missing_word(seed)
    keys = words[present].view(np.int64).tolist()
    labels = list(map(encode_label, _values_at(column, rows[present]), keys))
    for place in np.flatnonzero(~present).tolist():
        labels.insert(place, MISSING)
    return labels


def _values_at(column: Any, rows: Array) -> Iterable[Any]:
    if isinstance(column, TextSpans):
        starts, ends = np.asarray(column._spans).reshape(-1, 2)[rows].T.tolist()
        return [column._data[start:end].tobytes() for start, end in zip(starts, ends, strict=True)]
    if isinstance(column, np.ndarray):
        taken = np.asarray(column[rows])
        return taken if taken.dtype.kind == "M" else taken.tolist()
    if is_a(column, "pandas.api.extensions", "ExtensionArray"):
        return list(column.take(rows))
    return [column[row] for row in rows.tolist()]
