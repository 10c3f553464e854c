"""Origins, running totals, local labels, and tables that say what their windows cover."""

import pickle
import warnings
from datetime import UTC, datetime

import duckdb
import pandas as pd
import pytest

import sketches
from tests.sim.support import call, json_of, refusal
from tests.sketches.files.hints import write
from tests.sketches.groups.test_windows import as_saved, estimates, events

pytestmark = pytest.mark.filterwarnings("error::sketches.DataWarning")
PARIS, DAYS = "Europe/Paris", {"ts": "1d"}
EVENTS = events("2024-02-10", days=300, rows=800)


def counted(step="1d", frame=EVENTS, **options):
    return sketches.count(frame, "user", window={"ts": step}, **options)


HOURS = counted("1h")


def through_duckdb(query, target="sql.parquet", how=""):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
        db.execute(f"set TimeZone = 'Asia/Tokyo'; copy ({query}) to '{target}' {how}")
    return target


@pytest.mark.parametrize("zone", [PARIS, "America/Los_Angeles"])
@pytest.mark.parametrize(
    ("step", "origin", "period", "moved"),
    [
        ("1q", None, "Q", "0h"),
        ("1y", None, "Y", "0h"),
        ("1y", "2020-04-01", "Y-MAR", "0h"),
        ("1w", "2030-01-06", "W-SAT", "0h"),
        ("1d", "2024-01-01 06:00", "D", "6h"),
        ("1mo", "2024-01-15 12:00", "M", "348h"),
        ("8h", "2024-01-01 06:00", "8h", "6h"),
    ],
)
def test_origins_quarters_and_years_are_those_of_pandas(zone, step, origin, period, moved):
    local = EVENTS.ts.dt.tz_convert(zone).dt.tz_localize(None) - pd.Timedelta(moved)
    starts = local.dt.floor(period) if step == "8h" else local.dt.to_period(period).dt.start_time
    expected = EVENTS.groupby(starts + pd.Timedelta(moved)).user.nunique()
    groups = counted(step, zone=zone, origin=origin)
    table = groups.to_pandas(sketches=True)
    assert dict(zip(table.ts_local, table.estimate, strict=True)) == expected.to_dict()
    assert HOURS.window({"ts": step}, zone=zone, origin=origin) == groups


def test_running_totals_and_empty_windows_are_those_of_sets():
    frame = events("2024-03-20", days=20, rows=30)
    frame.loc[0, "ts"] = None
    day = frame.ts.dt.tz_convert(PARIS).dt.normalize()
    grid = [(shop, end) for shop in "ab" for end in pd.date_range(day.min(), day.max())]
    so_far = {(s, d): frame.user[(frame.shop == s) & (day <= d)].nunique() for s, d in grid}
    own = {(s, d): frame.user[(frame.shop == s) & (day == d)].nunique() for s, d in grid}
    plain = counted(frame=frame, by="shop", zone=PARIS)
    with pytest.warns(sketches.DataWarning, match="no time"):
        total = counted(frame=frame, by="shop", zone=PARIS, rolling="all")
    assert estimates(total) == so_far
    assert set(total.to_pandas(True).ts_from) == {day.min()}
    filled = counted(frame=frame, by="shop", zone=PARIS, fill=True)
    assert 0 in own.values()
    assert estimates(filled) == own | {(frame.shop[0], None): 1}
    assert plain.window(fill=True) == filled


@pytest.mark.parametrize(
    ("flags", "labels"),
    [
        ("ts=1y", ["2024"]),
        ("ts=1q", ["2024-10"]),
        ("ts=1w", ["2024-10-28"]),
        ("ts=1d --origin 2024-01-01T06:00", ["2024-11-02 06:00"]),
        ("ts=1h", ["2024-11-03 01:00 -04:00", "2024-11-03 01:00 -05:00", "2024-11-03 02:00"]),
    ],
)
def test_people_read_the_local_clock(flags, labels):
    write("t.csv", "ts,user\n" + "".join(f"2024-11-03T0{h}:10Z,u{h}\n" for h in (5, 6, 7)))
    line = [
        "count",
        "t.csv",
        "-c",
        "user",
        "--zone",
        "America/New_York",
        "--window",
        *flags.split(),
    ]
    head, *rows = call(*line, "--output", "t.parquet").stdout.split("\n\n")[0].splitlines()
    assert head.startswith("ts (America/New_York) ")
    assert [row.split("  ")[0] for row in rows] == labels
    assert call("merge", "t.parquet").stdout.splitlines()[1 : 1 + len(rows)] == rows
    assert f"<td>{labels[0]}</td>" in sketches.load("t.parquet")._repr_html_()


