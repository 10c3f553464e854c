from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import sketches
from sketches.groups.calendars import calendar_of
from sketches.groups.windows.flooring import Floor
from sketches.groups.windows.sliding import sliding
from tests.sim.support import call, json_of, refusal

# Half-hour offsets and changes, changes at midnight, a day that was skipped, and before 1970.
PLACES = [
    ("UTC", "1969-12-01"),
    ("Europe/Paris", "2024-01-01"),
    ("Asia/Kolkata", "2024-01-01"),
    ("Australia/Lord_Howe", "2023-01-01"),
    ("America/Sao_Paulo", "2017-01-01"),
    ("America/Havana", "2023-01-01"),
    ("Pacific/Apia", "2011-06-01"),
    ("America/New_York", "1966-01-01"),
]


def events(start="2024-01-01", days=366, rows=4000, users=300):
    random = np.random.default_rng(1)
    ticks = pd.to_timedelta(random.integers(0, days * 86_400_000, rows), "ms")
    return pd.DataFrame(
        {
            "ts": pd.Timestamp(start, tz="UTC") + ticks,
            "user": random.integers(0, users, rows),
            "shop": random.choice(["a", "b"], rows),
        }
    )


def as_saved(groups):
    return sketches.Groups.from_bytes(groups.to_bytes())


def estimates(groups):
    return {key[0] if len(key) == 1 else key: count for key, count, *_ in groups.counts()}


@pytest.mark.parametrize(("zone", "start"), PLACES)
@pytest.mark.parametrize(("step", "period"), [("1d", "D"), ("1w", "W-SUN"), ("1mo", "M")])
def test_days_weeks_and_months_are_those_of_pandas(zone, start, step, period):
    frame = events(start, rows=20_000)
    local = frame.ts.dt.tz_convert(zone).dt.tz_localize(None)
    expected = frame.groupby(local.dt.to_period(period)).user.nunique()
    found = estimates(sketches.count(frame, "user", window={"ts": step}, zone=zone))
    assert list(found.values()) == expected.tolist()
    starts = pd.DatetimeIndex(list(found))
    for moments, is_inside in ((starts, True), (starts - pd.Timedelta("1s"), False)):
        periods = moments.tz_convert(zone).tz_localize(None).to_period(period)
        assert set(periods == expected.index) == {is_inside}


@pytest.mark.parametrize(("zone", "start"), [p for p in PLACES if "Howe" not in p[0]])
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_hours_are_those_of_pandas_so_a_repeated_one_is_two(zone, start, step):
    times = pd.date_range(start, periods=40_000, freq="13min", tz="UTC")
    local = times.tz_convert(zone).tz_localize(None)
    expected = times - (local - local.floor(step))
    found, _ = Floor(calendar_of(step, zone)).starts(times.tz_localize(None).to_numpy())
    assert (found == expected.tz_localize(None).to_numpy()).all()


@pytest.mark.parametrize(("zone", "start"), [*PLACES, ("America/St_Johns", "2005-01-01")])
@pytest.mark.parametrize("step", ["2h", "5h", "24h", "3d", "2w", "3mo"])
def test_windows_tile_time_and_every_path_finds_the_same(zone, start, step):
    calendar, first = calendar_of(step, zone), int(pd.Timestamp(start).timestamp())
    bounds = np.array(calendar.bounds(first, first + 366 * 86_400))
    assert (np.diff(bounds) > 0).all()
    near = np.flatnonzero(np.diff(bounds) != calendar.step.seconds)
    starts, lasts = np.append(bounds[near], bounds[0]), np.append(bounds[near + 1], bounds[1]) - 1
    assert [calendar.start(int(t)) for t in (*starts, *lasts)] == [*starts, *starts]
    for outlier in ([], [-(10**11)]):  # which leaves no room for a table
        found, _ = Floor(calendar).starts(np.array([*lasts, *outlier], "M8[s]"))
        assert found.view(np.int64)[: len(starts)].tolist() == starts.tolist()


def test_every_source_gives_the_same_bytes(tmp_path):
    import dask.dataframe as dd
    import duckdb
    import polars as pl

    frame = events(days=40)
    frame.loc[::50, "ts"] = None
    how = {"columns": "user", "by": "shop", "window": {"ts": "1d"}, "zone": "Asia/Kolkata"}
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_json(tmp_path / "a.jsonl", orient="records", lines=True, date_format="iso")
    sources = [*tmp_path.iterdir(), pl.from_pandas(frame).lazy(), duckdb.from_df(frame)]
    expected = sketches.count_with_report(frame, **how, rolling="3d")
    assert (expected.untimed, expected.counted.by) == (80, ("shop", "ts"))
    for source in [*sources, dd.from_pandas(frame, 3)]:
        assert sketches.count_with_report(source, **how, rolling="3d") == expected


