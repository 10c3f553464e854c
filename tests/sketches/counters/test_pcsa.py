import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sketches
from tests.sketches.support import key_with_hash, naive_bin_and_level, sketch_of


@given(st.integers(0, 2000), st.lists(st.tuples(st.integers(0, 15), st.integers(0, 60))))
def test_the_state_is_flajolet_and_martins_bit_matrix(size, thrown):
    hashes = [index << 60 | (1 << level) % 2**60 for index, level in thrown]
    values = [*range(17 + size), *map(key_with_hash, hashes)]
    rows = [0] * 16
    for index, level in (naive_bin_and_level(value, 0, 16) for value in values):
        rows[index] |= 1 << level
    stored = sketches.from_bytes(sketch_of(values, "pcsa", bins=16).to_bytes())
    assert stored._rows.tolist() == rows


def test_the_classic_estimate_has_the_papers_error():
    trials, count, error = 300, 30_000, 0.78 / math.sqrt(256)
    errors = [
        sketch_of(np.arange(count), "pcsa", bins=256, seed=seed).classic_estimate() / count - 1
        for seed in range(trials)
    ]
    low, high = stats.chi2.interval(1 - 1e-4, trials)
    assert low < np.sum(np.square(errors)) / error**2 < high
    assert abs(np.mean(errors)) < 4 * error / math.sqrt(trials)
