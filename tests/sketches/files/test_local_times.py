"""Dates, times without a zone, and their spellings, against pandas and DuckDB."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from sketches.parsing.time_columns import shift
from sketches.parsing.zones import instant_of, zone_named
from tests.sim.support import json_of, refusal
from tests.sketches.files.hints import write
from tests.sketches.support import sketch_of

pytestmark = pytest.mark.filterwarnings("error::sketches.DataWarning")
NEW_YORK, DAYS = "America/New_York", {"ts": "1d"}


def instant(text, kind="timestamp", **options):
    groups = sketches.count({"ts": [text], "n": [1]}, "n", by="ts", types={"ts": kind}, **options)
    return next(iter(groups))[0]


def sources_of(frame):
    frame.to_csv("a.csv", index=False)
    frame.to_parquet("a.parquet")
    frame.to_parquet("nested.parquet", compression="brotli")  # which pyarrow has to read
    cells = {name: [None if pd.isna(cell) else cell for cell in frame[name]] for name in frame}
    return [frame, "a.csv", "a.parquet", "nested.parquet", cells]


@pytest.mark.slow
@pytest.mark.parametrize("zone", [NEW_YORK, "Australia/Lord_Howe", "America/Havana", "-03:30"])
def test_a_wall_time_is_the_instant_that_python_makes_of_it(zone):
    zone, start = zone_named(zone), datetime(2023, 1, 1)
    walls = [start + timedelta(minutes=37 * step) for step in range(15_000)]
    walls += [datetime(1883, 11, 18, 12, 2), datetime(1947, 6, 1), datetime(2400, 7, 1)]
    expected = [int(wall.replace(tzinfo=zone).timestamp()) for wall in walls]
    ticks = np.array(walls, "M8[ms]").view(np.int64)
    for rows in (slice(-3), slice(None)):
        assert (shift(ticks[rows], 1000, zone, False) // 1000).tolist() == expected[rows]
    assert [instant_of(zone, tick // 1000) for tick in ticks.tolist()] == expected


@pytest.mark.slow
@pytest.mark.parametrize(("local", "zone"), [(NEW_YORK, "Asia/Tokyo"), ("Europe/Paris", NEW_YORK)])
def test_local_times_are_put_in_their_zone_from_every_source(local, zone):
    naive = pd.Series(pd.date_range("2024-03-01", "2024-11-10", freq="191min"))
    frame = pd.DataFrame({"ts": naive.mask(naive.index % 50 == 0), "user": naive.index})
    aware = frame.ts.dt.tz_localize(local, np.ones(len(frame), bool), pd.Timedelta("1h"))
    asked = {"columns": "user", "window": {"ts": "1h"}, "zone": zone}
    expected = sketches.count(frame.assign(ts=aware), **asked)
    for source in sources_of(frame):
        assert sketches.count(source, **asked, input_zone=local) == expected
        typed = sketches.count(source, "ts", types={"ts": "timestamp"}, input_zone=local)
        assert typed == sketches.count(aware)
        (warning,) = sketches.count_with_report(source, **asked).warnings
        assert warning.hints == ({"input_zone": zone}, {"input_zone": "UTC"})


@pytest.mark.parametrize("zone", [NEW_YORK, "Pacific/Auckland", "America/Sao_Paulo"])
@pytest.mark.parametrize("options", [{}, {"types": {"ts": "date"}}, {"origin": "2018-01-01 06:00"}])
def test_a_date_is_its_day_in_any_zone(zone, options):
    frame = pd.DataFrame({"ts": pd.date_range("2018-10-25", periods=40).date, "user": range(40)})
    asked = {"window": {"ts": "1mo"}, "zone": zone, **options}
    for source in sources_of(frame):
        months = sketches.count(source, "user", **asked, input_zone="Asia/Dubai")
        assert [count for _, count, *_ in months.counts()] == [7, 30, 3]
    saved = sketches.count(frame, "user", by="ts")
    assert saved.window({"ts": "1mo"}, zone=zone, origin=options.get("origin")) == months


def test_forms_may_be_mixed_in_one_column_and_an_offset_outranks_the_input_zone():
    texts = ["2024-03-01", "2024-03-01 00:00", "2024-03-01T05:00Z", "2024-03-01T06:00+01", ""]
    texts += ["2024-03-01 00:00:00.000", "2024-03-01 04:00:00-0100", "2024-03-01 05:00:00 UTC"]
    for extra in ([], ["1 Mar 2024 00:00"]):  # which sends all of them through Python
        write("t.csv", "ts,n\n" + "".join(f"{text},1\n" for text in texts + extra))
        counted = sketches.count("t.csv", "ts", types={"ts": "timestamp"}, input_zone=NEW_YORK)
        assert counted == sketch_of([datetime(2024, 3, 1, 5, tzinfo=UTC)])


def test_a_column_that_carries_a_zone_asks_for_one():
    times = pd.to_datetime(["2024-06-03 09:00", "2024-06-03 20:00"]).tz_localize(NEW_YORK)
    frame = pd.DataFrame({"ts": times, "user": [1, 2]})
    for source in (source for source in sources_of(frame) if str(source) != "a.csv"):
        (warning,) = sketches.count_with_report(source, "user", window=DAYS).warnings
        days = [len(sketches.count(source, "user", window=DAYS, **hint)) for hint in warning.hints]
        assert days == [1, 2]
    assert len(sketches.count(frame.assign(ts=times.tz_convert("UTC")), window=DAYS)) == 2


def test_the_int96_of_spark_is_an_instant():
    table = pa.table({"ts": [datetime(2024, 3, 1, 1)], "wall": [datetime(2024, 3, 1, 1)], "n": [1]})
    with pq.ParquetWriter("a.parquet", table.schema, use_deprecated_int96_timestamps=True) as file:
        file.write_table(table)
        file.add_key_value_metadata({"org.apache.spark.version": "4.0.0"})
    days = sketches.count("a.parquet", "n", window=DAYS, zone=NEW_YORK)
    assert list(days) == [(datetime(2024, 2, 29, 5, tzinfo=UTC),)]


@pytest.mark.parametrize("zone", [NEW_YORK, "Asia/Tokyo"])
@pytest.mark.parametrize("bound", ["ts>=2024-03-10", "ts<2024-03-10 06:30", "ts=2024-03-10 07:00"])
def test_a_condition_is_meant_in_the_zone_as_in_duckdb(zone, bound):
    times = pd.date_range("2024-03-08", periods=200, freq="30min", tz="UTC")
    frame = pd.DataFrame({"ts": times, "user": range(200)})
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
        db.execute(f"set TimeZone = '{zone}'")
        condition = bound.replace("2024", "timestamptz '2024") + "'"
        users = [user for (user,) in db.sql(f"from frame select user where {condition}").fetchall()]
    assert users
    for source in sources_of(frame)[:4]:
        types = {"ts": "timestamp"} if isinstance(source, str) and "csv" in source else {}
        found = sketches.count(source, "user", where=bound, zone=zone, types=types)
        assert found == sketch_of(users)
    local = frame.assign(ts=times.tz_convert("Asia/Dubai").tz_localize(None))
    asked = {"where": bound, "zone": zone, "input_zone": "+04:00", "types": {"ts": "timestamp"}}
    for source in sources_of(local):
        assert sketches.count(source, "user", **asked) == sketch_of(users)
    saved = sketches.count(frame, "user", window={"ts": "30min"}, zone=zone, output="t.parquet")
    bare = sketches.Groups.from_arrow(saved.to_arrow(True).replace_schema_metadata())
    assert saved.where(bound).total() == bare.where(bound).total() == sketch_of(users)
    sketches.save(saved, "t.groups")
    assert sketches.load("t.groups", where=bound, zone=zone, total=True) == sketch_of(users)


def test_dates_in_cells_and_folders_meet_a_condition_on_their_own_day():
    for day in (1, 2, 3):
        write(f"t/day=2024-03-0{day}/a.csv", f"user,on\nu{day},2024-03-0{day}\n")
    pd.DataFrame(
        {"user": ["u1", "u2", "u3"], "on": [date(2024, 3, n) for n in (1, 2, 3)]}
    ).to_parquet("t.parquet")
    for source, column in (("t", "day"), ("t", "on"), ("t.parquet", "on")):
        for zone in (NEW_YORK, "Asia/Tokyo"):
            for types in ({}, {column: "date"}):
                where = [f"{column}>=2024-03-02", f"{column}<=2024-03-02"]
                found = sketches.count(source, "user", where=where, zone=zone, types=types)
                assert found == sketch_of(["u2"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2024-06-04 03:30:00 +0200 CEST", {}),
        ("2024-06-04 01:30:00.000000000 +0000 UTC m=+0.000012", {}),
        ("2024-06-03 22:30:00 -0300 -03", {}),
        ("Mon Jun 03 21:30:00 EDT 2024", {"input_zone": NEW_YORK}),
        ("Mon Jun  3 20:30:00 EST 2024", {"input_zone": NEW_YORK}),
        ("Tue Jun 04 09:30:00 CST 2024", {"input_zone": "Asia/Shanghai"}),
        ("Tue Jun 04 09:30:00 GMT+08:00 2024", {"input_zone": NEW_YORK}),
        ("Tue Jun 04 01:30:00 +0000 2024", {}),
        ("Tue Jun 04 01:30:00 UTC 2024", {"input_zone": NEW_YORK}),
        ("2024-06-04T03:30+02:00[Europe/Paris]", {}),
        ("Mon Jun 03 2024 21:30:00 GMT-0400 (Eastern Daylight Time)", {}),
        ("Mon, 3 Jun 2024 18:30:00 PDT", {}),
        ("Mon, 03 Jun 2024 18:30:00 -0700 (PDT)", {}),
        ("Jun  4 01:30:00", {"year": 2024}),
        ("2024-W23-2T01:30Z", {}),
        ("2024-06-04 09:30", {"input_zone": "GMT+8"}),
        ("2024-06-03 22:00", {"input_zone": "UTC-3:30"}),
        ("04/06 01.30", {"kind": "timestamp:%d/%m %H.%M", "year": 2024}),
        ("2024/23/2 01:30", {"kind": "timestamp:%G/%V/%u %H:%M"}),
        ("06/03/2024 21:30 PM", {"kind": "timestamp:%m/%d/%Y %H:%M %p", "input_zone": NEW_YORK}),
        ("638530614000000000", {"kind": "timestamp:ticks"}),
    ],
)
def test_the_spellings_of_real_logs(text, options):
    assert instant(text, **options) == datetime(2024, 6, 4, 1, 30, tzinfo=UTC)


def test_an_abbreviation_tells_the_two_passes_of_a_repeated_hour_apart():
    texts = (f"Sun Nov 03 01:30:00 {name} 2024" for name in ("EDT", "EST"))
    assert [instant(text, input_zone=ZoneInfo(NEW_YORK)).hour for text in texts] == [5, 6]
    assert instant("2025-W01", "date") == "2024-12-30"


@pytest.mark.parametrize(
    ("text", "offers"),
    [
        ("2024060310", {"%Y%m%d%H": "2024-06-03 10:00:00", "s": "2034-02-20 14:58:30"}),
        ("24/06/03", {"%d/%m/%y": "2003-06-24", "%y/%m/%d": "2024-06-03"}),
        ("638530614000000000", {"ticks": "2024-06-04 01:30:00", "ns": "1990-03-27 09:36:54"}),
        ("2024139999", {"s": "2034-02-21 13:06:39"}),
    ],
)
def test_each_hint_gives_the_time_that_it_shows(text, offers):
    with pytest.raises(sketches.InputError) as refused:
        instant(text)
    kinds = [hint["types"]["ts"] for hint in refused.value.hints]
    assert kinds == [f"timestamp:{detail}" for detail in offers]
    for kind, shown in zip(kinds, offers.values(), strict=True):
        assert f"{kind}'}} if it is {shown}" in str(refused.value)
        assert instant(text, kind) == datetime.fromisoformat(shown).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "flags", "said", "unsaid"),
    [
        ("Mar  1 10:00:00", [], "--year", "--null"),
        ("Mon Jun 03 21:30:00 CST 2024", [], "--input-zone.", "America"),
        ("Mon Jun 03 21:30:00 EDT 2024", ["--input-zone", "CET"], "no name of the time", "America"),
        (
            "Mon Jun 03 21:30:00 EDT 2024",
            ["--zone", NEW_YORK],
            f"--input-zone {NEW_YORK}",
            "--null",
        ),
        ("6/3/24 02:00 PM", ["--type", "ts=timestamp:%m/%d/%y %H:%M %p"], "%I:%M %p", "--null"),
        ("2024-01-01", ["--zone", "PST"], "unknown time zone", "did you mean"),
        ("2024-01-01", ["--zone", "new york"], NEW_YORK, "Etc"),
        ("2024-01-01", ["--year", "24"], "four digits", "Traceback"),
    ],
)
def test_what_a_time_lacks_is_named(text, flags, said, unsaid):
    write("t.tsv", f"ts\tn\n{text}\t1\n")
    message = refusal("count", "t.tsv", "-c", "n", "--window", "ts=1d", *flags)
    assert said in message
    assert unsaid not in message


def test_a_log_without_years_that_passes_new_year_is_noticed():
    write("t.tsv", "ts\tn\nDec 31 23:59:00\t1\nJan  1 00:01:00\t2\n")
    result = json_of("count", "t.tsv", "-c", "n", "--window", "ts=1d", "--year", "2024")
    assert "December to January" in result["warnings"][0]
