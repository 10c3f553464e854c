"""Real PySpark, with two cores of this machine."""

import datetime as dt
import os
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.errors import PythonException

import sketches
from benchmarks.spark import local_session
from sketches import DataWarning, InputError
from sketches.counting import spark as engine
from tests.sketches.counting import data

pytestmark = pytest.mark.skipif(
    not (shutil.which("java") or os.environ.get("JAVA_HOME")),
    reason="Spark is NOT tested: it needs Java 17 or later, and there is none",
)
ROWS = data.table(30_000)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("spark"))
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        session = local_session("local[2,2]")  # a task may fail once
        sketches.register(session)
        yield session
        session.stop()


@pytest.fixture
def file():
    return str(data.write("t.parquet", ROWS).absolute())


def sketch_of(values):
    sketch = sketches.new()
    sketch.update(values)
    return sketch


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"columns": "user", "by": "country", "algorithm": "kmv"},
        {"columns": ["#2", "country"], "nulls": ["NZ"], "epsilon": 0.1, "seed": 7},
    ],
    ids=str,
)
def test_a_frame_gives_the_report_of_its_file(spark, file, how):
    frame = spark.read.parquet(file).repartition(5)
    assert sketches.count_with_report(frame, **how) == sketches.count_with_report(file, **how)


def test_the_driver_gets_one_result_however_many_partitions_there_are(spark, monkeypatch):
    loaded, loads = [], engine.pickle.loads
    monkeypatch.setattr(engine.pickle, "loads", lambda b: loaded.append(loads(b)) or loaded[-1])
    assert sketches.count(spark.range(50_000, numPartitions=40)) == sketch_of(range(50_000))
    assert sum(isinstance(one, engine.PartialResult) for one in loaded) == 1


def test_a_task_that_is_run_again_changes_nothing(spark, file):
    marker = Path("failed").absolute()

    def failing_once(batches):
        from pyspark import TaskContext

        yield from batches
        if TaskContext.get().attemptNumber() == 0:
            marker.touch()
            raise OSError("the executor is lost")

    frame = spark.read.parquet(file).repartition(2)
    report = sketches.count_with_report(frame.mapInArrow(failing_once, frame.schema), "user")
    assert marker.exists()
    assert (report.counted, report.rows) == (sketch_of([row[0] for row in ROWS]), len(ROWS))


@pytest.mark.filterwarnings("error::sketches.DataWarning")
def test_a_table_of_windows_survives_spark(spark, tmp_path):
    times = pa.array(range(1_711_000_000, 1_713_000_000, 9000), pa.timestamp("s", "UTC"))
    events, paris = {"ts": times, "user": range(len(times))}, {"zone": "Europe/Paris"}
    days, moved = tmp_path / "days.parquet", tmp_path / "moved"
    sketches.count(events, "user", window={"ts": "1d"}, output=days, **paris)
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        spark.read.parquet(str(days)).repartition(3).write.parquet(str(moved))
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    assert sketches.load(moved).to_arrow(True).equals(sketches.load(days).to_arrow(True))
    months = {"window": {"ts": "1mo"}, **paris}
    assert sketches.load(moved, **months) == sketches.count(events, "user", **months)
    assert len(sketches.count(moved, "estimate", **months)) == 2  # INT96 needs no input zone


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "GMT+05:45"])
def test_the_sessions_zone_changes_no_key(spark, zone):
    hours = [dt.datetime(2024, 11, 2) + dt.timedelta(hours=n) for n in range(72)]
    columns = {
        "zoned": pa.array(hours, pa.timestamp("us", "UTC")),
        "naive": hours,
        "day": [hour.date() for hour in hours],
        "nested": pa.array([[hour] for hour in hours], pa.list_(pa.timestamp("us", "UTC"))),
    }
    pq.write_table(pa.table(columns), path := Path("t.parquet").absolute())
    spark.conf.set("spark.sql.session.timeZone", zone)
    how = {"columns": list(columns), "window": {"zoned": "1d"}, "zone": "Europe/Paris"}
    try:
        assert sketches.count(spark.read.parquet(str(path)), **how) == sketches.count(path, **how)
    finally:
        spark.conf.unset("spark.sql.session.timeZone")


