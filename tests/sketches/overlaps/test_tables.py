"""`retention` and `overlap`, against pandas and Python's sets."""

import warnings
from itertools import combinations

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

import sketches
from sketches import DataWarning, InputError
from tests.sim.support import flights_archive
from tests.sketches.statistics import most_misses
from tests.sketches.support import sketch_of

NEW_YORK = "America/New_York"


@pytest.fixture(scope="module")
def flights():
    """Without any flight in the weeks around either change of the clocks."""
    frame = pl.from_pandas(
        pd.read_csv(flights_archive(), usecols=["tailnum", "origin", "time_hour"]).dropna()
    )
    frame = frame.with_columns(pl.col("time_hour").str.to_datetime(time_zone="UTC")).to_pandas()
    local = frame.time_hour.dt.tz_convert(NEW_YORK).dt.tz_localize(None)
    frame = frame.assign(week=local.dt.to_period("W"), month=local.dt.to_period("M"))
    return frame[~frame.week.dt.week.isin([10, 44, 45])]


def by_pandas(frame, period, cohort, periods):
    """The figures of each window, by joining the rows with themselves."""
    seen = frame[["tailnum", period]].drop_duplicates()
    seen = seen.assign(n=seen[period].astype("int64") - seen[period].min().ordinal)
    seen = seen.assign(first=seen.groupby("tailnum").n.transform("min"))[["tailnum", "n", "first"]]
    pairs = seen.merge(seen[["tailnum", "n"]], on="tailnum", suffixes=("", "_later"))
    stayed = pairs[pairs.n_later == pairs.n + 1].groupby("n").size()
    followed = pairs[pairs.n == pairs["first"]] if cohort == "new" else pairs
    back = followed.groupby(["n", "n_later"]).size().to_dict()
    active, new = seen.groupby("n").size(), seen[seen.n == seen["first"]].groupby("n").size()
    end = seen.n.max() + 1
    return [
        [
            active.get(n, 0),
            new.get(n, 0),
            active.get(n - 1, 0) - stayed.get(n - 1, 0),
            *(back.get((n, later), 0) for later in range(n + 1, min(n + 1 + periods, end))),
        ]
        for n in range(end)
    ]


def figures_of(cohort):
    return [cohort.active, cohort.new, cohort.lost, *cohort.retained]


def estimates(found):
    return [[figure.estimate for figure in figures_of(one)] for one in found.cohorts]


def counted(frame, step, **options):
    frame = frame[["tailnum", "origin", "time_hour"]]
    return sketches.count(frame, "tailnum", window={"time_hour": step}, zone=NEW_YORK, **options)


def test_exact_weeks_equal_pandas_and_an_empty_week_is_a_period(flights):
    weeks = counted(flights, "1w", algorithm="exact")
    found = sketches.retention(weeks)
    assert len(weeks) == len(found.cohorts) - 3
    assert found.exact
    assert estimates(found) == by_pandas(flights, "week", "new", 99)
    assert next(found.series()).windows[9:11] == ["2013-03-04", "2013-03-11"]


def test_exact_months_equal_pandas_for_each_group_and_for_all(flights):
    months = counted(flights, "1mo", by="origin", algorithm="exact")
    found = sketches.retention(months, cohort="active", periods=3)
    expected = [by_pandas(own, "month", "active", 3) for _, own in flights.groupby("origin")]
    assert estimates(found) == [row for own in expected for row in own]
    assert [one.key for one in found.cohorts] == list(months)
    together = sketches.retention(months, by="time_hour")
    assert estimates(together) == by_pandas(flights, "month", "new", 99)


def test_the_bounds_of_default_sketches_hold_on_real_data(flights):
    found = sketches.retention(counted(flights, "1mo"))
    truths = [truth for row in by_pandas(flights, "month", "new", 99) for truth in row]
    figures = [figure for one in found.cohorts for figure in figures_of(one)]
    misses = sum(not f.lower <= truth <= f.upper for f, truth in zip(figures, truths, strict=True))
    assert not found.exact
    assert misses <= most_misses(len(truths), 0.05)


def test_exact_regions_and_pairs_equal_pandas(flights):
    flew = pd.crosstab(flights.tailnum, flights.origin) > 0
    origins = sketches.count(
        flights[["tailnum", "origin"]], "tailnum", by="origin", algorithm="exact"
    )
    regions = sketches.overlap(*(sketch for _, sketch in origins.items())).regions
    assert {inside: one.estimate for inside, one in regions.items()} == dict(flew.value_counts())
    expected = [
        [a, b, (flew[a] & flew[b]).sum(), (flew[a] & flew[b]).sum() / (flew[a] | flew[b]).sum()]
        for a, b in combinations(flew.columns, 2)
    ]
    table = sketches.overlap(origins).to_pandas()
    assert (
        table[["first_origin", "second_origin", "estimate", "jaccard"]].values.tolist() == expected
    )


def test_regions_and_pairs_are_the_figures_of_their_expressions():
    sets = {"a": range(9000), "b": range(4000, 20_000), "c": range(8000, 8300)}
    a, b, c = map(sketch_of, sets.values())
    regions = sketches.overlap(a, b, c).regions
    assert regions[True, False, False] == ((alone := a - b - c).estimate(), *alone.bounds())
    assert regions[True, True, True].estimate == (a & b & c).estimate()
    groups = sketches.Groups(a.seed, "name")
    for name, values in sets.items():
        groups.update(values, by=[[name] * len(values)])
    found = [pair.estimate for pair in sketches.overlap(groups).pairs]
    assert found == [(x & y).estimate() for x, y in combinations((a, b, c), 2)]
    coarse = b.coarsen(0.1)
    with pytest.raises(sketches.IncompatibleError, match="coarsen"):
        sketches.overlap(a, coarse)
    assert sketches.overlap(a, coarse, coarsen=True) == sketches.overlap(a.coarsen(0.1), coarse)


