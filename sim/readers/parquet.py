"""Parquet, through pyarrow, a few pages at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

from sim.errors import InputError
from sim.readers.batch import Batch, make_batch
from sim.readers.columns import without_nulls
from sim.readers.options import ReadOptions
from sim.readers.selection import Selection, select
from sim.readers.streams import Advance

_BATCH_BYTES = 1 << 21
_BATCH_ROWS = 1 << 16
_BUFFER_SIZE = 1 << 20
# Plain text takes four bytes a value for its length alone, so less than this means a dictionary.
_DICTIONARY_BYTES_PER_VALUE = 4


@dataclass(frozen=True)
class ParquetReader:
    options: ReadOptions
    selection: Selection
    paths: tuple[tuple[str, ...], ...]  # through structs, to each selected column
    notes = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.selection.names[: self.selection.counted]

    def split(self, file: IO[bytes], size: int) -> list[tuple[range, int]]:
        """Runs of row groups of about `size` stored bytes, each with its size."""
        with _reporting_damage():
            metadata = _open(file).metadata
        parts, first, stored = [], 0, 0
        for group in range(metadata.num_row_groups):
            stored += _stored_size(metadata.row_group(group))
            if stored >= size or group + 1 == metadata.num_row_groups:
                parts.append((range(first, group + 1), stored))
                first, stored = group + 1, 0
        return parts

    def read(
        self, file: IO[bytes], groups: range | None, advance: Advance | None
    ) -> Iterator[Batch]:
        with _reporting_damage():
            metadata = _open(file).metadata
        row = 0
        for group in range(metadata.num_row_groups if groups is None else groups.stop):
            described = metadata.row_group(group)
            if (groups is None or group in groups) and described.num_rows:
                yield from self._read_group(file, metadata, group, row, advance)
            row += described.num_rows

    def _read_group(
        self, file: IO[bytes], metadata: Any, group: int, row: int, advance: Advance | None
    ) -> Iterator[Batch]:
        described, end = metadata.row_group(group), row + metadata.row_group(group).num_rows
        stored = _stored_size(described)
        for table in self._tables(file, metadata, group):
            columns = [_follow(table, path) for path in self.paths]
            yield make_batch(
                [without_nulls(column, self.options.nulls) for column in columns],
                self.selection,
                self.options,
                partial(_place, row),
                rows=table.num_rows,
            )
            row += table.num_rows
            if advance:
                advance(stored * table.num_rows // described.num_rows)
        if row != end:
            raise InputError(f"row group {group + 1} is damaged: it lacks rows. Fetch it again.")

    def _tables(self, file: IO[bytes], metadata: Any, group: int) -> Iterator[Any]:
        described = metadata.row_group(group)
        names = list(dict.fromkeys(self.selection.names))
        chunks = [
            chunk
            for chunk in map(described.column, range(described.num_columns))
            if chunk.path_in_schema in names
        ]
        # Kept as a dictionary, each distinct text is hashed once and never copied.
        dictionaries = [
            chunk.path_in_schema
            for chunk in chunks
            if chunk.has_dictionary_page
            and chunk.total_uncompressed_size < _DICTIONARY_BYTES_PER_VALUE * chunk.num_values
        ]
        row_size = 1 + sum(chunk.total_uncompressed_size for chunk in chunks) // described.num_rows
        with _reporting_damage(f" in row group {group + 1}"):
            yield from _open(file, metadata=metadata, read_dictionary=dictionaries).iter_batches(
                max(1, min(_BATCH_ROWS, _BATCH_BYTES // row_size)),
                [group],
                names,
                use_threads=False,
            )


def parquet_reader(file: IO[bytes], options: ReadOptions) -> ParquetReader:
    import pyarrow as pa

    with _reporting_damage():
        schema = _open(file).schema_arrow
    leaves = list(_leaves(schema, ()))
    selection = select([".".join(path) for path, _ in leaves], options)
    for name, position in zip(selection.names, selection.positions, strict=True):
        if pa.types.is_nested(kind := leaves[position][1]):
            raise InputError(
                f"column {name!r} holds {kind}, which cannot be counted. Name others with -c."
            )
    return ParquetReader(options, selection, tuple(leaves[i][0] for i in selection.positions))


def _open(file: IO[bytes], **options: Any) -> Any:
    import pyarrow.parquet as pq

    return pq.ParquetFile(
        file, buffer_size=_BUFFER_SIZE, pre_buffer=False, page_checksum_verification=True, **options
    )


def _leaves(fields: Sequence[Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    import pyarrow as pa

    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, (*path, field.name))
        elif not field.name.startswith("__index_level_"):  # pandas' row labels
            yield (*path, field.name), field.type


def _follow(table: Any, path: tuple[str, ...]) -> Any:
    column = table.column(path[0])
    for key in path[1:]:
        column = column.flatten()[column.type.get_field_index(key)]
    return column


def _stored_size(group: Any) -> int:
    return sum(group.column(i).total_compressed_size for i in range(group.num_columns))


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
