"""Every way to a source from an Arrow table, by a real writer or library. A new one is one line."""

import bz2
import gzip
import json
import lzma
import tarfile
import zipfile
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cramjam
import dask.bag
import dask.dataframe
import duckdb
import fastavro
import lz4.frame
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq

from tests.sources.logical import KINDS, NESTED

FLAT = KINDS.keys() - NESTED
_DATABASE = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})


class Source(NamedTuple):
    make: Callable
    kinds: frozenset = frozenset(KINDS)
    is_text: bool = False  # so that floats, booleans, decimals and times need their types
    options: tuple = ()
    has_whole_rows: bool = True  # not if it has a column more, or no columns at all


def file(name, write, kinds=KINDS, **options):
    """`write` takes the table and a path."""

    def make(table):
        write(table, name)
        return name

    is_text = not name.endswith(("parquet", "orc", "arrow", "arrows", "avro", "delta"))
    return Source(make, set(kinds), is_text, tuple(options.items()))


def compressed(source, suffix, compress):
    def make(table):
        path = Path(source.make(table))
        Path(f"{path}.{suffix}").write_bytes(compress(path.read_bytes()))
        return f"{path}.{suffix}"

    return source._replace(make=make)


def in_parts(source):
    """A folder of files, each with some of the rows."""

    def make(table):
        Path("parts").mkdir()
        for number, part in enumerate(thirds(table)):
            path = Path(source.make(part))
            path.rename(f"parts/{number}-{path.name}")
        return "parts"

    return source._replace(make=make)


def archived(source, name, add):
    def make(table):
        add(name, source.make(table))
        return name

    return source._replace(make=make)


def add_to_zip(name, path):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in sorted(Path(path).rglob("*")) or [path]:
            archive.write(member)


def add_to_tar(name, path):
    with tarfile.open(name, "w:gz") as archive:
        archive.add(path)


def avro(table, path):
    types = {
        "integer": "long", "text": "string", "float": "double", "boolean": "boolean",
        "date": {"type": "int", "logicalType": "date"},
        "decimal": {"type": "bytes", "logicalType": "decimal", "precision": 22, "scale": 2},
        "timestamp": {"type": "long", "logicalType": "timestamp-micros"},
        "list": {"type": "array", "items": "long"},
    }  # fmt: skip

    def record(name, fields):
        own = [{"name": field.name, "type": ["null", kind(field)]} for field in fields]
        return {"type": "record", "name": name, "fields": own}

    def kind(field):
        name = next(name for name, kind in KINDS.items() if kind.arrow == field.type)
        return types.get(name) or record(f"r{field.name.encode().hex()}", field.type)

    with open(path, "wb") as file:
        fastavro.writer(file, record("row", table.schema), table.to_pylist(), "snappy")


def thirds(table):
    cuts = [0, 1, max(len(table) - 1, 1), len(table)]
    return [table[start:stop] for start, stop in pairwise(cuts) if start < stop]


def pandas(table):
    """Without pandas' own rounding of integers that stand beside a null."""
    return table.to_pandas(integer_object_nulls=True)


def relation(table):
    return _DATABASE.from_arrow(table)


def copy_to(settings):
    def write(table, path):
        relation(table).query("rows", f"copy (from rows) to '{path}' {settings}")

    return write


def json_lines(table, path, shape=lambda row: row):
    lines = (json.dumps(shape(row), default=str) + "\n" for row in table.to_pylist())
    Path(path).write_text("".join(lines))


def without_nulls(row):
    return {key: value for key, value in row.items() if value is not None}


def dotted(row):
    flat = {}
    for key, value in row.items():
        inner = value.items() if isinstance(value, dict) else ()
        flat |= {f"{key}.{name}": own for name, own in inner} or {key: value}
    return without_nulls(flat)


def arrow_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, 1000)


def delta(table, path):
    from deltalake import write_deltalake

    for part in thirds(table):
        write_deltalake(path, part, mode="append")


def numbered(table):
    """With rows to be dropped again, whose numbers are below zero."""
    padded = pa.concat_tables([table.take(pa.array([None, 0], pa.int8())), table])
    return padded.append_column("row_", pa.array(range(-2, len(table))))


def halves(table):
    """To be joined on `row_`."""
    whole, names = numbered(table)[2:], table.column_names
    return whole.select(["row_", *names[:1]]), whole.select(["row_", *names[1:]])


def duckdb_join(table):
    left, right = (relation(half).set_alias(a) for half, a in zip(halves(table), "lr", strict=True))
    return left.join(right, "row_")


def as_dask(frame, parts=3):
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_pandas(frame, npartitions=parts)


def dictionary_encoded(table):
    columns = [c if c.type.num_fields else c.dictionary_encode() for c in table.columns]
    return pa.table(columns, table.column_names)


CSV = file("t.csv", lambda t, path: pl.from_arrow(t).write_csv(path), FLAT)
JSON_LINES = file("t.jsonl", lambda t, path: pl.from_arrow(t).write_ndjson(path))
PARQUET = file("t.parquet", lambda t, path: pq.write_table(t, path, row_group_size=3000))

