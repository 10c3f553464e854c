"""Sizes, bounds and estimates against their formulas, worked out with SciPy or in closed form."""

import math
from itertools import count

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom, binomtest, norm

import sketches
from sketches.core.likelihood import Evidence, normal_quantile
from sketches.papers.knw.logarithms import LogTable
from sketches.papers.knw.occupancy import Occupancy, median_bounds, median_estimate
from sketches.papers.parts.medians import copies_for, halvings, tolerable_failure
from sketches.papers.survey import bjkst_bins
from tests.sketches.support import sketch_of


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=0)


def median_fails(copies, failure):
    return binom.sf((copies + 1) // 2 - 1, copies, failure)


def fewest_copies(delta, failure):
    return next(n for n in count(1, 2) if median_fails(n, failure) <= delta)


def allowance(copies, delta):
    return brentq(lambda q: median_fails(copies, q) / delta - 1, 0, 0.9, xtol=1e-300, rtol=1e-13)


def wilson(hits, trials, z):
    return binomtest(hits, trials).proportion_ci(1 - 2 * norm.sf(z), "wilson")


@pytest.mark.parametrize("failure", [0.05, 1 / 8, 1 / 3])
@pytest.mark.parametrize("delta", [0.4, 0.04, 1e-3, 1e-12])
def test_the_copies_for_a_median(delta, failure):
    assert copies_for(delta, failure) == fewest_copies(delta, failure)


@pytest.mark.parametrize("copies", [1, 2, 3, 8, 101])
@pytest.mark.parametrize("delta", [0.3, 0.01, 1e-15])
def test_the_failure_that_a_copy_is_allowed(copies, delta):
    assert tolerable_failure(copies, delta) == close(allowance(copies, delta))


def test_halvings_and_normal_quantiles():
    assert [halvings(delta) for delta in (0.9, 0.5, 0.49, 0.25, 2**-70)] == [1, 1, 2, 2, 70]
    for delta in (0.9, 0.05, 1e-300):
        assert normal_quantile(delta) == close(norm.isf(delta / 2))


PRIME = 1_000_003  # the first from a million
SIZES = {
    "kmv": lambda e, q: 2 / (e * e * q),
    "adaptive-sampling": lambda e, q: 4 * (1 + e) / (e * e * q),
    "bjkst": lambda e, q: 4 * (1 + e) / (e * e * 0.9 * q),
    "monte-carlo": lambda e, q: PRIME / 100_000 / (e * e * q),
    "nsmc": lambda e, q: math.sqrt(PRIME / (e * e * q)),
    "collision-sampling": lambda e, q: 1 + math.sqrt(2e6 * (1 + e) ** 2 / (e * e * q)),
}


@pytest.mark.parametrize(("epsilon", "delta"), [(0.13, 0.07), (0.31, 0.011), (0.23, 3e-5)])
@pytest.mark.parametrize("algorithm", SIZES)
def test_the_size_is_chebyshevs_for_one_copy_or_a_median_if_that_is_less(algorithm, epsilon, delta):
    given = {"universe": 10**6} if "universe" in sketches.options(algorithm) else {}

    def size(copies):
        return math.ceil(SIZES[algorithm](epsilon, allowance(copies, delta)))

    def chosen(**more):
        options = sketches.init(algorithm, epsilon, delta, **given, **more).options
        return options["copies"], options.get("capacity") or options["samples"]

    copies = min(1, fewest_copies(delta, 1 / 8), key=lambda n: n * size(n))
    assert chosen() == (copies, size(copies))
    assert chosen(copies=5) == (5, size(5))


@pytest.mark.parametrize(
    ("algorithm", "capacity", "failure"),
    [("kmv", 1067, 1 / 3), ("adaptive-sampling", 6399, 1 / 6), ("bjkst", 6400, 1 / 3)],
)
def test_the_papers_sizes(algorithm, capacity, failure):
    options = sketches.init(algorithm, 0.3, 0.01, constants="paper").options
    assert (options["capacity"], options["copies"]) == (capacity, fewest_copies(0.01, failure))


def test_the_limit_is_on_all_copies_together():
    assert sketches.init("kmv", capacity=2**24, copies=4).options["capacity"] == 2**24
    with pytest.raises(ValueError, match=r"capacity=16,777,217 with copies=4.* 67,108,864"):
        sketches.init("kmv", capacity=2**24 + 1, copies=4)


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("kmv", {}), ("adaptive-sampling", {}), ("bjkst", {"fingerprint_bits": 24})],
)
def test_the_bounds_are_those_of_the_size_in_use(algorithm, options, copies):
    sketch = sketch_of(np.arange(3000), algorithm, capacity=500, copies=copies, **options)
    failure = allowance(copies, 0.05) - (500 * 501 / 2 / 2**24 if options else 0)
    needed = SIZES["kmv" if algorithm == "kmv" else "adaptive-sampling"]
    error = brentq(lambda e: needed(e, failure) - 500, 1e-3, 1)
    assert sketch.bounds() == close([sketch.estimate() / (1 + side * error) for side in (1, -1)])


