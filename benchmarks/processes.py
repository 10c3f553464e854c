"""Running one case in an interpreter of its own, so that the peak memory is that case's."""

import multiprocessing
import resource
import sys
from collections.abc import Callable


def apart(function: Callable, *arguments: object):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def megabytes(usage: resource.struct_rusage | None = None) -> float:
    """The peak resident memory, by default of this process."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
