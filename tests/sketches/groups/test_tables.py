"""Groups as a table, through the tools that people pass it to."""

import datetime as dt
import io

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from sketches import Groups

NOON = dt.datetime(2024, 1, 1, 12, tzinfo=dt.UTC)


def grouped(labels, by="x", algorithm="karayel"):
    """Groups of 1, 40, 900, 1, ... values."""
    groups = Groups(sketches.init(algorithm, 0.1), by)
    for label, size in zip(labels, [1, 40, 900] * 9, strict=False):
        groups.update(range(size), by=[[label] * size] * len(groups.by))
    return groups


def through_parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return pq.read_table(file)


def through_duckdb(table):
    return duckdb.from_arrow(table).order("random()")


ROUTES = [through_parquet, through_duckdb, pl.DataFrame, pd.DataFrame.from_arrow]
LABELS = [
    ([-(2**63), 7, "8"], pa.int64()),
    ([-1.5, 2, 0.25, float("inf")], pa.float64()),
    (["a", 7, ""], pa.string()),
    (["2024-01-31", dt.date(1, 1, 1)], pa.date32()),
    (["2024-01-31", "2024-02-30"], pa.string()),
    ([b"\xff", "a", 1], pa.binary()),
    ([NOON, NOON.replace(year=1900, microsecond=5)], pa.timestamp("us", "UTC")),
    ([0.5, 2**60 + 1], pa.struct({"integer": pa.int64(), "float": pa.float64()})),
    ([NOON, "a"], pa.struct({"timestamp": pa.timestamp("us", "UTC"), "text": pa.large_string()})),
]


@pytest.mark.parametrize(("labels", "kind"), LABELS)
def test_labels_have_a_plain_type_and_come_back(labels, kind):
    groups = grouped([*labels, None])
    table = groups.to_arrow(sketches=True)
    assert table["x"].type == kind
    for route in ROUTES[:3]:
        assert Groups.from_arrow(route(table)) == groups


def test_nanoseconds_and_far_years_keep_their_unit():
    for label, unit in [(np.datetime64(-5, "ns"), "ns"), (np.datetime64(2**60, "s"), "s")]:
        table = grouped([label]).to_arrow(sketches=True)
        assert table["x"].type.unit == unit
        assert Groups.from_arrow(table) == grouped([label])


def test_other_tools_take_groups_as_they_are():
    groups = grouped(["a", "b", "c"])
    expected = [(*key, *figures) for key, *figures in groups.counts()]
    assert pl.DataFrame(groups).rows() == duckdb.sql("from groups").fetchall() == expected
    assert pa.table(groups).column_names == ["x", "estimate", "lower", "upper", "exact"]
    stored = groups.to_arrow(sketches=True)["sketch"].to_pylist()
    assert stored == [sketch.to_bytes() for _, sketch in groups.items()]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "exact", "hyperloglog", "kmv"])
def test_dimensions_may_have_the_names_of_figures(route, algorithm):
    groups = grouped("abc", ["estimate", "Sketch", "lower_"], algorithm)
    assert Groups.from_arrow(route(groups.to_arrow(sketches=True))) == groups


def test_repeated_labels_are_merged_and_null_sketches_skipped():
    first, second = grouped("abc"), grouped("cab")
    nothing = pa.table({"x": ["z"], "sketch": pa.nulls(1, pa.binary())})
    tables = [groups.to_arrow(sketches=True).select(["x", "sketch"]) for groups in (first, second)]
    assert Groups.from_arrow(pa.concat_tables([nothing, *tables])) == first | second
    both = grouped("abc", ["x", "y"])
    assert Groups.from_arrow(both.to_arrow(sketches=True), by="y") == both.roll_up("y")


def test_tables_that_cannot_be_loaded_say_why():
    empty = grouped([])
    table = empty.to_arrow(sketches=True)
    assert (
        Groups.from_arrow(table) == Groups.from_arrow(pl.DataFrame(table), seed=empty.seed) == empty
    )
    with pytest.raises(sketches.InputError, match="give `seed`"):
        Groups.from_arrow(pl.DataFrame(table))
    with pytest.raises(sketches.InputError, match="sketches=True"):
        Groups.from_arrow(grouped("a").to_arrow())
    with pytest.raises(sketches.IncompatibleError, match="epsilon"):
        Groups.from_arrow(grouped("a").to_arrow(sketches=True), seed=sketches.init())
    with pytest.raises(sketches.CorruptError):
        Groups.from_arrow(pa.table({"x": [1], "sketch": [b"no"]}))


def test_a_notebook_shows_the_first_rows_with_text_escaped():
    groups = grouped(["<script>", *"abcdefghijklmnopqrstuv"], "<b>")
    page = groups._repr_html_()
    assert "&lt;script&gt;" in page
    assert "and 3 more" in page
    assert "<script>" not in page
    assert "<b>" not in page
    assert "<td>1</td>" in groups["<script>"]._repr_html_()
