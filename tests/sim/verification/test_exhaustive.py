import itertools
import shlex
from pathlib import Path

import networkx as nx
import pytest

import sim
from sim.engines.trio.inline import run_inline
from sim.engines.workload import Workload, choose_algorithm
from sim.verification import merge_trees
from sim.verification.findings import LawViolation
from sim.verification.law_checker import LawChecker
from sim.verification.schedules import Explorer, labelled_tree, tree_count
from sim.verification.sketch_under_test import Keys, SketchUnderTest, scattered
from sim.verification.small_system import small_system
from tests.sim.support import call, json_of, refusal, small
from tests.sim.verification import collection
from tests.sim.verification.protocol_bugs import ADDITIVE, BUGS, TREE, WINDOWS, planted

MODES = {
    "tree": TREE,
    "additive": ADDITIVE,
    "continuous": TREE | {"protocol": {"mode": "continuous"}},
    "windows": WINDOWS | {"window": {"every": "1h", "rolling": "2h", "lateness": "1min"}},
}


@pytest.fixture
def _protocol_only(monkeypatch):
    monkeypatch.setattr(LawChecker, "search", lambda self: None)
    monkeypatch.setattr(merge_trees, "LEAVES", 2)


def explorer_of(keys, processes):
    scenario = sim.load_scenario(keys)
    algorithm = choose_algorithm(scenario, None)
    return Explorer(small_system(scenario, algorithm, processes, 2), algorithm)


@pytest.mark.parametrize("processes", [1, 2, 3, 4, 5])
def test_every_labelled_tree_comes_once(processes):
    def edges(number):
        parents = labelled_tree(processes, number).parents
        return frozenset(frozenset((child, parents[child])) for child in range(1, processes))

    pairs = list(map(frozenset, itertools.combinations(range(processes), 2)))
    expected = {
        frozenset(chosen)
        for chosen in itertools.combinations(pairs, processes - 1)
        if not chosen or nx.is_tree(nx.Graph(map(tuple, chosen)))
    }
    found = list(map(edges, range(tree_count(processes))))
    assert (set(found), len(found)) == (expected, len(expected))


def test_every_order_and_shape_of_merges_comes_once():
    trees = list(merge_trees.all_trees(tuple(range(6))))
    assert len(set(trees)) == len(trees) == 720 * 42 == merge_trees.tree_count(6)


@pytest.mark.parametrize("mode", MODES)
def test_a_schedule_written_as_a_scenario_runs_the_same_on_trio_and_its_fault_strikes(mode):
    explorer = explorer_of(MODES[mode], 3)
    for strike in explorer.first_strikes(1)[::17]:
        scenario = explorer.scenario_of(1, (strike,))
        (run,) = sim.run(scenario).runs
        (inline,) = run_inline(Workload(scenario, choose_algorithm(scenario, None))).runs
        assert run.trace_digest == inline.trace_digest
        if not run.failure:  # the explorer stops where the root goes down for good
            assert dict(explorer.explore(1, (strike,), 0).counters) == run.counters
        assert sum(run.counters[n] for n in ("lost", "duplicated", "delayed", "crashes")) == 1


def test_a_second_fault_strikes_what_the_first_caused():
    explorer = explorer_of(TREE, 2)
    (lost_report,) = (s for s in explorer.first_strikes(0) if getattr(s.fault, "lose", 0) == 2)
    resent = sim.run(explorer.scenario_of(0, (lost_report,))).runs[0].messages - 3
    assert resent > 1
    tally = explorer.explore(0, (lost_report,), 1)
    assert tally.counters["duplicated"] == tally.counters["delayed"] == resent


@pytest.mark.usefixtures("_protocol_only")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("processes", [2, pytest.param(4, marks=pytest.mark.slow)])
def test_the_protocol_survives_every_single_fault(mode, processes):
    processes = min(processes, 3) if mode == "windows" else processes
    outcome = sim.verify(MODES[mode], exhaustive=True, processes=processes, depth=1)
    assert outcome.passed, outcome.violation
    assert outcome.trees == processes ** (processes - 2)
    # A seed and a sketch on each edge, and an answer to each
    assert outcome.counters["lost"] >= outcome.trees * 4 * (processes - 1)
    assert outcome.counters["crashes"] > outcome.counters["restarts"] > 0


