"""`knw` against Figures 2 and 3, under any batching, and in its FAIL state."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from sketches.papers.knw.instance import Failure
from sketches.papers.knw.offsets import Offsets
from tests.sketches.papers.knw.streams import (
    balls,
    figure_3,
    hidden_from_rough_estimator,
    instances_of,
)
from tests.sketches.statistics import KINDS, some_keys
from tests.sketches.support import sketch_of


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("constants", "divisor", "bins", "count"),
    [("working", 1 / 2, 2048, 20_000), ("paper", 32, 8192, 5000), ("paper", 32, 256, 2000)],
)
def test_batches_reach_the_states_of_the_figures(kind, constants, divisor, bins, count):
    seed = sketches.init("knw", bins=bins, constants=constants)
    chance = np.random.default_rng(0)
    keys = chance.choice(some_keys(kind, count), count)
    (instance,), sketch = instances_of(seed), sketches.new(seed)
    keys[:100] = np.sort(some_keys(kind, count)[:100].view(np.uint64)).view(np.int64)  # as replayed
    done, last_base = 0, 0
    for position, (b, counters) in enumerate(figure_3(instance, keys, bins, divisor), 1):
        if position > 400 and (b != last_base or position % 997 == 0):
            sketch.update(keys[done : position - 1])
            assert sketch.describe()["base_levels"] == [last_base]
            sketch.add(keys[position - 1])
            done, occupied = position, sum(c >= 0 for c in counters)
            cost = sum(math.ceil(math.log2(c + 2)) for c in counters)
            assert (sketch.describe()["base_levels"], sketch.describe()["counter_bits"]) == (
                [b],
                cost,
            )
            assert (sketch._instances[0].primary.read(np.arange(bins)) - 1).tolist() == counters
            if position > bins / 8:
                assert sketch.estimate() == pytest.approx(max(2**b * balls(occupied, bins), 101))
        last_base = b
    assert last_base >= 2


@pytest.mark.slow
@settings(max_examples=25)
@given(
    algorithm=st.sampled_from(["knw", "blasiok"]),
    number=st.integers(0, 2**64 - 1),
    cuts=st.lists(st.integers(0, 1500), max_size=8),
)
def test_neither_batches_nor_a_trip_through_bytes_leave_a_trace(algorithm, number, cuts):
    # So many bins make each copy between bases last 43 updates, and the stream ends near one.
    seed = sketches.init(algorithm, seed=number, bins=2**15, constants="paper")
    keys = np.random.default_rng(number).integers(0, 4000, 1500)
    sketch = sketches.new(seed)
    for part in np.split(keys, sorted(cuts)):
        sketch.update(part)
        sketch = sketches.from_bytes(sketch.to_bytes())
    assert sketch == sketch_of(keys, seed)


def test_a_sketch_stored_at_any_point_of_a_copy_carries_on_alike():
    seed = sketches.init("knw", bins=2**13, constants="paper")
    keys, states = some_keys("random", 700), []
    sketch, whole = sketch_of(keys[:101], seed), sketch_of(keys, seed)
    for position in range(101, 700):
        if sketch._instances[0].secondary is not None:
            states.append((position, sketch.copy(), pickle.dumps(sketch)))
        sketch.update(keys[position : position + 1])
    assert sketch == whole
    assert len(states) >= 2**13 // 768
    for position, twin, pickled in states:
        assert twin == sketch_of(keys[:position], seed)
        for resumed in (twin, pickle.loads(pickled)):
            resumed.update(keys[position:])
            assert resumed == whole


def test_a_state_is_stored_in_under_three_bits_a_bin():
    for count in (200, 20_000, 150_000, 220_000):
        sketch = sketch_of(some_keys("random", count), "knw")
        assert 8 * len(sketch.to_bytes()) < min(3 * sketch.seed.options["bins"], 50 * count)


@given(st.lists(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 64)))), st.integers(0, 40))
def test_packed_offsets_equal_a_list(batches, new_base):
    packed, plain = Offsets(8, 3), [0] * 8
    packed.extend(np.zeros(8, np.int64))
    for batch in batches:
        packed.raise_to(*np.array(batch, np.int64).reshape(-1, 2).T)
        for index, level in batch:
            plain[index] = max(plain[index], level - 3 + 1)
    moved = Offsets(8, 3 + new_base)
    for _ in range(2):
        moved.copy_from(packed, 6)
    for array, entries in ((packed, plain), (moved, [max(e - new_base, 0) for e in plain])):
        assert array.read(np.arange(8)).tolist() == entries
        assert array.occupied == sum(e > 0 for e in entries)
        assert array.cost == sum(e.bit_length() for e in entries)


@pytest.mark.parametrize("algorithm", ["knw", "blasiok"])
def test_counters_beyond_their_budget_fail_clearly_and_for_good(algorithm):
    seed = sketches.init(algorithm, 0.3)
    hidden = keys = some_keys("random", 40_000)
    for instance in instances_of(seed):
        hidden = hidden_from_rough_estimator(instance, hidden)
    failed = sketch_of(hidden, seed)
    failed.update(keys)
    for sketch in (failed, failed.copy(), sketches.from_bytes(failed.to_bytes())):
        for report in (sketch.estimate, sketch.bounds):
            with pytest.raises(ValueError, match=r"FAIL state.*another seed"):
                report()
        assert (sketch.describe()["form"], sketch.exact) == ("failed", False)
        assert repr(sketch) == f"<{algorithm} sketch in the FAIL state>"
    # The same set in another order: this is why the state is not history-independent.
    assert sketch_of(keys, seed).estimate() == pytest.approx(40_000, rel=0.3)


def test_fail_comes_with_the_key_that_takes_the_counters_beyond_3k_bits():
    seed = sketches.init("knw", bins=256)
    (instance,) = instances_of(seed)
    keys = hidden_from_rough_estimator(instance, some_keys("random", 10_000))
    costs = (
        sum((c + 1).bit_length() for c in counters)
        for _, counters in figure_3(instance, keys, 256, 1 / 2)
    )
    allowed = next(n for n, cost in enumerate(costs) if cost > 3 * 256)
    assert sketch_of(keys[:allowed], seed).describe()["form"] == "tables"
    assert sketch_of(keys[: allowed + 1], seed).describe()["form"] == "failed"


def test_the_median_outlives_a_minority_of_failed_copies():
    seed = sketches.init("knw", bins=256, copies=3)
    keys = hidden_from_rough_estimator(instances_of(seed)[1], some_keys("random", 20_000))
    sketch = sketches.from_bytes(sketch_of(keys, seed).to_bytes())
    assert sketch.describe()["failed_copies"] == 1
    assert sketch.estimate() == pytest.approx(len(keys), rel=0.3)


def test_a_rough_estimate_may_rise_by_three_levels_during_a_copy_and_no_more():
    def follow(heights):
        (instance,) = instances_of(sketches.init("knw", bins=2048))
        instance.rough.absorb = lambda keys: np.array(heights, np.int8)
        instance.absorb(np.arange(len(heights), dtype=np.uint64))
        return instance.primary.base

    assert follow([1, 1, 4, 4, 4, 4]) == 1
    assert follow([1, 1, 4, 4, 4, 4, 4]) == 4
    assert follow([1, 1, 1, 1, 5, 5, 5, 5]) == 5
    with pytest.raises(Failure):
        follow([1, 1, 5])
