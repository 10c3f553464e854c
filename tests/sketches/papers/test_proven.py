"""`karayel-proven` with the paper's own constants: its sizes, seeds, claims and limits."""

import math
from decimal import ROUND_CEILING, Decimal

import numpy as np
import pytest

import sketches
from sketches.papers.karayel import proven
from sketches.papers.karayel.constants import Sizes
from sketches.papers.karayel.seed_space import SeedSpace
from tests.sketches.support import sketch_of


def init(epsilon=0.1, delta=0.05, seed=0, **options):
    return sketches.init("karayel-proven", epsilon, delta, seed, **options)


@pytest.mark.parametrize(
    ("epsilon", "delta", "b_l_k_m", "spectral_bound", "seed_bits"),
    [
        (0.5, 0.1, (2**29, 12, 167, 1), "1.09e-80", 128 + 169 * 64 + 4 * 3590 * 11),
        (0.1, 0.05, (2**33, 15, 188, 1), "4.23e-130", 128 + 190 * 128 + 4 * 5808 * 14),
        (0.1, 1e-6, (2**33, 23, 188, 12), "1.22e-308", 24_448 + 4 * 13_823 * 22 + 4 * 98 * 11),
    ],
)
def test_the_sizes_are_the_papers(epsilon, delta, b_l_k_m, spectral_bound, seed_bits):
    seed = init(epsilon, delta)
    bins, rows, _, groups = b_l_k_m
    for described in seed.describe(), sketches.from_bytes(sketches.new(seed).to_bytes()).describe():
        assert tuple(described[letter] for letter in "blkm") == b_l_k_m
        assert (described["lambda"], described["seed_bits"]) == (spectral_bound, seed_bits)
        assert described["size_bound_bits"] == 67 * bins * rows * groups


def test_b_is_rounded_up_exactly():
    assert init(0.75).options["bins"] == 2**27  # C₄/ε² is that very number
    assert init(math.nextafter(0.75, 0)).options["bins"] == 2**28


def test_algorithm_2_takes_over_below_e_to_the_minus_5():
    sizes = [init(delta=delta).options for delta in (0.00674, 0.00673)]
    assert [(size["rows"], size["groups"]) for size in sizes] == [(23, 1), (23, 5)]


def test_lambda_is_given_where_a_double_would_be_zero():
    exponent, fraction = divmod(-30 * math.log(30) ** 3 / math.log(10), 1)
    assert init(rows=30).describe()["lambda"] == f"{10**fraction:.2f}e{exponent:.0f}"
    assert exponent == -513


def test_no_platforms_rounding_can_change_the_walk():
    # The power is not stored in a header, so its ceiling must never be a near thing.
    for rows in range(3, 129):
        exact = -rows * Decimal(rows).ln() ** 3 / Decimal("0.95").ln()
        assert 1e-6 < exact % 1 < 1 - 1e-6
        power = SeedSpace(Sizes.of(0.1, 0.05, rows=rows)).inner_power
        assert power == exact.to_integral(ROUND_CEILING)


@pytest.mark.parametrize(
    "values",
    [np.arange(3000), np.arange(3000) << 40, [f"user{i}" for i in range(3000)]],
    ids=["consecutive", "spaced", "text"],
)
def test_algorithm_1_counts_within_epsilon_in_memory_that_follows_the_set(values):
    sketch = sketch_of(values, init())
    lower, upper = sketch.bounds()
    assert lower < 3000 < upper
    assert sketch.describe()["filled_cells"] <= 15 * 3000
    # A cell takes ld(b/3000) bits for its run, and a few more.
    assert len(sketch.to_bytes()) < 15 * 3000 * (22 + 7) / 8


@pytest.mark.slow
def test_algorithm_2_runs_with_twelve_groups():
    seed = init(delta=1e-6)
    sketch = sketch_of(range(150), seed) | sketch_of(range(50, 200), seed)
    assert sketch.to_bytes() == sketch_of(range(200), seed).to_bytes()
    assert sketch.estimate() == pytest.approx(200, rel=0.1)
    assert sketch.describe()["cutoffs"] == [0] * 12
    assert len({row for omega in proven._hash_functions(seed) for row in omega}) == 12 * 23