def test_programs_get_offsets_only_when_they_ask():
    write("t.csv", "ts,user\n2024-01-15T01:00Z,a\n2024-07-15T01:00Z,b\n")
    line = ["count", "t.csv", "-c", "user", "--window", "ts=1mo", "--zone", "Europe/London"]
    plain, local = json_of(*line, "--output", "t.parquet"), json_of(*line, "--local")
    assert [g["key"] for g in plain["groups"]] == [
        ["2024-01-01T00:00:00Z"],
        ["2024-06-30T23:00:00Z"],
    ]
    keys = [["2024-01-01T00:00:00+00:00"], ["2024-07-01T00:00:00+01:00"]]
    assert [g["key"] for g in local["groups"]] == keys
    assert local["groups_digest"] == plain["groups_digest"]
    merged = json_of("merge", through_duckdb("from 't.parquet'"), "--local")
    assert [g["key"] for g in merged["groups"]] == keys
    assert sketches.load("t.parquet", local=True).to_pandas().ts.dt.month.tolist() == [1, 7]


def test_a_table_says_what_each_row_covers():
    frame = events("2024-03-28", days=6, rows=100)
    table = counted(frame=frame, zone=PARIS, rolling="3d").to_pandas(sketches=True)
    assert list(table)[-3:] == ["ts_from", "ts_until", "ts_local"]
    for name, days in (("ts_from", -2), ("ts", 0), ("ts_until", 1)):
        assert (
            table[name] == (table.ts_local + pd.Timedelta(days=days)).dt.tz_localize(PARIS)
        ).all()
    for row in table.itertuples():
        assert (
            row.estimate
            == frame.user[frame.ts.between(row.ts_from, row.ts_until, "left")].nunique()
        )


def test_groups_keep_their_calendar_through_every_operation():
    days = counted(by="shop", zone=PARIS, origin="2024-01-01 06:00")
    facts = {"column": "ts", "step": "1d", "zone": PARIS, "origin": "2024-01-01 06:00:00"}
    kept = [days.copy(), days.roll_up("ts"), days.where("shop=a"), days.top(2), days.coarsen(0.1)]
    kept += [sketches.Groups(days.seed, days.by) | days, pickle.loads(pickle.dumps(days))]
    kept.append(sketches.Groups.from_arrow(days.to_arrow(sketches=True)))
    assert [groups.describe()["window"] for groups in kept] == [facts] * len(kept)
    assert "window" not in days.roll_up("shop").describe() | as_saved(days).describe()
    days.update([1], by=[["a"], ["not a time"]])
    assert "window" not in days.describe()


def test_a_table_fits_by_comparison_also_after_sql():
    mondays = EVENTS[EVENTS.ts.dt.tz_convert(PARIS).dt.day_of_week == 0]
    counted(frame=mondays, by="shop", zone=PARIS, output="days.parquet")
    moved = through_duckdb("select * exclude (estimate) from 'days.parquet' order by ts desc")
    months = counted("1mo", mondays, by="shop", zone=PARIS)
    assert sketches.load("days.parquet", window={"ts": "1mo"}) == months
    assert sketches.load([moved, "days.parquet"], window={"ts": "1mo"}, zone=PARIS) == months
    with pytest.raises(sketches.InputError, match="does not name its zone"):
        sketches.load(moved, window=DAYS)
    again = sketches.load(moved).to_arrow(sketches=True)
    assert again.equals(sketches.load("days.parquet").to_arrow(sketches=True))


def test_hours_that_also_fit_the_days_of_utc_say_so():
    hours = counted("1h", zone=PARIS)
    with pytest.warns(sketches.DataWarning) as caught:
        assert hours.window(DAYS) == counted()
    for hint in caught[0].message.hints:
        assert hours.window(DAYS, **hint) == counted(**hint)


@pytest.mark.parametrize("span", ["7d", "all"])
def test_rolled_windows_are_never_widened(span):
    rolled = counted(frame=events(days=5, rows=50), rolling=span, output="rolled.parquet")
    by_start = through_duckdb(
        "from 'rolled.parquet'", "by-start", "(format parquet, partition_by ts)"
    )
    for file in ("rolled.parquet", through_duckdb("from 'rolled.parquet'"), by_start):
        assert sketches.load(file, window=DAYS) == sketches.load([file, file]) == rolled
        for flags in ("--window ts=1mo", "--window ts=1d --rolling 14d"):
            assert "overlap" in refusal("merge", file, *flags.split())


