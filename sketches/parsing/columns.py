"""A batch's columns, and which of their rows have no value."""

from array import array
from collections.abc import Sequence
from typing import Any

from sketches import kernels
from sketches.core.operations import keys
from sketches.values.batches import KeyBatch
from sketches.values.columns import Coded, Flat
from sketches.values.containers import TextSpans
from sketches.values.sources import whole_column

# Cells, an array of Arrow or NumPy, a list, or a page of Parquet.
Column = Any


class Cells(TextSpans):
    """What the scanner found: text in a buffer, in order."""

    def __init__(self, data: memoryview, spans: memoryview) -> None:
        super().__init__(data, spans)
        self.data, self.spans = data, spans

    @classmethod
    def of_arrow(cls, texts: Any) -> "Cells":
        import numpy as np
        import pyarrow as pa

        texts = texts.cast(pa.large_binary())
        _, offsets, data = texts.buffers()
        ends = np.frombuffer(offsets or bytes(8), np.int64, len(texts) + 1, 8 * texts.offset)
        spans = np.stack([ends[:-1], ends[1:]], axis=1)
        if texts.null_count:
            spans[texts.is_null().to_numpy(False)] = -1
        return cls(memoryview(data or b"").cast("B"), spans.reshape(-1).data)

    def tolist(self) -> list[bytes | None]:
        data, spans = bytes(self.data), self.spans.tolist()
        return [None if a < 0 else data[a:b] for a, b in zip(spans[::2], spans[1::2], strict=True)]


def constant(value: str | None, rows: int) -> Cells:
    data = (value or "").encode(errors="surrogateescape")
    return Cells(
        memoryview(data), memoryview(array("q", (0, len(data)) if data else (-1, -1)) * rows)
    )


def length(column: Column) -> int:
    return column.length if isinstance(column, Flat | Coded) else len(column)


def row_keys(column: Column) -> KeyBatch:
    """For comparing cells, so the seed does not matter."""
    whole = whole_column(column)
    return whole.keys(0, whole.length, 0)


def missing_rows(columns: Sequence[Column]) -> Any:
    """A NumPy mask of the rows in which every column is missing."""
    import numpy as np

    masks = [np.ma.getmaskarray(keys(column, masked=True)) for column in columns]
    return np.logical_and.reduce(masks)


def count_missing(columns: Sequence[Column]) -> int:
    if len(columns) == 1 and isinstance(columns[0], Cells):
        import numpy as np

        return int(np.count_nonzero(np.frombuffer(columns[0].spans, np.int64)[::2] < 0))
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
    if isinstance(column, Cells):
        spans = np.where(is_null.repeat(2), -1, np.asarray(column.spans))
        return Cells(column.data, spans.data)
    if isinstance(column, np.ndarray):
        return np.ma.masked_where(is_null, column)
    import pyarrow as pa

    try:
        return decoded(column).take(pa.array(np.arange(len(column)), mask=is_null))
    except pa.ArrowNotImplementedError:
        return without_nulls(list(column), nulls)


def take(column: Column, rows: memoryview) -> Column:
    """The rows at these 32-bit positions."""
    if isinstance(column, list):
        return [column[row] for row in rows]
    if isinstance(column, Cells):
        return Cells(column.data, memoryview(kernels.take(column.spans, 16, rows)).cast("q"))
    if isinstance(column, Coded):
        return Coded(take(column.codes, rows), column.dictionary)
    if isinstance(column, Flat):  # from a page of Parquet, whose nulls are among its codes
        layout, width = column.layout, column.layout.width
        cells = memoryview(layout.data).cast("B")[layout.offset * width :][: column.length * width]
        taken = memoryview(kernels.take(cells, width, rows))
        return Flat(layout._replace(data=taken, offset=0), len(rows))
    import numpy as np

    if isinstance(column, np.ndarray):
        return column[np.asarray(rows)]
    import pyarrow as pa

    try:
        return decoded(column).take(np.asarray(rows))
    except pa.ArrowNotImplementedError:  # it has text as views within it, as Polars' structs do
        return [column[row] for row in rows]


def decoded(column: Column) -> Any:
    """The same values in a layout that all of Arrow's functions take."""
    import pyarrow as pa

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
    if isinstance(column, Flat) and not len(column.layout.validity):
        return 0  # a page without nulls
    if isinstance(column, Cells | Flat | Coded):
        return None
    import numpy as np

    if isinstance(column, np.ndarray):
        return int(np.count_nonzero(np.ma.filled(column != column, True)))
    if not hasattr(column, "null_count"):
        return None
    import pyarrow as pa

    kind = column.type
    if pa.types.is_float32(kind) or pa.types.is_float64(kind):
        return int(np.isnan(column.to_numpy(zero_copy_only=False)).sum())
    if pa.types.is_dictionary(kind) and isinstance(column, pa.Array):
        return int(column.null_count) if _null_count(column.dictionary) == 0 else None
    may_hide_some = pa.types.is_float16(kind) or kind.num_fields or hasattr(kind, "value_type")
    return None if may_hide_some or hasattr(kind, "storage_type") else int(column.null_count)
