"""The engine for one machine. Reading, scanning and hashing all release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from threading import Event, Thread
from typing import Any

from sketches.core.sketch import Sketch
from sketches.counting.partial_result import PartialResult, PartitionLike, Task

_OWN_GROUPS_BYTES = 2**29  # what all threads together may spend on groups of their own
_MOST_OWN_GROUPS = 2**17


class _StoppedError(Exception):
    pass


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_large(result: PartialResult, workers: int) -> bool:
    groups = result.sketch
    if isinstance(groups, Sketch):
        return False
    count, size = groups.footprint()
    return count > _MOST_OWN_GROUPS or size > _OWN_GROUPS_BYTES // workers


def count_partitions(
    partitions: Sequence[PartitionLike], task: Task, *, jobs: int, advance: Callable[[int], None]
) -> PartialResult:
    """One job takes the partitions in order, on the calling thread."""
    waiting, stopping = deque(partitions), Event()
    workers = min(jobs, len(partitions))
    spare_cores = jobs > len(partitions)
    total = task.empty()

    def report(size: int) -> None:
        if stopping.is_set():
            raise _StoppedError
        advance(size)

    def work() -> PartialResult:
        result = task.empty()
        while True:
            try:
                partition = waiting.popleft()
            except IndexError:
                return result
            result.add(partition, report, ahead=spare_cores)
            if workers > 1 and result.sketch is not total.sketch and _is_large(result, workers):
                # Each thread meets most groups, so tables of their own would multiply the memory.
                shared: Any = total.sketch
                shared |= result.sketch
                result.sketch = shared

    if workers <= 1:
        return work()
    results: list[PartialResult] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)  # before any other thread is stopped
            stopping.set()

    # Not concurrent.futures, whose import takes longer than a small count.
    helpers = [Thread(target=run) for _ in range(workers - 1)]
    try:
        for thread in helpers:
            thread.start()
        run()
        for thread in helpers:
            thread.join()
    finally:
        stopping.set()
    if errors:
        raise errors[0]
    for result in results:
        total |= result
    return total