def visits(*days, step="1w", **options):
    """One user, who came on these days after a Monday."""
    times = pd.Timestamp("2024-03-04 12:00", tz="UTC") + pd.to_timedelta(days, "D")
    rows = {"ts": list(times), "user": [1] * len(days)}
    return sketches.count(rows, "user", window={"ts": step}, **options)


@pytest.mark.parametrize(
    "calendar", [{}, {"zone": NEW_YORK}, {"zone": "Asia/Tokyo"}, {"origin": "2024-03-03"}]
)
def test_windows_keep_their_neighbours_in_bytes_and_through_duckdb(calendar):
    weeks = visits(0, 7, 28, **calendar)
    stored = weeks.to_arrow(sketches=True)
    queried = sketches.Groups.from_arrow(duckdb.from_arrow(stored).select("*"))
    with warnings.catch_warnings(action="error"):
        for groups in (weeks, sketches.Groups.from_bytes(weeks.to_bytes()), queried):
            found = sketches.retention(groups)
            assert estimates(found)[0] == [1, 1, 0, 1, 0, 0, 1]
            assert found.timeline.texts == sketches.retention(weeks).timeline.texts


def test_a_step_that_the_bytes_do_not_show_is_warned_of_and_the_hint_settles_it():
    saved = sketches.Groups.from_bytes(visits(0, 14, 35).to_bytes())
    with pytest.warns(DataWarning, match="do not show their step") as caught:
        sketches.retention(saved)
    with warnings.catch_warnings(action="error"):
        found = sketches.retention(saved.window(**caught[0].message.hints[0]))
    assert estimates(found)[0] == [1, 1, 0, 0, 1, 0, 0, 1]


def test_retention_over_rolling_windows_warns():
    with pytest.warns(DataWarning, match="rolling windows overlap"):
        sketches.retention(visits(0, 7).window(rolling="14d"))


@pytest.mark.parametrize(("time", "warning"), [(None, "no time"), ("0001-01-01", "placeholders")])
def test_rows_without_a_real_time_are_left_out_aloud(time, warning):
    rows = {"ts": [time, "2024-06-03", "2024-06-04"], "user": [1, 1, 2]}
    days = sketches.count_with_report(rows, "user", window={"ts": "1d"}).counted
    with pytest.warns(DataWarning, match=warning):
        assert estimates(sketches.retention(days)) == [[1, 1, 0, 0], [1, 1, 1]]


def test_the_table_has_a_row_for_each_figure_and_labels_of_their_own_type():
    rows = {"ts": ["2024-06-03", "2024-06-05", "2024-06-04"], "user": [1, 1, 2]}
    days = sketches.count(rows | {"share": [7, 7, None]}, "user", by="share", window={"ts": "1d"})
    found = sketches.retention(days)
    table = pl.DataFrame(found)
    assert table.schema["ts"] == pl.DataFrame(days).schema["ts"]
    retained = table.filter(measure="retained").select(
        "share", pl.col("ts").dt.day(), "period", "estimate", "share_"
    )
    assert retained.rows() == [
        (7, 3, 1, 0, 0),
        (7, 3, 2, 1, 1),
        (7, 4, 1, 0, None),
        (None, 4, 1, 0, 0),
    ]
    assert table.height == 5 * 3 + 4
    assert sketches.retention(days.where("share=8")).to_arrow().num_rows == 0


def test_labels_stay_text_in_a_notebook():
    rows = {"ts": ["2024-06-03"] * 2, "user": [1, 1], "<i>": ["<b>", "c"]}
    days = sketches.count(rows, "user", by="<i>", window={"ts": "1d"})
    for found in (sketches.retention(days), sketches.overlap(days)):
        assert "&lt;b&gt;" in found._repr_html_()
        assert "<b>" not in found._repr_html_()
        assert "<i>" not in found._repr_html_()


def test_too_many_cells_are_refused_and_the_hints_lead_within_the_limit(monkeypatch):
    with pytest.raises(InputError, match=r"1,500 groups make 1,124,250 cells\. The limit is"):
        sketches.overlap(sketches.count({"n": range(1500)}, "n", by="n"))
    monkeypatch.setattr("sketches.overlaps.tables.MOST_CELLS", 5000)
    days, groups = visits(0, 400, step="1d"), sketches.count({"n": range(200)}, "n", by="n")
    for function, argument in [(sketches.retention, days), (sketches.overlap, groups)]:
        with pytest.raises(InputError, match="The limit is 5,000") as refused:
            function(argument)
        calls = []
        function(
            argument, **refused.value.hints[0], progress=lambda *c, calls=calls: calls.append(c)
        )
        assert calls[-1] == (len(calls), len(calls))


def test_what_is_no_table_of_windows_is_refused():
    groups = sketches.count({"n": np.arange(3)}, "n", by="n")
    for windows, options, cause in [
        (groups, {}, "none of the dimensions"),
        (groups.total(), {}, "a sketch for each window"),
        (visits(0), {"by": "land"}, "no dimension 'land'"),
        (visits(0), {"cohort": "old"}, "'new' or 'active'"),
        (visits(0), {"periods": -1}, "at least 0"),
    ]:
        with pytest.raises(InputError, match=cause):
            sketches.retention(windows, **options)
