import subprocess
import sys
import zipfile
from pathlib import Path

import dask.array
import dask.bag
import dask.dataframe
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import sim
import sketches
from tests.sim.support import flights_archive, json_of
from tests.sketches.counting.data import NAMES, table, write
from tests.sketches.support import sketch_of


class OnlyAStream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


TABLES = {
    "pandas": pd.read_parquet,
    "pandas on Arrow": lambda path: pd.read_parquet(path, dtype_backend="pyarrow"),
    "polars": pl.read_parquet,
    "lazy": pl.scan_parquet,
    "arrow": pq.read_table,
    "reader": lambda path: pq.read_table(path).to_reader(5000),
    "dataset": ds.dataset,
    "scanner": lambda path: ds.dataset(path).scanner(),
    "stream": lambda path: OnlyAStream(pq.read_table(path)),
    "duckdb": lambda path: duckdb.connect().read_parquet(str(path)),
    "dask": lambda path: dask.dataframe.read_parquet(path, split_row_groups=True),
}
every_table = pytest.mark.parametrize("load", TABLES.values(), ids=TABLES)


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    zipfile.ZipFile(flights_archive()).extract("flights.csv", folder)
    frame = pl.read_csv(folder / "flights.csv", null_values="NA")
    frame.write_parquet(folder / "flights.parquet", row_group_size=100_000)
    return folder, frame


@pytest.mark.slow
def test_the_flights_give_one_digest_from_every_source(flights):
    folder, frame = flights
    assert len(frame) == 336_776
    rows, planes = sketch_of(frame.iter_rows()), sketch_of(set(frame["tailnum"]))
    path, text = folder / "flights.parquet", folder / "flights.csv"
    by_carrier = sketches.count(text, "tailnum", by="carrier", nulls="NA")
    assert by_carrier.total() == planes
    assert json_of("count", text, "--null", "NA")["digest"] == rows.digest()
    names = [str(path), path, [path], str(folder / "*.parquet"), flights_archive()]
    for name, load in {**TABLES, **{repr(n): lambda _, n=n: n for n in names}}.items():
        nulls = "NA" if name.endswith("zip')") else None
        assert sketches.count(load(path), nulls=nulls) == rows, name
        assert sketches.count(load(path), "tailnum", by="carrier", nulls=nulls) == by_carrier, name


@every_table
def test_options_hold_for_tables_as_for_files(load):
    columns = {"price": ["1.50", "1.5", "NA", None, "2"], "n": [1, -1, 5, 5, 1]}
    pq.write_table(pa.table(columns), "t.parquet")
    how = {"nulls": "NA", "types": {"price": "number"}}
    report = sketches.count_with_report(load("t.parquet"), "PRICE", **how)
    assert (report.counted, report.rows, report.missing) == (sketch_of([1.5, 2]), 5, 2)
    net = sketches.count(
        load("t.parquet"), "#1", weight="n", algorithm="knw-l0", epsilon=0.3, **how
    )
    assert round(net.estimate()) == 1


@pytest.mark.parametrize("name", sorted(TABLES.keys() - {"dask"}))
def test_structs_are_read_as_in_parquet(name):
    users = [{"id": 1, "at": {"town": "a"}}, None, {"id": 1, "at": {"town": "b"}}]
    pq.write_table(pa.table({"user": users, "x.y": [7, 7, 7]}), "t.parquet")
    load = TABLES[name]
    assert sketches.count(load("t.parquet"), "user.at.town") == sketch_of(["a", "b"])
    assert sketches.count(load("t.parquet"), "x.y") == sketch_of([7])
    rows = sketch_of([(1, "a", 7), (None, None, 7), (1, "b", 7)])
    assert sketches.count(load("t.parquet")) == sketches.count("t.parquet") == rows


@every_table
def test_a_wrong_column_names_the_nearest(load):
    with pytest.raises(sim.InputError, match="Did you mean 'country'"):
        sketches.count(load(write("t.parquet", table(10))), "user", by="contry")


@every_table
def test_a_table_without_rows_gives_an_empty_sketch(load):
    pq.write_table(pa.table({"x": pa.array([], pa.int64())}), "t.parquet")
    assert sketches.count(load("t.parquet"), "x") == sketches.new()


def test_only_the_named_columns_are_computed():
    failing = duckdb.sql("select range as x, error('computed') as y from range(3)")
    lazy = pl.LazyFrame({"x": [0, 1, 2], "y": "a"}).with_columns(pl.col("y").cast(int))
    assert sketches.count(failing, "x") == sketches.count(lazy, "x") == sketch_of(range(3))


def test_a_stream_is_not_held_in_memory():
    held = []

    def batches():
        for number in range(40):
            held.append(pa.total_allocated_bytes())
            yield pa.record_batch({"x": pa.repeat(number, 100_000)})

    reader = pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches())
    assert sketches.count(reader) == sketch_of(range(40))
    assert max(held) - held[0] < 4 * 800_000


