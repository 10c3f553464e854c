"""Whether the estimate follows the truth, on keys with the patterns that weak hashes stumble on.

Any sketch is wrong now and then. So an estimate counts as wrong only if it stays wrong, on the
same side, under nearly all of many seeds and as many other sets of keys with the same pattern.
"""

from collections.abc import Callable

import numpy as np

from sim.algorithms import Algorithm, OutsideSketchError
from sim.streams.indexing import Integers
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest, scattered

TRIALS = 16
_EXCUSED = 1
_SLACK = 1  # one collision among a few keys is a large share of them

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
        estimate, bounds = subject.answer(subject.of(keys))
    except OutsideSketchError as error:
        return 0, LawViolation("accuracy", str(error))
    if bounds and not bounds[0] <= bounds[1]:
        return 0, LawViolation(
            "accuracy", f"the lower bound is {bounds[0]!r}, the upper {bounds[1]!r}"
        )
    if estimate is None or abs(estimate - truth) <= algorithm.tolerance * truth + _SLACK:
        return 0, None
    if algorithm.bounds_excuse and bounds and bounds[0] <= truth <= bounds[1]:
        return 0, None
    detail = (
        f"it is {estimate:,.6g} for {truth:,} distinct {what}; "
        f"the tolerance is {tolerance_in_words(algorithm)}"
    )
    return (1 if estimate > truth else -1), LawViolation("accuracy", detail)


def steady_miss(
    subjects: Callable[[int], SketchUnderTest], pattern: str, size: int
) -> LawViolation | None:
    def trial(number: int) -> tuple[int, LawViolation | None]:
        return miss(subjects(number), Keys(PATTERNS[pattern](size, number)), pattern)

    side, broken = trial(0)
    excused = 0
    for number in range(1, TRIALS if side else 0):
        excused += trial(number)[0] != side
        if excused > _EXCUSED:
            return None
    return broken
