"""Where the paper's text, taken literally, goes wrong. Each test shows that, and what we do."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import sketches
from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import UniformFamily
from sketches.papers.knw.hashes import TableHashes
from sketches.papers.knw.l0_tables import Matrix
from sketches.papers.knw.residues import Residues
from sketches.papers.knw.rough import RoughEstimator
from tests.sketches.papers.knw.streams import (
    balls,
    figure_2,
    hidden_from_rough_estimator,
    instances_of,
    levels_and_bins,
)
from tests.sketches.statistics import most_misses, some_keys
from tests.sketches.support import sketch_of

K = 4096
EPSILON = 1 / math.sqrt(K)


def paper(algorithm, seed=0):
    return sketches.init(algorithm, EPSILON, seed=seed, constants="paper")


def typical_error(count, seeds):
    """The two-thirds quantile of the relative error, in units of 1/√K."""
    keys = some_keys("random", count)
    errors = [abs(sketch_of(keys, seed).estimate() / count - 1) for seed in seeds]
    return np.quantile(errors, 2 / 3) / EPSILON


def test_figure_3s_constants_miss_epsilon_several_times_over():
    assert paper("knw").options["bins"] == K
    # K/256 to K/32 keys survive, so the standard error is from √32 to √256 times epsilon.
    z = norm.ppf(5 / 6)
    assert z * 32**0.5 < typical_error(12_000, [paper("knw", n) for n in range(100)]) < z * 16
    working = [sketches.init("knw", seed=n, bins=K) for n in range(100)]
    assert typical_error(12_000, working) < z * 1.6


def test_the_rough_estimate_is_a_power_of_two_so_that_b_is_whole():
    keys, bins = some_keys("random", 30_000), 2**16
    sketch = sketch_of(keys, "knw", bins=bins, constants="paper")
    assert sketch.estimate() == pytest.approx(30_000, rel=0.1)
    # With K_RE = log n / log log n, b has a fraction: levels from ⌈b⌉ count, but 2^b scales them.
    b = sketch.describe()["base_levels"][0] + math.log2(64 / 6 / 16)
    hashed = levels_and_bins(sketch._instances[0].hashes, keys)
    hit = len({bit % bins for level, bit in hashed if level - b >= 0})
    assert 2**b * balls(hit, bins) < 0.75 * 30_000


def test_a_rough_estimate_of_minus_one_leaves_the_base_at_zero():
    (instance,) = instances_of(sketches.init("knw", bins=256, constants="paper"))
    keys = some_keys("random", 4)
    assert figure_2(instance, keys) == [-1] * 4  # which has no logarithm
    assert instance.rough.absorb(keys.view(np.uint64)).tolist() == [0] * 4


def test_lemma_5_tracks_the_level_of_the_estimate_not_its_logarithm():
    count, seeds, off = K // 8, 100, 0
    keys = some_keys("random", count).view(np.uint64)
    for seed in range(seeds):
        rough = instances_of(paper("knw", seed))[0].rough
        literal = RoughEstimator([v._hashes for v in rough.voters], 16, int(math.log2(K / 32)))
        assert 2 ** int(literal.absorb(keys)[-1]) * K / 32 < count
        off += not count <= 2 ** int(rough.absorb(keys)[-1]) * K / 32 <= 8 * count
    assert off <= most_misses(seeds, 0.05)


def test_the_table_of_2k_bits_answers_from_101_values_until_it_reports_k_over_16():
    keys, seed = some_keys("random", 300), paper("knw")
    bits = [bit for _, bit in levels_and_bins(instances_of(seed)[0].hashes, keys)]
    sketch = sketch_of(keys[:101], seed)
    for count in range(102, 300):
        sketch.add(keys[count - 1])
        from_bits = balls(len(set(bits[:count])), 2 * K)
        assert (sketch.estimate() == pytest.approx(from_bits)) == (from_bits < K / 16 - 0.5)


def test_accuracy_drops_abruptly_after_the_small_range_only_with_the_papers_constants():
    literal = [paper("knw", n) for n in range(60)]
    assert typical_error(240, literal) < 1 < 4 < typical_error(280, literal)
    assert typical_error(280, [sketches.init("knw", seed=n, bins=K) for n in range(60)]) < 1


def test_a_table_with_every_bin_hit_gives_a_finite_estimate():
    seed = sketches.init("knw", bins=256)
    keys = hidden_from_rough_estimator(instances_of(seed)[0], some_keys("random", 2700))
    sketch = sketch_of(keys, seed)
    with pytest.raises(ValueError, match=r"domain|positive"):
        balls(sketch._instances[0].primary.occupied, 256)
    assert balls(255, 256) < sketch.estimate() < 2 * len(keys)
    assert sketch.bounds()[0] < len(keys) < sketch.bounds()[1] == 2**64


def rough_l0(sketch):
    """log R, and the paper's own j."""
    rough, _ = sketch._layout.copies[0]
    log_estimate = rough.log_estimate(sketch._sums)
    return log_estimate, log_estimate - sketch._layout.constants.rough_shift


