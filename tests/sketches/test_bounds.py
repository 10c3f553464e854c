"""Every algorithm's bounds where they are likeliest to fail: few keys, a large epsilon, a change
of form, and keys with a structure that weak hashes keep.
"""

import math
from bisect import bisect_left

import numpy as np
import pytest

import sketches
from tests.sketches.statistics import most_misses
from tests.sketches.support import FORMS, UNIVERSE, parameters_of, sketch_of

DELTA, MOST_KEYS, TINY = 0.05, 1024, (1, 2, 3, 5)
KINDS = ("progression", "subspace", "high bits")
SEEDS = {"karayel-proven": 1, "collision-sampling": 6, "knw-l0": 8, "knw-l0+constant": 4}
USUAL_SEEDS = 20  # for each kind
CHANGED = {
    "blasiok": {"epsilon": 0.38},
    "knw": {"bins": 4096},  # so that the table of bits answers for a while, up to 256
    "naive-storing": {"capacity": 40},
}
# Changes of form that `describe` does not show.
HIDDEN_CHANGES = {"knw": 256, "knw-l0": 1023, "knw-l0+constant": 1023}


def structured_keys(kind, bits):
    """Distinct keys below 2^bits. Each prefix of 2^n has the structure too."""
    numbers = np.arange(MOST_KEYS, dtype=np.uint64)
    if kind == "progression":
        keys = 1 + numbers * np.uint64(2**bits // 1300)
    elif kind == "subspace":
        keys = numbers ^ numbers << np.uint64(bits // 6) ^ numbers << np.uint64(bits - 11)
    else:
        keys = numbers << np.uint64(bits - 10)
    assert len(set(keys.tolist())) == MOST_KEYS
    return keys.view(np.int64)


def counts_to_check(form, seed):
    def shape(count):
        sketch = sketch_of(np.arange(count), seed)
        described = sketch.describe()
        is_thinned = "sampled" in described and described["sampled"] < count
        return sketch.exact, described.get("form"), described.get("overflowed"), is_thinned

    first = shape(1)
    change = 1 + bisect_left(range(1, MOST_KEYS), True, key=lambda count: shape(count) != first)
    around = [at + step for at in (change, HIDDEN_CHANGES.get(form, change)) for step in (-1, 0, 1)]
    return sorted({*TINY, *(count for count in around if count < MOST_KEYS), 64, MOST_KEYS})


def misses_of(form, seeds, epsilon=0.75, delta=DELTA):
    """For each kind and count. No two kinds share a seed, so their misses are independent."""
    parameters = parameters_of(form) | {"epsilon": epsilon, "delta": delta} | CHANGED.get(form, {})
    counts = counts_to_check(form, sketches.init(**parameters))
    misses = np.zeros((len(KINDS), len(counts)), int)
    for row, kind in enumerate(KINDS):
        keys = structured_keys(kind, UNIVERSE.bit_length() - 1 if "universe" in parameters else 64)
        for seed in range(row * seeds, (row + 1) * seeds):
            sketch = sketches.new(**parameters, seed=seed)
            for column, part in enumerate(np.split(keys, counts[:-1])):
                sketch.update(part)
                lower, upper = sketch.bounds()
                misses[row, column] += not lower <= counts[column] <= upper
    return counts, misses


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_bounds_miss_for_a_share_delta_of_seeds(form):
    seeds = SEEDS.get(form, USUAL_SEEDS)
    counts, misses = misses_of(form, seeds)
    assert misses.max() <= most_misses(seeds, DELTA), (counts, misses)
    assert misses.sum(axis=0).max() <= most_misses(len(KINDS) * seeds, DELTA), (counts, misses)


@pytest.mark.parametrize("form", FORMS)
def test_the_zero_of_an_empty_sketch_has_no_sign(form):
    sketch = sketches.new(**parameters_of(form))
    assert [math.copysign(1, x) for x in (sketch.estimate(), *sketch.bounds())] == [1, 1, 1]
    assert sketch.bounds()[0] == 0


def test_bjkst_bins_holds_three_keys_with_few_hashes():
    found = (sketch_of([1, 2, 3], "bjkst-bins", 0.75, seed=seed).bounds() for seed in range(400))
    assert sum(not lower <= 3 <= upper for lower, upper in found) <= 400 * DELTA
