"""Keys of Arrow arrays and tables, read from their buffers."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from sketches import kernels
from sketches.values.batches import ROWS, KeyBatch, filled, object_batches, text_batches
from sketches.values.numpy_arrays import (
    Array,
    Flags,
    coded_batches,
    numpy_batches,
    only_where,
    row_batches,
)
from sketches.values.rule import unsupported

_OFFSET_TYPES = {
    pa.string(): np.int32,
    pa.binary(): np.int32,
    pa.large_string(): np.int64,
    pa.large_binary(): np.int64,
}


def arrow_batches(values: Any, seed: int) -> Iterator[KeyBatch]:
    if isinstance(values, pa.Table | pa.RecordBatch):
        return row_batches([arrow_batches(column, seed) for column in values.columns], seed)
    if isinstance(values, pa.ChunkedArray | pa.RecordBatchReader):
        parts = values.chunks if isinstance(values, pa.ChunkedArray) else values
        return chain.from_iterable(arrow_batches(part, seed) for part in parts)
    return _array_batches(values, seed) if len(values) else iter(())


def _array_batches(array: Any, seed: int) -> Iterator[KeyBatch]:
    kind, types = array.type, pa.types
    if kind in _OFFSET_TYPES:
        offsets = _buffer(array, _OFFSET_TYPES[kind], extra=1)
        text = memoryview(array.buffers()[2] or b"")
        return only_where(_validity(array), text_batches(text, offsets.data, 1, seed))
    if kind in (pa.string_view(), pa.binary_view()):
        return _view_batches(array, seed)
    if dtype := _numpy_type(kind):
        numbers = (
            _buffer(array, "i4").astype(dtype) if kind == pa.date32() else _buffer(array, dtype)
        )
        return only_where(_validity(array), numpy_batches(numbers, seed))
    if types.is_dictionary(kind):
        return _dictionary_batches(array, seed)
    if types.is_struct(kind) and kind.num_fields:
        return row_batches([arrow_batches(field, seed) for field in array.flatten()], seed)
    if types.is_null(kind):
        return coded_batches((), np.broadcast_to(np.int8(-1), len(array)))
    if types.is_union(kind) or getattr(kind, "extension_name", None) == "arrow.uuid":
        return object_batches(array, seed)
    pieces = (array.slice(start, 4 * ROWS) for start in range(0, len(array), 4 * ROWS))
    return chain.from_iterable(arrow_batches(_simpler(piece), seed) for piece in pieces)


def _numpy_type(kind: Any) -> str | None:
    if pa.types.is_signed_integer(kind):
        return f"i{kind.byte_width}"
    if pa.types.is_unsigned_integer(kind):
        return f"u{kind.byte_width}"
    if pa.types.is_floating(kind):
        return f"f{kind.byte_width}"
    if pa.types.is_timestamp(kind):
        return f"M8[{kind.unit}]"  # stored as UTC, whatever the zone
    return "M8[D]" if kind == pa.date32() else None


def _buffer(array: Any, dtype: Any, extra: int = 0) -> Array:
    """The values or offsets as they lie; `to_numpy` turns integers with nulls into floats."""
    start = array.offset * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array) + extra, start)


def _validity(array: Any) -> Flags | None:
    if not array.null_count:
        return None
    first_byte, first_bit = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[0], np.uint8)[first_byte:]
    bits = np.unpackbits(packed, count=first_bit + len(array), bitorder="little")
    return bits[first_bit:].view(bool)


def _view_batches(array: Any, seed: int) -> Iterator[KeyBatch]:
    buffers = tuple(memoryview(buffer or b"") for buffer in array.buffers()[2:])
    views, valid = _buffer(array, "V16"), _validity(array)
    for start in range(0, len(views), ROWS):
        part = views[start : start + ROWS].view(np.uint8)
        rows = len(part) // 16
        keys = bytearray(8 * rows)
        present = bytearray(b"\1" * rows if valid is None else valid[start : start + rows].data)
        yield filled(
            keys, present, rows, kernels.view_keys(buffers, part.data, seed, keys, present)
        )


def _dictionary_batches(array: Any, seed: int) -> Iterator[KeyBatch]:
    if len(array.dictionary) > len(array):  # a slice of a large column uses few of the entries
        return arrow_batches(array.dictionary.take(array.indices), seed)
    codes = _buffer(array.indices, _numpy_type(array.indices.type))
    if (valid := _validity(array.indices)) is not None:
        codes = np.where(valid, codes.astype(np.int64), -1)
    elif codes.dtype == np.uint64:
        codes = codes.view(np.int64)
    return coded_batches(arrow_batches(array.dictionary, seed), codes)


def _simpler(array: Any) -> Any:
    """The same values, in a type that `_array_batches` reads directly."""
    import pyarrow.compute as pc

    kind, types = array.type, pa.types
    if types.is_boolean(kind):
        return array.cast(pa.int8())
    if types.is_fixed_size_binary(kind):
        return array.cast(pa.large_binary())
    if kind == pa.date64():
        return array.cast(pa.date32(), safe=False)
    if types.is_run_end_encoded(kind):
        return pc.run_end_decode(array)
    if types.is_decimal(kind):
        return _decimal_texts(array)
    if getattr(kind, "extension_name", None) == "arrow.json":
        return array.storage
    if getattr(kind, "extension_name", None) == "arrow.bool8":
        return pc.not_equal(array.storage, 0)
    raise unsupported(kind)


def _decimal_texts(array: Any) -> Any:
    import pyarrow.compute as pc

    texts = array.cast(pa.string())
    if array.type.scale < 0 or pc.any(pc.match_substring(texts, "E")).as_py():
        plain = [None if number is None else format(number, "f") for number in array.to_pylist()]
        texts = pa.array(plain, pa.string())
    return pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".") if array.type.scale > 0 else texts
