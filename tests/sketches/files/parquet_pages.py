"""What the Parquet tests and their fuzz target share: our reading of pages against pyarrow's."""

import io

import pyarrow as pa
import pyarrow.parquet as pq

import sketches
from sketches.files.formats.parquet.footer import find_column
from sketches.files.formats.parquet.pages import PageReader


def parquet_bytes(column, nullable=True, **options):
    schema = pa.schema(
        [("before", pa.struct([("x", pa.int8())])), pa.field("v", column.type, nullable)]
    )
    table = pa.table([pa.nulls(len(column), schema[0].type), column], schema=schema)
    pq.write_table(table, buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def read_pages(data):
    """The keys, the rows and the missing rows that our own reader vouches for."""
    file, keys, rows, missing = io.BytesIO(data), set(), 0, 0
    for chunk in (find_column(file, "v") or [()])[-1]:
        for batch in PageReader(file).read(chunk):
            keys.update(sketches.keys(batch.values).tolist())
            rows, missing = rows + batch.rows, missing + batch.missing
    return keys, rows, missing


def read_with_pyarrow(data):
    column = pq.ParquetFile(io.BytesIO(data)).read(["v"], use_threads=False)["v"]
    return set(sketches.keys(column).tolist()), len(column), column.null_count
