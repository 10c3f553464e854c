"""`&`, `-` and `|`, against Python's sets."""

import pickle
import re
from itertools import permutations

import numpy as np
import pytest

import sketches
from tests.sketches.support import sketch_of, small_seed

EXPRESSIONS = [
    "a & b",
    "a - b",
    "(a - b) & c",
    "a - b - c - d",
    "a | (b & c)",
    "(a - b) | (b - a)",
    "(a - b - c) | (b - a - c) | (c - a - b)",
    "(a & b & c) - d",
    "a - (b - (c - d))",
    "(a & b) | (c & d)",
]
TABLES = ["karayel", "pcsa"]


def four_sets(size, seed=0):
    random = np.random.default_rng(seed)
    return {name: set(random.integers(0, 2 * size, size).tolist()) for name in "abcd"}


def sketched(sets, *seed, **parameters):
    return {name: sketch_of(values, *seed, **parameters) for name, values in sets.items()}


def figures(expression):
    return expression.estimate(), *expression.bounds()


@pytest.mark.parametrize("algorithm", [*TABLES, "exact", "certified"])
def test_exact_sketches_give_exact_answers_even_if_their_unions_would_not(algorithm):
    sets = four_sets(500 if algorithm != "certified" else 60)
    operands = sketched(sets, algorithm)
    assert all(sketch.exact for sketch in operands.values())
    for text in EXPRESSIONS:
        found = eval(text, {}, operands)
        assert (*figures(found), found.exact) == (*[len(eval(text, {}, sets))] * 3, True)


@pytest.mark.parametrize("algorithm", [*TABLES, "hyperloglog", "kmv", "certified"])
def test_large_sets_are_estimated_within_tight_bounds(algorithm):
    sets = four_sets(30_000)
    operands = sketched(sets, algorithm, epsilon=0.04, delta=1e-4)
    for text in EXPRESSIONS:
        found, truth = eval(text, {}, operands), len(eval(text, {}, sets))
        estimate, lower, upper = figures(found)
        assert not found.exact
        assert lower <= truth <= upper
        assert lower <= estimate <= upper
        assert abs(estimate - truth) < 1500
        assert algorithm not in TABLES or upper - lower < 2500


@pytest.mark.parametrize("algorithm", [*TABLES, "hyperloglog"])
def test_one_set_has_one_answer_however_it_is_written(algorithm):
    a, b, c, _ = sketched(four_sets(9000), algorithm).values()
    assert len({figures(x & y & z) for x, y, z in permutations([a, b, c])}) == 1
    assert figures((a - b) & c) == figures((c - b) & a) == figures((c & a) - b)
    assert figures(a - b - c) == figures(a - (c | b))
    assert figures((a & b) | (c & a)) == figures(a & (b | c))
    assert figures(a & b) == figures(a - (a - b)) == figures(pickle.loads(pickle.dumps(b & a)))
    assert figures(a & a) == figures(a - sketches.new(a.seed)) == figures(a)
    assert figures(a - a) == figures((a & b) - a) == figures(a & sketches.new(a.seed)) == (0, 0, 0)


@pytest.mark.parametrize("algorithm", TABLES)
def test_equal_bytes_do_not_prove_equal_sets(algorithm):
    fewer, more = (sketch_of(np.arange(n), algorithm) for n in (1_000_000, 1_000_003))
    assert fewer == more
    estimate, lower, upper = figures(more - fewer)
    assert estimate == lower == 0
    assert 3 <= upper < 500


@pytest.mark.parametrize("algorithm", [*TABLES, "hyperloglog"])
def test_any_sizes_give_figures_that_are_possible(algorithm):
    random = np.random.default_rng(1)
    for seed in range(40):
        epsilon = random.choice([0.9, 0.3, 0.05])
        starts, sizes = (10 ** random.uniform(0, 5, (2, 3))).astype(int)
        a, b, c = (
            sketch_of(np.arange(start, start + size), algorithm, epsilon, seed=seed)
            for start, size in zip(starts, sizes, strict=True)
        )
        for found in (a & b, a - b, (a - b) & c, a & b & c):
            estimate, lower, upper = figures(found)
            assert 0 <= lower <= estimate <= upper <= a.bounds()[1]
            assert estimate <= a.estimate()


def test_an_expression_keeps_the_sets_as_they_were():
    a, b = sketch_of([1, 2]), sketch_of([2, 3])
    before = a & b
    a.add(3)
    assert (before.estimate(), ((a & b) - before).estimate()) == (1, 1)


def test_unions_do_not_count_towards_the_limit_of_four():
    days = [sketch_of(range(day, day + 50)) for day in range(30)]
    new = days[-1]
    for day in days[:-1]:
        new = new - day
    assert new.estimate() == 1
    with pytest.raises(sketches.InputError, match="5 sketches, and the limit is 4"):
        days[0] & days[1] & days[2] & days[3] & days[4]


def test_what_has_no_overlap_is_refused():
    with pytest.raises(sketches.IncompatibleError, match="seed"):
        sketches.new() & sketches.new(seed=1)
    with pytest.raises(TypeError):
        sketches.new() & {1}
    signed = sketch_of([1, 2], small_seed("knw-l0"))
    with pytest.raises(sketches.IncompatibleError, match="knw-l0"):
        signed & signed
    assert signed - signed == sketches.new(signed.seed)


@pytest.mark.parametrize("algorithm", TABLES)
@pytest.mark.parametrize("sizes", [(300_000, 300_000, 500), (1_000_000, 300, 40)])
def test_the_epsilon_that_is_offered_settles_it(algorithm, sizes):
    def overlap(common, **parameters):
        parts = np.arange(sizes[0]), np.arange(sizes[1]) + sizes[0] - common
        first, second = (sketch_of(part, algorithm, **parameters) for part in parts)
        return first & second

    texts = (repr(overlap(sizes[2], seed=seed)) for seed in range(20))
    text = next(text for text in texts if "cannot be told from none" in text)
    epsilon, sought = re.search(r"epsilon=([\d.]+) to settle whether it is ([\d,]+)", text).groups()
    assert overlap(int(sought.replace(",", "")), epsilon=float(epsilon)).bounds()[0] > 0
