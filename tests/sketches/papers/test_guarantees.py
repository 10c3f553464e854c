"""The survey's algorithms against what each declares, over many seeds."""

import numpy as np
import pytest

import sketches
from tests.sketches.statistics import KINDS, most_misses, some_keys

SEEDS, DELTA = 100, 0.1
SMALL = {"universe": 20_000}


def within(epsilon):
    return 1 - epsilon, 1 + epsilon


CASES = [
    ("hyperloglog", 0.115, {}, within(0.115), [3, 64, 65, 700, 8000]),
    ("certified", 0.2, {}, within(0.2), [3, 11, 200, 8000]),
    ("ams", 0.5, {}, (1 / 8, 8), [1, 100, 8000]),
    ("kmv", 0.2, {}, within(0.2), [10, 600, 8000]),
    ("bjkst-bins", 0.18, {}, within(0.18), [1, 3, 100, 1400, 2000]),
    ("bjkst-bins", 0.9, {"constants": "paper", "copies": 3}, within(0.9), [5]),
    ("bjkst", 0.2, {}, within(0.2), [10, 1500, 8000]),
    ("adaptive-sampling", 0.2, {}, within(0.2), [10, 1500, 8000]),
    ("adaptive-sampling", 0.5, {"constants": "paper"}, within(0.5), [8000]),
    ("fr", 0.5, {}, (1 / 2, 2), [1, 100, 3000]),
    ("naive-storing", 0.5, {"capacity": 2000}, (1, 1), [1, 100, 2000]),
    ("monte-carlo", 0.2, SMALL, within(0.2), [2000, 8000]),
    ("nsmc", 0.2, SMALL, within(0.2), [10, 2300, 8000]),
    ("collision-sampling", 0.3, {"universe": 1000}, within(0.3), [1, 30, 900]),
    ("exact", 0.5, {}, (1, 1), [1, 8000]),
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("algorithm", "epsilon", "options", "factors", "counts"), CASES, ids=[c[0] for c in CASES]
)
def test_the_estimate_and_the_bounds_miss_for_a_share_delta_of_seeds(
    algorithm, epsilon, options, factors, counts, kind
):
    keys = some_keys(kind, counts[-1], options.get("universe"))
    wrong, outside = np.zeros((2, len(counts)), int)
    for seed in range(SEEDS):
        sketch = sketches.new(algorithm, epsilon, DELTA, seed, **options)
        for n, part in enumerate(np.split(keys, counts[:-1])):
            sketch.update(part)
            lower, upper = sketch.bounds()
            wrong[n] += not factors[0] <= sketch.estimate() / counts[n] <= factors[1]
            outside[n] += not lower <= counts[n] <= upper
    assert max(*wrong, *outside) <= most_misses(SEEDS, DELTA)


def test_every_algorithm_has_its_guarantee_tested():
    elsewhere = {"karayel", "karayel-proven", "pcsa", "knw", "knw-l0", "blasiok"}
    assert {case[0] for case in CASES} | elsewhere == set(sketches.algorithms())


@pytest.mark.parametrize("algorithm", ["monte-carlo", "nsmc", "collision-sampling"])
def test_a_small_universe_must_be_given_and_kept_to(algorithm):
    with pytest.raises(ValueError, match="option universe"):
        sketches.new(algorithm)
    sketch = sketches.new(algorithm, 0.3, universe=100)
    for outside in (100, -1, "text"):
        with pytest.raises(ValueError, match="from 0 to 99"):
            sketch.add(outside)
        with pytest.raises(ValueError, match="from 0 to 99"):
            sketch.update([outside])
    assert sketch.estimate() == 0
