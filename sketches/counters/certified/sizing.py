"""From epsilon and delta to constants that have passed the certificate.

The constants decide the bytes, so they come from a table or from exact arithmetic, and neither
may change. Floating point only confirms them.
"""

from functools import lru_cache

from sketches.counters.certified.constants import MOST_BINS, Constants

# m, d, k and K. The tests put each row through the certificate, so that its users need not wait.
TABLE = {
    (0.1, 0.05): Constants.of(428, 10, 56, 275),
    (0.1, 1e-3): Constants.of(881, 18, 94, 486),
    (0.1, 1e-6): Constants.of(1_697, 32, 162, 858),
    (0.1, 1e-9): Constants.of(2_537, 46, 230, 1_229),
    (0.05, 0.05): Constants.of(1_640, 10, 42, 252),
    (0.05, 1e-3): Constants.of(3_368, 18, 74, 453),
    (0.05, 1e-6): Constants.of(6_423, 32, 128, 801),
    (0.05, 1e-9): Constants.of(9_493, 46, 182, 1_150),
    (0.02, 0.05): Constants.of(9_962, 10, 34, 243),
    (0.02, 1e-3): Constants.of(20_449, 18, 58, 435),
    (0.02, 1e-6): Constants.of(38_982, 32, 102, 772),
    (0.02, 1e-9): Constants.of(57_519, 46, 146, 1_110),
    (0.01, 0.05): Constants.of(39_539, 10, 30, 241),
    (0.01, 1e-3): Constants.of(81_163, 18, 52, 432),
    (0.01, 1e-6): Constants.of(154_710, 32, 90, 766),
    (0.01, 1e-9): Constants.of(228_318, 46, 128, 1_101),
}

# For an epsilon up to each of these: m·ε²/ln(2/δ), k/d and K/d, all in hundredths.
RULE = {
    0.003: (109, 325, 2900),
    0.01: (109, 325, 2600),
    0.03: (112, 400, 2600),
    0.06: (117, 500, 2700),
    0.1: (125, 625, 2900),
    0.15: (145, 775, 3200),
    0.2: (165, 925, 3500),
    0.3: (205, 1300, 4300),
    0.5: (280, 1900, 5900),
}
_WIDEST_EPSILON = 0.5  # the proof's limit
_LARGEST_DELTA = 0.25


def _rounded_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def by_rule(epsilon: float, delta: float) -> Constants:
    epsilon, delta = min(epsilon, _WIDEST_EPSILON), min(delta, _LARGEST_DELTA)
    for_bins, for_levels, for_columns = next(RULE[most] for most in RULE if epsilon <= most)
    top, bottom = delta.as_integer_ratio()
    # ln(2/δ) in millionths, from above: the bits of its 64th power, times (ln 2)/64.
    log = ((2 * bottom) ** 64 // top**64).bit_length() * 10_831
    degree = 2 * _rounded_up(log, 10**6) + 2
    top, bottom = epsilon.as_integer_ratio()
    return Constants.of(
        max(_rounded_up(for_bins * log * bottom**2, 10**8 * top**2), 4 * degree),
        degree,
        2 * _rounded_up(for_levels * degree, 200),
        _rounded_up(for_columns * degree, 100),
    )


@lru_cache(maxsize=256)
def _proposed(epsilon: float, delta: float) -> Constants:
    """The fewest bins on offer. A row serves any larger epsilon and delta too."""
    rows = [row for (e, d), row in TABLE.items() if e <= epsilon and d <= delta]
    return min([*rows, by_rule(epsilon, delta)])


def certified_constants(epsilon: float, delta: float, bins: int | None = None) -> Constants:
    """With the given number of bins, if any. Raises ValueError if the theorem would not hold."""
    proposed = _proposed(epsilon, delta)
    constants = Constants.of(bins, *proposed[3:]) if bins else proposed
    if constants.bins > MOST_BINS:
        raise ValueError(
            f"epsilon={epsilon} with delta={delta} takes {constants.bins:,} bins and the limit is "
            f"{MOST_BINS:,}; choose a larger epsilon or delta"
        )
    if constants != proposed or constants not in TABLE.values():
        _certify(min(epsilon, _WIDEST_EPSILON), delta, constants, proposed.bins)
    return constants


@lru_cache(maxsize=256)
def _certify(epsilon: float, delta: float, constants: Constants, usual_bins: int) -> None:
    from sketches.counters.certified.certificate import certify  # it loads NumPy

    try:
        certify(epsilon, delta, constants)
    except ValueError as error:
        advice = "choose another epsilon or delta"
        if constants.bins != usual_bins:
            advice = f"leave out the option bins, which is then {usual_bins:,}"
        raise ValueError(f"{error}; {advice}") from None