@pytest.mark.parametrize("form", ["table", "sql", "bytes"])
def test_files_of_different_calendars_do_not_merge_in_silence(form):
    def stored(name, *arguments, **options):
        sketches.save(counted(*arguments, **options), f"{name}.parquet", table=form != "bytes")
        if form == "sql":
            return through_duckdb(f"from '{name}.parquet'", f"sql-{name}.parquet")
        return f"{name}.parquet"

    winter, summer = EVENTS[EVENTS.ts < "2024-03-20"], EVENTS[EVENTS.ts > "2024-05-20"]
    days = stored("days", "1d", winter, zone=PARIS)
    alike = [days, stored("later", "1d", summer, zone="Europe/Berlin")]
    assert sketches.load(alike) == counted("1d", pd.concat([winter, summer]), zone=PARIS)
    others = [stored("utc", "1d", winter), stored("weeks", "1w", summer, zone=PARIS)]
    others.append(stored("overlaid", "1w", winter, zone=PARIS))
    if form != "bytes":
        others.append(stored("rolled", "1d", winter, zone=PARIS, rolling="3d"))
    for other in others:
        with pytest.raises(sketches.Error) as told:
            sketches.load([days, other])
        assert told.value.file == other


def test_windows_that_were_rolled_apart_are_noticed():
    halves = (
        counted(frame=half, rolling="7d") for _, half in EVENTS.groupby(EVENTS.ts.dt.month > 6)
    )
    with pytest.warns(sketches.DataWarning, match="rolled apart"):
        next(halves) | next(halves)


def test_saved_bytes_are_judged_file_by_file():
    june = EVENTS[EVENTS.ts.between("2024-06-01", "2024-06-10")]
    for day, rows in june.groupby(june.ts.dt.day):
        counted(frame=rows, save=f"day-{day}")
    assert sketches.load("day-*", window={"ts": "1w"}) == counted("1w", june)
    counted("1mo", EVENTS[EVENTS.ts.dt.month == 5], save="day-may")
    with pytest.warns(sketches.DataWarning, match=r"day-may: .* wrong if they are of 1mo"):
        sketches.load("day-*", window={"ts": "1w"})
    weeks = as_saved(counted("1w", origin="2024-01-07"))
    with pytest.warns(sketches.DataWarning, match="wrong if they are of 1w"):
        weeks.window({"ts": "1mo"})
    fortnights = {"window": {"ts": "2w"}, "origin": "2024-01-07"}
    assert weeks.window(**fortnights) == sketches.count(EVENTS, "user", **fortnights)


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize(
    "odd", ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z", "1900-01-01", "1717408801", "0"]
)
def test_placeholders_warn_and_do_not_stretch_the_range(odd, zone):
    write("t.csv", f"ts,user\n{odd},a\n1717408800000,b\n1717581600000,c\n")
    asked = {"window": DAYS, "zone": zone, "types": {"ts": "timestamp:ms"}}
    for more, rows in (({}, 3), ({"rolling": "2d"}, 3), ({"fill": True}, 4)):
        report = sketches.count_with_report("t.csv", "user", **asked, **more)
        assert len(report.counted) == rows
    (hint,) = report.warnings[0].hints
    assert sketches.count("t.csv", "user", **asked, **hint).total().estimate() == 2
    sketches.save(report.counted, "t.parquet", table=True)
    with pytest.warns(sketches.DataWarning, match="placeholders"):
        assert len(sketches.load("t.parquet", rolling="all")) == 3


@pytest.mark.parametrize("limit", [pd.Timestamp.min, pd.Timestamp.max])
@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_the_limits_of_pandas_are_placeholders_and_do_not_wrap(limit, zone):
    frame = pd.DataFrame({"ts": [limit, pd.Timestamp("2024-01-01")], "user": [1, 2]})
    with pytest.warns(sketches.DataWarning, match=f"times in {limit.year}"):
        assert len(counted(frame=frame, input_zone=zone, rolling="7d")) == 1


def test_saved_labels_take_an_input_zone_only_if_they_are_text():
    frame = EVENTS[:100].assign(ts=EVENTS.ts.dt.tz_localize(None))
    zones = {"zone": PARIS, "input_zone": "Asia/Tokyo"}
    as_text = sketches.count(frame.astype({"ts": str}), "user", by="ts")
    assert as_text.window(DAYS, **zones) == counted(frame=frame, **zones)
    with pytest.raises(sketches.InputError, match="instants already"):
        sketches.count(frame, "user", by="ts").window(DAYS, **zones)


def test_real_times_around_1970_are_no_placeholders():
    born = [datetime(year, 1, 1, tzinfo=UTC) for year in (1900, 1920, 1970, 1985)]
    assert len(counted("1y", {"ts": born, "user": [1, 2, 3, 4]}, fill=True)) == 86


@pytest.mark.slow
def test_too_many_rows_are_refused_at_once_and_the_plain_windows_are_kept():
    frame, read = events(rows=300_000), []
    with pytest.raises(sketches.InputError, match="past the limit"):
        counted("1s", frame, rolling="5s", jobs=1, progress=lambda done, _: read.append(done))
    assert max(read, default=0) < len(frame)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(sketches.InputError, match="plain windows have been saved"):
            counted("1s", rolling="5s", save="plain.groups")
    assert "The count goes on" in str(caught[0].message)
    assert sketches.load("plain.groups") == counted("1s")
