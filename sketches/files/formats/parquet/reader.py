"""Parquet, a row group at a time and a few pages at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import IO

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch, typed_batch
from sketches.files.cells.fields import Route
from sketches.files.cells.selection import Selection, select
from sketches.files.cells.spellings import Spelling
from sketches.files.decoding.byte_streams import expect
from sketches.files.formats.interface import BinaryReader
from sketches.files.formats.parquet.footer import Chunk, RowGroup, find_columns
from sketches.files.formats.parquet.statistics import may_match
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext
from sketches.messages import LineNumber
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
    naive: tuple[int, ...] = ()  # those of them that are timestamps still to be put in a zone

    @property
    def run_sizes(self) -> list[int]:
        return [group.size for group in self.groups]

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        pages = columns = None
        wanted = [group for group in part if self.groups[group].may_match]
        if self.chunks and kernels.native:
            from sketches.files.formats.parquet.pages import PageReader

            pages = PageReader(file, len(self.routes))
            expect(file, ({range(c.start, c.stop) for c in self.chunks[group]} for group in wanted))

        def read_rest(group: int, done: int) -> Iterator[Batch]:
            """With pyarrow, from the first row that the pages did not give."""
            nonlocal columns
            if done < self.groups[group].rows:
                from sketches.files.formats.parquet.arrow import ColumnReader

                if columns is None:
                    columns = ColumnReader(file, self.routes)
                    expect(file, map(columns.ranges, wanted[wanted.index(group) :]))
                first = sum(before.rows for before in self.groups[:group])
                for stored in columns.read(group, skip=done):
                    yield typed_batch(stored, self.selection, self.options, first + done)
                    done += len(stored[0])
            if done != self.groups[group].rows:
                raise InputError(
                    f"row group {group + 1} is damaged: rows are lost. Fetch it again."
                )

        def read_rows(group: int) -> Iterator[Batch]:
            done = 0
            for plain, nulls in pages.read(self.chunks[group]) if pages else ():
                yield self._plain_batch(plain, nulls)
                done += plain[0].length
            yield from read_rest(group, done)

        def read_columns(group: int) -> Iterator[Batch]:
            """Whole pages, since side by side each would be cut wherever another ends."""
            assert pages is not None
            labels, done = self.selection.labels(self.options), [0] * len(self.routes)
            for at, chunk in enumerate(self.chunks[group]):
                for page, _ in pages.read([chunk]):
                    own = Batch(page, (), None, page[0].length, 0)
                    yield Batch((), (), None, 0, 0, each=((labels[at], own),))
                    done[at] += own.rows
            for start in sorted(set(done)):
                for batch in read_rest(group, start):
                    each = compress(batch.each, (own == start for own in done))
                    yield batch._replace(rows=0, each=tuple(each))
            yield Batch((), (), None, self.groups[group].rows, 0)

        read_group = read_columns if pages and self._has_only_columns_apart else read_rows
        for group in part:
            rows, size, is_wanted = self.groups[group]
            for batch in (
                read_group(group) if is_wanted else [Batch((), (), None, rows, 0, unmatched=rows)]
            ):
                yield batch
                if context.advance and rows:
                    context.advance(size * min(batch.rows, rows) // rows)

    @property
    def _has_only_columns_apart(self) -> bool:
        """Whether each stored column is counted on its own, as it lies."""
        selection, stored = self.selection, range(len(self.routes))
        is_all_counted = selection.counted == len(selection.names) and not selection.constants
        return self.options.each and is_all_counted and not any(map(selection.converts, stored))

    def _plain_batch(self, columns: Sequence[Column], nulls: Sequence[int]) -> Batch:
        counted, rows = self.selection.counted, columns[0].length
        missing = min(nulls[:counted])
        if missing and counted > 1 and not (self.options.where or self.options.each):
            missing = bytes(side_by_side(columns[:counted]).keys(0, rows, 0).flags()).count(0)
        if self.naive:
            from sketches.parsing.casting import as_datetime64

            columns = [as_datetime64(c) if at in self.naive else c for at, c in enumerate(columns)]
        return make_batch(columns, self.selection, self.options, LineNumber, missing=missing)


def inspect(opened: Opened, options: ReadOptions) -> ParquetReader:
    assert opened.file is not None
    if reader := _reader_of_pages(opened.file, options):
        return reader
    from sketches.files.formats.parquet.arrow import describe

    return ParquetReader(options, *describe(opened.file, options))


def _reader_of_pages(file: IO[bytes], options: ReadOptions) -> ParquetReader | None:
    """None unless the cells can be counted as they lie in their pages."""
    changes_cells = options.nulls or options.null_in or options.weight
    needs_text = any(condition.operator.endswith("~") for condition in options.where)
    if changes_cells or needs_text or not (options.columns or options.each):
        return None
    found = find_columns(file, list(dict.fromkeys(options.named)) if options.columns else None)
    if not found or not {*options.mentioned} <= {*found.names}:
        return None
    if not options.columns and (options.folders or any(n.startswith("__") for n in found.names)):
        return None  # a folder is no page, and a frame's index is no column
    selection = select(found.names, options)
    chunks = tuple(tuple(group[at] for at in selection.positions) for group in found.chunks)
    spellings = {column: [chunk.spelling] for column, chunk in enumerate(chunks[0])}
    if not all(_leaves_alone(kind, *spellings[at]) for at, kind in enumerate(selection.types)):
        return None
    # A page does not say how many NaNs it has. Columns that are counted apart need no such figure.
    floats = [column for column, (own,) in spellings.items() if own.family == "float"]
    if floats and not (options.each and max(floats) < selection.counted):
        return None
    zones = [found.zones[at] for at in selection.positions]
    if _needs_its_zone(zones, selection, options):
        return None
    naive = tuple(
        at
        for at, zone in enumerate(zones)
        if zone == "" and selection.converts(at) and options.conventions.has_zones
    )
    groups = found.groups
    if options.where:
        matching = (
            may_match([chunk.bounds for chunk in own], selection, options) for own in chunks
        )
        groups = tuple(
            group._replace(may_match=may) for group, may in zip(groups, matching, strict=True)
        )
    routes = tuple((found.positions[at],) for at in selection.positions)
    return ParquetReader(options, selection, spellings, groups, routes, chunks, naive)


def _needs_its_zone(
    zones: Sequence[str | None], selection: Selection, options: ReadOptions
) -> bool:
    """Whether a column's zone bears on a warning or on a condition. Pages do not carry it."""
    for at, zone in enumerate(zones):
        if not zone or at < selection.counted:
            continue
        if selection.converts(at):
            if options.zone is None and zone not in ("UTC", "Etc/UTC", "+00:00"):
                return True
        elif at >= selection.counted + len(options.by) and options.conventions.has_zones:
            return True
    return False


def _leaves_alone(kind: str | None, stored: Spelling) -> bool:
    """Whether the column already has the type that was asked for."""
    if kind in (None, AS_IS):
        return True
    if kind == "timestamp" and stored == Spelling("date", False):  # a page of them is cast quickly
        return True
    return not stored.is_text and stored.family in IS_ALREADY.get(str(kind).partition(":")[0], ())
