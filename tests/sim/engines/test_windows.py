from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings

import sim
import sketches
from sim.results import EventKind
from sim.strategies import scenarios
from tests.sim.support import TREES, call, json_of, only_run, refusal, small
from tests.sim.verification import planted

STORM = {
    "network": {"latency": "20ms", "loss": 0.3, "duplicate": 0.2, "corrupt": 0.1, "reorder": 0.2},
    "faults": [
        {"crash": 1, "at": "20h", "restart": "50h"},
        {"crash": 0, "at": "3d", "restart": "4.5d"},
        {"partition": [2, 5], "at": "30h", "heal": "9d"},
    ],
}


def streamed(window=(), delay=None, **keys):
    """Five windows of a minute."""
    stream = {"generate": {"length": 600, "distinct": 400}, "rate": 2, "delay": delay}
    return small(stream=stream, window={"every": "1min", **dict(window)}, **keys)


@pytest.fixture
def events():
    """Across a change of the clocks, with a gap, and with rows that lack a time or a user."""
    random = np.random.default_rng(0)
    hours = random.uniform(0, 6 * 24, 1500)
    times = pd.Timestamp("2024-10-24", tz="UTC") + pd.to_timedelta(hours + 72 * (hours > 100), "h")
    frame = pd.DataFrame({"ts": times, "user": [f"u{n}" for n in random.integers(0, 900, 1500)]})
    frame.loc[:4, "ts"] = None
    frame.loc[frame.ts > "2024-11-01 23:00Z", "user"] = None
    frame.to_csv("events.csv", index=False)
    return frame


@pytest.mark.parametrize("rolling", [None, "3d"])
def test_every_window_on_every_tree_ends_as_the_command_counts_it(events, rolling):
    flags = ["--window", "ts=1d", "--zone", "Europe/Paris", *["--rolling", "3d"] * bool(rolling)]
    groups = json_of("count", "events.csv", "-c", "user", *flags)["groups"]
    expected = [(g["key"][0], g["digest"], g["estimate"]) for g in groups if g["key"][0]]
    delay = {"median": "1h", "p99": "2d"}
    scenario = {
        "processes": 7,
        "stream": {"files": "events.csv", "columns": "user", "time": "ts", "delay": delay},
        "window": {"every": "1d", "zone": "Europe/Paris", "rolling": rolling},
        "topology": TREES,
    }
    result = sim.run(scenario | STORM).to_json()
    assert (result["identical"], result["untimed"]) == (True, 5)
    for run in result["runs"]:
        assert [(w["start"], w["digest"], w["estimate"]) for w in run["windows"]] == expected
        assert all(run["counters"][name] for name in ("lost", "corrupted", "blocked", "restarts"))
    day = events.ts.dt.tz_convert("Europe/Paris").dt.tz_localize(None).dt.floor("D")
    for window in result["runs"][0]["windows"]:
        last = pd.Timestamp(window["start"]).tz_convert("Europe/Paris").tz_localize(None)
        covered = day.between(last - pd.Timedelta(days=2 * bool(rolling)), last)
        assert window["truth"] == events.user[covered].nunique()


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(scenarios(streamed({"rolling": "2min"}), max_elements=600))
def test_no_delay_lateness_or_fault_changes_a_window(scenario):
    result = sim.run(scenario)
    assert result.identical
    assert result.complete


def test_an_element_is_seen_when_it_arrives_and_not_before():
    run = only_run(streamed({"lateness": "5s"}, delay="20s", sketch="exact"))
    for number, window in enumerate(run.windows):
        # The last 15 s of each minute are late, and are passed on within the interval of 5 s.
        assert window.first_at == pytest.approx(60 * number + 65, abs=0.1)
        assert window.final_at == pytest.approx(60 * number + 80, abs=0.6)
        assert (window.revisions, window.estimate) == (3, window.truth)
    counted = streamed({"lateness": "5s"}, delay="20s", sketch="exact")
    counted["stream"]["generate"] = {"kind": "sequential", "length": 600}
    assert [window.first_estimate for window in only_run(counted).windows] == [91] * 5