def test_a_size_that_proves_nothing_bounds_nothing():
    keys = np.arange(3000)
    assert sketch_of(keys, "kmv", capacity=40, copies=1).bounds() == (0, 2**64)
    assert sketch_of(keys, "kmv", capacity=41, copies=1).bounds()[0] > 0
    assert sketch_of(keys, "bjkst", capacity=500, fingerprint_bits=18).bounds() == (0, 2**64)


def test_kmv_scales_by_its_last_hash():
    sketch, keys = sketches.new("kmv", capacity=100, copies=1), np.arange(3000)
    for part in np.split(keys, 300):  # each is checked against the last hash so far
        sketch.update(part)
        sketch.estimate()
    hashes = sorted(sketch._copies[0]._hash.top_word(keys.view(np.uint64)).tolist())
    assert sketch.estimate() == close(100 / (hashes[99] / 2**64))
    assert [sketch_of(range(n), sketch.seed).exact for n in (99, 100)] == [True, False]


@pytest.mark.parametrize("copies", [1, 3])
def test_monte_carlos_bounds_are_the_counts_that_chebyshev_cannot_reject(copies):
    sketch = sketch_of(np.arange(50_000), "monte-carlo", universe=10**6, samples=900, copies=copies)
    found, failure = sketch.estimate(), allowance(copies, 0.05)

    def excess(true):
        return (found - true) ** 2 * failure - true * (PRIME / 900 - 1)

    assert sketch.bounds() == close((brentq(excess, 0, found), brentq(excess, found, 10**6)))


def test_monte_carlo_finds_each_of_its_samples_in_a_full_field():
    sketch = sketch_of(range(97), "monte-carlo", universe=97, at_least=97, samples=5, copies=1)
    assert (len(sketch._copies[0]._seen), sketch.estimate()) == (5, close(97))


def test_monte_carlo_keeps_within_its_universe():
    full = sketch_of(range(90), "monte-carlo", universe=90, samples=5)  # its field has 97
    assert full.estimate() == full.bounds()[1] == 90
    assert sketch_of([4, 5], "monte-carlo", universe=90, samples=97).exact


def test_naive_storing_believes_the_copy_with_the_fewest_collisions():
    differing = 0
    for seed in range(60):
        sketch = sketch_of([3, 8], "naive-storing", 0.5, 0.1, seed, constants="paper", capacity=2)
        keys = np.array([3, 8], np.uint64)
        counts = [len(set(copy._hash.low_bits(keys, 4).tolist())) for copy in sketch._copies]
        assert (len(counts), sketch.estimate()) == (4, max(counts))
        differing += len(set(counts)) > 1
    assert differing


@pytest.mark.parametrize(("capacity", "delta"), [(1, 0.3), (1000, 0.05), (2**20, 1e-20)])
def test_naive_storings_fingerprints_all_collide_less_often_than_delta(capacity, delta):
    shape = sketches.init("naive-storing", delta=delta, capacity=capacity).describe()
    collision = (capacity + 1) * capacity / 2 / 2 ** shape["fingerprint_bits"]
    assert collision ** shape["copies"] <= delta < collision ** (shape["copies"] - 1)
    assert shape["fingerprint_bits"] == 64 or 4 * collision >= delta


@pytest.mark.parametrize(
    ("options", "bits", "copies"),
    [
        ({"constants": "paper"}, 14, 5),  # a range of 4·64²
        ({"constants": "paper", "capacity": 15}, 10, 5),
        ({"capacity": 4}, 4 + 5, 1),  # ten pairs
        ({"delta": 1e-20}, 64, 3),
    ],
)
def test_naive_storings_shape(options, bits, copies):
    shape = sketches.init("naive-storing", **options).describe()
    assert (shape["fingerprint_bits"], shape["copies"]) == (bits, copies)


def test_naive_storing_overflows_at_one_more_than_its_capacity():
    assert sketch_of(range(50), "naive-storing", capacity=50).bounds() == (50, 50)
    for size in (51, 500):
        sketch = sketch_of(range(size), "naive-storing", capacity=50)
        with pytest.warns(RuntimeWarning, match="capacity of 50, so the estimate is only a lower"):
            assert (sketch.estimate(), sketch.bounds()) == (51, (51, 2**64))


def test_ams_is_bounded_by_markov_above_and_chebyshev_below():
    sketch = sketch_of(range(500), "ams", delta=0.01)
    copies, found = fewest_copies(0.005, 1 / 4), sketch.estimate()
    assert sketch.seed.options["copies"] == copies
    side = allowance(copies, 0.005)
    assert sketch.bounds() == close((found * side, 2 * found / side))