@pytest.mark.parametrize("unit", ["ms", "ns"])
@pytest.mark.parametrize("gone", [slice(0), slice(None, None, 7), slice(1000, 3000), slice(None)])
@pytest.mark.parametrize("how", [{}, {"use_dictionary": False}, {"compression": "brotli"}])
def test_stored_timestamps_are_floored_where_they_lie(tmp_path, unit, gone, how):
    frame, file = events("1969-12-01", days=60), tmp_path / "a.parquet"
    frame["ts"] = frame.ts.dt.as_unit(unit)
    frame.iloc[gone, 0] = None
    frame.to_parquet(file, row_group_size=1000, data_page_size=512, write_batch_size=64, **how)
    asked = {"columns": "user", "by": "shop", "window": {"ts": "1d"}, "zone": "Asia/Kolkata"}
    assert sketches.count_with_report(file, **asked) == sketches.count_with_report(frame, **asked)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])
@pytest.mark.parametrize("step", ["1d", "6h"])
def test_a_long_table_by_windows_alone_has_the_bytes_of_plain_groups(algorithm, step):
    frame = events(days=90, rows=300_000, users=5000).sort_values("ts")
    frame = frame[frame.ts.dt.day != 9].astype({"user": "Int64"})
    frame.iloc[::11, 1] = frame.iloc[200_000:200_010, 0] = None
    local = frame.ts.dt.tz_convert("Asia/Kolkata")
    expected = sketches.count(
        frame.assign(ts=local.dt.floor(step.replace("d", "D"))),
        "user",
        by="ts",
        algorithm=algorithm,
    )
    asked = {"window": {"ts": step}, "zone": "Asia/Kolkata", "algorithm": algorithm, "jobs": 2}
    for rows in (frame, frame[::-1], frame.sample(frac=1, random_state=0)):
        assert sketches.count(rows, "user", **asked) == expected


def test_a_parquet_file_of_text_may_stand_beside_one_of_timestamps(tmp_path):
    frame = events(days=5)
    frame[:2000].to_parquet(tmp_path / "a.parquet")
    frame[2000:].astype({"ts": str}).to_parquet(tmp_path / "b.parquet")
    asked = {"columns": "user", "window": {"ts": "1h"}, "strict": True}
    assert sketches.count(tmp_path, **asked) == sketches.count(frame, **asked)


@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "kmv", "exact", "knw-l0"])
def test_a_rolling_row_has_the_bytes_of_counting_its_days(algorithm):
    frame = events(days=24, rows=200)
    frame = frame[~frame.ts.dt.day.between(8, 14)]
    seed, day = sketches.init(algorithm, 0.3, 0.3), frame.ts.dt.floor("D")
    expected = sketches.Groups(seed, ["shop", "ts"])
    for end in pd.date_range(day.min(), day.max()):
        rows = frame[day.between(end - pd.Timedelta(days=3), end)]
        expected.update(rows.user, [rows.shop, [end] * len(rows)])
        expected.update([None, None], [["a", "b"], [end, end]])
    found = sketches.count(frame, "user", by="shop", window={"ts": "1d"}, rolling="4d", seed=seed)
    assert found.to_bytes() == expected.to_bytes()


@pytest.mark.parametrize("length", [1, 2, 7, 99, 100, 5000])
def test_rolling_takes_three_merges_a_row_and_merges_nothing_twice(length):
    merges = []
    items = [[number] for number in range(100)]
    rows = list(sliding(items, length, lambda a, b: merges.append(1) or a + b))
    assert list(map(sorted, rows)) == [[*range(max(i + 1 - length, 0), i + 1)] for i in range(100)]
    assert len(merges) <= 3 * len(rows)


@pytest.mark.parametrize(
    ("saved", "saved_zone", "wanted", "zone", "is_exact"),
    [
        ("1d", "Europe/Paris", "1mo", "Europe/Paris", True),
        ("1d", "Europe/Paris", "1w", "Europe/Berlin", True),
        ("1h", "UTC", "1d", "America/New_York", True),
        ("30min", "UTC", "1d", "Asia/Kolkata", True),
        ("2h", "Europe/Paris", "6h", "Europe/Paris", True),
        ("1mo", "America/Havana", "3mo", "America/Havana", True),
        ("1w", "UTC", "1mo", "UTC", False),
        ("1d", "UTC", "1h", "UTC", False),
        ("1mo", "UTC", "1d", "UTC", False),
        ("2d", "UTC", "1w", "UTC", False),
        ("5h", "UTC", "1d", "UTC", False),
        ("1h", "UTC", "1d", "Asia/Kolkata", False),
        ("1d", "UTC", "1mo", "Europe/Paris", False),
        ("1d", "Europe/Paris", "1d", "UTC", False),
        ("6h", "Europe/Paris", "1d", "UTC", False),
    ],
)
def test_saved_windows_widen_exactly_or_not_at_all(saved, saved_zone, wanted, zone, is_exact):
    frame = events("2024-02-10", days=120)
    counted = sketches.count(frame, "user", by="shop", window={"ts": saved}, zone=saved_zone)
    expected = sketches.count(frame, "user", by="shop", window={"ts": wanted}, zone=zone)
    bare = sketches.Groups.from_arrow(counted.to_arrow(True).replace_schema_metadata())
    for groups in (counted, bare, as_saved(counted)):
        if is_exact:
            assert groups.window({"ts": wanted}, zone=zone) == expected
        else:
            with pytest.raises(sketches.InputError, match="cannot give"):
                groups.window({"ts": wanted}, zone=zone)


