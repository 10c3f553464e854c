"""What `karayel` and `pcsa` share: the exact form, history independence and coarsening."""

import tracemalloc
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from tests.sketches.support import key_with_hash, sketch_of

pytestmark = pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])

VALUES = st.none() | st.integers() | st.text() | st.floats() | st.tuples(st.integers(), st.text())


@settings(max_examples=40)
@given(
    drawn=st.lists(VALUES, max_size=25),
    filler=st.sampled_from([0, 10, 3000, 3000]),
    shuffler=st.randoms(use_true_random=True),
    data=st.data(),
)
def test_any_order_split_and_tree_gives_the_same_bytes(algorithm, drawn, filler, shuffler, data):
    seed = sketches.init(algorithm, bins=16, seed=data.draw(st.integers(0, 2**64 - 1)))
    values = [*drawn, *range(filler)]
    stream = values + shuffler.sample(values, data.draw(st.integers(0, len(values))))
    shuffler.shuffle(stream)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=12)))
    shards = [sketches.new(seed) for _ in range(data.draw(st.integers(1, 8)))]
    for start, stop in pairwise([0, *cuts, len(stream)]):
        shard = shards[data.draw(st.integers(0, len(shards) - 1))]
        if data.draw(st.booleans()):
            shard.update(stream[start:stop])
        else:
            for value in stream[start:stop]:
                shard.add(value)
    for child in reversed(range(1, len(shards))):
        sent = shards[child]
        if data.draw(st.booleans()):
            sent = sketches.from_bytes(sent.to_bytes())
        shards[data.draw(st.integers(0, child - 1))] |= sent
    assert shards[0].to_bytes() == sketch_of(values, seed).to_bytes()
    if filler == 3000:
        assert shards[0].describe()["cutoff"] > 0


def test_the_default_is_exact_up_to_512_values_however_they_arrive(algorithm):
    halves = sketch_of(range(400), algorithm) | sketch_of(range(112, 512), algorithm)
    assert (halves.exact, halves.estimate(), halves.bounds()) == (True, 512, (512, 512))
    halves |= sketch_of([512], algorithm)
    assert not halves.exact
    assert halves == sketch_of(range(513), algorithm)


def test_memory_follows_content(algorithm):
    seed = sketches.init(algorithm, epsilon=0.001)
    tracemalloc.start()
    kept = [sketch_of([i, "a"], seed) for i in range(200)]
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used / len(kept) < 1000


@pytest.mark.parametrize("size", [0, 10, 100, 513, 20_000, 600_000])
@pytest.mark.parametrize("epsilon", [0.02, 0.04, 0.5])
def test_coarsening_equals_counting_coarsely(algorithm, size, epsilon):
    fine = sketch_of(range(size), algorithm)
    before = fine.to_bytes()
    coarse = fine.coarsen(epsilon)
    assert coarse == sketch_of(range(size), algorithm, epsilon)
    coarse.update(range(-2000, 0))
    assert fine.to_bytes() == before


def test_coarsening_follows_a_top_level_hash_into_the_bins_bits(algorithm):
    values = [*range(600), *(key_with_hash(index << 51) for index in (0, 1, 4, 4096, 6144, 8191))]
    assert sketch_of(values, algorithm).coarsen(0.3, 0.2) == sketch_of(values, algorithm, 0.3, 0.2)


def test_a_sketch_cannot_be_made_finer(algorithm):
    with pytest.raises(sketches.IncompatibleError, match="cannot be made finer"):
        sketches.new(algorithm).coarsen(0.001)


def test_a_saturated_table_gives_the_size_of_the_universe(algorithm):
    hashes = [index << 60 | (1 << level) % 2**60 for index in range(16) for level in range(61)]
    sketch = sketches.from_bytes(
        sketch_of(map(key_with_hash, hashes), algorithm, bins=16).to_bytes()
    )
    lower, upper = sketch.bounds()
    assert 2**60 < lower <= sketch.estimate() <= upper == 2**64
