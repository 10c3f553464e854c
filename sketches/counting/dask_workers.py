"""The engine for many machines: Dask workers sketch the partitions and merge them in a tree."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sketches.counting.cluster import connect
from sketches.counting.partial_result import PartialResult, PartitionLike, Task, sketch_partition
from sketches.errors import InputError
from sketches.files.partitions import InspectedFile

FAN_IN = 8


def count_partitions(
    partitions: Sequence[PartitionLike],
    task: Task,
    *,
    scheduler: str | None,
    jobs: int,
    advance: Callable[[int], None],
) -> PartialResult:
    """Every task is pure, so Dask can run again whatever a lost worker held."""
    with connect(scheduler, min(jobs, max(len(partitions), 1))) as client:
        from distributed import as_completed

        if not partitions:
            return task.empty()
        shared = client.submit(Task, task.seed, task.by, task.windows, task.each, pure=False)
        level = [client.submit(_sketch, partition, shared, pure=False) for partition in partitions]
        sizes = {leaf.key: part.size for leaf, part in zip(level, partitions, strict=True)}
        # This alone refers to the leaves from here on, so workers can drop those they have merged.
        finished = as_completed(level, loop=client.loop)
        while len(level) > 1:
            level = [
                client.submit(merge_results, *level[at : at + FAN_IN], pure=False)
                for at in range(0, len(level), FAN_IN)
            ]
        for leaf in finished:
            if leaf.status in ("error", "cancelled"):
                leaf.result()
            advance(sizes[leaf.key])
        result: PartialResult = level[0].result()
        return result


def count_apart(
    units: Sequence[Sequence[InspectedFile]],
    task: Task,
    *,
    scheduler: str | None,
    jobs: int,
    advance: Callable[[int], None],
) -> Iterator[PartialResult]:
    """A result for each unit, in order. A worker reads a whole one."""
    if not units:
        return
    with connect(scheduler, min(jobs, len(units))) as client:
        shared = client.submit(Task, task.seed, task.by, task.windows, task.each, pure=False)
        coming = deque(client.submit(_sketch_all, unit, shared, pure=False) for unit in units)
        for unit in units:
            yield coming.popleft().result()
            advance(sum(source.size for source in unit))


def _sketch_all(unit: Sequence[InspectedFile], task: Task) -> PartialResult:
    result = task.empty()
    for source in unit:
        result |= _sketch(source.whole(), task)
    return result


def _sketch(partition: PartitionLike, task: Task) -> PartialResult:
    try:
        return sketch_partition(partition, task)
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(
            f"a Dask worker cannot read {error.filename}: {error.strerror}. "
            "Every worker needs the files under the same path"
        ) from None


def merge_results(first: Any, *others: Any) -> Any:
    """The inputs do not change, as Dask may use them again."""
    if not others:
        return first
    union = first | others[0]
    for other in others[1:]:
        union |= other
    return union
