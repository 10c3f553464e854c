"""Every type, as values and as labels, against a Python set and from one tool to the next."""

import datetime as dt
import io
import random
import uuid
from collections import defaultdict
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from tests.sketches.support import sketch_of
from tests.sketches.values.arrow_types import LEAVES, PORTABLE, column

ROWS = 40


def grouped_by(labels):
    groups = sketches.Groups(sketches.init(), "x")
    groups.update(range(len(labels)), by=[labels])
    return groups


def assert_counted_as(array, values):
    keys = sketches.keys(array, masked=True).tolist()
    pairs = set(zip(keys, values, strict=True))
    assert len(pairs) == len(set(keys)) == len(set(values))
    assert [key is None for key in keys] == [value is None for value in values]
    assert sketch_of(array) == sketch_of(keys) == sketch_of(list(array))

    groups, rows = grouped_by(array), defaultdict(list)
    for row, value in enumerate(values):
        rows[value].append(row)
    found = {sketch.digest() for sketch in dict(groups.items()).values()}
    assert found == {sketch_of(own).digest() for own in rows.values()}
    assert sketch_of([label for (label,) in groups]) == sketch_of(array)
    assert groups == grouped_by(list(array)) == sketches.Groups.from_bytes(groups.to_bytes())
    assert sketches.Groups.from_arrow(groups.to_arrow(sketches=True)) == groups


@pytest.mark.parametrize("name", LEAVES)
def test_each_plain_type(name):
    assert_counted_as(*LEAVES[name](random.Random(name), ROWS))


@pytest.mark.parametrize("seed", range(60))
def test_types_within_types(seed):
    array, values = column(random.Random(seed), ROWS, LEAVES)
    assert_counted_as(pa.chunked_array([array[:7], array[7:]]), values)


@pytest.mark.parametrize("seed", range(20))
def test_a_table_has_the_same_bytes_from_every_tool(seed, tmp_path):
    chance = random.Random(seed)
    arrays, values = zip(*(column(chance, ROWS, PORTABLE) for _ in "ab"), strict=True)
    file = io.BytesIO()  # some tools mistake slices of nested arrays, so they get a fresh copy
    with pa.ipc.new_stream(file, (table := pa.table(arrays, ["a", "b"])).schema) as writer:
        writer.write(table)
    expected, table = sketch_of(table), pa.ipc.open_stream(file.getvalue()).read_all()
    assert expected.estimate() == len(set(zip(*values, strict=True)) - {(None, None)})
    assert sketch_of(pl.DataFrame(table)) == expected
    assert sketch_of(table.to_pandas(types_mapper=pd.ArrowDtype)) == expected
    assert sketch_of(pa.table(duckdb.from_arrow(table))) == expected

    first, second = str(tmp_path / "a.parquet"), str(tmp_path / "b.parquet")
    pq.write_table(table, first)
    assert sketch_of(pq.read_table(first)) == expected
    if "map" not in str(table.schema):  # Polars fails to write some
        pl.DataFrame(table).write_parquet(second)
        assert sketch_of(pq.read_table(second)) == expected
    if "duration" not in str(table.schema):  # DuckDB reads them from Parquet as integers
        duckdb.read_parquet(first).write_parquet(second)
        assert sketch_of(pq.read_table(second)) == expected


ID = uuid.UUID(int=2**100)
FROM_DUCKDB = {
    "true": True,
    f"'{ID}'::uuid": ID,
    f"{-(2**100)}::hugeint": -(2**100),
    f"{2**100}::uhugeint": 2**100,
    f"'{-(2**200)}'::bignum": -(2**200),
    "'b'::enum('a', 'b')": "b",
    "'[1]'::json": "[1]",
    "interval 26 hours": dt.timedelta(days=1, hours=2),
    "interval '1 year 1 day'": pd.DateOffset(years=1, hours=24),
    "time '09:30:00.5'": dt.time(9, 30, 0, 500_000),
    "timetz '09:30:00+00'": dt.time(9, 30),
    "date '12024-02-29'": np.datetime64("12024-02-29"),
    "[1.50, null]": [Decimal("1.5"), None],
    "map {'a': 1, 'b': 2}": {"b": 2, "a": 1},
    "{'x': 1, 'y': [2]}": (1, [2]),
    "union_value(n := 7)": 7,
}


@pytest.mark.parametrize("lossless", [False, True])
def test_what_duckdb_exports(lossless):
    database = duckdb.connect(config={"arrow_lossless_conversion": lossless})
    table = pa.table(database.sql(f"select {', '.join(FROM_DUCKDB)}"))
    for array, value in zip(table.columns, FROM_DUCKDB.values(), strict=True):
        assert sketch_of(array) == sketch_of(list(array)) == sketch_of([value]), value
        assert grouped_by(array) == grouped_by([value])


MONTHS = pd.Series(pd.PeriodIndex(["2024-01", None, "2024-02", "2024-01"], freq="M"))
SERIES = {
    "periods": (MONTHS, [648, None, 649, 648]),
    "intervals": (pd.cut(pd.Series([1, 7, 99]), [0, 5, 10]), [(0, 5), (5, 10), None]),
    "timedeltas": (pd.Series([90_500, None], dtype="m8[ms]"), ["PT1M30.5S", None]),
    "arrays": (pd.Series([np.array([1, 2]), None, []]), [[1, 2], None, []]),
    "enum": (pl.Series(["b", None, "b"], dtype=pl.Enum(["a", "b", "c"])), ["b", None, "b"]),
    "categorical": (pl.Series(["x", None] * 9000, dtype=pl.Categorical), ["x", None] * 9000),
    "uint128": (pl.Series([2**127, 3], dtype=pl.UInt128), [2**127, 3]),
    "int128 within": (pl.Series([[2**100], []], dtype=pl.List(pl.Int128)), [[2**100], []]),
    "times": (pl.Series([dt.time(17)]), ["17:00:00"]),
}


@pytest.mark.parametrize("name", SERIES)
def test_series_of_pandas_and_polars(name):
    series, values = SERIES[name]
    assert sketch_of(series) == sketch_of(list(series)) == sketch_of(values)
    assert grouped_by(series) == grouped_by(values)


def test_periods_and_intervals_are_what_parquet_keeps_of_them(tmp_path):
    frame = pd.DataFrame({"month": MONTHS, "range": pd.interval_range(0, 4)})
    frame.to_parquet(tmp_path / "a.parquet")
    for name in frame:
        by_duckdb = pa.table(duckdb.read_parquet(str(tmp_path / "a.parquet")))[name]
        assert sketch_of(frame[name]) == sketch_of(by_duckdb) == sketch_of(pa.table(frame)[name])


def test_long_lists_are_keyed_a_part_at_a_time():
    items = pa.array(np.arange(600_000) % 1000)
    lists = pa.FixedSizeListArray.from_arrays(items, 200)
    assert sketch_of(lists) == sketch_of([list(range(n, n + 200)) for n in range(0, 1000, 200)])
    views = pa.ListViewArray.from_arrays([599_000, 0], [2, 1], items)
    assert sketch_of(views) == sketch_of([[0, 1], [0]])
