"""Each test is one that the pseudocode of the survey would fail, were it taken literally."""

import math
from statistics import fmean, median

import numpy as np
import pytest

import sketches
from sketches.encoding.bits import trailing_zeros
from sketches.papers.families.prime_field import MERSENNE, next_prime
from tests.sketches.statistics import is_unbiased, most_misses
from tests.sketches.support import sketch_of


def estimates(values, algorithm, *accuracy, seeds=30, **options):
    made = (sketch_of(values, algorithm, *accuracy, seed=s, **options) for s in range(seeds))
    return [sketch.estimate() for sketch in made]


def errors(values, algorithm, *accuracy, **options):
    return np.array(estimates(values, algorithm, *accuracy, **options)) / len(set(values)) - 1


def test_trail_counts_from_the_right_and_zero_has_the_whole_width():
    assert trailing_zeros(np.array([0b001010, 1, 0], np.uint64)).tolist() == [1, 0, 64]


@pytest.mark.parametrize("algorithm", ["fr", "ams", "bjkst-bins"])
def test_empty_input_is_zero_and_not_one_or_two(algorithm):
    assert sketches.new(algorithm, 0.3).estimate() == 0


def test_frs_hashes_can_hit_zero_so_that_it_does_not_always_say_two():
    assert all(500 <= estimate <= 2000 for estimate in estimates(range(1000), "fr", seeds=10))


def test_a1s_prime_exceeds_the_keys_so_that_congruent_ones_differ():
    # The survey's prime lies between the stream's length and twice that.
    congruent = [next_prime(1000) * n for n in range(1000)]
    assert MERSENNE > 2**64
    assert 1000 / 8 <= median(estimates(congruent, "ams")) <= 8000


def test_a1s_bounds_allow_for_a_low_side_that_fails_twice_as_often():
    sketch = sketch_of(range(1000), "ams", delta=0.5, copies=1)
    lower, upper = sketch.bounds()
    assert (sketch.estimate() / lower, upper / sketch.estimate()) == (4, 8)


def test_a2_keeps_distinct_hashes_so_that_repeats_change_nothing():
    assert sketch_of([*range(3000)] * 5, "kmv", 0.3) == sketch_of(range(3000), "kmv", 0.3)


def test_a2_counts_fewer_than_t_values_exactly():
    assert set(estimates(range(50), "kmv", 0.5, constants="paper", seeds=3)) == {50}


def test_a2_scales_by_its_hashs_true_range_even_for_keys_whose_cubes_overflow():
    keys = np.random.default_rng(0).integers(2**62, 2**63, 20_000).tolist()
    assert is_unbiased(errors(keys, "kmv", 0.2))


@pytest.mark.slow
def test_a3_compares_levels_with_the_logarithm_of_a_power_of_two():
    options = {"constants": "paper", "bins": 2**14, "copies": 1}
    sketch = sketch_of(range(1000), "bjkst-bins", **options)
    (copy,) = sketch._copies
    assert 2 ** copy.level() == 16 * copy._rough.estimate()
    assert is_unbiased(errors(range(1000), "bjkst-bins", **options))


def test_a3s_hashes_are_wider_than_a_dense_universe():
    # Every key of 8 bits: hashes of 8 bits could never show the 12 zeros that R asks for.
    found = estimates(range(256), "bjkst-bins", constants="paper", bins=2**14, copies=5, seeds=3)
    assert found == pytest.approx([256] * 3, rel=0.5)


def test_a3_gives_a_finite_answer_when_every_hash_has_hit_zero():
    sketch = sketch_of([1], "bjkst-bins", 0.3, constants="paper", bins=16, copies=1)
    sketch._copies[0]._cells[:] = 65
    assert sketch.estimate() == 2.0**64


def test_a3s_independence_follows_the_proofs_gamma():
    seed = sketches.init("bjkst-bins", 0.5, constants="paper", copies=1)
    assert seed.options["bins"] == 2 ** math.ceil(math.log2(18_000 / 0.5**2))
    assert seed.options["independence"] == math.ceil(math.log(2 * 6 * 64 / 0.5, 5)) + 1


def test_a4s_fingerprints_tell_multiples_of_its_range_apart():
    options = {"fingerprint_bits": 30, "capacity": 2000, "copies": 1}
    for step in (2**30, next_prime(2**30)):
        found = estimates([step * n for n in range(1000)], "bjkst", **options)
        assert median(found) == 1000


