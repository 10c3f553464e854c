"""The joint fit: against its definition, against SciPy, and over many seeds."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from sketches.overlaps.fitting import Fit
from sketches.overlaps.joint_likelihood import JointLikelihood, planes_of
from tests.sketches.statistics import least_variance, most_misses
from tests.sketches.support import sketch_of

BINS = 64
SETS = [np.arange(0, 9000), np.arange(6000, 12_000), np.arange(8500, 9300)]


def by_definition(tables, sizes):
    """The k-fold difference of P(each cell ≤ cᵢ), which is 0 below a cut-off."""
    cutoffs = [sketch.describe()["cutoff"] for sketch in tables]
    assert len(set(cutoffs)) > 1

    def at_most(cells):
        if any(cell < cutoff for cell, cutoff in zip(cells, cutoffs, strict=True)):
            return 0
        lowest = (min(c for i, c in enumerate(cells) if r >> i & 1) for r in range(1, 8))
        return math.exp(-sum(n * 0.5**c for n, c in zip(sizes, lowest, strict=True)) / BINS)

    total = 0
    for cells, bins in Counter(zip(*(sketch._cells for sketch in tables), strict=True)).items():
        steps = product((0, 1), repeat=3)
        total += bins * math.log(
            sum((-1) ** sum(e) * at_most(np.subtract(cells, e)) for e in steps)
        )
    return total


def test_the_likelihood_and_its_gradient_are_those_of_the_definition():
    tables = [sketch_of(values, bins=BINS) for values in SETS]
    likelihood = JointLikelihood(list(map(planes_of, tables)), BINS, np.ones(7))
    sizes = np.array([5000.0, 2000, 3000, 100, 50, 300, 400])
    point = likelihood.at(sizes)
    assert point.value == pytest.approx(by_definition(tables, sizes))
    slopes = [
        (by_definition(tables, sizes + step) - by_definition(tables, sizes - step)) / 0.2
        for step in np.eye(7) / 10
    ]
    assert point.gradient == pytest.approx(slopes, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])
def test_the_fit_finds_the_maximum_that_scipy_finds(algorithm):
    for seed in range(4):
        tables = [planes_of(sketch_of(values, algorithm, bins=512, seed=seed)) for values in SETS]
        likelihood = JointLikelihood(tables, 512, np.full(7, 1000.0))
        best = minimize(
            lambda sizes, likelihood=likelihood: -likelihood.at(sizes).value,
            np.ones(7),
            bounds=[(1e-4, None)] * 7,
            tol=1e-13,
        )
        fit = Fit(tables, list(map(len, SETS)), 512, {3, 7})
        assert fit.total == pytest.approx(1000 * (best.x[2] + best.x[6]), rel=0.005)


def trials(algorithm, first, second, common, seeds):
    for seed in range(seeds):
        parts = np.arange(first), np.arange(second) + first - common
        a, b = (sketch_of(part, algorithm, epsilon=0.05, seed=seed) for part in parts)
        yield a, b


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])
@pytest.mark.parametrize(
    "sizes",
    [
        (30_000, 30_000, 0),
        (30_000, 30_000, 29_970),
        (30_000, 3000, 3000),
        (300_000, 300, 150),
        (1000, 60, 30),
        (100_000, 10_000, 5000),
    ],
    ids=["none", "nearly all", "subset", "1000 times", "exact and table", "cut-offs"],
)
def test_the_bounds_hold_as_often_as_they_say(algorithm, sizes):
    seeds, misses = 120, Counter()
    _, second, common = sizes
    for a, b in trials(algorithm, *sizes, seeds):
        for name, found, truth in [("&", a & b, common), ("-", b - a, second - common)]:
            lower, upper = found.bounds()
            misses[name] += not lower <= truth <= upper
    assert max(misses.values()) <= most_misses(seeds, 0.05)


@pytest.mark.slow
def test_a_small_overlap_errs_less_than_by_subtraction_and_its_bounds_are_not_idle():
    joint, subtracted, margins = [], [], []
    for a, b in trials("karayel", 30_000, 30_000, 1500, 200):
        lower, upper = (found := a & b).bounds()
        joint.append(found.estimate() - 1500)
        subtracted.append(a.estimate() + b.estimate() - (a | b).estimate() - 1500)
        margins.append((upper - lower) / 2)
    assert np.mean(np.square(joint)) < least_variance(subtracted) / 2
    assert np.mean(margins) < 1.3 * 1.96 * np.std(joint)
