"""The rows of a table, shared out and read as the rows of files are."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sketches.counting.tables.adapters import BATCH_ROWS, Table, as_column
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Route, follow, select_fields, tops
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.files.read_warnings import ReadContext

_SLICES_PER_JOB = 4


@dataclass(frozen=True)
class Slice:
    name: str
    options: ReadOptions
    selection: Selection
    routes: list[Route]
    pieces: Iterable[Sequence[Any]]  # each has the columns in which the routes start
    start: int = 0  # its first row
    size: int = 0  # in rows; 0 if that is not known
    guessed = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.selection.names[: self.selection.counted]

    def read(self, context: ReadContext) -> Iterator[Batch]:
        row = self.start
        for warning in self.selection.warnings:
            context.warn(warning)
        for piece in self.pieces:
            for start in range(0, len(piece[0]), BATCH_ROWS):
                cut = [as_column(column[start : start + BATCH_ROWS]) for column in piece]
                columns = follow(cut, self.routes)
                with naming(self.name):
                    batch = typed_batch(columns, self.selection, self.options, row)
                yield batch
                row += batch.rows
                if context.advance:
                    context.advance(batch.rows)


def slices_of(table: Table, options: ReadOptions, jobs: int) -> list[Slice]:
    """A stream is one slice: its maker has threads of its own, and may be tied to the caller's."""
    with naming(table.name):
        selection, routes = select_fields(table.fields, options)
    known = table.name, options, selection, routes
    if table.stream:
        return [Slice(*known, table.stream(tops(routes)))]
    columns = [table.columns[top] for top in tops(routes)]
    rows = len(columns[0])
    step = max(-(-rows // (jobs * _SLICES_PER_JOB)), BATCH_ROWS)
    return [
        Slice(*known, [[column[at : at + step] for column in columns]], at, min(step, rows - at))
        for at in range(0, rows, step)
    ]
