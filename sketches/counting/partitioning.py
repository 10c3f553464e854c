"""Sharing files out among an engine's workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from sketches.counting import threads
from sketches.counting.partial_result import (
    GuessedPartitionError,
    PartialResult,
    PartitionLike,
    Task,
)
from sketches.files.locations.objects import in_parallel
from sketches.files.locations.paths import for_each
from sketches.files.locations.urls import Url
from sketches.files.partitions import InspectedFile

# Several for each job, so that none is left waiting long for the last.
_PARTITIONS_PER_JOB = 8
MIN_PARTITION_SIZE = 1 << 20
_MAX_PARTITION_SIZE = 1 << 26


class Engine(Protocol):
    def __call__(
        self,
        partitions: Sequence[PartitionLike],
        task: Task,
        *,
        jobs: int,
        advance: Callable[[int], None],
    ) -> PartialResult: ...


def default_jobs(sources: Sequence[InspectedFile]) -> int:
    """Threads that read from a store mostly wait, and the more so for many small objects."""
    remote = sum(isinstance(source.path, Url) for source in sources)
    return max(threads.usable_cores(), min(max(remote, 8), 16) if remote else 1)


def count_files(
    sources: Sequence[InspectedFile],
    task: Task,
    *,
    jobs: int,
    advance: Callable[[int], None],
    engine: Engine | None = None,
) -> PartialResult:
    """The result does not depend on `jobs` or `engine`, which is threads unless one is given."""

    def here(some: Sequence[InspectedFile], jobs: int) -> PartialResult:
        return threads.count_partitions([s.whole() for s in some], task, jobs=jobs, advance=advance)

    if not task.seed.traits.mergeable or (jobs == 1 and engine is None):
        return here(sources, 1)

    run = engine or threads.count_partitions
    files = [source for source in sources if not source.pipe]
    share = sum(file.size for file in files) // (jobs * _PARTITIONS_PER_JOB)
    size = min(max(share, MIN_PARTITION_SIZE), _MAX_PARTITION_SIZE)
    try:
        split = for_each(
            lambda file: file.split(size),
            files,
            [f.path for f in files if isinstance(f.path, Path | Url)],
            8,
        )
        result = run([part for parts in split for part in parts], task, jobs=jobs, advance=advance)
    except GuessedPartitionError as error:
        # Read from its start, a damaged file fails again: at its first fault, with the true line.
        result = here([file for file in files if file.name in error.args], 1)
        rest = [file.whole() for file in files if file.name not in error.args]
        result |= run(rest, task, jobs=jobs, advance=advance)
    for pipe in (source for source in sources if source.pipe):
        result |= here([pipe], jobs)
    return result


def count_apart(
    units: Sequence[Sequence[InspectedFile]],
    task: Task,
    *,
    jobs: int,
    advance: Callable[[int], None],
) -> Iterator[PartialResult]:
    """A result for each unit, in order. If there are many, each thread takes whole ones."""
    count = partial(count_files, task=task, advance=advance)
    if jobs == 1 or len(units) < _PARTITIONS_PER_JOB * jobs:
        return map(partial(count, jobs=jobs), units)
    return in_parallel(partial(count, jobs=1), units, jobs)