def test_theorem_11_is_reversed_so_its_estimate_is_scaled_up():
    count = 500  # past the small range of K/16, and so low that 2·2^j ≤ L₀ makes 16·2^j < K
    for seed in range(20):
        sketch = sketch_of(some_keys("random", count), paper("knw-l0", seed))
        log_estimate, j = rough_l0(sketch)
        assert 2 * 2**j <= count < 220 * 2**j
        assert 2**log_estimate >= count
        assert math.log2(16 * 2**j / K) < 0  # the row that R = 2^j would select


def test_the_deepest_busy_level_is_the_highest_bit_of_z():
    sketch = sketch_of(keys := some_keys("random", 5000), paper("knw-l0"))
    levels = sketch._layout.copies[0][0]._level(keys.view(np.uint64))
    z = sum(1 << j for j, count in enumerate(np.bincount(levels).tolist()) if count > 8)
    assert z & 1  # so lsb(z) is 0, whatever the count
    assert rough_l0(sketch)[1] == z.bit_length() - 1 > 5


@pytest.mark.parametrize(("log_estimate", "row"), [(0, 0), (8, 0), (9, 1), (11, 3)])
def test_figure_4_reads_a_row_that_exists_and_scales_by_that_rows_share(log_estimate, row):
    sketch = sketch_of(keys := some_keys("random", 5000), paper("knw-l0"))
    _, matrix = sketch._layout.copies[0]
    hashed = levels_and_bins(matrix._hashes, keys)
    hit = len({bit % K for level, bit in hashed if level == row})
    estimate = matrix.row_for(sketch._products, log_estimate).estimate()
    assert estimate == pytest.approx(2 ** (row + 1) * balls(hit, K))
    assert estimate == pytest.approx(5000, rel=0.2)


def test_a_hash_of_zero_has_a_row_of_its_own_which_scales_by_n():
    coins = bytes(TableHashes.coin_bytes(16, UniformFamily) + 16) + bytes([1] * 8 * 256)
    matrix = Matrix(Reader(coins), 0, 256, 65_537 * 2**15 + 1, UniformFamily)  # every hash is zero
    products, one = Residues(matrix.rows.end, 65_537 * 2**15 + 1), np.ones(1, np.uint64)
    matrix.add(products, one, one)
    for log_estimate in (68, 72):
        last_row = matrix.row_for(products, log_estimate)
        assert (last_row.hit, last_row.halvings) == (1, 64)
    assert products.count_nonzero() == 2


@pytest.mark.parametrize("algorithm", ["knw", "knw-l0"])
def test_k_cubed_stays_within_a_word(algorithm):
    sketch = sketch_of(np.arange(1000), algorithm, bins=2**21)
    assert sketch.estimate() == pytest.approx(1000, abs=3)
    with pytest.raises(ValueError, match="bins"):
        sketches.init(algorithm, bins=2**22)


def test_lemma_6s_products_do_not_overflow_and_negative_weights_cancel():
    sketch, prime = sketches.new(paper("knw-l0")), paper("knw-l0").describe()["prime"]
    least = 100 * K * 64  # D
    assert least <= prime <= least**3
    assert prime**2 < 2**64 < least**3
    for weight in (2**63 - 1, -(2**63), -1, 2):
        sketch.update(np.arange(200), np.full(200, weight))
        assert (sketch.estimate() == 0) == (weight == 2)


def test_lemma_8s_prime_is_drawn_from_a_pool_that_no_fixed_totals_exhaust():
    primes = [sketches.init("knw-l0", 0.3, seed=seed).describe()["prime"] for seed in range(21)]
    assert all(pow(base, prime - 1, prime) == 1 for prime in primes for base in (2, 3, 5))
    # A prime of the size that the lemma names, about 400, divides the first of these totals.
    totals = [math.factorial(1000), 2**32, 2**64, *primes[1:]]
    sketch = sketches.new("knw-l0", 0.3, seed=0)
    sketch.update(range(len(totals)), totals)
    assert sketch.estimate() == len(totals)


def test_lemma_8_is_not_believed_when_a_large_regular_set_cancels_in_its_buckets():
    sketch = sketches.new("knw-l0", 0.3)
    sketch.update(np.arange(2**19), np.repeat([1, -1], 2**18))
    assert sketch._sums.census(sketch._layout.exact.span).total == 0
    assert not sketch.exact
    assert sketch.estimate() == pytest.approx(2**19, rel=0.3)
