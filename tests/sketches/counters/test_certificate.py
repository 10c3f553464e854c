"""The constants of `certified`, and the certificate that they must pass."""

import math
import subprocess
import sys

import numpy as np
import pytest

import sketches
from sketches.counters.certified import certificate, sizing
from sketches.counters.certified.certificate import certify, log_miss_bound
from sketches.counters.certified.constants import Constants

DEFAULT = sizing.TABLE[0.02, 0.05]


@pytest.mark.slow
@pytest.mark.parametrize(("epsilon", "delta"), sizing.TABLE)
def test_each_row_of_the_table_passes_with_little_to_spare(epsilon, delta):
    constants = sizing.certified_constants(epsilon, delta)
    assert constants == sizing.TABLE[epsilon, delta]
    assert 0.9 * delta < math.exp(log_miss_bound(epsilon, constants)) <= delta * (1 - 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("size", ["bins", "kept", "level_independence", "bin_independence"])
def test_a_size_20_percent_too_small_is_refused(size):
    smaller = DEFAULT._replace(**{size: 2 * round(0.4 * getattr(DEFAULT, size))})
    with pytest.raises(ValueError, match="certificate refuses"):
        certify(0.02, 0.05, smaller)


def test_the_option_bins_goes_through_the_certificate_too():
    assert sketches.init("certified", bins=12_000).describe()["kept_cells"] == 30_000
    with pytest.raises(ValueError, match=r"certificate refuses.*leave out the option.*9,962"):
        sketches.init("certified", bins=7970)


@pytest.mark.parametrize(
    "change",
    [
        {"degree": 11},
        {"degree": 0},
        {"degree": 9962},
        {"level_independence": 35},
        {"level_independence": 4},
        {"bin_independence": 0},
        {"kept": 0},
        {"kept": 65 * 9962 + 1},
        {"bins": 2**31 + 1},
        {"exact_up_to": -1},
    ],
)
def test_constants_outside_the_proof_are_refused(change):
    with pytest.raises(ValueError, match="the proof"):
        certify(0.02, 0.05, DEFAULT._replace(**change))


@pytest.mark.parametrize("epsilon", [0.9e-4, 0.51])
def test_an_epsilon_outside_the_proof_is_refused(epsilon):
    with pytest.raises(ValueError, match="the proof"):
        certify(epsilon, 0.05, DEFAULT)


def test_the_intervals_cover_every_count():
    starts, ends = certificate._intervals(831)
    assert (starts[0], ends[-1]) == (831, 2**64)
    exact = starts < 2**52
    assert np.array_equal(ends[exact], starts[exact] + starts[exact] // 1024)
    assert np.array_equal(starts[1:][exact[:-1]], ends[exact] + 1)


def naive_terms(epsilon, constants, a, b, sign):
    """Step 5 for one interval, cell by cell."""
    m, t, _, d, k, big_k = constants
    p = np.array([2**64 // m / 2**64 / 2 ** min(65 - i // m, 64) for i in range(65 * m)])

    def empty(n):
        return np.exp(n * np.log1p(-p))

    f = 1 + sign * epsilon
    c1, c2 = (int((np.cumsum(1 - empty(f * n)) < t).sum()) for n in (b, a))
    g = (empty(min(1, f) * b) * (1 - empty(epsilon * a)))[:c1].sum()
    v3 = b**2 / (4 * m) + b**3 / (12 * m**2) if c1 == 65 * m else math.inf
    v = min((empty(a) * (1 - empty(b)))[:c2].sum(), b / 4, v3)
    load, theta = m * b * p[c2 - 1], -math.log(1 - d / m)
    s, z = min(math.log(1 + g / v), (d - 1) / g), math.log(1 + math.sqrt(k / load))
    ideal, weight = v * (math.exp(s) - 1 - s), d * math.log(1 + 2 * s * 65 * m / d)
    return [
        ideal - s * g,
        ideal + s * g - 2 * d,
        weight + math.log(3) + load * (math.exp(z) - 1 - z) + k * math.log(theta / z),
        weight + big_k * math.log(theta * load + k / 2) - math.log(math.factorial(big_k)),
    ]


@pytest.mark.slow
def test_each_term_is_that_of_the_proof():
    constants = sizing.TABLE[0.1, 0.05]
    starts, ends = certificate._intervals(constants.exact_up_to + 1)
    for sign, side in zip((1, -1), certificate._sides(0.1, constants), strict=True):
        terms = np.array(list(certificate._log_terms(side, constants)))
        for i in (0, 100, 400, 900, 1500, 2500, 9000, 30_000, len(starts) - 1):
            expected = naive_terms(0.1, constants, starts[i], ends[i], sign)
            assert terms[:, i] == pytest.approx(expected, abs=1e-4)


@pytest.fixture
def _few_intervals(monkeypatch):
    ends = np.array([5000.0, 10**6])
    monkeypatch.setattr(certificate, "_intervals", lambda first: (ends, ends + 4))


@pytest.mark.usefixtures("_few_intervals")
@pytest.mark.parametrize("step", [-1, 1])
def test_a_cutoff_that_is_guessed_one_cell_off_is_noticed(step, monkeypatch):
    guess = certificate._Cells.guess_cutoffs
    monkeypatch.setattr(certificate._Cells, "guess_cutoffs", lambda *given: guess(*given) + step)
    with pytest.raises(ValueError, match="cannot enclose"):
        certify(0.1, 0.05, sizing.TABLE[0.1, 0.05])


@pytest.mark.usefixtures("_few_intervals")
def test_every_margin_is_on_the_safe_side(monkeypatch):
    with_margin = next(certificate._sides(0.1, sizing.TABLE[0.1, 0.05]))
    monkeypatch.setattr(certificate, "_MARGIN", 0)
    without = next(certificate._sides(0.1, sizing.TABLE[0.1, 0.05]))
    assert np.all(with_margin.gap < without.gap * (1 - 1e-8))  # from the smaller epsilon, mostly
    assert with_margin.variance / without.variance - 1 == pytest.approx(1e-9, rel=1e-3)
    assert with_margin.load / without.load - 1 == pytest.approx(1e-9, rel=1e-3)


# These decide stored bytes, so no line may change.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("epsilon", "delta", "expected"),
    [
        (0.0005, 0.05, (16_103_098, 10, 34, 290)),
        (0.004, 0.01, (361_553, 14, 46, 364)),
        (0.021, 0.05, (9_380, 10, 40, 260)),
        (0.03, 0.0001, (12_333, 22, 88, 572)),
        (0.06, 0.2, (750, 8, 40, 216)),
        (0.08, 1e-20, (9_133, 96, 600, 2784)),
        (0.15, 0.05, (239, 10, 78, 320)),
        (0.2, 1e-300, (28_526, 1386, 12822, 48510)),
        (0.3, 0.01, (121, 14, 182, 602)),
        (0.9, 0.9, (32, 8, 152, 472)),
    ],
)
def test_the_rule_gives_fixed_constants_that_pass(epsilon, delta, expected):
    assert sizing.certified_constants(epsilon, delta) == Constants.of(*expected)


def test_a_rule_that_fell_short_would_not_be_used(monkeypatch):
    monkeypatch.setitem(sizing.RULE, 0.3, (150, 1300, 4300))
    with pytest.raises(ValueError, match=r"certificate refuses.*another epsilon"):
        sketches.init("certified", 0.299, 0.0123)


def test_too_many_bins_are_refused():
    with pytest.raises(ValueError, match="limit is 16,777,216"):
        sketches.init("certified", 1e-4)


def test_a_row_of_the_table_loads_neither_the_certificate_nor_numpy():
    program = "import sketches, sys; sketches.new('certified'); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
