"""Runs without faults."""

import asyncio
import csv
import gc
import io
import zipfile
from pathlib import Path

import pytest
import trio
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
import sim.strategies
import sketches
from sim.protocol.machine import Machine
from sim.results import EventKind
from sim.scenario.stream_keys import ORDERS, SHARDINGS
from tests.sim.support import GRAPHS, TREES, flights_archive, only_run, small
from tests.sketches.support import sketch_of, small_seed


@given(
    values=st.lists(st.integers() | st.text() | st.none(), max_size=40),
    repeats=st.integers(1, 3),
    sharding=st.sampled_from(SHARDINGS),
    order=st.sampled_from(ORDERS),
    processes=st.integers(1, 12),
    data=st.data(),
)
async def test_the_actors_end_in_the_librarys_bytes(
    values, repeats, sharding, order, processes, data
):
    values = [*values, *range(600)] * repeats
    stream = {"values": values, "sharding": sharding, "order": order}
    topology = data.draw(sim.strategies.topologies(processes))
    result = await sim.run_async(small(processes=processes, stream=stream, topology=topology))
    assert result.runs[0].sketch.describe()["cutoff"] > 0
    assert result.runs[0].digest == sketch_of(set(values), bins=16).digest()
    assert result.identical


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    with zipfile.ZipFile(flights_archive()) as archive:
        path = Path(archive.extract("flights.csv", tmp_path_factory.mktemp("flights")))
    rows = csv.DictReader(io.StringIO(path.read_text()))
    return path, [{name: row[name] for name in ("dest", "carrier", "flight")} for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "count"), [(["dest"], 105), (["carrier", "flight"], 5725)])
def test_real_flights_give_one_digest_for_every_tree_and_sharding(flights, columns, count):
    path, rows = flights
    values = {tuple(row[name] for name in columns) for row in rows}
    assert (len(rows), len(values)) == (336_776, count)
    for processes in (1, 7, 64):
        for sharding in SHARDINGS:
            stream = {"files": path, "columns": columns, "sharding": sharding}
            result = sim.run({"processes": processes, "stream": stream, "topology": TREES + GRAPHS})
            assert result.truth == count
            assert {run.digest for run in result.runs} == {sketch_of(values).digest()}


@pytest.mark.parametrize(
    ("processes", "values"), [(1, [1, 2, 2]), (40, ["a", "b", "a"]), (5, []), (5, [None])]
)
def test_one_process_few_elements_and_none(processes, values):
    result = sim.run({"processes": processes, "stream": {"values": values}, "topology": TREES})
    assert result.identical
    assert {run.estimate for run in result.runs} == {len(set(values) - {None})}


@pytest.mark.slow
def test_a_chain_five_thousand_deep():
    result = sim.run(small(processes=5001, topology="chain"))
    assert (result.identical, result.runs[0].tree.depth) == (True, 5000)


@pytest.mark.parametrize("topology", TREES + GRAPHS)
def test_building_needs_no_messages_and_p_minus_one_sketches_are_sent(topology):
    run = only_run(small(processes=50, topology=topology, costs={"build_rate": 1}))
    sends = [event for event in run.trace if event.kind is EventKind.SEND]
    broadcast = [e for e in run.trace if e.message in ("seed", "working")]
    first_shard = min(e.time for e in run.trace if e.kind is EventKind.BUILD_END)
    assert broadcast[-1].time < first_shard / 100
    assert {e.message for e in sends if e.time < first_shard} == {"seed", "working"}
    assert run.counters["sketches_sent"] == run.counters["seeds_sent"] == 49
    assert run.messages == 4 * 49


@pytest.mark.parametrize("algorithm", sketches.algorithms())
def test_every_algorithm_runs_as_its_traits_allow(algorithm):
    seed = small_seed(algorithm)
    keys = {"algorithm": algorithm, "epsilon": seed.epsilon, "delta": seed.delta, **seed.options}
    scenario = small(sketch=keys, stream={"values": [*range(300)] * 2}, processes=3)
    if not seed.traits.mergeable:
        with pytest.raises(sim.InputError, match="runs on 1 process only"):
            sim.run(scenario)
        scenario["processes"] = 1
    assert only_run(scenario).sketch == sketch_of([*range(300)] * 2, seed)


