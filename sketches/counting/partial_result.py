"""Sketching one partition: the step that every engine runs."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import name_columns
from sketches.files.read_warnings import ReadContext, WarningLog
from sketches.messages import FileName, Message
from sketches.parsing.columns import constant, length

if TYPE_CHECKING:
    from sketches.groups.store import GroupStore
    from sketches.groups.windows.routing import Router
    from sketches.groups.windows.windowing import Windows


COLUMN = "column"  # the first dimension, where columns are counted apart
_FEW_GROUPS = 256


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
    unmatched: int = 0
    """The rows that fail a condition."""
    refused: dict[str, Message] = field(default_factory=dict)
    """Of columns that are counted apart, those that cannot be counted, with the reason."""
    next_check: float = 0
    """The number of groups at which to see again whether they are too many to roll."""

    def __or__(self, other: "PartialResult") -> "PartialResult":
        union = replace(
            self,
            sketch=self.sketch.copy(),
            warnings=WarningLog() | self.warnings,
            refused=dict(self.refused),
        )
        union |= other
        return union

    def __ior__(self, other: "PartialResult") -> "PartialResult":
        merged: Any = self.sketch
        if other.sketch is not merged:  # threads may have shared it
            merged |= other.sketch
        self.rows += other.rows
        self.missing += other.missing
        self.untimed += other.untimed
        self.unmatched += other.unmatched
        self.warnings |= other.warnings
        self.refused = other.refused | self.refused
        return self

    def add(
        self,
        partition: PartitionLike,
        advance: Callable[[int], None] | None = None,
        ahead: bool = False,
    ) -> None:
        context = ReadContext(advance, ahead)
        router, apart = None, dict[str, Sketch]()
        if self.windows and not isinstance(self.sketch, Sketch):
            from sketches.groups.windows.routing import router_for

            router = router_for(self.sketch, self.windows.floor)
        try:
            with closing(partition.read(context)) as batches:
                for batch in batches:
                    if batch.counted:
                        self._add_batch(batch, partition, router)
                    self._add_apart(batch, partition, apart)
                    self.rows += batch.rows
                    self.missing += batch.missing
                    self.unmatched += batch.unmatched
                    self.warnings.add_keyed(batch.keyed)
                    self.warnings.add(partition.name, batch.warnings)
                    self._check_size()
        except InputError:
            if partition.guessed:
                raise GuessedPartitionError(partition.name) from None
            raise
        for label, sketch in apart.items():
            assert not isinstance(self.sketch, Sketch)
            self.sketch.add_sketch([label], sketch)
        self.warnings.add_context(partition.name, context, partition.start)

    def _check_size(self) -> None:
        windows, groups = self.windows, self.sketch
        if windows and (windows.span or windows.fill) and not isinstance(groups, Sketch):
            size = groups.footprint()[0]
            if size >= self.next_check:
                self.next_check = size + 1 if size < _FEW_GROUPS else 2 * size
                windows.check_size(groups)

    def _add_batch(self, batch: Batch, partition: PartitionLike, router: "Router | None") -> None:
        try:
            if isinstance(self.sketch, Sketch):
                self.sketch.update(batch.values, weights=batch.weights)
            elif not (router and router.update(batch.values, batch.by[0])):
                self.sketch.update(batch.values, by=self._labels(batch), weights=batch.weights)
        except (TypeError, ValueError) as error:
            columns = Message(", ", name_columns(partition.columns)) if partition.columns else ""
            raise InputError(FileName(partition.name), columns, ": ", error) from None

    def _add_apart(self, batch: Batch, partition: PartitionLike, apart: dict[str, Sketch]) -> None:
        """A column with no other dimension gets a plain sketch in `apart`, which is quicker."""
        groups: Any = self.sketch
        untimed = self.untimed
        for label, part in batch.each:
            if label in self.refused:
                continue
            try:
                if isinstance(part, Message):
                    raise ValueError(part)
                if not part.by and groups.takes_sketches:
                    if label not in apart:
                        apart[label] = new(groups.seed)
                    apart[label].update(part.values)
                else:
                    self.untimed = untimed  # the columns share their rows
                    labels = self._labels(part, constant(label, length(part.values)))
                    groups.update(part.values, by=labels, weights=part.weights)
            except (TypeError, ValueError) as error:
                self.refused[label] = Message(FileName(partition.name), ": ", error)

    def _labels(self, batch: Batch, *first: Any) -> list[Any]:
        columns = [*first, *batch.by]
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
    each: bool = False

    def empty(self) -> PartialResult:
        if not (self.by or self.each):
            return PartialResult(new(self.seed))
        from sketches.groups.store import GroupStore

        by = (COLUMN, *self.by) if self.each else self.by
        store = GroupStore(self.seed, by, self.windows.dimension if self.windows else None)
        return PartialResult(store, windows=self.windows)


def sketch_partition(partition: PartitionLike, task: Task) -> PartialResult:
    result = task.empty()
    result.add(partition)
    return result