def test_each_type_counts_as_its_python_value(spark):
    pairs = {
        "7Y": 7,
        "1.50BD": Decimal("1.5"),
        "0.5F": 0.5,
        "true": True,
        "null": None,
        "X'00ff'": b"\0\xff",
        "date'1500-03-01'": dt.date(1500, 3, 1),
        "interval '1 2' day to hour": dt.timedelta(days=1, hours=2),
        "array(1, null)": [1, None],
        "map('a', 1)": [("a", 1)],
        "'Ab' collate utf8_lcase": "Ab",
        "named_struct('x.y', 'z')": "z",
    }
    frame = spark.sql("select " + ", ".join(f"{text} as `a.b`" for text in pairs))
    assert sketches.count(frame) == sketch_of([tuple(pairs.values())])


def test_a_field_is_counted_and_no_other_column_is_computed(spark):
    frame = spark.range(9).selectExpr("named_struct('id', id % 4) as user", "raise_error('no')")
    assert sketches.count(frame, "user.id") == sketch_of(range(4))


def test_a_frame_without_rows_has_no_groups(spark):
    frame = spark.range(0).selectExpr("id", "id as k")
    assert sketches.count(frame, "id", by="k") == sketches.Groups(sketches.init(), "k")


def test_doubts_and_bad_values_reach_the_driver(spark):
    frame = spark.sql("select * from values ('NZ', '1'), ('nz', 'one') as t(country, n)")
    with pytest.warns(DataWarning, match="country"):
        sketches.count(frame, "n", by="country")
    with pytest.raises(InputError, match=r"^partition \d of the frame: .*'one'"):
        sketches.count(frame, "n", types={"n": "number"})


def test_what_cannot_be_counted_is_refused_before_any_job(spark):
    for frame, how, cause in [
        (spark.range(1), {"columns": "user"}, "no column 'user'"),
        (spark.range(1), {"engine": "dask"}, "counted by Spark"),
        (spark.sql("select array(parse_json('1')) as v"), {}, "'v' holds variants"),
        (spark.readStream.format("rate").load(), {}, "foreachBatch"),
    ]:
        with pytest.raises(InputError, match=cause):
            sketches.count(frame, **how)


def test_a_table_made_in_sql_is_the_count_and_merges_back(spark, file):
    spark.read.parquet(file).createOrReplaceTempView("events")
    cube = spark.sql(
        "select number % 3 as k, country, distinctly_sketch(collect_list(user)) as sketch "
        "from events where number >= 0 group by 1, 2"
    )
    cube.write.partitionBy("country").parquet(folder := str(Path("cube").absolute()))
    kept = [(user, number % 3, country) for user, number, country in ROWS if number >= 0]
    table = dict(zip(["user", "k", "country"], zip(*kept, strict=True), strict=True))
    assert sketches.load(folder) == sketches.count(table, "user", by=["k", "country"])


def test_an_output_table_is_queried(spark, file):
    path = Path("cube.parquet").absolute()
    groups = sketches.count(file, "user", by=["country", "number"], output=path)
    rows = spark.sql(
        "select country, distinctly_estimate(distinctly_merge(collect_list(sketch))) "
        f"from parquet.`{path}` group by 1"
    ).collect()
    assert dict(rows) == {k: s.estimate() for (k,), s in groups.roll_up("country").items()}


def test_the_intersection_and_the_difference_are_those_of_the_library(spark):
    a, b = sketch_of(range(9000)), sketch_of(range(6000, 20_000))
    both = f"X'{a.to_bytes().hex()}', X'{b.to_bytes().hex()}'"
    query = f"select distinctly_intersection({both}), distinctly_difference({both})"
    assert spark.sql(query).first() == ((a & b).estimate(), (a - b).estimate())


def test_nulls_are_skipped_and_a_bad_sketch_is_an_error(spark):
    one = sketch_of([1]).to_bytes().hex()
    other = sketches.new(sketches.init(seed=1)).to_bytes().hex()
    query = f"select distinctly_estimate(distinctly_merge(array(null, X'{one}'))), "
    assert spark.sql(query + "distinctly_estimate(cast(null as binary))").first() == (1, None)
    for second, cause in [(one[:-2], "damaged"), (other, "do not go together.*seed")]:
        with pytest.raises(PythonException, match=f"distinctly_merge: .*{cause}"):
            spark.sql(f"select distinctly_merge(array(X'{one}', X'{second}'))").collect()


