"""Parquet, a row group at a time and a few pages at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Route
from sketches.files.cells.selection import Selection, select
from sketches.files.cells.spellings import Spelling
from sketches.files.doubts import Visit
from sketches.files.formats.interface import BinaryReader
from sketches.files.formats.parquet.footer import Chunk, RowGroup, find_column
from sketches.files.opening import Opened
from sketches.files.reading import ReadOptions


@dataclass(frozen=True)
class ParquetReader(BinaryReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    groups: tuple[RowGroup, ...]
    routes: tuple[Route, ...]
    chunks: tuple[Chunk, ...] = ()  # for each row group, if the one column is plain

    @property
    def run_sizes(self) -> list[int]:
        return [group.size for group in self.groups]

    def read_part(self, file: IO[bytes], part: range, visit: Visit) -> Iterator[Batch]:
        pages = columns = None
        if visit.as_set and self.chunks and kernels.native:
            from sketches.files.formats.parquet.pages import PageReader

            pages = PageReader(file)

        def read_group(group: int) -> Iterator[Batch]:
            nonlocal columns
            done = 0
            for batch in pages.read(self.chunks[group]) if pages else ():
                done += batch.rows
                yield batch
            if done < self.groups[group].rows:
                from sketches.files.formats.parquet.arrow import ColumnReader

                columns = columns or ColumnReader(file, self.routes)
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
                if visit.advance and rows:
                    visit.advance(size * batch.rows // rows)


def inspect(opened: Opened, options: ReadOptions) -> ParquetReader:
    assert opened.file is not None
    name = "".join(options.columns)
    is_one_column = len(options.named) == len(options.columns) == 1
    is_as_stored = not (options.nulls or options.types)
    if is_one_column and is_as_stored and (found := find_column(opened.file, name)):
        top, groups, chunks = found
        spellings = {0: [chunks[0].spelling]}
        return ParquetReader(options, select([name], options), spellings, groups, ((top,),), chunks)

    from sketches.files.formats.parquet.arrow import describe

    return ParquetReader(options, *describe(opened.file, options))