def test_only_windows_that_changed_are_sent_and_elements_cause_no_events():
    scenario = streamed()
    scenario["stream"] |= {"generate": {"length": 60_000}, "rate": 200, "sharding": "contiguous"}
    run = only_run(scenario | {"processes": 5, "topology": "star"})
    assert run.counters["sketches_sent"] == 4  # each shard has one window, and the root has its own
    assert len(run.trace.events) < 150
    assert all(w.revisions == 0 and w.first_at - w.end_at < 0.01 for w in run.windows)


def test_a_late_repeat_changes_nothing_and_is_not_sent():
    scenario = streamed(delay="10s", topology="star")
    scenario["stream"]["generate"]["distinct"] = 1
    result = sim.run(scenario)
    assert result.late_elements > 0
    assert result.runs[0].counters["sketches_sent"] == 7 * 5


@pytest.mark.parametrize("topology", ["star", "chain", "binary"])
@pytest.mark.parametrize(
    "fault", [{"crash": 1, "restart": "200s"}, {"partition": 1, "heal": "200s"}]
)
def test_a_silent_shard_delays_a_window_by_the_wait_and_is_named(topology, fault):
    faults = [fault | {"at": "70s"}]
    run = only_run(streamed({"wait": "2s"}, topology=topology, faults=faults, sketch="exact"))
    assert [window.first_missing_shards for window in run.windows] == [[], [1], [1], [], []]
    assert all(window.first_at - window.end_at <= 2.001 for window in run.windows)
    assert [window.revisions for window in run.windows] == [0, 1, 1, 0, 0]
    assert not any(window.differs or window.missing_shards for window in run.windows)


def test_a_shard_that_stays_down_is_named_in_the_windows_that_it_missed():
    result = sim.run(streamed(faults=[{"crash": 1, "at": "130s"}]))
    (run,) = result.runs
    assert [window.missing_shards for window in run.windows] == [[], [], [1], [1], [1]]
    assert [window.differs for window in run.windows[:2]] == [False, False]
    assert (run.missing_shards, run.digest) == ([1], run.expected_digest)
    assert result.verdict.startswith("Incomplete")


def test_patience_grows_with_the_step():
    scenario = streamed({"every": "1d"}, faults=[{"partition": 3, "heal": "8d"}])
    assert sim.run(scenario).identical
    assert only_run(scenario, {"protocol.patience": "1d"}).missing_shards[0] == 3


def test_a_restarted_root_takes_no_answer_back():
    faults = [{"crash": 0, "at": "130s", "restart": "140s"}, {"crash": 2, "at": "125s"}]
    run = only_run(streamed(faults=faults))
    assert [(w.revisions, w.differs, w.missing_shards) for w in run.windows[:2]] == [
        (0, False, [])
    ] * 2


def test_dropping_says_how_many_windows_differ_and_by_how_much():
    scenario = streamed({"lateness": "5s", "late": "drop"}, delay="20s", sketch="exact")
    scenario["stream"]["generate"] = {"kind": "sequential", "length": 600}
    result = sim.run(scenario)
    figures = result.runs[0].window_figures
    assert (result.late_elements, figures.differing, figures.revisions) == (5 * 29, 5, 0)
    assert "5 of 5 windows differ from the batch count, by up to -24.17%" in result.verdict
    assert sim.run(scenario, {"window.lateness": "20s"}).identical


@pytest.mark.parametrize("keys", [{"processes": 1}, {"stream.limit": 0}, {"stream.limit": 1}])
def test_the_smallest_streams_end(keys):
    result = sim.run(streamed(delay="2min"), keys)
    assert result.ok
    assert len(result.runs[0].windows) == keys.get("stream.limit", 5)


def test_a_run_replays_and_takes_an_outside_sketch():
    scenario = streamed(delay={"median": "1s", "p99": "2min"}, network=STORM["network"])
    with pytest.warns(sketches.DataWarning, match="no argument 'bins'"):
        one, other = (sim.run(scenario, sketch=planted.Sound) for _ in range(2))
    assert one.identical
    assert one.to_json() == other.to_json()
    (run,) = one.runs
    assert run.trace.counts[EventKind.PUBLISH] == sum(len(w.answers) for w in run.windows)


