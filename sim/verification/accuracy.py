"""Whether the estimate follows the truth, on keys with the patterns that weak hashes stumble on.

Any sketch is wrong now and then. So an estimate counts as wrong only if it stays wrong, on the
same side, under nearly all of many seeds and as many other sets of keys with the same pattern.
"""

import math
from collections.abc import Callable

import numpy as np

from sim.algorithms import Algorithm, OutsideSketchError
from sim.streams.indexing import Integers
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Answer, Keys, SketchUnderTest, scattered

TRIALS = 16
_EXCUSED = 1
_SLACK = 1  # one collision among a few keys is a large share of them
_COVERAGE_CHECKPOINTS = (16, 32, 64, 128, 256)
"""After so many trials the misses are judged. A sound sketch nearly always passes at the first."""
_FALSE_ALARMS = 1e-6  # at each checkpoint

DELETED = "keys that are left after deletions"

Pattern = Callable[[int, int], Integers]
"""From a size and the number of a trial to so many distinct keys."""


def _consecutive(size: int, trial: int) -> Integers:
    return np.arange(trial * size, (trial + 1) * size, dtype=np.int64)


def _highest_bits(size: int, trial: int) -> Integers:
    shift = 64 - max(size, 1).bit_length()
    shared = int(scattered(1, trial)[0]) % 2**shift if trial else 0
    return _consecutive(size, 0) << shift | shared


def _both_signs(size: int, trial: int) -> Integers:
    numbers = _consecutive(size, trial)
    return (numbers // 2 + 1) * (1 - 2 * (numbers % 2))


PATTERNS: dict[str, Pattern] = {
    "consecutive keys": _consecutive,
    "random keys": scattered,
    "keys that differ only in their high bits": lambda *which: _consecutive(*which) << 32,
    "keys that differ only in their highest bits": _highest_bits,
    "large keys that differ only in their low bits": lambda *which: _consecutive(*which) + 2**62,
    "keys that differ only in their sign": _both_signs,
    "keys with equal halves": lambda *which: _consecutive(*which) * (2**32 + 1),
}


def tolerance_in_words(algorithm: Algorithm) -> str:
    within = f"{100 * algorithm.tolerance:g}%"
    return f"{within} or the sketch's own bounds" if algorithm.bounds_excuse else within


def miss(
    subject: SketchUnderTest, keys: Keys, what: str = "keys"
) -> tuple[int, LawViolation | None]:
    """The side on which one estimate is wrong, and how. The side is 0 for a plain fault."""
    algorithm, truth = subject.algorithm, keys.truth()
    try:
        answer = estimate, bounds = subject.answer(subject.of(keys))
    except OutsideSketchError as error:
        return 0, LawViolation.of("accuracy", error)
    if bounds and not bounds[0] <= bounds[1]:
        detail = f"the lower bound is {bounds[0]!r}, the upper {bounds[1]!r}"
        return 0, LawViolation("accuracy", detail)
    if not _bounds_hold_estimate(answer):
        return 0, LawViolation("accuracy", f"the estimate lies outside them: {answer}", "bounds")
    if estimate is None or abs(estimate - truth) <= algorithm.tolerance * truth + _SLACK:
        return 0, None
    if algorithm.bounds_excuse and bounds and bounds[0] <= truth <= bounds[1]:
        return 0, None
    detail = (
        f"it is {estimate:,.6g} for {truth:,} distinct {what}; "
        f"the tolerance is {tolerance_in_words(algorithm)}"
    )
    return (1 if estimate > truth else -1), LawViolation("accuracy", detail)


def _bounds_hold_estimate(answer: Answer) -> bool:
    """To a whole number, since bounds are often rounded."""
    estimate, bounds = answer
    return (
        estimate is None
        or not bounds
        or bounds[0] - 1 < estimate < bounds[1] + 1
        or estimate in bounds
    )


def patterns(algorithm: Algorithm) -> list[str]:
    return [*PATTERNS, DELETED] if algorithm.deletions else [*PATTERNS]


def keys_of(pattern: str, size: int, trial: int) -> Keys:
    if pattern == DELETED:
        return with_deletions(Keys(scattered(2 * size, trial)))
    return Keys(PATTERNS[pattern](size, trial))


def with_deletions(keys: Keys) -> Keys:
    """Each key with a weight of 1, 2 or -1, and then every other one with the opposite weight."""
    weights = np.resize(np.array([1, 2, -1], np.int64), len(keys))
    return Keys(
        np.concatenate([keys.keys, keys.keys[::2]]), np.concatenate([weights, -weights[::2]])
    )


def steady_miss(
    subjects: Callable[[int], SketchUnderTest], pattern: str, size: int
) -> LawViolation | None:
    def trial(number: int) -> tuple[int, LawViolation | None]:
        return miss(subjects(number), keys_of(pattern, size, number), pattern)

    side, violation = trial(0)
    excused = 0
    for number in range(1, TRIALS if side else 0):
        excused += trial(number)[0] != side
        if excused > _EXCUSED:
            return None
    return violation


def check_coverage(subject: SketchUnderTest, size: int) -> LawViolation | None:
    """Whether the bounds hold the truth as often as claimed, over seeds and sets of random keys."""
    chance, misses = 1 - subject.algorithm.confidence, 0
    for trials in range(1, _COVERAGE_CHECKPOINTS[-1] + 1):
        varied = subject.varied(trials)
        try:
            answer = varied.answer(varied.of(Keys(scattered(size, trials))))
        except OutsideSketchError as error:
            return LawViolation.of("bounds", error)
        if answer.bounds is None and answer.estimate is not None:
            return None
        if not _bounds_hold_estimate(answer):
            return LawViolation("bounds", f"for {size:,} keys, the estimate lies outside: {answer}")
        if answer.bounds:
            misses += not answer.bounds[0] - _SLACK <= size <= answer.bounds[1] + _SLACK
        if trials in _COVERAGE_CHECKPOINTS:
            if misses <= chance * trials:
                return None
            if _binomial_tail(trials, misses, chance) < _FALSE_ALARMS:
                detail = (
                    f"for {size:,} keys they held it in {trials - misses} of {trials} trials, "
                    f"where {100 * (1 - chance):.4g}% is claimed"
                )
                return LawViolation("bounds", detail)
    return None


def _binomial_tail(trials: int, least: int, chance: float) -> float:
    """The probability of at least so many successes."""
    return sum(
        math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k)
        for k in range(least, trials + 1)
    )
