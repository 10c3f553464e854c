"""A run makes millions of objects that live to its end, which the collector walks in vain."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 200_000  # between collections; Python's own number is 700 or 2,000
_FOR_A_PROCESS = 40  # more than it keeps, so that only garbage sets off a collection

_lock = threading.Lock()
_saved: list[tuple[int, ...]] = []  # one for each run in progress; the first is the program's own


@contextmanager
def rare_collections(processes: int = 0) -> Iterator[None]:
    with _lock:
        _saved.append(youngest_first := gc.get_threshold())
        if youngest_first[0]:  # 0 says that the program has switched collection off
            gc.set_threshold(max(youngest_first[0], _ALLOCATIONS, processes * _FOR_A_PROCESS))
    try:
        yield
    finally:
        with _lock:
            gc.set_threshold(*_saved.pop())
