import tracemalloc
from collections import Counter

import pytest

import sim
from sim.engines.workload import Workload, choose_algorithm
from sim.scenario.stream_keys import ORDERS, SHARDINGS
from sim.streams import batches


def workload(processes=7, **stream):
    scenario = sim.load_scenario({"processes": processes, "stream": stream})
    return Workload(scenario, choose_algorithm(scenario, None))


def keys_of(parts):
    return [key for part in parts for key in part.keys.tolist()]


def shards_of(work):
    return [keys_of(work.sharding.shard(p).batches()) for p in range(work.scenario.processes)]


@pytest.mark.parametrize("scatter", [False, True])
@pytest.mark.parametrize("kind", ["uniform", "zipf", "sequential"])
def test_a_generated_stream_has_the_length_and_the_count_that_were_asked_for(kind, scatter):
    work = workload(generate={"kind": kind, "length": 70_000, "distinct": 999, "scatter": scatter})
    keys = keys_of(batches(work.stream))
    assert (len(keys), len(set(keys)), work.reference.truth) == (70_000, 999, 999)
    assert (set(keys) == set(range(999))) is not scatter


def test_zipf_is_skewed_and_uniform_is_not():
    def commonest(kind):
        work = workload(generate={"kind": kind, "length": 50_000, "distinct": 1000})
        return Counter(keys_of(batches(work.stream))).most_common(1)[0][1]

    assert commonest("zipf") > 5000 > 150 > commonest("uniform")


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("sharding", SHARDINGS)
def test_the_shards_hold_the_stream_and_nothing_else(sharding, order):
    work = workload(generate={"length": 1000, "distinct": 300}, sharding=sharding, order=order)
    dealt = sorted(key for shard in shards_of(work) for key in shard)
    assert dealt == sorted(keys_of(batches(work.stream)) * (2 if sharding == "overlapping" else 1))


def test_each_sharding_and_order_is_what_its_name_says():
    def dealt(**keys):
        return shards_of(workload(2, values=[5, 3, 1, 4, 2, 5], **keys))

    assert dealt() == [[5, 1, 2], [3, 4, 5]]
    assert dealt(sharding="contiguous") == [[5, 3, 1], [4, 2, 5]]
    assert dealt(sharding="skewed") == [[5, 3, 1, 4], [2, 5]]
    assert dealt(order="reversed") == [[2, 1, 5], [5, 4, 3]]
    assert dealt(order="sorted") == [[1, 2, 5], [3, 4, 5]]
    assert not set.intersection(*map(set, dealt(sharding="hash")))
    shuffled = shards_of(workload(1, values=list(range(50)), order="shuffled"))
    assert shuffled[0] != sorted(shuffled[0])


def test_a_generated_stream_is_never_held_whole():
    stream = {"generate": {"length": 5_000_000, "distinct": 1000}, "sharding": "random"}
    sim.run({"processes": 1, "stream": {"values": []}})  # imports
    tracemalloc.start()
    try:
        assert sim.run({"processes": 2, "stream": stream}).identical
        assert tracemalloc.get_traced_memory()[1] < 8 * 5_000_000 / 4
    finally:
        tracemalloc.stop()
