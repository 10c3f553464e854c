"""The rows of a table, shared out and read as the rows of files are."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sketches.counting.tables.adapters import BATCH_ROWS, Table, as_column
from sketches.counting.tables.dict_columns import DictColumn
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Route, follow, select_fields, tops
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.messages import Advice, ColumnName, Hint, Message
from sketches.parsing.type_names import AS_IS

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

    def read(self, context: ReadContext) -> Generator[Batch, None, None]:
        for warning in self.selection.warnings:
            context.warn(warning)
        try:
            yield from self._batches(context)
        finally:
            # An error's traceback would keep a query open, and its connection busy.
            if isinstance(self.pieces, Generator):
                self.pieces.close()

    def _batches(self, context: ReadContext) -> Iterator[Batch]:
        row = self.start
        for piece in self.pieces:
            for start in range(0, len(piece[0]), BATCH_ROWS):
                cut = [_cut(column, start) for column in piece]
                nested = [column in self.selection.steps for column in self.selection.stored] or [
                    False
                ]
                columns = list(map(as_column, follow(cut, self.routes), nested))
                with naming(self.name):
                    batch = typed_batch(columns, self.selection, self.options, row)
                yield batch
                row += batch.rows
                if context.advance:
                    context.advance(batch.rows)


def _cut(column: Any, start: int) -> Any:
    part = column[start : start + BATCH_ROWS]
    return part if isinstance(part, DictColumn) else as_column(part)


def _maps_warning(name: str) -> ReadWarning:
    text = Message(
        "the dicts of ",
        ColumnName(name),
        " are counted as maps, and so will not merge with the same rows as structs.",
        Advice("If they are maps, pass ", Hint(types={name: AS_IS}), ";"),
        Advice("if not, give the column a pandas.ArrowDtype."),
    )
    return ReadWarning(f"maps {name}", 0, text)


def slices_of(table: Table, options: ReadOptions, jobs: int) -> list[Slice]:
    """A stream is one slice: its maker has threads of its own, and may be tied to the caller's."""
    with naming(table.name):
        selection, routes = select_fields(table.fields, options)
    maps = [
        _maps_warning(selection.names[column])
        for column, route in zip(selection.stored, routes, strict=False)
        if route[0] in table.dicts_as_maps and not selection.types[column]
        if column not in selection.steps and (len(route) == 1 or not options.columns)
    ]
    selection = replace(selection, warnings=(*selection.warnings, *maps[:1]))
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
