from collections import Counter

import numpy as np
import pytest

import sketches
from tests.sketches.statistics import most_misses
from tests.sketches.support import sketch_of


def truths(first, second, common):
    union = first + second - common
    return {
        "union": union,
        "intersection": common,
        "only_first": first - common,
        "only_second": second - common,
        "jaccard": common / union,
    }


def compared(first, second, common, *seed, **parameters):
    start = first - common
    parts = np.arange(first), np.arange(start, start + second)
    return sketches.compare(*(sketch_of(part, *seed, **parameters) for part in parts))


def test_small_sets_are_compared_exactly_even_if_their_union_is_not_small():
    overlap = compared(500, 400, 30)
    assert overlap.exact
    for name, truth in truths(500, 400, 30).items():
        assert getattr(overlap, name) == (truth,) * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [
        (30_000, 30_000, 0),
        (30_000, 30_000, 50),
        (30_000, 30_000, 15_000),
        (30_000, 30_000, 29_990),
        (30_000, 800, 400),
    ],
)
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "hyperloglog", "certified"])
def test_the_bounds_hold_as_often_as_they_say_however_small_the_overlap(algorithm, sizes):
    seeds, misses = 150, Counter()
    for seed in range(seeds):
        overlap = compared(*sizes, algorithm, epsilon=0.05, seed=seed)
        for name, truth in truths(*sizes).items():
            estimate, lower, upper = getattr(overlap, name)
            assert 0 <= lower <= estimate <= upper
            misses[name] += not lower <= truth <= upper
    assert max(misses.values()) <= most_misses(seeds, 1 - overlap.confidence)


def test_two_empty_sets_are_equal():
    assert sketches.compare(sketches.new(), sketches.new()).jaccard == (1, 1, 1)


def test_sketches_whose_merge_is_no_union_are_refused():
    with pytest.raises(sketches.IncompatibleError, match="twice"):
        compared(5, 5, 1, "knw-l0", 0.3)
