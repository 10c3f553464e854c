"""A batch's columns, and which of their rows have no value."""

from collections.abc import Sequence
from typing import Any

from sketches.core.operations import keys
from sketches.values.containers import TextSpans

# Cells, an Arrow array or a list.
Column = Any


class Cells(TextSpans):
    """What the scanner found: text in a buffer, in order."""

    def __init__(self, data: memoryview, spans: memoryview) -> None:
        super().__init__(data, spans)
        self.data, self.spans = data, spans

    def to_arrow(self) -> Any:
        import numpy as np
        import pyarrow as pa

        # Taken as offsets, the spans make an array in which gaps and cells take turns.
        spans = np.frombuffer(self.spans, np.int64)
        offsets = np.maximum.accumulate(np.append(0, spans)).astype(np.int32)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.data)]
        pieces = pa.Array.from_buffers(pa.binary(), len(spans), buffers)
        return pieces.take(pa.array(np.arange(1, len(spans), 2), mask=spans[::2] < 0))


def follow(table: Any, path: Sequence[str]) -> Column:
    """The column of an Arrow table that these names lead to, through structs."""
    column = table.column(path[0])
    for name in path[1:]:
        column = column.flatten()[column.type.get_field_index(name)]
    return column


def missing_rows(columns: Sequence[Column]) -> Any:
    """A NumPy mask of the rows in which every column is missing."""
    import numpy as np

    masks = [np.ma.getmaskarray(keys(column, masked=True)) for column in columns]
    return np.logical_and.reduce(masks)


def count_missing(columns: Sequence[Column]) -> int:
    counts = [_null_count(column) for column in columns]
    if 0 in counts:
        return 0
    if len(counts) == 1 and counts[0] is not None:
        return counts[0]
    return int(missing_rows(columns).sum())


def without_nulls(column: Column, nulls: Sequence[str]) -> Column:
    """Make missing what is the same value as one of the texts: "-999" is also the number."""
    if not nulls:
        return column
    import numpy as np

    found = np.ma.asarray(keys(column, masked=True))
    texts = [null.encode(errors="surrogateescape") for null in nulls]
    is_null = np.isin(found.data, keys(texts))
    if not is_null.any():
        return column
    if isinstance(column, list):
        return [None if null else value for value, null in zip(column, is_null, strict=True)]
    import pyarrow as pa

    return decoded(column).take(pa.array(np.arange(len(column)), mask=is_null))


def decoded(column: Column) -> Any:
    """The same values in a layout that all of Arrow's functions take."""
    import pyarrow as pa

    if isinstance(column, Cells):
        return column.to_arrow()
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        return decoded(column.dictionary).take(column.indices)
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        return decoded(pc.run_end_decode(column))
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return column.cast(pa.large_binary()) if pa.types.is_binary_view(column.type) else column


def _null_count(column: Column) -> int | None:
    """How many values are missing, if the column knows without being read."""
    if isinstance(column, list):
        is_plain = set(map(type, column)) <= {str, bytes, int, bool, type(None)}
        return column.count(None) if is_plain else None
    if not hasattr(column, "null_count"):
        return None
    import numpy as np
    import pyarrow as pa

    kind = column.type
    if pa.types.is_float32(kind) or pa.types.is_float64(kind):
        return int(np.isnan(column.to_numpy(zero_copy_only=False)).sum())
    if pa.types.is_dictionary(kind) and isinstance(column, pa.Array):
        return int(column.null_count) if _null_count(column.dictionary) == 0 else None
    may_hide_some = pa.types.is_float16(kind) or kind.num_fields or hasattr(kind, "value_type")
    return None if may_hide_some or hasattr(kind, "storage_type") else int(column.null_count)