@pytest.mark.slow
def test_verify_varies_delays_and_so_finds_what_dropping_loses(monkeypatch):
    monkeypatch.setattr("sim.verification.law_checker.LawChecker.search", lambda self: None)
    outcome = sim.verify(streamed({"late": "drop"}), examples=20)
    assert "differs from the batch count" in outcome.violation
    assert not sim.run(outcome.counterexample).identical
    assert sim.run(outcome.counterexample, {"window.late": "revise"}).identical


def test_more_lateness_buys_fewer_revisions_and_bytes_for_later_answers():
    flags = ["--vary", "window.lateness=0s,15min,1h", "--repeats", 1, "--jobs", 1]
    rows = json_of("sweep", "lateness", "--set", "stream.limit=20000", *flags)["rows"]
    for name, sign in (("revisions", -1), ("bytes_sent", -1), ("first_delay", 1)):
        assert (sign * np.diff([row[name] for row in rows]) > 0).all()
    assert len({row["digest"] for row in rows}) == 1


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("window=null", "stream.rate: goes with windows"),
        ("stream.rate=null", "set stream.rate"),
        ("stream.time=ts", "names a column of files"),
        ("window.every=10ms", "'10ms' is no step"),
        ("window.rolling=90min", "90min is no multiple"),
        ("window.zone=Mars", "window.zone, as overridden: unknown time zone"),
        ("window.late=ignore", "window.late"),
        ("protocol.mode=gossip", "use mode tree"),
        ("sketch=knw-l0", "merged again"),
        ("stream.rate=0.0001", "choose a longer step"),
        ("stream.rate=1e-9", "100 years"),
    ],
)
def test_what_cannot_stream_is_refused(setting, message):
    assert message in refusal("run", "late-data", "--set", setting)


def test_bare_numbers_need_their_unit_in_a_scenario_too():
    Path("a.csv").write_text("ts,user\n1700000000000,1\n")
    stream = {"files": "a.csv", "time": "ts"}
    with pytest.raises(sim.InputError, match=r'stream\.types: \{"ts": "timestamp:ms"\}'):
        sim.run(small(stream=stream, window="1d"))
    run = only_run(small(stream=stream | {"types": {"ts": "timestamp:ms"}}, window="1d"))
    assert [window.start for window in run.windows] == ["2023-11-14T00:00:00Z"]


@pytest.mark.filterwarnings("error::sketches.DataWarning")
@pytest.mark.parametrize(
    ("key", "flag"), [("fill: true", "--fill"), ("rolling: all", "--rolling=all")]
)
def test_a_scenario_has_the_calendars_and_the_local_times_of_the_command(key, flag):
    times = ["Mar  8 23:00:00", "Mar  9 05:59:00", "Mar  9 06:00:00", "Mar 12 06:30:00"]
    pd.DataFrame({"ts": times, "user": [*"abcd"]}).to_csv("log.csv", index=False)
    Path("s.yaml").write_text(
        "processes: 3\n"
        "stream: {files: log.csv, columns: user, time: ts, year: 2024, input_zone: US/Eastern}\n"
        f"window: {{every: 1d, zone: America/New_York, origin: 2024-01-01 06:00:00, {key}}}\n"
    )
    flags = "--window ts=1d --zone America/New_York --origin 2024-01-01T06:00 --year 2024"
    batch = json_of(
        "count", "log.csv", "-c", "user", *flags.split(), "--input-zone=US/Eastern", flag
    )
    (run,) = sim.run("s.yaml").runs
    assert [(w.start, w.digest) for w in run.windows] == [
        (g["key"][0], g["digest"]) for g in batch["groups"]
    ]
    assert [w.label for w in run.windows] == [f"2024-03-{day:02} 06:00" for day in range(8, 13)]
    assert "(America/New_York)" in call("run", "s.yaml").stdout
    with pytest.raises(sim.InputError, match=r'stream\.input_zone: "America/New_York"'):
        sim.run("s.yaml", {"stream.input_zone": None, "stream.strict": True})
