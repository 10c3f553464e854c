from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
import sim.strategies
from sim.reports.critical_path import Cause, critical_path
from sim.reports.layout import MOST_SHOWN, outline
from sim.trees import build_topologies
from tests.sim.support import only_run, small


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(["tree", "gossip", "continuous"]), st.data())
def test_the_path_leads_without_gaps_from_the_start_to_the_answer(mode, data):
    scenarios = sim.strategies.scenarios(small(protocol={"mode": mode}), max_elements=500)
    run = only_run(data.draw(scenarios))
    path = critical_path(run.trace, gossip=mode == "gossip")
    assert sum(step.end - step.start for step in path) == round(run.virtual_time * 1e9)
    assert all(step.start <= step.end for step in path)
    assert all((a.target, a.end) == (b.source, b.start) for a, b in pairwise(path))


def test_the_path_goes_through_the_straggler():
    run = only_run(small(topology="binary", faults={"straggler": 5, "slowdown": 1000}))
    path = [step for step in critical_path(run.trace, gossip=False) if step.cause != Cause.WAITING]
    assert [(step.cause, step.target) for step in path] == [
        (Cause.SEED, 2),
        (Cause.SEED, 5),
        (Cause.BUILDING, 5),
        (Cause.SKETCH, 2),
        (Cause.SKETCH, 0),
    ]


def test_an_outline_joins_each_process_to_its_nearest_shown_ancestor():
    tree = build_topologies(sim.load_scenario(small(processes=3000, topology="random")))[0].tree
    above = outline(tree, [1234])
    assert 1234 in above
    assert len(above) <= MOST_SHOWN
    for process, shown in above.items():
        ancestor = tree.parents[process]
        while ancestor >= 0 and ancestor not in above:
            ancestor = tree.parents[ancestor]
        assert ancestor == shown
