"""NumPy arrays as columns, and keys as NumPy arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import numpy.typing as npt

from sketches.kernels.layout import Kind, Layout
from sketches.values import batches
from sketches.values.batches import KeyBatch
from sketches.values.columns import Column, Flat, Masked, Objects, Rows
from sketches.values.labels import Labels
from sketches.values.plain import TICKS_IN_A_SECOND, is_a, numpy_time_unit, unsupported

Array = npt.NDArray[Any]

_KINDS = {"i": Kind.SIGNED, "u": Kind.UNSIGNED, "b": Kind.FLAG, "f": Kind.FLOAT}


def joined(parts: Iterable[KeyBatch]) -> tuple[npt.NDArray[np.uint64], npt.NDArray[np.bool_]]:
    """Every row's key, and whether it is present."""
    whole = batches.joined(parts)
    return np.asarray(whole.keys), np.frombuffer(whole.flags(), bool)


def numpy_column(array: Array) -> Column:
    if array.ndim != 1:
        raise TypeError(
            f"expected an array of one dimension, not {array.ndim}; pass array.ravel() to count "
            "its cells, or sketches.Columns(*array.T) to count its rows"
        )
    if array.dtype.names:
        return Rows([_field_column(array[name]) for name in array.dtype.names], len(array))
    if is_a(array, "numpy.ma", "MaskedArray"):
        return masked_column(np.ma.getdata(array), np.ma.getmaskarray(array))
    kind = array.dtype.kind
    if kind in "mM":
        unit = numpy_time_unit(array.dtype)
        return Objects(list(array)) if unit == "M" else _readable(array, f"{kind}8[{unit}]")
    if kind in _KINDS and array.itemsize <= 8:
        return _readable(array, array.dtype.newbyteorder("="))
    if kind in "OSTUf":
        return Objects(array)
    raise unsupported(array.dtype)


def masked_column(data: Array, missing: Array) -> Column:
    if data.dtype == object:  # what is masked may be of any type
        return Objects(np.where(missing, np.array(None), data))
    column, validity = numpy_column(data), (~np.packbits(missing, bitorder="little")).data
    if isinstance(column, Flat):
        return Flat(column.layout._replace(validity=validity), len(data))
    return Masked(column, validity)


def _field_column(field: Array) -> Column:
    return numpy_column(field) if field.ndim == 1 else Objects(list(field))


def _readable(array: Array, dtype: Any) -> Column:
    is_ready = array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned
    return _flat(array) if is_ready else _Converted(array, dtype)


def _flat(array: Array) -> Flat:
    data, kind = np.asarray(array).view(np.uint8).data, array.dtype.kind
    if kind in _KINDS:
        return Flat(Layout(_KINDS[kind], array.itemsize, data), len(array))
    unit = numpy_time_unit(array.dtype)
    of_time = Kind.DURATION if kind == "m" else Kind.DATE if unit == "D" else Kind.INSTANT
    return Flat(Layout(of_time, 8, data, TICKS_IN_A_SECOND.get(unit, 1), has_nat=True), len(array))


class _Converted(Column):
    """An array with gaps, or in another unit or byte order, is copied a batch at a time."""

    def __init__(self, array: Array, dtype: Any) -> None:
        self._array, self._dtype, self.length = array, dtype, len(array)

    def keys(self, start: int, stop: int, seed: int) -> KeyBatch:
        return _flat(self._array[start:stop].astype(self._dtype)).keys(0, stop - start, seed)

    def labels(self, first: int, rows: memoryview) -> Labels:
        taken = self._array[first:][np.asarray(rows)].astype(self._dtype)
        return _flat(taken).labels(0, np.arange(len(taken), dtype=np.uint32).data)
