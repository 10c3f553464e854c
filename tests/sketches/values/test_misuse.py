"""Containers whose iteration does not give their rows."""

import dask.array
import dask.dataframe
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

import sketches
from tests.sketches.support import sketch_of

FRAME = pd.DataFrame({"id": [1, 2, 3], "plan": ["x", "x", "y"]})
LAZY = {
    "dask frame": lambda: dask.dataframe.from_pandas(FRAME, npartitions=2),
    "dask array": lambda: dask.array.arange(3),
    "polars": lambda: pl.LazyFrame(FRAME),
    "duckdb": lambda: duckdb.from_df(FRAME),
    "dataset": lambda: pyarrow.dataset.dataset(pa.table(FRAME)),
    "grouped": lambda: FRAME.groupby("plan"),
}


@pytest.mark.parametrize("name", LAZY)
def test_a_lazy_table_is_sent_to_count(name):
    lazy, groups = LAZY[name](), sketches.Groups(sketches.init(), "plan")
    with pytest.raises(TypeError, match=r"sketches\.count"):
        sketch_of(lazy)
    if name != "grouped":
        for values, by in [(lazy, FRAME.plan), (FRAME.id, lazy)]:
            with pytest.raises(TypeError, match=r"sketches\.count"):
                groups.update(values, by=by)


def test_a_dask_series_gives_its_values():
    assert sketch_of(LAZY["dask frame"]().plan) == sketch_of(FRAME.plan)


def test_another_librarys_table_is_read_as_arrow():
    class Table:
        def __iter__(self):
            return iter(FRAME.columns)

        def __arrow_c_stream__(self, requested_schema=None):
            return pa.table(FRAME).__arrow_c_stream__(requested_schema)

    assert sketch_of(Table()) == sketch_of(FRAME)


@pytest.mark.filterwarnings("error")
def test_a_mapping_of_columns_draws_a_warning_whose_cures_work():
    mapping = FRAME.to_dict("list")
    with pytest.warns(sketches.DataWarning, match="Columns"):
        assert sketch_of(mapping).estimate() == 2
    assert sketch_of(sketches.Columns(*mapping.values())) == sketch_of(FRAME)
    assert sketch_of(mapping.keys()) == sketch_of({"id": 1, "plan": "text"})


@pytest.mark.filterwarnings("error")
def test_series_whose_indexes_differ_draw_a_warning():
    groups, backwards = sketches.Groups(sketches.init(), "plan"), FRAME.iloc[::-1]
    for by in (backwards, backwards.plan, [backwards.plan], {"plan": backwards.plan}):
        with pytest.warns(sketches.DataWarning, match="by position"):
            groups.update(FRAME.id, by=by)
    with pytest.warns(sketches.DataWarning, match="by position"):
        sketches.Columns(FRAME.id, backwards.plan)
    groups.update(FRAME.id.array, by=backwards.plan)
    groups.update(backwards.id, by=backwards)


def test_dicts_in_pandas_may_have_been_structs():
    with pytest.warns(sketches.DataWarning, match="ArrowDtype"):
        assert sketch_of(pd.Series([{"a": 1}, {"b": 1}, {"a": 1}])).estimate() == 2
