"""Counting a pipe as it runs: what has arrived is published every period."""

import signal
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from sketches.core.sketch import Sketch
from sketches.counting.arguments import LEAVE_OUT_DASK
from sketches.counting.changes import Change, RunningTotal
from sketches.counting.run import Report, Run, without_refused
from sketches.errors import InputError
from sketches.files.agreement import Summary, check_agreement
from sketches.files.cells.batch import Batch
from sketches.files.decoding.live import LivePipe
from sketches.files.inspection import inspect_pipe, options_for
from sketches.files.locations.paths import File, Names, label, locate
from sketches.files.opening import open_file
from sketches.files.partitions import naming
from sketches.files.read_warnings import ReadContext
from sketches.files.saved import Counted
from sketches.files.sketch_folders import require_idempotent
from sketches.groups.calendars import Step
from sketches.messages import Message, OptionName


class Update(NamedTuple):
    """It is stored before it is shown."""

    changed: "Counted | None"
    whole: Callable[[], Counted]  # all that is in memory
    warnings: tuple[Message, ...]  # so far
    forgotten: int  # how many groups of forgotten windows were stored, and are not shown
    rows: int  # so far


@dataclass(frozen=True)
class _OneBatch:
    name: str
    columns: tuple[str, ...]
    batch: Batch
    size, guessed, start = 0, False, -1

    def read(self, context: ReadContext) -> Generator[Batch, None, None]:
        yield self.batch


class LiveCount:
    def __init__(
        self,
        arguments: Mapping[str, Any],
        period: float,
        keep: str | None,
        top: int | None,
        show: Callable[[Update], None],
    ) -> None:
        self._run = run = Run.of(arguments)
        for option in ("sql", "cache", "skip_footer", "scheduler"):
            if arguments.get(option):
                raise InputError(
                    OptionName("refresh"), " and ", OptionName(option), " exclude each other."
                )
        if run.engine:
            raise InputError("a pipe is read in this process.", LEAVE_OUT_DASK)
        require_idempotent(run.task.seed, "refresh")
        if keep is not None and not (
            run.task.windows and run.destinations.folder and not run.destinations.files
        ):
            raise InputError(
                Message(OptionName("keep"), " forgets old windows, so it needs "),
                Message(OptionName("window"), " and ", OptionName("into"), ", and goes with "),
                Message("neither ", OptionName("save"), " nor ", OptionName("output"), "."),
            )
        self._period, self._show = period, show
        span = None if keep is None else Step.parse(keep).seconds
        self._total = RunningTotal(run.task, run.finished, top, span)
        self._new = run.task.empty()  # since the last update
        self._figures = run.task.empty()  # of all rows, but for their sketch
        self._context, self._name = ReadContext(), ""
        self._pipe: LivePipe | None = None
        self._is_stopped = self._is_publishing = False

    @property
    def has_forgotten(self) -> bool:
        return self._total.has_forgotten

    def count(self, names: Names) -> Report[Any]:
        """Until the input ends, or SIGINT or SIGTERM comes. It gives what is still in memory."""
        file, *others = locate(names, format=self._run.options.format)
        if others or not isinstance(file.path, Path):
            raise InputError(OptionName("refresh"), " reads one pipe or file on this machine.")
        self._run.destinations.check(self._run.empty, [file.path])
        self._name = label(file.path)
        with self._stopping_on_signals():
            try:
                summaries = self._read(file)
            except InputError:
                if self._new.rows and not self._is_publishing:  # the batches before it are kept
                    self._publish()
                raise
            self._publish(is_last=True)
        self._figures.warnings.add_context(self._name, self._context)
        return self._run.report_on_files(
            replace(self._figures, sketch=self._total.sketch), summaries
        )

    def _read(self, file: File) -> list[Summary]:
        def live(stored: IO[bytes]) -> LivePipe:
            self._pipe = LivePipe(stored, self._period, self._publish)
            self._pipe.is_stopped = self._is_stopped
            return self._pipe

        options = options_for(file, self._run.options)
        with ExitStack() as stack:
            with naming(self._name):
                source = inspect_pipe(
                    file.path, open_file(file.path, options, stack, live=live), options
                )
            if source is None:
                return []
            summaries, whole = [Summary.of(source)], source.whole()
            check_agreement(summaries, options, self._figures.warnings)
            for batch in whole.read(self._context):
                self._new.add(_OneBatch(whole.name, whole.columns, batch))
        return summaries

    def _publish(self, is_last: bool = False) -> None:
        new, destinations, self._is_publishing = self._new, self._run.destinations, True
        log = self._figures.warnings | new.warnings
        log.add(self._name, self._context.warnings.values())
        warnings = log.messages(self._run.options.strict)  # what is ambiguous is then never stored
        new.refused = new.refused | self._figures.refused
        counted = (
            new.sketch
            if isinstance(new.sketch, Sketch) or not new.refused
            else without_refused(new.sketch, new)
        )
        changed, is_news, forgotten = (
            self._total.add(counted) if new.rows or is_last else Change(None, False)
        )
        if is_news and destinations.folder:
            destinations.folder.add(self._run.finished(counted))
        if is_news and destinations.files:
            destinations.rewrite(self._total.whole())

        self._figures |= replace(new, sketch=self._figures.sketch)
        self._new = self._run.task.empty()
        self._show(Update(changed, self._total.whole, warnings, forgotten, self._figures.rows))
        self._is_publishing = False

    @contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        """The first ends the input. A second does what it usually does."""
        numbers = (
            (signal.SIGINT, signal.SIGTERM)
            if threading.current_thread() is threading.main_thread()
            else ()
        )
        usual = {number: signal.getsignal(number) for number in numbers}

        def restore() -> None:
            for number, handler in usual.items():
                signal.signal(number, handler)

        def stop(*_: object) -> None:
            self._is_stopped = True
            if self._pipe:
                self._pipe.is_stopped = True
            restore()

        for number in usual:
            signal.signal(number, stop)
        try:
            yield
        finally:
            restore()
