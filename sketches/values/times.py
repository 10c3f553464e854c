"""NumPy's dates and timestamps, whatever their unit."""

from typing import Any

import numpy as np
import numpy.typing as npt

from sketches import kernels
from sketches.kernels.mixing import Domain, salt

_TICKS_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def holds_dates(dtype: np.dtype[Any]) -> bool:
    return np.datetime_data(dtype)[0] in ("Y", "M", "W", "D", "generic")


def date_texts(dates: npt.NDArray[Any]) -> list[str]:
    texts: list[str] = np.datetime_as_string(dates.astype("M8[D]")).tolist()
    return texts


def seconds_and_nanoseconds(moments: npt.NDArray[Any]) -> tuple[npt.NDArray[np.int64], ...]:
    """Since 1970. Together they would overflow 64 bits."""
    unit = np.datetime_data(moments.dtype)[0]
    unit = "s" if unit in ("h", "m") else unit
    if unit not in _TICKS_IN_A_SECOND:
        raise TypeError(f"cannot count values of type {moments.dtype}; the finest unit is ns")
    ticks = moments.astype(f"M8[{unit}]", copy=False).view(np.int64)
    seconds, fraction = np.divmod(ticks, _TICKS_IN_A_SECOND[unit])
    return seconds, fraction * (10**9 // _TICKS_IN_A_SECOND[unit])


def instant_keys(moments: npt.NDArray[Any], seed: int) -> npt.NDArray[np.uint64]:
    keys = np.full(len(moments), salt(seed, Domain.INSTANT), np.uint64)
    for part in seconds_and_nanoseconds(moments):
        kernels.fold_keys(keys.data, part.data)
    return keys