SOURCES = {
    "csv by Polars": CSV,
    "csv by pandas": file("t.csv", lambda t, path: pandas(t).to_csv(path, index=False), FLAT),
    "csv by Arrow": file("t.csv", pa.csv.write_csv, FLAT),
    "tsv by DuckDB": file("t.tsv", copy_to("(delimiter '\t')"), FLAT),
    "csv in UTF-16": file(
        "t.csv", lambda t, p: pandas(t).to_csv(p, index=False, encoding="utf-16", sep=";"), FLAT
    ),
    "csv in parts": in_parts(CSV),
    "csv.gz": compressed(CSV, "gz", gzip.compress),
    "csv.zst": compressed(CSV, "zst", lambda data: pa.compress(data, "zstd", asbytes=True)),
    "csv.zip": archived(CSV, "t.zip", add_to_zip),
    "csv.lz4": compressed(CSV, "lz4", lz4.frame.compress),
    "csv.snappy": compressed(CSV, "snappy", lambda data: bytes(cramjam.snappy.compress(data))),
    "zip of csv": archived(in_parts(CSV), "t.zip", add_to_zip),
    "tar of csv": archived(in_parts(CSV), "t.tar.gz", add_to_tar),
    "tar of parquet": archived(in_parts(PARQUET), "t.tgz", add_to_tar),
    "xlsx": file(
        "t.xlsx", lambda t, path: pandas(t).to_excel(path, index=False), {"text", "boolean"}
    ),
    "avro": file("t.avro", avro),
    "sql": Source(PARQUET.make, options=(("sql", "from 't.parquet'"),)),
    "jsonl by Polars": JSON_LINES,
    "jsonl by DuckDB": file("t.jsonl", copy_to("(format json)")),
    "json array by DuckDB": file("t.json", copy_to("(format json, array true)")),
    "jsonl without nulls": file("t.jsonl", lambda t, path: json_lines(t, path, without_nulls)),
    "jsonl with dotted keys": file("t.jsonl", lambda t, path: json_lines(t, path, dotted)),
    "jsonl in parts": in_parts(
        file("t.jsonl", lambda t, p: json_lines(t, p, without_nulls), allow_missing_columns=True)
    ),
    "jsonl.bz2": compressed(JSON_LINES, "bz2", bz2.compress),
    "parquet by Arrow": PARQUET,
    "parquet by Polars": file("t.parquet", lambda t, path: pl.from_arrow(t).write_parquet(path)),
    "parquet by DuckDB": file("t.parquet", copy_to("")),
    "parquet by pandas": file(
        "t.parquet", lambda t, p: t.to_pandas(types_mapper=pd.ArrowDtype)[::-1].to_parquet(p)
    ),
    "parquet in parts": in_parts(PARQUET),
    "parquet.xz": compressed(PARQUET, "xz", lambda data: lzma.compress(data, preset=0)),
    "orc": file("t.orc", pa.orc.write_table),
    "feather": file("t.arrow", lambda t, path: pa.feather.write_feather(t, path, chunksize=1000)),
    "arrow stream": file("t.arrows", arrow_stream),
    "delta": file("t.delta", delta),
    "arrow": Source(lambda t: t),
    "arrow, sliced": Source(lambda t: numbered(t).combine_chunks()[2:].drop_columns("row_")),
    "arrow, concatenated": Source(lambda t: pa.concat_tables(thirds(t)[::-1])),
    "arrow dictionaries": Source(dictionary_encoded),
    "arrow reader": Source(lambda t: t.to_reader(50)),
    "arrow dataset, filtered": Source(
        lambda t: ds.dataset(numbered(t)).scanner(t.column_names, pc.field("row_") >= 0)
    ),
    "pandas": Source(pandas),
    "pandas on Arrow": Source(lambda t: t.to_pandas(types_mapper=pd.ArrowDtype)),
    "pandas, nullable": Source(lambda t: pandas(t).convert_dtypes(), FLAT),
    "pandas, categorical": Source(lambda t: pandas(t).astype("category"), FLAT),
    "pandas, objects": Source(lambda t: pandas(t).astype(object)),
    "pandas, filtered": Source(
        lambda t: pandas(numbered(t)).query("row_ >= 0").drop(columns="row_")
    ),
    "pandas, concatenated": Source(lambda t: pd.concat(map(pandas, thirds(t)))),
    "pandas, joined": Source(
        lambda t: pd.merge(*map(pandas, halves(t)), on="row_").drop(columns="row_")
    ),
    "polars": Source(pl.from_arrow),
    "polars, sliced": Source(lambda t: pl.from_arrow(numbered(t))[2:].drop("row_")),
    "polars, concatenated": Source(
        lambda t: pl.concat(map(pl.from_arrow, thirds(t)), rechunk=False)
    ),
    "lazy polars, joined": Source(
        lambda t: pl.LazyFrame.join(*(pl.from_arrow(h).lazy() for h in halves(t)), on="row_").drop(
            "row_"
        )
    ),
    "duckdb": Source(relation),
    "duckdb, filtered": Source(
        lambda t: relation(numbered(t)).filter("row_ >= 0").project("* exclude row_")
    ),
    "duckdb, concatenated": Source(lambda t: relation(t[:1]).union(relation(t[1:]))),
    "duckdb, joined": Source(duckdb_join, has_whole_rows=False),
    "dict of lists": Source(lambda t: t.to_pydict(), KINDS.keys() - {"struct"}),
    "dask frame": Source(lambda t: as_dask(pandas(t))),
    "dask frame, filtered": Source(
        lambda t: as_dask(pandas(numbered(t)), 4).query("row_ >= 0").drop(columns="row_")
    ),
    "dask bag": Source(
        lambda t: dask.bag.from_sequence(t.to_pylist(), npartitions=3), has_whole_rows=False
    ),
}
