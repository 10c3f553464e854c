"""One count from start to end: the engine that its source needs, and the report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from threading import Lock
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from sketches.core.sketch import Sketch
from sketches.counting import threads
from sketches.counting.arguments import LEAVE_OUT_DASK, choose_engine, make_task, require_mergeable
from sketches.counting.destinations import Destinations
from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.partitioning import Engine, count_apart, count_files, default_jobs
from sketches.errors import InputError
from sketches.files.agreement import Summary, check_some_file_has_each_column, left_out_folders
from sketches.files.cells.names import matches
from sketches.files.cells.spellings import alike_labels
from sketches.files.inspection import inspect_files
from sketches.files.locations.paths import Names, locate
from sketches.files.options import ReadOptions
from sketches.files.partitions import InspectedFile
from sketches.files.read_warnings import ReadWarning
from sketches.files.saved import Counted
from sketches.keywords import Destination, Progress
from sketches.messages import Advice, ColumnName, Message, OptionName
from sketches.parsing.conditions import QUOTES, Condition, none_matched

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups
    from sketches.groups.store import GroupStore

_Counted = TypeVar("_Counted", bound="Sketch | Groups", covariant=True)
_MAX_JOBS = 1024
_OTHER_ALGORITHM = Advice("Choose another algorithm.")


@dataclass(frozen=True)
class Report(Generic[_Counted]):
    """What `count_with_report` gives: the result, and what was met on the way to it.

    Example:
        >>> report = sketches.count_with_report({"user": ["ann", None, "ann"]})
        >>> report.counted.estimate(), report.rows, report.missing
        (1.0, 3, 1)
    """

    counted: _Counted
    """The sketch, or the groups."""
    rows: int
    """How many rows were read."""
    missing: int
    """How many of the rows were skipped, as they have no value."""
    warnings: tuple[Message, ...]
    """On ambiguous input. Each is a str with the attributes of an `Error`, such as `hints`."""
    notes: tuple[str, ...]
    """Remarks on how files were read, where nothing was ambiguous."""
    untimed: int = 0
    """How many of the rows have no time, and so no window."""
    unmatched: int = 0
    """How many of the rows fail a condition of `where`. `missing` is of the others."""
    bad_lines: int = 0
    """How many lines `skip_bad_lines` skipped. They are no rows, and `notes` shows the first."""
    total_leaves_out: tuple[str, ...] = ()
    """The columns of `by`, if whole rows are counted: they are no part of what `total()` counts."""


@dataclass
class Run:
    task: Task
    options: ReadOptions
    jobs: int
    engine: Engine | None
    scheduler: str | None
    progress: Progress | None
    destinations: Destinations
    cache: Destination | None
    chooses_jobs: bool

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Run":
        """From those of `count`."""
        task, reading = make_task(arguments)
        jobs, scheduler = arguments.get("jobs"), arguments.get("scheduler")
        if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MAX_JOBS):
            raise InputError(
                OptionName("jobs"), f" must be a whole number from 1 to {_MAX_JOBS}, not {jobs!r}"
            )
        return cls(
            task,
            reading,
            jobs or threads.usable_cores(),
            choose_engine(arguments.get("engine"), scheduler, task),
            scheduler,
            arguments.get("progress"),
            Destinations(arguments),
            arguments.get("cache"),
            chooses_jobs=jobs is None,
        )

    def empty(self) -> Counted:
        return self.finished(self.task.empty().sketch)

    def files(self, names: Names) -> Report[Any]:
        files = locate(names, format=self.options.format)
        self.destinations.check(self.empty, [file.path for file in files])
        if self.cache is not None:
            from sketches.counting.cache import Cache
            from sketches.counting.incremental import count_with_cache

            cache = Cache(self.cache, self.task, self.options)
            if found := count_with_cache(files, cache, self.options, self._count_apart):
                return self.report_on_files(*found, cache.notes())
        with ExitStack() as stack:
            sources, warnings = inspect_files(files, self.options, stack)
            advance = self._advance([source.size for source in sources])
            jobs = self._jobs_for(sources)
            result = count_files(sources, self.task, jobs=jobs, advance=advance, engine=self.engine)
        result.warnings |= warnings
        return self.report_on_files(result, list(map(Summary.of, sources)))

    def _jobs_for(self, sources: Sequence[InspectedFile]) -> int:
        return default_jobs(sources) if self.chooses_jobs and not self.engine else self.jobs

    def _count_apart(self, units: Sequence[Sequence[InspectedFile]]) -> Iterator[PartialResult]:
        sources = [source for unit in units for source in unit]
        advance, jobs = self._advance([source.size for source in sources]), self._jobs_for(sources)
        if not self.engine or any(source.pipe for source in sources):
            return count_apart(units, self.task, jobs=jobs, advance=advance)
        from sketches.counting import dask_workers

        return dask_workers.count_apart(
            units, self.task, scheduler=self.scheduler, jobs=jobs, advance=advance
        )

    def report_on_files(
        self, result: PartialResult, sources: Sequence[Summary], notes: Sequence[str] = ()
    ) -> Report[Any]:
        check_some_file_has_each_column(sources, result.warnings, self.options)
        if result.warnings.bad_lines and not result.rows:
            all_bad = ReadWarning("all bad", 0, Message("every line was skipped as bad."))
            result.warnings.add("", [all_bad])
        own = [f"{source.name}: {text}." for source in sources for text in source.notes]
        folders = left_out_folders(sources, self.options)
        return self._report(result, [*notes, *result.warnings.bad_lines_note(), *own, *folders])

    def table(self, source: Any) -> Report[Any]:
        self.options.refuse_those_for_files()
        options = replace(self.options, allow_missing_columns=False)  # one table must have them all

        if self.cache is not None:
            raise InputError(OptionName("cache"), " is for files, and this is a table.")
        self.destinations.check(self.empty)
        if hasattr(type(source), "mapInArrow"):
            from sketches.counting.spark import count_frame

            if self.engine:
                raise InputError("a Spark frame is counted by Spark.", LEAVE_OUT_DASK)
            require_mergeable(self.task, _OTHER_ALGORITHM)
            result = count_frame(source, self.task, options)
            self._advance([result.rows])(result.rows)
        elif hasattr(source, "__dask_graph__"):
            from sketches.counting.cluster import connect
            from sketches.counting.dask_collections import count_collection

            require_mergeable(self.task, _OTHER_ALGORITHM)
            with ExitStack() as stack:
                if self.scheduler:
                    stack.enter_context(
                        stack.enter_context(connect(self.scheduler, 0)).as_current()
                    )
                result = count_collection(source, self.task, options)
            self._advance([result.rows])(result.rows)
        else:
            result = self._local_table(source, options)
        return self._report(result, [])

    def _report(self, result: PartialResult, notes: list[str]) -> Report[Any]:
        counted, options = result.sketch, self.options
        if not options.allow_missing_columns:
            result.warnings.warn_of_keys_never_met()
        left_out = tuple(
            name
            for name in options.by
            if name != options.time and not (options.columns or options.each)
        )
        result.warnings.add("", _condition_warnings(options.where, result))
        if not isinstance(counted, Sketch):
            if result.refused:
                counted = without_refused(counted, result)
            typed = [name for name, _ in self.options.types]
            for dimension, name in enumerate(options.by, options.each):
                if not matches(name, typed):
                    result.warnings.add("", alike_labels(name, counted.text_labels(dimension)))
            if self.task.windows and (text := self.task.windows.warning(counted)):
                result.warnings.add("", [ReadWarning("placeholders", 0, text)])
        warnings = result.warnings.messages(self.options.strict)
        finished = self.finished(counted)
        return Report(
            finished,
            result.rows,
            result.missing,
            warnings,
            tuple(notes),
            result.untimed,
            result.unmatched,
            result.warnings.bad_lines,
            left_out,
        )

    def finished(self, counted: "Sketch | GroupStore") -> Counted:
        return counted if isinstance(counted, Sketch) else self._groups(counted)

    def _groups(self, store: "GroupStore") -> "Groups":
        from sketches.groups.grouped import groups_of

        if not (windows := self.task.windows):
            return groups_of(store)
        from sketches.groups.windows.rolling import TooManyRowsError

        try:
            return groups_of(windows.finished(store))
        except TooManyRowsError as error:
            if not self.destinations.files:
                raise
            self.destinations.rewrite(groups_of(store))
            raise InputError(error, Advice("The plain windows have been saved.")) from None

    def _local_table(self, source: Any, options: ReadOptions) -> PartialResult:
        from sketches.counting.tables.adapters import adapt
        from sketches.counting.tables.slices import slices_of

        table = adapt(source)
        if table.stream and self.engine:
            raise InputError(f"{table.name} is read in this process.", LEAVE_OUT_DASK)
        jobs = self.jobs if self.task.seed.traits.mergeable else 1
        slices = slices_of(table, options, jobs)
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


def _condition_warnings(where: Sequence[Condition], result: PartialResult) -> Iterator[ReadWarning]:
    if where and result.unmatched == result.rows:
        yield ReadWarning("no match", 0, none_matched(where, "row"))
        return
    for condition in where:
        if condition.operator == "!=" and condition.is_quoted:  # which all rows would pass
            yield ReadWarning(
                "quoted", 0, Message(f"{str(condition)[:80]!r} has quotes.", Advice(QUOTES))
            )


def without_refused(groups: "GroupStore", result: PartialResult) -> "GroupStore":
    """What was counted of such a column before it failed would pass for its count."""
    for label, reason in result.refused.items():
        text = Message(ColumnName(label), " is left out: ", reason)
        result.warnings.add("", [ReadWarning(f"refused {label}", 0, text)])
    return groups.subset(lambda labels: [str(label) not in result.refused for label in labels[0]])
