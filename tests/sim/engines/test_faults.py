import pytest
from hypothesis import given, settings

import sim
import sim.strategies
from sim.results import EventKind
from tests.sim.engines.storm import FAULTS, storm
from tests.sim.support import GRAPHS, TREES, only_run, small
from tests.sketches.support import sketch_of

SHARD_EACH = {"values": list(range(8))}  # process i owns just the value i


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("topology", TREES + GRAPHS)
def test_every_fault_at_once_ends_in_the_fault_free_digest(topology, seed):
    stormy, calm = storm(topology, seed)
    assert (stormy.digest, stormy.missing_shards) == (calm.digest, [])
    assert all(stormy.counters[fault] for fault in FAULTS)
    assert not any(calm.counters[fault] for fault in FAULTS)


@pytest.mark.slow
@settings(max_examples=150)
@given(sim.strategies.scenarios(small(processes=16), max_elements=2000))
def test_faults_that_end_never_change_the_bytes(scenario):
    assert sim.run(scenario).identical


@settings(max_examples=25)
@given(
    sim.strategies.scenarios(
        small(sketch={"algorithm": "knw-l0", "epsilon": 0.3}), max_elements=60, overlapping=False
    )
)
def test_a_sketch_that_adds_up_counts_each_shard_exactly_once(scenario):
    assert sim.run(scenario).identical


@pytest.mark.parametrize("keys", [{"protocol.mode": "gossip"}, {"stream.sharding": "overlapping"}])
def test_a_sketch_that_adds_up_refuses_what_would_count_twice(keys):
    with pytest.raises(sim.InputError, match="not idempotent"):
        sim.run(small(sketch="knw-l0"), keys)


def test_deletions_at_other_processes_cancel():
    stream = {"values": [1, 2, 3, 1, 2], "weights": [1, 1, 1, -1, -1]}
    result = sim.run(small(sketch="knw-l0", stream=stream))
    assert (result.truth, result.runs[0].estimate) == (1, 1)


@pytest.mark.parametrize("topology", TREES)
def test_a_process_that_stays_down_costs_its_own_shard_and_no_other(topology):
    result = sim.run(small(stream=SHARD_EACH, topology=topology, faults={"crash": [1, 2]}))
    (run,) = result.runs
    assert (run.missing_shards, run.truth, result.ok) == ([1, 2], 6, False)
    assert run.digest == run.expected_digest == sketch_of([0, *range(3, 8)], bins=16).digest()


def test_a_root_that_stays_down_is_a_clear_failure():
    result = sim.run(small(faults={"crash": 0, "at": "1ms"}))
    assert (result.runs[0].digest, result.ok) == (None, False)
    assert "the root (process 0) stayed down" in result.verdict


def test_a_network_that_loses_everything_still_ends():
    assert only_run(small(network={"loss": 1})).missing_shards == [*range(1, 8)]


def test_a_restarted_process_is_sent_its_seed_and_its_childrens_sketches_again():
    # Process 1 has acknowledged 2 and is still building when it loses its memory.
    faults = [{"straggler": 1, "slowdown": 1e5}, {"crash": 1, "at": "1s", "restart": "1001ms"}]
    result = sim.run(small(processes=3, topology="chain", faults=faults))
    got = [e for e in result.runs[0].trace if e.kind is EventKind.DELIVER and e.process == 1]
    before, after = ({e.message for e in got if (e.time > 10**9) is late} for late in (False, True))
    assert before & after >= {"seed", "sketch"}
    assert result.identical


@pytest.mark.parametrize(("direction", "sender"), [("in", 0), ("out", 1)])
def test_a_one_way_partition_blocks_only_that_way_until_it_heals(direction, sender):
    fault = {"partition": 1, "heal": "3s", "direction": direction}
    result = sim.run(small(processes=2, faults=fault))
    (run,) = result.runs
    assert {e.process for e in run.trace if e.kind is EventKind.BLOCK} == {sender}
    assert result.identical
    assert run.virtual_time > 3


def test_a_straggler_is_waited_for_and_not_taken_for_dead():
    run = only_run(small(costs={"build_rate": 250}, faults={"straggler": 1, "slowdown": 100}))
    assert run.virtual_time == pytest.approx(100, abs=0.1)
    assert run.counters["sketches_sent"] == 7


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["ring", "complete", *GRAPHS])
def test_in_gossip_every_process_ends_with_the_same_bytes(topology):
    result = sim.run(
        small(processes=20, topology=topology, protocol={"mode": "gossip"}),
        {
            "network": {"loss": 0.2, "duplicate": 0.2, "corrupt": 0.05},
            "faults": [{"crash": 3, "at": "9ms", "restart": "1s"}, {"partition": 7, "heal": "2s"}],
        },
    )
    assert result.identical
    assert len({e.process for e in result.runs[0].trace if e.kind is EventKind.ANSWER}) == 20


def test_gossip_across_a_lasting_partition_reports_that_processes_disagree():
    fault = {"partition": [4, 5], "at": "10ms"}
    result = sim.run(small(topology="ring", protocol={"mode": "gossip"}, faults=fault))
    assert "ended with other bytes" in result.verdict
    assert not result.ok
