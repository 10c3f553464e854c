"""Weights: whole numbers of any size and sign, one for each row, reduced modulo a prime."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np
import numpy.typing as npt

from sketches.papers.families.carter_wegman import Words
from sketches.values.rule import is_a


def weight_residue(weight: Any, prime: int) -> int:
    if type(weight) is int:
        return weight % prime
    if is_a(weight, "decimal", "Decimal") and weight.is_finite():
        _, digits, exponent = weight.as_tuple()
        if exponent >= 0:  # its integer may have a billion digits
            leading = type(weight)((weight.is_signed(), digits, 0))
            return int(leading) * pow(10, exponent, prime) % prime
        is_whole = not any(digits[exponent:])
    elif isinstance(weight, float | np.floating):
        is_whole = weight.is_integer()
    elif isinstance(weight, int | np.integer) and not isinstance(weight, bool | np.timedelta64):
        is_whole = True
    else:
        raise TypeError(f"a weight must be a whole number, not {weight!r:.60}")
    if not is_whole:
        raise ValueError(f"a weight must be a whole number, not {weight}")
    return int(weight) % prime


def weight_residues(weights: Any, present: npt.NDArray[np.bool_], prime: int) -> Words:
    """The residues of the rows that have a value. The other rows' weights are not looked at."""
    column = _column(weights, len(present))
    if len(column) != len(present):
        found = "more" if len(column) > len(present) else f"{len(column):,}"
        raise ValueError(f"there are {len(present):,} values and {found} weights; give one each")
    kept = column[present]
    if kept.dtype.kind in "iu":
        wide = kept.astype(np.int64 if kept.dtype.kind == "i" else np.uint64)
        return (wide % prime).astype(np.uint64)
    if kept.dtype == np.float64 and np.all(np.isfinite(kept) & (kept == np.trunc(kept))):
        return np.asarray(kept % prime, np.uint64)  # a remainder of doubles is exact
    return np.array([weight_residue(weight, prime) for weight in kept], np.uint64)


def _column(weights: Any, rows: int) -> npt.NDArray[Any]:
    """The weights as an array, without rounding any: NumPy would make floats around a null."""
    if is_a(weights, "pyarrow", "Array", "ChunkedArray"):
        weights = weights.to_pylist() if weights.null_count else np.asarray(weights)
    elif is_a(weights, "polars", "Series"):
        is_plain = not weights.null_count() and "128" not in str(weights.dtype)
        weights = weights.to_numpy() if is_plain else weights.to_list()
    elif is_a(weights, "pandas", "Series", "Index"):
        weights = weights.tolist() if weights.hasnans else weights.to_numpy()
    elif is_a(weights, "numpy.ma", "MaskedArray"):
        weights = weights.tolist()
    if getattr(weights, "ndim", 1) != 1 or not _is_ordered(weights):
        raise TypeError(
            "weights must be a list, array or series with a whole number for each value, "
            f"not this {type(weights).__name__}"
        )
    if isinstance(weights, np.ndarray):
        return weights
    return np.fromiter(islice(weights, rows + 1), object)  # one more shows that there are too many


def _is_ordered(weights: Any) -> bool:
    return isinstance(weights, Iterable) and not isinstance(
        weights, str | bytes | bytearray | Mapping | Set
    )
