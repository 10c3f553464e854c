"""Other libraries' containers count by the rule of `update`, however they are cut."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal

import dask
import dask.bag
import dask.dataframe
import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import sketches
from sketches.counting.tables import slices
from tests.sketches.support import sketch_of

MIXED = [2**60 + 1, 0.5, "7", 7, b"a\0", True, Decimal("1.50"), dt.date(2024, 1, 1), None]
ARRAYS = {
    "bytes with zeros": np.array([bytes([10, 0, 0, n]) for n in range(1, 9)], "S4"),
    "text with zeros": np.array(["a\0b", "a\0c", "\ud800"]),
    "variable text": np.array(["a", "b\0"], np.dtypes.StringDType()),
    "objects": np.array(MIXED, object),
    "big-endian": np.arange(5, dtype=">i4"),
    "every other": np.arange(10)[::2],
    "masked": np.ma.masked_equal([1, 2, 3], 2),
    "masked text": np.ma.masked_equal(["a", "b"], "a"),
    "long doubles": np.array([2**63 + 1, 0.5], np.longdouble),
    "half floats": np.array([0.1, np.nan], np.float16),
    "hours": np.array([1, 2, "NaT"], "M8[h]"),
    "far days": np.array([10**7, 2**40, 2], "M8[D]"),
    "tens of seconds": np.array([1, 2], "M8[10s]"),
    "months": np.array([1, 14], "m8[M]"),
    "days long": np.array([1, 2], "m8[D]"),
    "records": np.array([(1, b"a\0b"), (1, b"a\0c")], [("n", "i2"), ("s", "S3")]),
    "mixed categories": pd.Series(MIXED[:5], dtype="category"),
    "large and small categories": pd.Series([2**60 + 1, 0.5], dtype=object).astype("category"),
    "sparse": pd.Series([2**60 + 1, 0], dtype="Sparse[int64]"),
    "periods": pd.Series(pd.period_range("2024-01", periods=3, freq="M")),
    "intervals": pd.Series(pd.cut([1, 5, 9], 2)),
    "zoned": pd.Series(pd.date_range("2024-01-01", periods=3, tz="Asia/Tokyo")),
    "nullable": pd.Series([2**63 - 1, None], dtype="Int64"),
    "python strings": pd.Series(["a", None, "\ud800"], dtype="string[python]"),
    "index": pd.Index(MIXED[:4], dtype=object),
    "two-level index": pd.MultiIndex.from_tuples([(1, "a"), (1, "b")]),
}


@pytest.fixture(autouse=True)
def _dask_keeps_objects_and_runs_here():
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "sync"}):
        yield


@pytest.mark.parametrize("rows", [1, 1000])
@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_counts_as_it_does_in_update(name, rows, monkeypatch):
    monkeypatch.setattr(slices, "BATCH_ROWS", rows)
    array, expected = ARRAYS[name], sketches.new()
    expected.update(array)
    assert sketches.count(array) == sketches.count({"x": array}, nulls="absent") == expected
    assert (
        len(sketches.count({"x": array, "n": [1] * len(array)}, "n", by="x")) >= expected.estimate()
    )


@pytest.mark.parametrize("parts", [0, 1, 2, 4])
def test_dicts_count_alike_under_any_partitioning(parts):
    def counted(cells, *columns):
        frame = pd.DataFrame({"p": cells, "n": 0})
        source = dask.dataframe.from_pandas(frame, parts) if parts else frame
        report = sketches.count_with_report(source, columns)
        return report.counted, len(report.warnings)

    maps = [{"a": 1}, {"a": 1}, {"a": 1}, {"b": 1}]
    assert counted(maps, "p") == (sketch_of(maps), 1)
    assert counted(maps, "p.b") == (sketch_of([1]), 0)
    structs = [None, None, {"a": 2**60 + 1, "b": "x"}, {"a": 0.5, "b": 7}]
    assert counted(structs, "p") == (sketch_of([(2**60 + 1, "x"), (0.5, 7)]), 0)
    assert counted(structs, "p.a") == (sketch_of([2**60 + 1, 0.5]), 0)
    rows = [(None, None, 0), (2**60 + 1, "x", 0), (0.5, 7, 0)]
    assert counted(structs) == (sketch_of(rows), 0)


def test_a_key_that_no_record_has_is_reported():
    bag = dask.bag.from_sequence([{"user": "a"}, {"other": 1}], npartitions=2)
    assert sketches.count_with_report(bag, "user").warnings == ()
    with pytest.warns(sketches.DataWarning, match="no row has a value for column 'usr'"):
        sketches.count(bag, "usr")


def test_from_dask_is_count():
    frame = dask.dataframe.from_pandas(pd.DataFrame({"User": [1, 2, 2]}), 2)
    assert sketches.from_dask(frame, columns="user") == sketches.count(frame, "user")


def test_objects_that_dask_has_made_text_are_named_as_the_cause():
    with dask.config.set({"dataframe.convert-string": True}):
        frame = dask.dataframe.from_pandas(pd.DataFrame({"user": [{"id": 1}]}), 1)
        with pytest.raises(sketches.InputError, match="convert-string"):
            sketches.count(frame, "user.id")
        assert "into strings" in sketches.count_with_report(frame).warnings[0]


def test_duckdbs_lossy_types_are_exact_at_any_depth():
    large = 2**128 - 1
    rows = duckdb.sql(f"select {{'a b': [{large}::uhugeint], m: map {{1: '101'::bit}}}} as s")
    assert sketches.count(rows) == sketch_of([([large], [(1, "101")])])


def test_a_field_beside_a_union_keeps_the_nulls_of_its_struct():
    rows = duckdb.sql("from values ({'id': 1, 'f': union_value(a := 5)}), (null) t(v)")
    assert sketches.count(rows, "v.id") == sketch_of([1])
    assert sketches.count(rows, "v.f") == sketch_of([5])


def test_a_stream_is_closed_when_its_rows_are_refused(monkeypatch):
    from sketches.counting.tables import adapters

    closed = []

    class Reader(list):
        __enter__ = list.__iter__

        def __exit__(self, *_):
            closed.append(True)

    batches = Reader([pa.record_batch({"c0": ["one"]})] * 2)
    monkeypatch.setattr(adapters, "duckdb_batches", lambda *_: batches)
    with pytest.raises(sketches.InputError) as refused:  # its traceback holds every frame
        sketches.count(duckdb.sql("select 'one' as x"), types={"x": "number"})
    assert (closed, refused.value.column) == ([True], "x")


def test_functions_outlive_their_cursor_and_each_cursor_keeps_its_seed():
    program = """
import duckdb, gc, sketches
database = duckdb.connect()
with database.cursor() as cursor:
    sketches.register(cursor)
del cursor
gc.collect()
made = lambda on: sketches.from_bytes(on.sql("select distinctly_sketch([1])").fetchall()[0][0])
assert made(database).seed == sketches.init()
one, other = database.cursor(), database.cursor()
sketches.register(one, sketches.init(seed=1))
sketches.register(other, sketches.init(seed=2))
sketches.register(other, sketches.init(seed=3))
assert (made(one).seed.seed, made(other).seed.seed) == (1, 3)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