def test_a_proven_seed_travels_whole_in_the_broadcast():
    keys = {"algorithm": "karayel-proven", "epsilon": 0.1, "seed": "random"}
    run = only_run(small(sketch=keys, processes=3, stream={"values": [1, 2]}))
    seeds = [e.size for e in run.trace if e.kind is EventKind.SEND and e.message == "seed"]
    assert run.sketch.describe()["covered_by_theorem"]
    assert min(seeds) > run.sketch.describe()["seed_bits"] / 8 > 40_000
    assert run.bytes_sent > sum(seeds)


def test_a_plain_call_works_inside_asyncio_and_inside_trio():
    async def notebook_cell():
        return sim.run(small()).runs[0].trace_digest

    expected = only_run(small()).trace_digest
    assert asyncio.run(notebook_cell()) == trio.run(notebook_cell) == expected


async def test_an_awaited_run_can_be_cancelled_and_restores_the_collector():
    before = gc.get_threshold()

    def progress(stage, done, total):
        if stage == "chain" and done > 10:
            scope.cancel()

    with trio.CancelScope() as scope:
        await sim.run_async(small(processes=300, topology="chain"), progress=progress)
    assert scope.cancelled_caught
    assert gc.get_threshold() == before


async def test_a_process_that_works_alone_can_be_cancelled():
    steps = []

    def progress(stage, done, total):
        if stage == "chain":
            steps.append(done)
            scope.cancel()

    stream = {"generate": {"length": 1000}}
    slow = {"costs": {"build_rate": 1}, "protocol": {"mode": "continuous", "interval": "1s"}}
    scenario = small(processes=1, topology="chain", stream=stream, **slow)
    with trio.CancelScope() as scope:
        await sim.run_async(scenario, progress=progress)
    assert 0 < len(steps) < 100


def test_each_process_keeps_one_task_of_its_own(monkeypatch):
    seen, handle = set(), Machine.handle

    def watched(machine, now, event):
        seen.add((machine.process, trio.lowlevel.current_task()))
        return handle(machine, now, event)

    monkeypatch.setattr(Machine, "handle", watched)
    only_run(
        small(
            processes=20,
            network={"loss": 0.2},
            faults=[{"crash": 1, "at": "2ms", "restart": "9ms"}],
        )
    )
    assert len(seen) == len({task for _, task in seen}) == 20


@pytest.mark.parametrize("mode", ["tree", "gossip"])
def test_the_size_of_a_step_changes_nothing(monkeypatch, mode):
    scenario = small(processes=20, topology="star", network={"loss": 0.1}, protocol={"mode": mode})
    expected = only_run(scenario).to_json()
    monkeypatch.setattr("sim.engines.trio.world._MOST_IN_A_STEP", 2)
    assert only_run(scenario).to_json() == expected


@settings(max_examples=15)
@given(sim.strategies.scenarios(small(protocol={"mode": "continuous"}), max_elements=2000))
def test_reporting_on_the_way_does_not_change_the_end(scenario):
    assert sim.run(scenario).identical


def test_continuous_mode_records_an_estimate_that_trails_the_truth():
    stream = {"generate": {"kind": "sequential", "length": 400}}
    scenario = small(stream=stream, sketch={}, costs={"build_rate": 10})
    samples = only_run(scenario, {"protocol": {"mode": "continuous", "interval": "1s"}}).samples
    estimates = [sample.estimate for sample in samples]
    assert len(set(estimates)) >= 5
    assert estimates == sorted(estimates)
    assert all(sample.estimate <= sample.truth for sample in samples)
    assert estimates[-1] == samples[-1].truth == 400


def test_the_exported_names():
    assert sorted(sim.__all__) == [
        "InputError",
        "OutsideSketch",
        "Result",
        "Run",
        "Scenario",
        "Sweep",
        "Verification",
        "load_scenario",
        "run",
        "run_async",
        "sweep",
        "verify",
    ]
    assert all(hasattr(sim, name) for name in sim.__all__)