@pytest.mark.parametrize(("bins", "z"), [(128, 1.1 / 0.1**0.5), (256, 1.1 * norm.isf(0.05))])
def test_bjkst_bins_has_wilsons_interval(bins, z):
    sketch = sketch_of(np.arange(9000), "bjkst-bins", delta=0.1, bins=bins)
    cells = sketch._copies[0]._cells
    level = next(n for n in count(1) if (cells > n).mean() <= 3 / 4)
    hits = int((cells > level).sum())
    shares = hits / bins, *wilson(hits, bins, z)
    estimate, lower, upper = (math.log(1 - x) / math.log(1 - 2**-level) for x in shares)
    assert sketch.estimate() == close(estimate)
    assert sketch.bounds() == (math.floor(lower), math.ceil(upper))


def test_bjkst_bins_reaches_the_same_bytes_by_either_way_of_hashing(monkeypatch):
    sketch = sketch_of(range(700), "bjkst-bins", bins=2**17)
    data = sketch.to_bytes()
    assert sketches.from_bytes(data) == sketch
    monkeypatch.setattr(bjkst_bins, "_FEWEST_FOR_BYTES", 2**30)
    monkeypatch.setattr(bjkst_bins, "_PIECE", 2**30)
    assert sketch_of(range(700), sketch.seed).to_bytes() == data


@pytest.mark.parametrize(
    ("algorithm", "error", "miss_rate", "fewest"),
    [("knw", 1.6, 0.05, 1), ("knw-l0", 1.5, 0.05, 1), ("blasiok", 1.6, 1 / 8, 3)],
)
@pytest.mark.parametrize("delta", [0.3, 1e-4])
def test_knws_bins_double_just_where_the_error_needs_it(algorithm, error, miss_rate, fewest, delta):
    copies = max(fewest_copies(delta, miss_rate), fewest)
    epsilon = math.expm1(error * norm.isf(allowance(copies, delta) / 2) / 32)
    for factor, bins in ((1.0001, 1024), (0.9999, 2048)):
        options = sketches.init(algorithm, factor * epsilon, delta).options
        assert (options["copies"], options["bins"]) == (copies, bins)
    assert sketches.init(algorithm, 0.03, constants="paper").options["bins"] == 2048


@pytest.mark.parametrize(("hit", "halvings"), [(1, 0), (100, 0), (100, 3), (255, 5)])
def test_balls_and_bins(hit, halvings):
    def thrown(share):
        return 2**halvings * math.log(1 - share) / math.log(1 - 1 / 256)

    table, load = Occupancy(256, hit, halvings), -math.log(1 - hit / 256)
    z = 2 * math.sqrt(1 - load / (math.exp(load) - 1) / 2**halvings)
    ends = binomtest(hit, 256).proportion_ci(1 - 2 * norm.sf(z), "wilsoncc")
    assert table.estimate() == close(thrown(hit / 256))
    assert table.estimate({256: LogTable(256)}) == pytest.approx(thrown(hit / 256), rel=1 / 80)
    assert table.bounds(2) == close([thrown(share) for share in ends])


def test_narrow_bounds_still_hold_an_estimate_from_the_table():
    logs, tables = {4096: LogTable(4096)}, [Occupancy(4096, 2044)]
    assert median_estimate(tables, logs) > tables[0].bounds(0)[1]
    assert median_bounds(tables, 0, logs)[1] == median_estimate(tables, logs)


def test_knw_takes_sizes_as_given_up_to_its_limits():
    options = sketches.init("knw", bins=512, copies=127).options
    assert (options["bins"], options["copies"]) == (512, 127)
    assert sketches.init("knw", bins=2**21).options["bins"] == 2**21
    assert sketches.init("knw", 0.5, 1.01 * median_fails(127, 0.05)).options["copies"] == 127


def test_the_ends_of_balls_and_bins():
    assert Occupancy(256, 256).estimate() == close(math.log(1 / 512) / math.log(1 - 1 / 256))
    assert Occupancy(256, 256).bounds(2)[1] == Occupancy(256, 200, 64).estimate() == 2**64
    assert Occupancy(256, 256, 9).bounds(0.01)[1] == 2**64
    assert Occupancy(256, 0).bounds(2)[0] == Occupancy(256, 0).estimate() == 0
    tables = [Occupancy(256, hit, 2) for hit in (90, 30, 200, 60, 250)]
    assert median_estimate(tables, {}) == tables[0].estimate()
    assert median_bounds(tables, 2, {}) == tables[0].bounds(2)
    assert median_estimate([Occupancy(256, 3)], {}) == 101


def test_the_likeliest_count_and_its_error():
    hits, missed = [(40, 1 / 2), (25, 1 / 4), (9, 1 / 8)], 33.0

    def score(rate):
        return sum(n * w / math.expm1(rate * w) for n, w in hits) - missed

    rate, evidence = brentq(score, 0.01, 100, rtol=1e-14), Evidence(64, missed, hits)
    information = rate**2 * (score(rate * (1 - 1e-5)) - score(rate * (1 + 1e-5))) / (2e-5 * rate)
    assert evidence.fit() == (close(64 * rate), close((1 / information - 1 / 64 / rate) ** 0.5))
    assert Evidence(64, 0, hits).fit()[0] == 2**64
