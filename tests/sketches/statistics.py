"""Keys to count, and thresholds that a right sketch passes but for one time in ten thousand."""

import numpy as np
from scipy.stats import binom, chi2, norm

from tests.sketches.support import key_with_hash

FALSE_ALARM = 1e-4
KINDS = ("consecutive", "random")


def some_keys(kind, count, universe=None):
    if kind == "consecutive":
        return np.arange(count)
    random = np.random.default_rng(count)
    if universe:
        return random.choice(universe, count, replace=False)
    return random.integers(-(2**63), 2**63, count)


def most_misses(trials, rate):
    return binom.isf(FALSE_ALARM, trials, rate)


def is_unbiased(errors):
    return abs(np.mean(errors)) <= norm.isf(FALSE_ALARM / 2) * np.std(errors) / len(errors) ** 0.5


def least_variance(errors):
    """The lower end of the confidence interval for the mean square of normal errors."""
    return np.sum(np.square(errors)) / chi2.isf(FALSE_ALARM, len(errors))


def keys_like_a_set_of(count, seed, random):
    """Few keys that leave a table as `count` random ones would: one for each level that is hit."""
    bins = seed.options["bins"]
    top = 65 - bins.bit_length()
    rates = count / bins * 0.5 ** np.minimum(np.arange(1, top + 2), top)
    index, level = np.nonzero(random.random((bins, top + 1)) < -np.expm1(-rates))
    ends = np.where(level < top, 1 << level, 0).astype(np.uint64)
    return key_with_hash(index.astype(np.uint64) << np.uint64(top) | ends, seed.seed)
