"""A folder is a table."""

import dask.dataframe
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import sketches
from tests.sim.support import call, refusal
from tests.sketches.files.hints import assert_clean, assert_hinted, assert_warned, counted, write

ROWS = [(5, "Le Mans", 1), (5, "a/b=c%", 1), (6, None, 2), (5, "Le Mans", 2), (7, "é", 2)]
TABLE = pa.table(dict(zip(["id", "town", "_day"], zip(*ROWS, strict=True), strict=True)))
KEYS = ["town", "_day"]
WRITERS = {
    "arrow": lambda: ds.write_dataset(
        TABLE, "t", format="parquet", partitioning=KEYS, partitioning_flavor="hive"
    ),
    "arrow csv": lambda: ds.write_dataset(
        TABLE, "t", format="csv", partitioning=KEYS, partitioning_flavor="hive"
    ),
    "polars": lambda: pl.from_arrow(TABLE).write_parquet("t", partition_by=KEYS),
    "duckdb": lambda: duckdb.from_arrow(TABLE).write_parquet("t", partition_by=KEYS),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_partition_folders_are_columns(writer):
    WRITERS[writer]()
    for source in ("t", "'t/*'", "'t/**/*.*'"):
        assert_clean(source, ROWS)
    assert_clean("t -c town", [town for _, town, _ in ROWS])
    assert sketches.count("t", "id", by=KEYS) == sketches.count(TABLE, "id", by=KEYS)
    assert counted("t -c town")["missing"] == 1


def test_folders_above_what_was_given_can_be_named_but_are_not_in_rows():
    write("t/day=1/a.jsonl", '{"id": 5}\n')
    write("t/day=2/a.jsonl", '{"id": 5}\n')
    write("t/_temporary/day=3/a.jsonl", '{"id": 6}\n')
    assert_clean("t/day=1 t/day=2/a.jsonl", [5])
    assert "'day' is no part of the rows" in call("count", "t/day=1", "t/day=2").stderr
    assert_clean("t/day=1 t/day=2 -c day", [1, 2])
    assert_clean("'t/**/*.jsonl'", [(5, 1), (5, 2)])
    assert_clean("t -c day --null 2 --type day=boolean", [True])


@pytest.mark.parametrize(
    ("kind", "mark"), [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/x")]
)
def test_a_table_with_a_log_is_not_a_heap_of_files(kind, mark):
    write(f"lake/t/{mark}", "{}")
    write("lake/t/data/x", "")
    pl.DataFrame({"id": [1]}).write_parquet("lake/t/data/a.parquet")
    for source in ("lake", "lake/t", "lake/t/data", "lake/**/*.parquet"):
        assert f"the {kind} table" in refusal("count", source, "-c", "id")
    assert_warned("lake/t/data/a.parquet", kind, [1])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "ndjson"])
def test_columns_that_only_some_files_have(suffix):
    frames = {"old": {"id": [1, 2]}, "new": {"plan": ["a", "b"], "id": [3, 4]}}
    for name, columns in frames.items():
        getattr(pl.DataFrame(columns), f"write_{suffix}")(f"{name}.{suffix}")
    assert_hinted(f"'*.{suffix}' -c plan", "no column 'plan'", ["a", "b"])
    allowed = f"'*.{suffix}' --allow-missing-columns"
    assert_clean(f"{allowed} -c id -c plan", [(1, None), (2, None), (3, "a"), (4, "b")])
    assert counted(f"{allowed} -c plan")["missing"] == 2
    wrong = refusal("count", f"*.{suffix}", "--allow-missing-columns", "-c", "plam")
    assert "no file has a column 'plam'" in wrong


def test_row_labels_are_no_part_of_a_row():
    frame = pd.DataFrame({"x": [1, 1, 2, 2]})
    parts = dask.dataframe.from_pandas(frame, npartitions=2)
    parts.to_parquet("dask")
    parts.to_csv("text/*.csv")
    frame.iloc[[3, 0, 1]].to_parquet("pandas.parquet")
    assert_clean("dask text pandas.parquet", [1, 2])
    frame.set_axis(pd.Index([9, 4, 7, 6], name="id")).to_parquet("named.parquet")
    assert (
        assert_warned("named.parquet", "'id' may be a frame's row labels", [1, 2])["estimate"] == 4
    )
    assert_clean("named.parquet -c id", [9, 4, 7, 6])
