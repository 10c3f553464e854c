"""One view of the tables of pandas, Polars, Arrow and DuckDB."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from sketches.counting.tables.versions import check_lazy_polars, duckdb_batches
from sketches.errors import InputError
from sketches.files.cells.columns import Column
from sketches.files.cells.fields import Field, arrow_fields
from sketches.values.frames import polars_to_arrow
from sketches.values.plain import is_a

BATCH_ROWS = 1 << 17

# DuckDB's export to Arrow would cut these short, or give their inner bytes.
DUCKDB_TYPES_READ_AS_TEXT = ("hugeint", "uhugeint", "bignum", "bit", "time with time zone")


class Table(NamedTuple):
    """It has either `columns`, if it lies in memory, or `stream`."""

    name: str  # for messages
    fields: tuple[Field, ...]
    columns: Sequence[Any] = ()
    stream: Callable[[list[int]], Iterable[Sequence[Any]]] | None = None  # of these columns


def adapt(source: Any) -> Table:
    if is_a(source, "pandas", "DataFrame"):
        return _pandas(source)
    if is_a(source, "polars", "DataFrame"):
        return Table("the frame", _polars_fields(source.schema.items()), source.get_columns())
    if is_a(source, "polars", "LazyFrame"):
        return _lazy_frame(source)
    if isinstance(source, pa.Table | pa.RecordBatch):
        return Table("the table", arrow_fields(source.schema), source.columns)
    if is_a(source, "duckdb", "DuckDBPyRelation"):
        return _relation(source)
    if is_a(source, "pyarrow.dataset", "Dataset"):
        return _dataset(source)
    if is_a(source, "pyarrow.dataset", "Scanner"):
        return _arrow_stream(source.to_reader())
    if isinstance(source, Mapping):
        return _named_columns(source)
    if _is_column(source):
        name = getattr(source, "name", None)
        return _named_columns({"value" if name in (None, "") else name: source})
    if hasattr(source, "__arrow_c_stream__"):
        return _arrow_stream(source)
    raise InputError(
        f"cannot count {type(source).__name__}: expected paths, a table or an array. "
        "For other values, use `update` on a sketch from `sketches.new()`."
    )


def as_column(values: Any) -> Column:
    """An Arrow array if that holds the values as they are, or else a list."""
    if isinstance(values, pa.ChunkedArray):
        return values.chunk(0) if values.num_chunks == 1 else values
    if isinstance(values, pa.Array | list):
        return values
    if is_a(values, "polars", "Series"):
        return _polars_column(values)
    if getattr(getattr(values, "dtype", None), "name", "object") != "object":
        try:
            return as_column(pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError, OverflowError):
            pass
    return list(values)


def _is_column(source: Any) -> bool:
    return (
        isinstance(source, pa.Array | pa.ChunkedArray)
        or any(is_a(source, *kind) for kind in (("pandas", "Series"), ("polars", "Series")))
        or is_a(source, "pandas", "Index")
        or (is_a(source, "numpy", "ndarray") and source.ndim == 1)
    )


def _named_columns(columns: Mapping[Any, Any]) -> Table:
    if not all(_is_column(c) or isinstance(c, list | tuple | range) for c in columns.values()):
        raise InputError("a mapping must hold columns: lists, arrays or series.")
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"the columns differ in length: {', '.join(map(str, sorted(lengths)))}")
    arrays = [c.array if is_a(c, "pandas", "Series") else c for c in columns.values()]
    return Table("the table", tuple(Field(str(name)) for name in columns), arrays)


def _pandas(frame: Any) -> Table:
    fields, columns = [], []
    for name, series in frame.items():
        column = _structs(series)
        nested = () if column is None else arrow_fields(column.type)
        label = ".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        fields.append(Field(label, nested))
        columns.append(series.array if column is None else column)
    for level, name in enumerate(frame.index.names):
        if name is not None:
            fields.append(Field(str(name), is_row_label=True))
            columns.append(frame.index.get_level_values(level))
    return Table("the frame", tuple(fields), columns)


def _structs(series: Any) -> Any:
    """The column as Arrow structs, if it has those or the dicts that pandas makes of them."""
    kind = getattr(series.dtype, "pyarrow_dtype", None)
    if kind is not None and pa.types.is_struct(kind):
        return pa.array(series)
    if series.dtype == object and isinstance(next(filter(_is_value, series), None), dict):
        try:
            return pa.array(series, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):
            pass
    return None


def _is_value(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, float) and cell != cell)


def _polars_fields(types: Iterable[tuple[str, Any]]) -> tuple[Field, ...]:
    return tuple(
        Field(name, _polars_fields((f.name, f.dtype) for f in getattr(kind, "fields", ())))
        for name, kind in types
    )


def _polars_column(series: Any) -> Column:
    import polars as pl

    return series.to_list() if series.dtype == pl.Object else as_column(polars_to_arrow(series))


def _lazy_frame(frame: Any) -> Table:
    import polars as pl

    check_lazy_polars()

    def stream(positions: list[int]) -> Iterator[Sequence[Any]]:
        for batch in frame.select(pl.nth(positions)).collect_batches(chunk_size=BATCH_ROWS):
            yield batch.get_columns()

    return Table("the frame", _polars_fields(frame.collect_schema().items()), stream=stream)


def _duckdb_fields(types: Iterable[tuple[str, Any]]) -> tuple[Field, ...]:
    return tuple(
        Field(name, _duckdb_fields(kind.children) if kind.id == "struct" else ())
        for name, kind in types
    )


def _relation(relation: Any) -> Table:
    kinds = relation.types

    def stream(positions: list[int]) -> Iterator[Sequence[Any]]:
        # By position, as names may repeat or need quoting.
        chosen = relation.project(
            ", ".join(
                f"#{at + 1}{'::varchar' * (kinds[at].id in DUCKDB_TYPES_READ_AS_TEXT)} as c{at}"
                for at in positions
            )
        )
        for batch in duckdb_batches(chosen, BATCH_ROWS):
            yield batch.columns

    fields = _duckdb_fields(zip(relation.columns, kinds, strict=True))
    return Table("the relation", fields, stream=stream)


def _dataset(dataset: Any) -> Table:
    import pyarrow.dataset as ds

    def stream(positions: list[int]) -> Iterator[Sequence[Any]]:
        # By default it reads ahead without waiting for a slower consumer.
        is_parquet = isinstance(getattr(dataset, "format", None), ds.ParquetFileFormat)
        batches = dataset.to_batches(
            columns={str(at): ds.field(dataset.schema.names[at]) for at in positions},
            batch_size=BATCH_ROWS,
            batch_readahead=1,
            fragment_readahead=1,
            use_threads=False,
            fragment_scan_options=ds.ParquetFragmentScanOptions(pre_buffer=False)
            if is_parquet
            else None,
        )
        for batch in batches:
            yield batch.columns

    return Table("the dataset", arrow_fields(dataset.schema), stream=stream)


def _arrow_stream(source: Any) -> Table:
    is_reader = isinstance(source, pa.RecordBatchReader)
    reader = source if is_reader else pa.RecordBatchReader.from_stream(source)

    def stream(positions: list[int]) -> Iterator[Sequence[Any]]:
        for batch in reader:
            yield [batch.column(at) for at in positions]

    return Table("the stream", arrow_fields(reader.schema), stream=stream)
