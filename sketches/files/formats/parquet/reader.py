"""Parquet, a row group at a time and a few pages at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Route
from sketches.files.cells.selection import Selection, select
from sketches.files.cells.spellings import Spelling
from sketches.files.decoding.byte_streams import expect
from sketches.files.formats.interface import BinaryReader
from sketches.files.formats.parquet.footer import Chunk, RowGroup, find_columns
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext
from sketches.parsing.type_names import AS_IS, IS_ALREADY
from sketches.values.columns import Column, side_by_side


@dataclass(frozen=True)
class ParquetReader(BinaryReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    groups: tuple[RowGroup, ...]
    routes: tuple[Route, ...]
    chunks: tuple[tuple[Chunk, ...], ...] = ()  # for each row group, if all columns are plain

    @property
    def run_sizes(self) -> list[int]:
        return [group.size for group in self.groups]

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        pages = columns = None
        if self.chunks and kernels.native:
            from sketches.files.formats.parquet.pages import PageReader

            pages = PageReader(file, len(self.routes))
            expect(file, ({range(c.start, c.stop) for c in self.chunks[group]} for group in part))

        def read_group(group: int) -> Iterator[Batch]:
            nonlocal columns
            done = 0
            for plain, nulls in pages.read(self.chunks[group]) if pages else ():
                yield self._plain_batch(plain, nulls)
                done += plain[0].length
            if done < self.groups[group].rows:
                from sketches.files.formats.parquet.arrow import ColumnReader

                if columns is None:
                    columns = ColumnReader(file, self.routes)
                    expect(file, map(columns.ranges, range(group, part.stop)))
                first = sum(before.rows for before in self.groups[:group])
                for stored in columns.read(group, skip=done):
                    yield typed_batch(stored, self.selection, self.options, first + done)
                    done += len(stored[0])
            if done != self.groups[group].rows:
                raise InputError(
                    f"row group {group + 1} is damaged: rows are lost. Fetch it again."
                )

        for group in part:
            rows, size = self.groups[group]
            for batch in read_group(group):
                yield batch
                if context.advance and rows:
                    context.advance(size * batch.rows // rows)

    def _plain_batch(self, columns: Sequence[Column], nulls: Sequence[int]) -> Batch:
        counted, rows = self.selection.counted, columns[0].length
        missing = min(nulls[:counted])
        if missing and counted > 1:
            missing = bytes(side_by_side(columns[:counted]).keys(0, rows, 0).flags()).count(0)
        return Batch(tuple(columns[:counted]), tuple(columns[counted:]), None, rows, missing)


def inspect(opened: Opened, options: ReadOptions) -> ParquetReader:
    assert opened.file is not None
    is_simple = options.columns and not (options.nulls or options.null_in or options.weight)
    types_only_named = all(name in options.named for name, _ in options.types)
    if is_simple and types_only_named and (found := find_columns(opened.file, options.named)):
        selection = select(list(dict.fromkeys(options.named)), options)
        spellings = {column: [chunk.spelling] for column, chunk in enumerate(found.chunks[0])}
        routes = tuple((position,) for position in found.positions)
        if all(_leaves_alone(kind, *spellings[at]) for at, kind in enumerate(selection.types)):
            return ParquetReader(options, selection, spellings, found.groups, routes, found.chunks)

    from sketches.files.formats.parquet.arrow import describe

    return ParquetReader(options, *describe(opened.file, options))


def _leaves_alone(kind: str | None, stored: Spelling) -> bool:
    """Whether the column already has the type that was asked for."""
    if kind in (None, AS_IS):
        return True
    return not stored.is_text and stored.family in IS_ALREADY.get(str(kind).partition(":")[0], ())
