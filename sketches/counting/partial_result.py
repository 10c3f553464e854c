"""Sketching one partition: the step that every engine runs."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import name_columns
from sketches.files.read_warnings import ReadContext, WarningLog
from sketches.messages import FileName, Message

if TYPE_CHECKING:
    from sketches.groups.store import GroupStore
    from sketches.groups.windows.routing import Router
    from sketches.groups.windows.windowing import Windows


class PartitionLike(Protocol):
    """Some rows of a file or a table, which one worker reads. See `Partition`."""

    @property
    def name(self) -> str: ...
    @property
    def columns(self) -> tuple[str, ...]: ...
    @property
    def size(self) -> int: ...
    @property
    def guessed(self) -> bool: ...
    @property
    def start(self) -> int: ...
    def read(self, context: ReadContext) -> Generator[Batch, None, None]: ...


class GuessedPartitionError(InputError):
    """A partition whose start was a guess failed. The argument is the name of its file.

    Either the file is damaged or a guess was wrong; reading the file whole tells which.
    """


@dataclass
class PartialResult:
    """A sketch, or one for each group, and how many rows went in."""

    sketch: "Sketch | GroupStore"
    rows: int = 0
    missing: int = 0
    warnings: WarningLog = field(default_factory=WarningLog)
    windows: "Windows | None" = None
    untimed: int = 0
    """The rows that have no time, and so no window."""

    def __or__(self, other: "PartialResult") -> "PartialResult":
        merged: Any = self.sketch
        rows, missing = self.rows + other.rows, self.missing + other.missing
        warnings, untimed = self.warnings | other.warnings, self.untimed + other.untimed
        return PartialResult(merged | other.sketch, rows, missing, warnings, self.windows, untimed)

    def __ior__(self, other: "PartialResult") -> "PartialResult":
        merged: Any = self.sketch
        if other.sketch is not merged:  # threads may have shared it
            merged |= other.sketch
        self.rows += other.rows
        self.missing += other.missing
        self.untimed += other.untimed
        self.warnings |= other.warnings
        return self

    def add(
        self,
        partition: PartitionLike,
        advance: Callable[[int], None] | None = None,
        ahead: bool = False,
    ) -> None:
        context = ReadContext(advance, ahead)
        router = None
        if self.windows and not isinstance(self.sketch, Sketch):
            from sketches.groups.windows.routing import router_for

            router = router_for(self.sketch, self.windows.floor)
        try:
            with closing(partition.read(context)) as batches:
                for batch in batches:
                    self._add_batch(batch, partition, router)
        except InputError:
            if partition.guessed:
                raise GuessedPartitionError(partition.name) from None
            raise
        self.warnings.add_context(partition.name, context, partition.start)

    def _add_batch(self, batch: Batch, partition: PartitionLike, router: "Router | None") -> None:
        try:
            if isinstance(self.sketch, Sketch):
                self.sketch.update(batch.values, weights=batch.weights)
            elif not (router and router.update(batch.values, batch.by[0])):
                self.sketch.update(batch.values, by=self._labels(batch), weights=batch.weights)
        except (TypeError, ValueError) as error:
            columns = Message(", ", name_columns(partition.columns)) if partition.columns else ""
            raise InputError(FileName(partition.name), columns, ": ", error) from None
        self.rows += batch.rows
        self.missing += batch.missing
        self.warnings.add_keyed(batch.keyed)

    def _labels(self, batch: Batch) -> list[Any]:
        columns = list(batch.by)
        if self.windows:
            place = getattr(self.sketch, "by", ()).index(self.windows.column)
            columns[place], untimed = self.windows.floor.starts(columns[place])
            self.untimed += untimed
        return columns


@dataclass(frozen=True)
class Task:
    """What every worker is told."""

    seed: Seed
    by: tuple[str, ...] = ()
    windows: "Windows | None" = None
    """Their column is one of `by`."""

    def empty(self) -> PartialResult:
        if not self.by:
            return PartialResult(new(self.seed))
        from sketches.groups.store import GroupStore

        return PartialResult(GroupStore(self.seed, self.by), windows=self.windows)


def sketch_partition(partition: PartitionLike, task: Task) -> PartialResult:
    result = task.empty()
    result.add(partition)
    return result