@pytest.fixture
def java_zone(spark):
    """Sets the zone of Java's clock, by which Spark writes ORC."""
    zones = spark.sparkContext._jvm.java.util.TimeZone
    before = zones.getDefault()
    yield lambda name: zones.setDefault(zones.getTimeZone(name))
    zones.setDefault(before)


def test_times_in_orc_count_as_spark_reads_them(spark, java_zone):
    java_zone("Etc/UTC")
    spark.sql("""
        select timestamp'2024-06-01 12:00:00.5Z' ts, timestamp_ntz'2024-06-01 12:00:00.5' ntz,
            array(ntz) list, map(ntz, ntz) map, named_struct('a', ntz) struct,
            interval '1 2' day to hour span, date'1582-10-15' day
    """).write.orc(folder := str(Path("t").absolute()))
    frame = spark.read.orc(folder)
    for column in (None, "ntz", "struct.a"):
        report = sketches.count_with_report(folder, column)
        assert (report.counted, report.warnings) == (sketches.count(frame, column), ())


@pytest.mark.parametrize("codec", ["none", "zlib", "snappy", "zstd", "lz4"])
def test_orc_warns_of_local_times_and_julian_dates(spark, java_zone, codec):
    java_zone("Asia/Tokyo")
    padding = ", ".join(f"1 n{n}" for n in range(30))  # so that the footer is worth compressing
    frame = spark.sql(f"select current_timestamp() ts, array(date'0001-01-01') old, {padding}")
    frame.write.orc(folder := str(Path("t").absolute()), compression=codec)
    for column, cause in ("ts", "clock times in Asia/Tokyo"), ("old", "Julian calendar"):
        with pytest.warns(DataWarning, match=cause):
            sketches.count(folder, column)
    assert sketches.count_with_report(folder, "n0").warnings == ()


def test_a_stream_that_is_stopped_and_replayed_ends_in_the_batch_count(spark, tmp_path):
    source, parts, checkpoint = (tmp_path / name for name in ("source", "parts", "checkpoint"))
    source.mkdir()
    how = {"columns": "user", "window": {"ts": "1h"}}

    def arrive(number, hours):
        times = [dt.datetime(2026, 1, 1, hours[n % len(hours)], tzinfo=dt.UTC) for n in range(3000)]
        users = [f"u{n + 1000 * number}" for n in range(3000)]
        pq.write_table(pa.table({"ts": times, "user": users}), source / f"{number}.parquet")

    def run_until_all_is_read():
        reader = spark.readStream.schema("ts timestamp, user string").option(
            "maxFilesPerTrigger", 1
        )
        query = sketches.count(
            reader.parquet(str(source)), **how, into=parts, checkpoint=checkpoint
        )
        query.processAllAvailable()
        query.stop()
        return [
            progress["batchId"] for progress in query.recentProgress if progress["numInputRows"]
        ]

    arrive(0, [0, 1])
    arrive(1, [20, 21])
    assert run_until_all_is_read() == [0, 1]
    assert sketches.load(parts) == sketches.count(source, **how)
    for commit in (checkpoint / "commits").glob("*1*"):  # as if it had died before the commit
        commit.unlink()
    arrive(2, [0, 22])
    assert run_until_all_is_read() == [1, 2]
    assert sketches.load(parts).digest() == sketches.count(source, **how).digest()
    assert len(os.listdir(parts)) == 3


def test_a_stream_with_wrong_options_is_refused_before_it_starts(spark, tmp_path):
    stream = spark.readStream.format("rate").load()
    places = {"into": tmp_path / "parts", "checkpoint": tmp_path / "checkpoint"}
    with pytest.raises(InputError, match="has no end"):
        sketches.count(stream, "value")
    with pytest.raises(InputError, match="no column"):
        sketches.count(stream, "nothing", **places)
    assert not spark.streams.active
