"""The engine for one machine. Reading, scanning and hashing all release the GIL."""

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from threading import Event

from sketches.counting.tally import Share, Tally, Task

_M_ARENA_MAX = -8


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _share_one_heap() -> None:
    """glibc gives each thread a heap, and each would keep what sorting the groups once took."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def count_partitions(
    partitions: Sequence[Share], task: Task, *, jobs: int, advance: Callable[[int], None]
) -> Tally:
    """One job takes the partitions in order, on the calling thread."""
    waiting, stopping = deque(partitions), Event()
    spare_cores = jobs > len(partitions)
    total = task.empty()

    def report(size: int) -> None:
        if stopping.is_set():
            raise CancelledError
        advance(size)

    def work() -> Tally:
        # Each thread meets most groups, so sets of their own would multiply the memory.
        tally = Tally(total.sketch) if task.by else task.empty()
        while True:
            try:
                partition = waiting.popleft()
            except IndexError:
                return tally
            tally.add(partition, report, ahead=spare_cores)

    workers = min(jobs, len(partitions))
    if workers <= 1:
        return work()
    if task.by:
        _share_one_heap()
    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(work) for _ in range(workers)]
            # If one failed, it is among these, and raises before any other is cancelled.
            tallies = [f.result() for f in wait(futures, None, FIRST_EXCEPTION).done]
        finally:
            stopping.set()
    for tally in tallies:
        total |= tally
    return total
