"""The guarantee of the hashed sketches at their defaults. benchmarks/accuracy.py goes further."""

import numpy as np
import pyarrow as pa
import pytest

import sketches
from tests.sketches.statistics import (
    is_unbiased,
    keys_like_a_set_of,
    least_variance,
    most_misses,
)
from tests.sketches.support import sketch_of

EPSILON, DELTA = 0.02, 0.05
# On both sides of where the exact and sparse forms end, and through the first cut-offs.
COUNTS = [1, 2, 50, 512, 513, 600, 2000, 4096, 4097, 10_000, 41_000, 150_000]
STREAMS = {
    "consecutive": lambda n: np.arange(n),
    "multiples of 2^32": lambda n: np.arange(n) << 32,
    "text": lambda n: pa.array([f"user-{i}" for i in range(n)]),
}


def check(estimates, count):
    estimate, lower, upper = np.array(estimates).T
    errors = estimate / count - 1
    assert np.sum(abs(errors) > EPSILON) <= most_misses(len(errors), DELTA), count
    assert np.sum((count < lower) | (count > upper)) <= most_misses(len(errors), DELTA), count
    # A sparse HyperLogLog adds the collisions that it expects, which are one in a million.
    assert is_unbiased(errors) or abs(errors).max() < 1e-5, count


@pytest.mark.slow
@pytest.mark.parametrize("stream", STREAMS)
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "hyperloglog"])
def test_misses_bounds_and_bias_at_every_count(algorithm, stream):
    values = STREAMS[stream](COUNTS[-1])
    seen = {count: [] for count in COUNTS}
    for seed in range(200):
        sketch = sketches.new(algorithm, seed=seed)
        for start, count in zip([0, *COUNTS], COUNTS, strict=False):
            sketch.update(values[start:count])
            seen[count].append((sketch.estimate(), *sketch.bounds()))
    for count, estimates in seen.items():
        if algorithm == "hyperloglog" and 1 < count <= 4096:
            # Collisions are so rare that their mean cannot be told from 200 seeds.
            assert all(lower <= count <= upper for _, lower, upper in estimates)
            assert max(abs(estimate / count - 1) for estimate, _, _ in estimates) < EPSILON / 10
        else:
            check(estimates, count)


@pytest.mark.slow
@pytest.mark.parametrize("count", [10**7, 2**32, 2**50])
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])
def test_misses_bounds_and_bias_at_huge_counts(algorithm, count):
    seed, random = sketches.init(algorithm), np.random.default_rng(count)
    made = (sketch_of(keys_like_a_set_of(count, seed, random), seed) for _ in range(120))
    check([(sketch.estimate(), *sketch.bounds()) for sketch in made], count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "bins", "limit"), [("karayel", 2**14, 3.3), ("pcsa", 2**12, 2.1)]
)
def test_bits_times_variance_after_a_merge(algorithm, bins, limit):
    errors, count = [], 200_000
    for seed in range(1000):
        halves = np.split(np.arange(count), 2)
        merged = sketches.merge(*(sketch_of(h, algorithm, seed=seed, bins=bins) for h in halves))
        errors.append(merged.estimate() / count - 1)
    assert 8 * len(merged.to_bytes()) * least_variance(errors) <= limit
