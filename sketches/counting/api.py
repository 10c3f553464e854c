"""`count`: one way in for files, frames and streams."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from threading import Lock
from typing import TYPE_CHECKING, Any, overload

from sketches.core.sketch import Sketch
from sketches.counting import threads
from sketches.counting.arguments import choose_engine, in_python, make_task, require_mergeable
from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.partitioning import Engine, count_files, default_jobs
from sketches.errors import DataWarning, InputError
from sketches.files import saved
from sketches.files.cells.selection import matches
from sketches.files.cells.spellings import alike_labels
from sketches.files.inspection import (
    check_some_file_has_each_column,
    inspect_files,
    left_out_folders,
)
from sketches.files.locations.paths import Names, locate
from sketches.files.locations.urls import Url
from sketches.files.options import ReadOptions
from sketches.files.saved import Counted

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups

Progress = Callable[[int, int | None], object]
_MAX_JOBS = 1024


@dataclass(frozen=True)
class Report:
    counted: Counted
    rows: int
    missing: int
    """How many of the rows were skipped, as they have no value."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """How files were read, where there was no doubt and yet something to say."""
    untimed: int = 0
    """How many of the rows have no time, and so no window."""


@overload
def count(source: Any, columns: Any = None, *, by: str | Iterable[str], **how: Any) -> "Groups": ...
@overload
def count(
    source: Any, columns: Any = None, *, window: Mapping[str, str], **how: Any
) -> "Groups": ...
@overload
def count(source: Any, columns: Any = None, *, by: None = None, **how: Any) -> Sketch: ...
def count(source: Any, columns: Any = None, *, by: Any = None, **how: Any) -> Counted:
    """A sketch of the distinct values of `columns`, or of whole rows; with `by`, one a group.

    `source` is a path, glob, folder or URL, or a list of those; a table of pandas, Polars, Arrow,
    DuckDB, Dask or Spark; or anything with `__arrow_c_stream__`. Each gives the same bytes.

    `window={"ts": "1d"}` groups by the windows of a column of times, on the calendar of `zone`.
    With `rolling="7d"`, each also covers those before it.

    The other arguments are those of `init`, such as `epsilon`; those that say how to read, such as
    `nulls`, `types` and `delimiter`; and `jobs`, `engine`, `scheduler`, `progress`, `save`
    and `output`.
    """
    try:
        report = count_with_report(source, columns, by=by, **how)
    except InputError as error:
        if hint := in_python(str(error)):
            error.add_note(hint)
        raise
    for text in report.warnings:
        warnings.warn(f"{text} {in_python(text)}".rstrip(), DataWarning, stacklevel=2)
    if report.untimed and how.get("rolling"):
        text = f"{report.untimed:,} rows have no time, and are left out of the rolling windows"
        warnings.warn(text, DataWarning, stacklevel=2)
    return report.counted


def count_with_report(
    source: Any,
    columns: Any = None,
    *,
    jobs: int | None = None,
    engine: str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    save: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    **how: Any,
) -> Report:
    """As `count`, with the numbers of rows beside the result, and warnings listed, not raised."""
    task, options = make_task({"columns": columns, **how})
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MAX_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MAX_JOBS}, not {jobs!r}")
    run = _Run(
        task,
        options,
        jobs or threads.usable_cores(),
        choose_engine(engine, scheduler, task),
        scheduler,
        progress,
        [(name, table) for name, table in ((save, False), (output, True)) if name is not None],
        chooses_jobs=jobs is None,
    )
    report = run.files(source) if _is_names(source) else run.table(source)
    for name, table in run.destinations:
        saved.save(report.counted, name, table=table)
    return report


@dataclass
class _Run:
    task: Task
    options: ReadOptions
    jobs: int
    engine: Engine | None
    scheduler: str | None
    progress: Progress | None
    destinations: list[tuple[str | os.PathLike[str], bool]]  # each with whether it is a table
    chooses_jobs: bool

    def files(self, names: Names) -> Report:
        files = locate(names, format=self.options.format)
        for name, table in self.destinations:
            saved.check_destination(name, [file.path for file in files], table)
        with ExitStack() as stack:
            sources, warnings = inspect_files(files, self.options, stack)
            advance = self._advance([source.size for source in sources])
            jobs = default_jobs(sources) if self.chooses_jobs and not self.engine else self.jobs
            result = count_files(sources, self.task, jobs=jobs, advance=advance, engine=self.engine)
        notes = [f"{source.name}: {text}." for source in sources for text in source.reader.notes]
        result.warnings |= warnings
        check_some_file_has_each_column(sources, result.warnings)
        return self._report(result, notes + left_out_folders(sources))

    def table(self, source: Any) -> Report:
        self.options.refuse_those_for_files()
        for name, table in self.destinations:
            saved.check_destination(name, table=table)
        if hasattr(type(source), "mapInArrow"):
            from sketches.counting.spark import count_frame

            if self.engine:
                raise InputError("a Spark frame is counted by Spark. Leave out --engine dask.")
            require_mergeable(self.task, "Choose another algorithm.")
            result = count_frame(source, self.task, self.options)
            self._advance([result.rows])(result.rows)
        elif hasattr(source, "__dask_graph__"):
            from sketches.counting.cluster import connect
            from sketches.counting.dask_collections import count_collection

            require_mergeable(self.task, "Choose another algorithm.")
            with ExitStack() as stack:
                if self.scheduler:
                    stack.enter_context(
                        stack.enter_context(connect(self.scheduler, 0)).as_current()
                    )
                result = count_collection(source, self.task, self.options, self._advance)
        else:
            result = self._local_table(source)
        return self._report(result, [])

    def _report(self, result: PartialResult, notes: list[str]) -> Report:
        if not isinstance(result.sketch, Sketch):
            typed = [name for name, _ in self.options.types]
            for dimension, name in enumerate(self.options.by):
                if not matches(name, typed):
                    labels = result.sketch._text_labels(dimension)
                    result.warnings.add(f"--by {name}", alike_labels(name, labels))
        found = result.warnings.messages(self.options.strict)
        counted, windows = result.sketch, self.task.windows
        if windows and windows.span and not isinstance(counted, Sketch):
            counted = windows.rolled(counted)
        return Report(counted, result.rows, result.missing, found, tuple(notes), result.untimed)

    def _local_table(self, source: Any) -> PartialResult:
        from sketches.counting.tables.adapters import adapt
        from sketches.counting.tables.slices import slices_of

        table = adapt(source)
        if table.stream and self.engine:
            raise InputError(f"{table.name} is read in this process. Leave out --engine dask.")
        jobs = self.jobs if self.task.seed.traits.mergeable else 1
        slices = slices_of(table, self.options, jobs)
        advance = self._advance([part.size for part in slices])
        run = self.engine or threads.count_partitions
        return run(slices, self.task, jobs=jobs, advance=advance)

    def _advance(self, sizes: list[int]) -> Callable[[int], None]:
        """What the workers call, from any thread, with the amount that they have read."""
        progress, lock, done = self.progress, Lock(), 0
        total = sum(sizes) if all(sizes) else None

        def advance(size: int) -> None:
            nonlocal done
            if progress:
                with lock:
                    done += size
                    progress(done if total is None else min(done, total), total)

        return advance


def _is_names(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return True
    # Path.glob gives an iterator, whose kind depends on the version of Python.
    return (
        isinstance(source, list | tuple | set | frozenset)
        or (hasattr(source, "__next__") and not hasattr(source, "__arrow_c_stream__"))
        or isinstance(source, Url)
    )