@pytest.mark.parametrize("algorithm", ["bjkst", "adaptive-sampling"])
def test_an_overflow_raises_the_level_as_often_as_it_takes(algorithm):
    for seed in range(20):
        sketch = sketch_of(np.arange(5000), algorithm, seed=seed, capacity=2, copies=1)
        assert sketch.describe()["sampled"] <= 2


def test_naive_storing_tells_multiples_of_its_range_apart():
    for step in (4 * 64**2, next_prime(4 * 64**2)):
        found = estimates([step * n for n in range(10)], "naive-storing", constants="paper")
        assert found.count(10) >= len(found) - most_misses(len(found), 0.05)


def test_naive_storing_flags_an_overflow():
    sketch = sketch_of(range(100), "naive-storing", capacity=10)
    with pytest.warns(RuntimeWarning, match="overflowed"):
        assert sketch.estimate() > 10
    assert sketch.bounds()[1] == 2.0**64


@pytest.mark.parametrize("algorithm", ["monte-carlo", "nsmc"])
def test_samples_are_scaled_by_the_field_and_not_by_the_universe(algorithm):
    # The next prime after 114 is 127, so m/k would count 10% too few.
    found = errors(range(0, 114, 2), algorithm, universe=114, samples=30, copies=1, seeds=400)
    assert is_unbiased(found)
    assert not is_unbiased((found + 1) * 114 / 127 - 1)


def test_no_sample_is_drawn_twice_so_a_whole_field_of_them_is_exact():
    assert set(estimates(range(40), "monte-carlo", universe=101, samples=101, copies=1)) == {40}


def test_nsmc_counts_the_keys_that_it_stores():
    assert set(estimates(range(17), "nsmc", 0.1, universe=10_000, seeds=3)) == {17}


def test_nsmcs_groups_have_samples_of_their_own():
    sketch = sketch_of(range(0, 9000, 3), "nsmc", universe=10_000, samples=100, copies=5)
    assert not sketch.exact
    assert len({copy.encode() for copy in sketch._copies}) == 5


def test_ss_counts_keys_that_are_repeated():
    keys = [*range(100), *range(80)]
    assert sketch_of(keys, "collision-sampling", 0.2, universe=100) == sketch_of(
        range(100), "collision-sampling", 0.2, universe=100
    )
    assert fmean(estimates(keys, "collision-sampling", 0.2, universe=100)) == pytest.approx(
        100, rel=0.2
    )


def test_ss_keeps_a_multiset_and_survives_having_no_collisions():
    assert sketch_of([7], "collision-sampling", 0.2, universe=100).estimate() == 1
    sparse = sketch_of(range(50_000), "collision-sampling", universe=10**6, samples=2, copies=1)
    assert sparse.estimate() == 10**6


def test_ss_does_not_count_consecutive_keys_five_percent_too_low():
    found = errors(range(200), "collision-sampling", universe=1000, samples=2000, copies=1)
    assert is_unbiased(found)
    assert not is_unbiased(found - 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("passes", [2, 4, 8])
def test_passes_share_one_r_and_divide_by_the_hashes_that_they_really_used(passes):
    # Neither 3 nor 7 divides the 512 hashes, so each pass's share is rounded up.
    reads, found = [], []

    def read():
        reads.append(1)
        return np.arange(1400)

    for seed in range(40):
        chosen = sketches.init("bjkst-bins", 0.15, seed=seed)
        assert chosen.options["bins"] == 512
        found.append(sketches.estimate_in_passes(read, chosen, passes) / 1400 - 1)
    assert len(reads) == 40 * passes
    assert is_unbiased(found)
    assert sum(abs(error) > 0.15 for error in found) <= most_misses(40, 0.05)


def test_passes_take_only_what_makes_sense():
    seed = sketches.init("bjkst-bins", 0.3)
    assert sketches.estimate_in_passes(list, seed, 2) == 0
    with pytest.raises(ValueError, match="passes must be from 2"):
        sketches.estimate_in_passes(list, seed, 1)
    with pytest.raises(TypeError, match="bjkst-bins"):
        sketches.estimate_in_passes(list, sketches.init(), 2)


def test_adaptive_sampling_is_exact_only_below_its_capacity():
    options = {"constants": "paper", "copies": 1}
    assert sketch_of(range(2303), "adaptive-sampling", 0.5, **options).exact  # C/ε² is 2,304
    assert not sketch_of(range(2304), "adaptive-sampling", 0.5, **options).exact
