"""A count is complete or it fails. `make installs` also runs these on the oldest releases."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import orc

import sketches
from sketches import InputError


@pytest.fixture
def database():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        yield connection


def test_an_error_late_in_a_lazy_scan_is_raised():
    Path("t.csv").write_text("id\n" + "1\n" * 300_000 + "x\n")
    with pytest.raises((pl.exceptions.ComputeError, InputError), match="could not parse"):
        sketches.count(pl.scan_csv("t.csv"))
    assert sketches.count(pl.scan_csv("t.csv", infer_schema=False)).estimate() == 2


def test_a_polars_that_would_swallow_it_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(pl, "__version__", "1.36.1")
    frame = pl.DataFrame({"id": [1, 2]})
    with pytest.raises(InputError, match=r"Polars 1\.36\.1 cannot .* `collect\(\)`"):
        sketches.count(frame.lazy())
    assert sketches.count(frame).estimate() == 2


def test_another_query_does_not_cut_a_relation_short(database):
    def interfere(*_):
        with suppress(duckdb.Error):  # DuckDB 2 refuses it
            database.sql("select 1").fetchall()

    relation = database.sql("from range(600000)")
    try:
        assert sketches.count_with_report(relation, jobs=1, progress=interfere).rows == 600_000
    except InputError as error:
        assert "another query ran" in str(error)  # noqa: PT017


@pytest.mark.parametrize("claimed", [duckdb.__version__, "1.4.0"])
@pytest.mark.parametrize("rows", [0, 3, 1 << 17])
def test_the_mark_of_the_end_is_not_counted(database, monkeypatch, claimed, rows):
    monkeypatch.setattr(duckdb, "__version__", claimed)
    columns = "range % 3 as n, 'x'::enum('x') as kind, {'a': [n]} as nested"
    relation = database.sql(f"select {columns} from range({rows}) order by 1")
    report = sketches.count_with_report(relation)
    assert report == sketches.count_with_report(relation.to_arrow_table())
    assert report.rows == rows


def test_a_relation_over_a_stream_is_read_once(database):
    stream = pa.table({"id": [1, 2, 3]}).to_reader()
    assert sketches.count(database.from_arrow(stream)).estimate() == 3


def test_a_far_time_in_orc_does_not_wrap():
    orc.write_table(pa.table({"x": [dt.datetime(9999, 12, 31)]}), "t.orc")
    with pytest.raises(InputError, match="only from 1678 to 2261"):
        sketches.count("t.orc")


def test_pyarrow_keeps_the_order_of_a_dicts_keys():
    assert [field.name for field in pa.array([{"b": 1, "a": 2}]).type] == ["b", "a"]