def test_starts_that_mislead_are_settled_by_the_saved_step():
    mondays = pd.DataFrame({"ts": pd.date_range("2024-01-01", periods=9, freq="7D"), "user": 1})
    days = as_saved(sketches.count(mondays, "user", window={"ts": "1d"}))
    with pytest.raises(sketches.InputError, match="`saved_step`"):
        days.window({"ts": "1mo"})
    assert len(days.window({"ts": "1mo"}, saved_step="1d")) == 2
    with pytest.raises(sketches.InputError, match="not those of 1mo"):
        days.window({"ts": "1mo"}, saved_step="1mo")
    one = as_saved(sketches.count(mondays[:1], "user", window={"ts": "1d"}))
    with pytest.warns(sketches.DataWarning, match="do not show their step"):
        assert one.window({"ts": "1d"}, "7d") == one


def test_a_file_of_weeks_is_not_hidden_among_days(tmp_path):
    for step in ("1d", "1w"):
        sketches.count(events(days=60), "user", window={"ts": step}, save=tmp_path / step)
    with pytest.raises(sketches.InputError, match="1w: the saved windows start like"):
        sketches.load([tmp_path / "1d", tmp_path / "1w"], window={"ts": "1mo"})


def test_the_commands_count_save_roll_and_report_rows_without_a_time(tmp_path):
    frame, file, saved = events(days=30), tmp_path / "a.csv", tmp_path / "days.groups"
    frame.loc[:9, "ts"] = None
    frame.to_csv(file, index=False)
    window = ["--window", "ts=1d", "--zone", "Europe/Paris"]
    days = json_of("count", file, "-c", "user", "--by", "shop", *window, "--save", saved)
    assert (days["untimed"], days["groups"][-1]["key"]) == (10, ["b", None])
    rolled = call("count", file, "-c", "user", "--by", "shop", *window, "--rolling", "1w", "--csv")
    assert "10 of 4,000 rows have no time, and are left out" in rolled.stderr
    with pytest.warns(sketches.DataWarning, match="no time"):
        assert call("merge", saved, *window, "--rolling", "7d", "--csv").stdout == rolled.stdout


def test_dates_patterns_and_units_name_the_same_windows():
    days = ["1969-12-31", "2024-02-29", None]
    columns = {
        None: days,
        "date": days,
        "date:%d/%m/%Y": ["31/12/1969", "29/02/2024", None],
        "timestamp:ms": [-1, 1_709_164_800_000, None],
    }
    expected = {datetime(1969, 12, 1, tzinfo=UTC): 1, datetime(2024, 2, 1, tzinfo=UTC): 1, None: 1}
    for kind, column in columns.items():
        frame = pd.DataFrame({"ts": pd.array(column), "user": [1, 2, 3]})
        types = {"ts": kind} if kind else {}
        assert estimates(sketches.count(frame, window={"ts": "1mo"}, types=types)) == expected
    by_day = sketches.count(pd.DataFrame({"ts": days, "user": [1, 2, 3]}), by="ts")
    assert estimates(by_day.window({"ts": "1mo"})) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--window ts=1d", "--type ts=timestamp:ms"),
        ("--window ts=1m", "no step"),
        ("--window ts=0d", "no step"),
        ("--window ts=1d --rolling 36h", "no multiple"),
        ("--window ts=1d --rolling 1mo", "no multiple"),
        ("--window ts=1d --zone paris", "'Europe/Paris'"),
        ("--window ts=1d --zone ../x", "unknown time zone"),
        ("--window ts=1d --type ts=number", "needs times"),
        ("--window ts=1d --window user=1d", "one column"),
        ("--rolling 7d", "goes with a window"),
        ("--window ts=1s --rolling 2s --type ts=timestamp:ms", "past the limit"),
    ],
)
def test_what_makes_no_sense_is_refused(flags, message):
    text = "ts,user\n1700000000000,1\n1800000000000,2\n"
    assert message in refusal("count", "--format", "csv", "-c", "user", *flags.split(), stdin=text)