@pytest.mark.usefixtures("_protocol_only")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name,
            marks=[pytest.mark.slow] * (BUGS[name].faults > 1 or BUGS[name].scenario is WINDOWS),
        )
        for name in BUGS
        if BUGS[name].faults
    ],
)
def test_a_planted_bug_is_found_with_the_fewest_faults_and_replays(name):
    bug = BUGS[name]
    with planted(bug):
        case = sim.verify(bug.scenario, exhaustive=True, processes=bug.processes).counterexample
        assert len(case.faults) == bug.faults
        result = sim.run(case)
    (run,), down = result.runs, [f for f in case.faults if getattr(f, "restart", 0) is None]
    assert run.safety_violation or len(run.missing_shards) > len(down)
    (mended,) = sim.run(case).runs
    assert not mended.failure
    assert len(mended.missing_shards) <= len(down)


@pytest.mark.usefixtures("_protocol_only")
def test_the_command_writes_a_counterexample_that_run_replays_and_reports():
    arguments = ("quickstart", "--set", "protocol.resend=false", "--exhaustive", "--jobs", 1)
    found = json_of("verify", *arguments, status=1)
    assert (found["trees"], found["schedules"] > 16) == (16, True)
    assert len(sim.load_scenario(found["counterexample"]).faults) == 1
    replay = call(*shlex.split(found["replay"])[1:], "--report", "page.html", status=1)
    assert "Incomplete" in replay.stdout
    assert "Incomplete" in Path("page.html").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("_protocol_only")
def test_the_number_of_cores_changes_nothing_for_an_outside_sketch():
    class ClaimsIdempotence(collection.Counters):
        idempotent = True

    keys = {"exhaustive": True, "processes": 3, "sketch": ClaimsIdempotence}
    one, two = (sim.verify(TREE, jobs=jobs, **keys) for jobs in (1, 2))
    assert (one.schedules, one.violation) == (two.schedules, two.violation)
    assert len(one.counterexample.faults) == 1
    assert not sim.run(one.counterexample, sketch=ClaimsIdempotence).ok


@pytest.mark.slow
def test_a_fault_that_needs_one_shape_of_merges_is_found_among_the_trees():
    keys, scenario = Keys(scattered(6, 0)), sim.load_scenario(TREE)
    subject = SketchUnderTest(scenario, collection.DropsAUnionOfUnions)
    merge_trees.check(subject, keys[:5])
    with pytest.raises(LawViolation, match=r"merge as \(\("):
        merge_trees.check(subject, keys)


@pytest.mark.slow
@pytest.mark.usefixtures("_one_interpreter")
def test_the_result_says_what_was_covered():
    outcome = sim.verify(small(), exhaustive=True, processes=2, depth=1, examples=1)
    assert outcome.passed
    assert "every merge tree (30,240) of 6 keys" in outcome.covered[-1]
    assert f"({outcome.schedules})" in outcome.covered[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--depth", 3], "4 processes to depth 3 make about "),
        (["--depth", 10**9], "the limit is 2,000,000"),
        (["--processes", 9, "--depth", 0], "4,782,969 trees"),
        (["--processes", 10**9], "1000000000^999999998 trees"),
        (["--set", "protocol.mode=gossip"], "cover trees, continuous mode and windows"),
        (["--law", "order"], "either one law"),
    ],
)
def test_what_cannot_be_explored_is_refused_before_any_law(arguments, message, monkeypatch):
    monkeypatch.delattr(LawChecker, "search")
    assert message in refusal("verify", "quickstart", "--exhaustive", *arguments)


def test_a_depth_without_exhaustive_is_refused():
    assert "--depth goes with --exhaustive" in refusal("verify", "quickstart", "--depth", 1)
