"""One view of the tables of pandas, Polars, Arrow and DuckDB."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa

from sketches.counting.tables.dict_columns import (
    DictColumn,
    Layout,
    column_layout,
    field_of_layout,
    has_maps,
)
from sketches.counting.tables.versions import check_lazy_polars, duckdb_batches
from sketches.errors import InputError
from sketches.files.cells.fields import Field, arrow_fields
from sketches.parsing.columns import Column, decoded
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
    dicts_as_maps: Sequence[int] = ()  # pandas columns whose dicts might have been structs


def adapt(source: Any, layouts: Mapping[str, Layout] | None = None) -> Table:
    """`layouts` says what pandas' columns of objects hold, if this frame is only a part."""
    if is_a(source, "pandas", "DataFrame"):
        return _pandas(source, layouts)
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
    names = source.dtype.names if is_a(source, "numpy", "ndarray") else None
    if names and all(source[name].ndim == 1 for name in names):
        return _named_columns({name: source[name] for name in names})
    if _is_column(source):
        name = getattr(source, "name", None)
        return _named_columns({"value" if name in (None, "") else name: source})
    if hasattr(source, "__arrow_c_stream__"):
        return _arrow_stream(source)
    raise InputError(
        f"cannot count {type(source).__name__}: expected paths, a table or an array. "
        "For other values, use `update` on a sketch from `sketches.new()`."
    )


def as_column(values: Any, with_keys: bool = False) -> Column:
    """An Arrow array if the dtype names its type exactly; or else the values as `update` has them.

    Arrow is never asked to infer a type, as it would do so from the batch at hand.
    """
    if isinstance(values, pa.ChunkedArray):
        return values.chunk(0) if values.num_chunks == 1 else values
    if isinstance(values, pa.Array | list):
        return values
    if isinstance(values, DictColumn):
        return values.values(with_keys)
    if is_a(values, "polars", "Series"):
        return _polars_column(values)
    if is_a(values, "pandas", "Categorical"):
        return _categorical(values)
    if _has_arrow_type(values):
        with suppress(pa.ArrowException, TypeError, OverflowError, UnicodeError):
            return as_column(pa.array(values, from_pandas=True))
    kind = values.dtype.kind if is_a(values, "numpy", "ndarray") else "?"
    if kind == "M" and not hasattr(values, "mask"):
        return values
    return values.tolist() if kind in "OSTU" else list(values)


def _has_arrow_type(values: Any) -> bool:
    if is_a(values, "numpy", "ndarray"):
        if values.dtype.kind in "Mm":  # Arrow would cut days to 32 bits, and ignore a unit's factor
            return values.dtype.str[3:] in ("[s]", "[ms]", "[us]", "[ns]")
        return bool(values.dtype.kind in "biuf")
    exact = (
        "Arrow",
        "ArrowString",
        "String",
        "Integer",
        "Floating",
        "Boolean",
        "Datetime",
        "Timedelta",
        "Period",
        "Interval",
    )
    names = (f"{name}{'Extension' * (name == 'Arrow')}Array" for name in exact)
    return is_a(values, "pandas.arrays", *names)


def _categorical(values: Any) -> Column:
    entries = as_column(_array_of(values.categories))
    if isinstance(entries, list):
        return [None if code < 0 else entries[code] for code in values.codes.tolist()]
    codes = pa.array(values.codes, mask=values.codes < 0)
    return pa.DictionaryArray.from_arrays(codes, decoded(entries))


def _array_of(column: Any) -> Any:
    """What a pandas series or index holds, so that it is sliced by position."""
    if is_a(column, "pandas", "MultiIndex"):
        return list(column)
    if not is_a(column, "pandas", "Series", "Index"):
        return column
    return (
        column.to_numpy() if type(column.array).__name__ == "NumpyExtensionArray" else column.array
    )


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
    arrays = list(map(_array_of, columns.values()))
    fields = tuple(
        Field(str(name), is_map=_may_be_maps(a)) for name, a in zip(columns, arrays, strict=True)
    )
    return Table("the table", fields, arrays)


def _may_be_maps(column: Any) -> bool:
    """Whether keys can be looked up in its cells."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return bool(pa.types.is_nested(column.type))
    kind = getattr(column, "dtype", None)
    return kind is None or str(kind).lower().startswith(("object", "struct", "map"))


def pandas_label(name: Any) -> str:
    return ".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)


def _pandas(frame: Any, layouts: Mapping[str, Layout] | None) -> Table:
    fields, columns, maps = list[Field](), list[Any](), list[int]()
    for name, series in frame.items():
        label, column = pandas_label(name), _array_of(series)
        field = Field(label)
        if kind := getattr(series.dtype, "pyarrow_dtype", None):
            (field,) = arrow_fields([pa.field(label, kind)])
            column = pa.array(column) if field.children else column
        elif series.dtype == object:
            layout = column_layout(column) if layouts is None else layouts.get(label)
            field = field_of_layout(label, layout)
            column = DictColumn(column, layout) if field.children else column
            if has_maps(layout):
                maps.append(len(fields))
        fields.append(field)
        columns.append(column)
    for level, name in enumerate(frame.index.names):
        if name is not None:
            fields.append(Field(str(name), is_row_label=True))
            columns.append(_array_of(frame.index.get_level_values(level)))
    return Table("the frame", tuple(fields), columns, dicts_as_maps=maps)


def _polars_fields(types: Iterable[tuple[str, Any]]) -> tuple[Field, ...]:
    return tuple(
        Field(
            name,
            _polars_fields((f.name, f.dtype) for f in getattr(kind, "fields", ())),
            is_map=type(kind).__name__ == "Map",
        )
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
        Field(
            name,
            _duckdb_fields(kind.children) if kind.id == "struct" else (),
            is_map=kind.id == "map",
        )
        for name, kind in types
    )


def _exported(column: str, kind: Any) -> str:
    exact = _exact_type(kind)
    return column if exact == kind else f"{column}::{exact}"


def _exact_type(kind: Any) -> Any:
    """With text in place of each type that DuckDB's export would change, however deep it lies."""
    import duckdb

    if kind.id in DUCKDB_TYPES_READ_AS_TEXT:
        return duckdb.sqltype("varchar")
    if kind.id not in ("struct", "list", "array", "map"):
        return kind
    inner = {name: _exact_type(own) for name, own in kind.children if not isinstance(own, int)}
    if all(own == inner.get(name, own) for name, own in kind.children):
        return kind
    if kind.id == "struct":
        return duckdb.struct_type(inner)
    return (duckdb.map_type if kind.id == "map" else duckdb.list_type)(*inner.values())


def _relation(relation: Any) -> Table:
    kinds = relation.types

    def stream(positions: list[int]) -> Iterator[Sequence[Any]]:
        # By position, as names may repeat or need quoting. In a join, positions count the columns
        # of both sides, also those that its result lacks; so the result is made a query first.
        columns = (f"{_exported(f'#{at + 1}', kinds[at])} as c{at}" for at in positions)
        with duckdb_batches(
            relation.project("*").project(", ".join(columns)), BATCH_ROWS
        ) as reader:
            for batch in reader:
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
