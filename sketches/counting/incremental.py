"""Counting files with a cache: the same bytes, row counts and warnings as without one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack

from sketches.counting.cache import Cache, Entry, version_of
from sketches.counting.partial_result import PartialResult
from sketches.files.agreement import Summary, check_agreement, names_with_lookalikes
from sketches.files.inspection import check_tables, inspect_each
from sketches.files.locations.paths import File
from sketches.files.options import ReadOptions
from sketches.files.partitions import InspectedFile

CountApart = Callable[[Sequence[Sequence[InspectedFile]]], Iterator[PartialResult]]


def count_with_cache(
    files: Sequence[File], cache: Cache, options: ReadOptions, count_apart: CountApart
) -> tuple[PartialResult, list[Summary]] | None:
    """None in the one case where how a file is read depends on the others: see `inspect_files`."""
    total, warnings = cache.empty(), check_tables(files, options)
    summaries: dict[int, list[Summary]] = {}
    versions = list(map(version_of, files))  # before anything is read
    for at, (file, version) in enumerate(zip(files, versions, strict=True)):
        if version and (entry := cache.get(file, version)):
            summaries[at] = entry.summaries
            total |= entry.result
    missed = [at for at in range(len(files)) if at not in summaries]
    with ExitStack() as stack:
        units = list(inspect_each([files[at] for at in missed], options, stack, len(files) > 1))
        summaries |= {
            at: list(map(Summary.of, unit)) for at, unit in zip(missed, units, strict=True)
        }
        in_order = [summary for at in range(len(files)) for summary in summaries[at]]
        has_pipe = any(source.pipe for unit in units for source in unit)  # which cannot start again
        if names_with_lookalikes(in_order, options) and not has_pipe:
            return None
        check_agreement(in_order, options, warnings)
        for at, result in zip(missed, count_apart(units), strict=True):
            if version := versions[at]:
                cache.put(files[at], version, Entry(summaries[at], result))
            total |= result
    total.warnings |= warnings
    return total, in_order
