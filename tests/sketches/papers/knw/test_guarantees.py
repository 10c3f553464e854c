"""The declared guarantee over many seeds, and the sizes that are chosen to meet it."""

import numpy as np
import pytest
from scipy.stats import binom, norm

import sketches
from sketches.papers.knw.sizing import copy_quantile
from tests.sketches.statistics import KINDS, most_misses, some_keys

ALGORITHMS = ("knw", "knw-l0", "blasiok")


# Each epsilon is about the least that gets this many bins, so rounding them up hides nothing.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "epsilon", "delta", "bins", "seeds", "counts"),
    [
        ("knw", 0.104, 0.05, 1024, 250, [101, 700, 2048, 5800, 8192, 11_500]),
        ("knw", 0.21, 0.01, 256, 120, [101, 700, 2048, 2900]),
        ("blasiok", 0.113, 0.05, 512, 120, [101, 700, 2048, 2900, 5800]),
        ("knw-l0", 0.203, 0.05, 256, 200, [101, 500, 1024, 1450, 2900]),
        ("knw-l0", 0.195, 0.01, 256, 60, [101, 1024, 2900]),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_the_estimate_and_the_bounds_miss_for_a_share_delta_of_seeds(
    kind, algorithm, epsilon, delta, bins, seeds, counts
):
    assert sketches.init(algorithm, epsilon, delta).options["bins"] == bins
    assert sketches.init(algorithm, 0.97 * epsilon, delta).options["bins"] > bins
    keys = some_keys(kind, counts[-1])
    wrong, outside = np.zeros((2, len(counts)), int)
    for seed in range(seeds):
        sketch = sketches.new(algorithm, epsilon, delta, seed)
        for n, part in enumerate(np.split(keys, counts[:-1])):
            sketch.update(part)
            lower, upper = sketch.bounds()
            wrong[n] += abs(sketch.estimate() / counts[n] - 1) > epsilon
            outside[n] += not lower <= counts[n] <= upper
    assert max(*wrong, *outside) <= most_misses(seeds, delta)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_guarantee_holds_for_what_deletions_leave(kind):
    keys, seeds, wrong = some_keys(kind, 4000), 100, 0
    weights = np.where(np.arange(4000) % 2, 1, -1)
    for seed in range(seeds):
        sketch = sketches.new("knw-l0", 0.203, 0.05, seed)
        sketch.update(keys, weights)
        sketch.update(keys[:2500], -weights[:2500])
        wrong += abs(sketch.estimate() / 1500 - 1) > 0.203
    assert wrong <= most_misses(seeds, 0.05)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_defaults_count_a_large_set_within_narrow_bounds(algorithm):
    sketch = sketches.new(algorithm)
    sketch.update(some_keys("random", 300_000))
    lower, upper = sketch.bounds()
    assert sketch.estimate() == pytest.approx(300_000, rel=0.02)
    assert upper / lower < 1.02 / 0.98
    assert sketches.from_bytes(sketch.to_bytes()).bounds() == (lower, upper)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_hundred_values_are_counted_exactly_and_no_more(algorithm, kind):
    keys = some_keys(kind, 101)
    for seed in range(20):
        sketch = sketches.new(algorithm, 0.3, seed=seed)
        sketch.update(np.tile(keys[:100], 3))
        assert (sketch.exact, sketch.estimate()) == (True, 100)
        sketch.update(keys)
        assert not sketch.exact
        assert sketch.bounds()[0] >= 101


@pytest.mark.parametrize(("copies", "delta"), [(1, 0.05), (3, 0.01), (17, 1e-6), (127, 1e-40)])
def test_the_copies_quantile_gives_their_median_a_miss_rate_of_delta(copies, delta):
    miss_rate = 2 * norm.sf(copy_quantile(copies, delta))
    assert binom.sf(copies // 2, copies, miss_rate) == pytest.approx(delta, rel=1e-6, abs=0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"epsilon": 1e-4}, "limit is 2,097,152"),
        ({"delta": 1e-200}, "limit of 127 copies"),
        ({"copies": 4}, "must be odd"),
        ({"bins": 2**21, "copies": 3}, "3 × 2,097,152"),
        ({"constants": "proven"}, "working or paper"),
    ],
)
def test_impossible_sizes_are_refused(algorithm, parameters, message):
    with pytest.raises(ValueError, match=message):
        sketches.init(algorithm, **parameters)