def test_the_last_bits_of_the_walk_choose_the_last_row_only():
    space = SeedSpace(Sizes.of(0.5, 0.5))
    theta = int.from_bytes(init(0.5, 0.5)._coins, "little") % 2**space.bits & ~15
    [ours], [theirs] = space.choose(theta), space.choose(theta + 1)
    assert ours[:-1] == theirs[:-1]
    assert all(mine != other for mine, other in zip(ours[-1], theirs[-1], strict=True))


@pytest.mark.parametrize("number", [7, None])
def test_a_broadcast_carries_every_seed_bit(number):
    seed = init(0.5, 0.5, number)
    assert 0 < len(seed.to_bytes()) - seed.describe()["seed_bits"] / 8 < 80
    assert sketches.Seed.from_bytes(seed.to_bytes())._coins == seed._coins


def test_a_system_seed_is_new_each_time_and_is_stored_with_the_sketch():
    seed, other = init(0.5, 0.5, None), init(0.5, 0.5, None)
    assert seed._coins not in (other._coins, init(0.5, 0.5, seed.seed)._coins)
    stored = sketch_of(range(9), seed).to_bytes()
    assert seed._coins in stored
    assert sketches.from_bytes(stored).describe()["covered_by_theorem"]
    with pytest.raises(sketches.IncompatibleError, match="seed bits"):
        sketches.merge(sketches.from_bytes(stored), sketches.new(init(0.5, 0.5, seed.seed)))


def coverage(seed):
    described = sketches.from_bytes(sketches.new(seed).to_bytes()).describe()
    return [described[key] for key in ("covered_by_theorem", "paper_constants", "seed_kind")]


def test_the_theorem_covers_the_papers_constants_with_a_system_seed():
    assert coverage(init(seed=None)) == [True, True, "system"]
    assert coverage(init(seed=None, bins=2**33, budget=33)) == [True, True, "system"]
    assert coverage(init(seed=0)) == [False, True, "expanded"]


@pytest.mark.parametrize(
    "name", ["bins", "rows", "independence", "budget", "threshold_offset", "groups"]
)
def test_an_overridden_constant_forfeits_the_theorem(name):
    seed = init(seed=None, **{name: 4})
    assert coverage(seed) == [False, False, "system"]
    assert f"does not cover this sketch: {name}" in seed.describe()["theorem"]


FIGURES = r"b = 2\^\d+, l = \d+, k = \d+, m = \d+, lambda = .*, seed bits = \d+, size bound"


@pytest.mark.parametrize(
    ("parameters", "hint"),
    [
        ({"epsilon": 9e-5}, "a larger epsilon"),
        ({"epsilon": 1e-9}, "a larger epsilon"),
        ({"bins": 2**57}, "fewer bins"),
        ({"delta": 1e-300}, "a larger delta"),
        ({"rows": 128}, "fewer rows"),
    ],
)
def test_parameters_beyond_the_limits_are_refused_with_the_numbers(parameters, hint):
    with pytest.raises(ValueError, match=f"{FIGURES}.*choose {hint}"):
        init(**parameters)


def test_the_largest_table_works():
    sketch = sketch_of(range(50), init(bins=2**56, rows=2))
    assert sketches.from_bytes(sketch.to_bytes()).estimate() == pytest.approx(50)


def test_a_full_sketch_refuses_more_with_the_numbers_and_loses_nothing(monkeypatch):
    seed = init(0.5, 0.5)
    too_large = sketch_of(range(101), seed).to_bytes()
    monkeypatch.setattr(proven, "MOST_FILLED_CELLS", 100 * seed.options["rows"])
    assert seed.describe()["room_for_values"] == 100
    sketch = sketch_of(range(100), seed)
    for grow in (
        lambda: sketch.add(100),
        lambda: sketch.update(range(200)),
        lambda: sketch.__ior__(sketches.single(100, seed)),
    ):
        with pytest.raises(MemoryError, match=f"about 100 distinct values \\({FIGURES}"):
            grow()
    sketch.update(range(100))
    sketch |= sketch.copy()
    assert sketch == sketch_of(range(100), seed)
    with pytest.raises(sketches.CorruptError, match="too many"):
        sketches.from_bytes(too_large)
