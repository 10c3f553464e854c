"""What the Parquet tests and their fuzz target share: our reading of pages against pyarrow's."""

import io

import pyarrow as pa
import pyarrow.parquet as pq

import sketches
from sketches.files.formats.parquet.footer import find_columns
from sketches.files.formats.parquet.pages import PageReader


def parquet_bytes(column, nullable=True, **options):
    schema = pa.schema(
        [("before", pa.struct([("x", pa.int8())])), pa.field("v", column.type, nullable)]
    )
    table = pa.table([pa.nulls(len(column), schema[0].type), column], schema=schema)
    pq.write_table(table, buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def read_pages(data):
    """Each row's key or None, and the number of nulls, as far as our own reader vouches."""
    file, keys, missing = io.BytesIO(data), [], 0
    found = find_columns(file, ["v"])
    for chunks in found.chunks if found else ():
        for (column,), (nulls,) in PageReader(file, 1).read(chunks):
            keys, missing = keys + sketches.keys(column, masked=True).tolist(), missing + nulls
    return keys, missing


def read_with_pyarrow(data):
    column = pq.ParquetFile(io.BytesIO(data)).read(["v"], use_threads=False)["v"]
    return sketches.keys(column, masked=True).tolist(), column.null_count
