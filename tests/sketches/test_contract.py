"""What every algorithm must do, as far as its traits declare it."""

import copy
import hashlib
import json
import math
import pickle
import random
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from tests.sketches.support import FORMS, UNIVERSE, parameters_of, resealed, sketch_of, small_seed

HISTORY_INDEPENDENT = [form for form in FORMS if small_seed(form).traits.history_independent]
SIZES = (0, 1, 40, 3000)


@pytest.fixture(params=FORMS)
def seed(request):
    return small_seed(request.param)


def some(count, salt=0):
    return random.Random(salt).sample(range(UNIVERSE), count)


def test_an_empty_sketch_estimates_zero_and_missing_values_leave_it_empty(seed):
    sketch = sketch_of([None, math.nan], seed)
    sketch.add(None)
    sketch.update([])
    assert sketch.estimate() == 0
    assert sketch.to_bytes() == sketches.new(seed).to_bytes()


@pytest.mark.parametrize("size", SIZES)
def test_the_answers_are_plain_and_consistent(seed, size):
    sketch = sketch_of(some(size), seed)
    lower, upper = sketch.bounds()
    assert {type(lower), type(sketch.estimate()), type(upper)} == {float}
    assert 0 <= lower <= sketch.estimate() <= upper < math.inf
    if sketch.exact:
        assert lower == upper == size
    assert sketch.digest() == hashlib.sha256(sketch.to_bytes()).hexdigest()
    assert json.loads(json.dumps(sketch.describe(), allow_nan=False))["algorithm"] == seed.algorithm


def test_batching_and_reading_do_not_change_the_state(seed):
    values = some(700)
    pieces = sketches.new(seed)
    for value in values[:60]:
        pieces.add(value)
    pieces.update(iter(values[60:200]))
    pieces.estimate()
    pieces.to_bytes()
    pieces.update(np.array(values[200:], np.int16))
    assert pieces.to_bytes() == sketch_of(values, seed).to_bytes()


def test_the_callers_array_is_neither_changed_nor_kept(seed):
    array = np.array(some(40), np.int64)
    sketch = sketch_of(array, seed)
    assert array.tolist() == some(40)
    array[:] = 0
    assert sketch == sketch_of(some(40), seed)


@pytest.mark.parametrize("size", SIZES)
def test_a_stored_or_copied_sketch_carries_on_like_the_original(seed, size):
    sketch, more = sketch_of(some(size), seed), some(300, salt=1)
    before = sketch.to_bytes()
    twins = [sketches.from_bytes(before), pickle.loads(pickle.dumps(sketch))]
    for twin in (*twins, copy.copy(sketch), copy.deepcopy(sketch)):
        assert (twin.to_bytes(), twin.estimate()) == (before, sketch.estimate())
        twin.update(more)
        twins.append(twin)
    assert sketch.to_bytes() == before
    sketch.update(more)
    assert all(twin == sketch for twin in twins)


def test_a_broadcast_seed_makes_the_same_sketch(seed):
    received = sketches.Seed.from_bytes(seed.to_bytes())
    assert received == seed == pickle.loads(pickle.dumps(seed))
    assert sketch_of(some(40), received) == sketch_of(some(40), seed)


@settings(max_examples=6)
@given(
    size=st.sampled_from([5, 60, 1500]),
    shards=st.integers(1, 6),
    shuffler=st.randoms(use_true_random=True),
)
@pytest.mark.parametrize("algorithm", HISTORY_INDEPENDENT)
def test_history_leaves_no_trace_where_that_is_declared(algorithm, size, shards, shuffler):
    seed = small_seed(algorithm)
    values = shuffler.sample(range(UNIVERSE), size)
    stream = values + (shuffler.choices(values, k=size) if seed.traits.idempotent else [])
    shuffler.shuffle(stream)
    cuts = [0, *sorted(shuffler.choices(range(len(stream) + 1), k=shards - 1)), len(stream)]
    forest = [sketch_of(stream[start:stop], seed) for start, stop in pairwise(cuts)]
    while len(forest) > 1:
        child = forest.pop(shuffler.randrange(len(forest)))
        forest[shuffler.randrange(len(forest))] |= sketches.from_bytes(child.to_bytes())
    assert forest[0].to_bytes() == sketch_of(values, seed).to_bytes()