def test_values_that_arrow_cannot_hold_keep_their_meaning():
    large = [2**127 - 1, 5]
    expected = sketch_of(large)
    assert sketches.count(pl.DataFrame({"x": pl.Series(large, dtype=pl.Int128)})) == expected
    assert sketches.count(duckdb.sql(f"select unnest([{large[0]}, 5]::hugeint[])")) == expected
    assert sketches.count(pd.DataFrame({0: [*large, "5", 5.0, pd.NA]}), 0) == expected


def test_single_columns_and_mappings():
    values = np.array([3, 1, 3, 2])
    columns = [values, pd.Series(values), pd.Index(values), pl.Series(values), pa.array(values)]
    lazy = [
        dask.array.from_array(values, 2),
        dask.dataframe.from_pandas(pd.Series(values), 2),
        dask.bag.from_sequence(values.tolist(), 2),
    ]
    with dask.config.set(scheduler="sync"):
        for source in (*columns, *lazy, {"x": list(values)}):
            assert sketches.count(source) == sketch_of([1, 2, 3])


def test_row_labels_can_be_named_but_are_no_part_of_a_row():
    frame = pd.DataFrame({"x": [1, 1, 2]}, index=pd.Index([7, 8, 8], name="day"))
    assert sketches.count(frame) == sketch_of([1, 2])
    assert sketches.count(frame, "x", by="day")[8] == sketch_of([1, 2])
    unnamed = pa.Table.from_pandas(frame.rename_axis(None))
    assert sketches.count(unnamed) == sketch_of([1, 2])


def test_jobs_change_no_byte_and_progress_reaches_its_total():
    frame, calls = pl.DataFrame({"x": range(500_000)}), []
    counted = sketches.count(frame, jobs=3, progress=lambda *call: calls.append(call))
    assert counted == sketches.count(frame, jobs=1) == sketch_of(np.arange(500_000))
    assert calls == sorted(calls)
    assert calls[-1] == (500_000, 500_000)


def test_the_sketch_takes_the_arguments_of_init_or_a_seed():
    rows, seed = table(100), sketches.init("pcsa", 0.1, seed=5)
    path, expected = write("t.csv", rows), sketches.new(seed)
    expected.update(rows)
    assert sketches.count(path, NAMES, algorithm="pcsa", epsilon=0.1, seed=5) == expected
    assert sketches.count(Path().glob("*.csv"), seed=seed, save="t.sketch") == expected
    assert sketches.load("t.sketch") == expected


@pytest.mark.parametrize(
    ("source", "how", "reason"),
    [
        ([1, 2], {}, "name of a file, not int"),
        ([], {}, "list of files is empty"),
        (3.5, {}, "cannot count float"),
        ({"x": [1], "y": [1, 2]}, {}, "differ in length"),
        ({"x": [1]}, {"delimiter": ";"}, "this is a table"),
        ({"x": [1]}, {"jobs": 0}, "`jobs` must be"),
        ({"x": [1]}, {"engine": "spark"}, "unknown engine"),
        ({"x": [1]}, {"epsilon": 2}, "epsilon"),
        ({"x": [1]}, {"seed": sketches.init(), "delta": 0.1}, "comes alone"),
        ({"x": ["1", "one"]}, {"types": {"x": "number"}}, "row 2, column 'x'"),
    ],
)
def test_bad_input_names_its_cause(source, how, reason):
    with pytest.raises(sketches.InputError, match=reason):
        sketches.count(source, **how)


def test_errors_speak_python_too():
    Path("t.csv").write_text("a,b\n1,2\n3\n4,5\n")
    with pytest.raises(sketches.InputError, match="Pass ragged=True"):
        sketches.count("t.csv", "a")
    with pytest.raises(TypeError, match="Did you mean 'columns'"):
        sketches.count("t.csv", column="a")


def test_a_text_file_is_counted_without_heavy_packages():
    write("t.csv", table(100))
    program = "import sys, sketches; sketches.count('t.csv', 'user'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "pyarrow", "pandas", "click", "sim"} & set(loaded)


def test_saved_files_load_as_their_union():
    fine, coarse = sketches.new(), sketches.new(epsilon=0.1)
    fine.update(range(5000))
    coarse.update(range(4000, 9000))
    sketches.save(fine, "a.sketch")
    sketches.save(coarse, Path("b.sketch"))
    with pytest.raises(sketches.InputError, match="coarsen=True"):
        sketches.load("*.sketch")
    assert sketches.load("*.sketch", coarsen=True) == fine.coarsen(0.1) | coarse
    assert sketches.compare(fine, coarse, coarsen=True) == sketches.compare(
        fine.coarsen(0.1), coarse
    )
