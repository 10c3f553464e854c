"""Timing work that runs on one thread."""

import statistics
import time
from collections.abc import Callable, Sequence


def median_times(runners: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The processor time of each, taken in turns."""
    times: list[list[float]] = [[] for _ in runners]
    for _ in range(rounds):
        for run, taken in zip(runners, times, strict=True):
            start = time.process_time()
            run()
            taken.append(time.process_time() - start)
    return list(map(statistics.median, times))