@pytest.mark.parametrize("form", [form for form in FORMS if form not in HISTORY_INDEPENDENT])
def test_history_leaves_a_trace_where_that_is_declared(form):
    # A change of base lasts several updates at this size, and repeats move it along.
    seed = sketches.init(**parameters_of(form), bins=2**13, constants="paper")
    sketch, count = sketch_of(range(101), seed), 101
    while all(instance.secondary is None for instance in sketch._instances.values()):
        sketch.update([count])
        count += 1
    assert sketch_of([*range(count), 0], seed) != sketch_of([0, *range(count)], seed) == sketch


def test_merging_is_as_declared(seed):
    left, right = sketch_of(some(900)[:600], seed), sketch_of(some(900)[600:], seed)
    before = left.to_bytes(), right.to_bytes()
    if seed.traits.mergeable:
        union = sketches.merge(left, right)
        assert union == right | left == sketch_of(some(900), seed)
        assert (union | left == union) is seed.traits.idempotent
        union |= union
        union.update(some(UNIVERSE))
    else:
        with pytest.raises(sketches.IncompatibleError) as refusal:
            left |= right
        assert seed.traits.why_no_merge
        assert seed.traits.why_no_merge in str(refusal.value)
    assert (left.to_bytes(), right.to_bytes()) == before


def test_an_estimate_does_not_outlive_a_change(seed):
    sketch, whole = sketch_of(some(2000)[:10], seed), sketch_of(some(2000), seed)
    stale = sketch.estimate(), sketch.bounds()
    if seed.traits.mergeable:
        sketch |= sketch_of(some(2000)[10:], seed)
    else:
        sketch.update(some(2000)[10:])
    assert (sketch.estimate(), sketch.bounds()) == (whole.estimate(), whole.bounds()) != stale


def test_the_four_operations_agree_with_update(seed):
    singles = [sketches.single(value, seed) for value in some(20)]
    if not seed.traits.mergeable:
        assert singles[0] == sketch_of(some(20)[:1], seed)
        return
    union = reduce(sketches.merge, singles)
    assert union == sketch_of(some(20), seed)
    assert sketches.estimate(union) == union.estimate()


def test_another_seed_is_refused_by_name(seed):
    ours, theirs = sketch_of([1], seed), sketch_of([2], seed.algorithm, 0.3, 0.3, 1, **seed.options)
    with pytest.raises(sketches.IncompatibleError, match=r"seed \(0 and 1\)"):
        ours |= theirs
    assert ours == sketch_of([1], seed) != theirs


def test_deletions_are_as_declared(seed):
    sketch = sketch_of(some(500), seed)
    if seed.traits.deletions:
        sketch.update(some(500)[100:], weights=[-1] * 400)
        assert sketch == sketch_of(some(500)[:100], seed)
    else:
        with pytest.raises(TypeError, match="weights"):
            sketch.update([1], weights=[-1])


@pytest.mark.parametrize("size", SIZES)
def test_a_forged_payload_is_refused_or_is_another_canonical_sketch(seed, size):
    content = sketch_of(some(size), seed).to_bytes()[:-4]
    payload_start = 5 + len(seed._header)
    chance, refused = random.Random(size), 0
    for _ in range(25):
        forged = bytearray(content)
        near = chance.choice([8, len(content)])
        position = min(payload_start + chance.randrange(near), len(content))
        forged[position : position + chance.choice([0, 1, 1, len(content)])] = chance.randbytes(
            chance.choice([0, 1, 1])
        )
        try:
            sketch = sketches.from_bytes(resealed(forged))
        except sketches.CorruptError:
            refused += 1
        else:
            assert sketch.to_bytes() == resealed(forged)
    assert refused
