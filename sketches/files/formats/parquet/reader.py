"""Parquet, a row group at a time and a few pages at a time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import IO, Any

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.columns import follow, without_nulls
from sketches.files.cells.selection import Selection, select
from sketches.files.formats.interface import BinaryReader
from sketches.files.formats.parquet.footer import Chunk, RowGroup, find_column
from sketches.files.opening import Opened
from sketches.files.packing.byte_streams import Advance
from sketches.files.reading import ReadOptions

_BATCH_BYTES = 1 << 21
_BATCH_ROWS = 1 << 16
_BUFFER_SIZE = 1 << 20
# Plain text takes four bytes a value for its length alone, so less than this means a dictionary.
_DICTIONARY_BYTES_PER_VALUE = 4


@dataclass(frozen=True)
class ParquetReader(BinaryReader):
    options: ReadOptions
    selection: Selection
    paths: tuple[tuple[str, ...], ...]  # through structs, to each selected column
    groups: tuple[RowGroup, ...]
    chunks: tuple[Chunk, ...] = ()  # for each row group, if the one column is plain

    @property
    def columns(self) -> tuple[str, ...]:
        return self.selection.names[: self.selection.counted]

    @property
    def run_sizes(self) -> list[int]:
        return [group.size for group in self.groups]

    def read_part(
        self, file: IO[bytes], part: range, advance: Advance | None, as_set: bool
    ) -> Iterator[Batch]:
        pages = None
        if as_set and self.chunks and kernels.native:
            from sketches.files.formats.parquet.pages import PageReader

            pages = PageReader(file)
        metadata = cache(lambda: _open(file).metadata)

        def read_group(group: int) -> Iterator[Batch]:
            done = 0
            for batch in pages.read(self.chunks[group]) if pages else ():
                done += batch.rows
                yield batch
            if done < self.groups[group].rows:
                yield from self._read_with_arrow(file, metadata, group, done)

        for group in part:
            rows, size = self.groups[group]
            for batch in read_group(group):
                yield batch
                if advance and rows:
                    advance(size * batch.rows // rows)

    def _read_with_arrow(
        self, file: IO[bytes], metadata: Callable[[], Any], group: int, skip: int
    ) -> Iterator[Batch]:
        """The group's rows after the first `skip`."""
        first = sum(before.rows for before in self.groups[:group])
        row = first + skip
        for whole in self._tables(file, metadata, group):
            table, skip = whole.slice(min(skip, len(whole))), max(skip - len(whole), 0)
            yield make_batch(
                [without_nulls(follow(table, path), self.options.nulls) for path in self.paths],
                self.selection,
                self.options,
                partial(_place, row),
                rows=len(table),
            )
            row += len(table)
        if row - first != self.groups[group].rows:
            raise InputError(f"row group {group + 1} is damaged: rows are lost. Fetch it again.")

    def _tables(self, file: IO[bytes], metadata: Callable[[], Any], group: int) -> Iterator[Any]:
        names = list(dict.fromkeys(self.selection.names))
        with _reporting_damage(f" in row group {group + 1}"):
            described = metadata().row_group(group)
            chunks = [chunk for chunk in _chunks(described) if chunk.path_in_schema in names]
            # Kept as a dictionary, each distinct text is hashed once and never copied.
            dictionaries = [
                chunk.path_in_schema
                for chunk in chunks
                if chunk.has_dictionary_page
                and chunk.total_uncompressed_size < _DICTIONARY_BYTES_PER_VALUE * chunk.num_values
            ]
            size = max(sum(chunk.total_uncompressed_size for chunk in chunks), 1)
            rows = min(max(_BATCH_BYTES * described.num_rows // size, 1), _BATCH_ROWS)
            opened = _open(file, metadata=metadata(), read_dictionary=dictionaries)
            yield from opened.iter_batches(rows, [group], names, use_threads=False)


def inspect(source: Opened, options: ReadOptions) -> ParquetReader:
    assert source.file is not None
    file, name = source.file, "".join(options.columns)
    is_one_column = len(options.named) == len(options.columns) == 1
    if (
        is_one_column
        and not (options.nulls or options.types)
        and (found := find_column(file, name))
    ):
        groups, chunks = zip(*found, strict=True)
        return ParquetReader(options, select([name], options), ((name,),), groups, chunks)

    import pyarrow as pa

    with _reporting_damage():
        opened = _open(file)
        leaves = list(_leaves(opened.schema_arrow, ()))
        groups = tuple(
            RowGroup(group.num_rows, sum(chunk.total_compressed_size for chunk in _chunks(group)))
            for group in map(opened.metadata.row_group, range(opened.num_row_groups))
        )
    selection = select([".".join(path) for path, _ in leaves], options)
    for name, position in zip(selection.names, selection.positions, strict=True):
        if pa.types.is_nested(kind := leaves[position][1]):
            raise InputError(
                f"column {name!r} holds {kind}, which cannot be counted. Name others with -c."
            )
    paths = tuple(leaves[position][0] for position in selection.positions)
    return ParquetReader(options, selection, paths, groups)


def _open(file: IO[bytes], **options: Any) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(
        file, buffer_size=_BUFFER_SIZE, pre_buffer=False, page_checksum_verification=True, **options
    )


def _leaves(fields: Iterable[Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    import pyarrow as pa

    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, (*path, field.name))
        elif not field.name.startswith("__index_level_"):  # pandas' row labels
            yield (*path, field.name), field.type


def _chunks(group: Any) -> Iterator[Any]:
    return map(group.column, range(group.num_columns))


def _place(first_row: int, _column: int, row: int) -> str:
    return f"row {first_row + row + 1}"


@contextmanager
def _reporting_damage(place: str = "") -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = str(error).strip().split("\n")[0].rstrip(".")
        raise InputError(
            f"it cannot be read as Parquet{place} ({reason}). "
            "Fetch it again, or name its real format with --format."
        ) from None
