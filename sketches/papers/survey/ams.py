"""`ams`: Alon, Matias and Szegedy's highest level, which is A1 in the survey.

One copy's 2^R is above c·F₀ with probability at most 1/c, by Markov's inequality. It is below
F₀/c with probability at most 2/c, by Chebyshev's; the survey's 1/c overlooks that R is whole.
"""

from typing import Self

from sketches.core.likelihood import UNIVERSE
from sketches.core.options import Options
from sketches.core.traits import Traits
from sketches.encoding.bits import trailing_zeros
from sketches.encoding.fields import Reader, varint
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.families.prime_field import COIN_BYTES, MersenneHash
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import COPIES, copies_for, tolerable_failure

_FACTOR = 8  # c


class HighestLevel(Estimator):
    """Stored as R + 1, which is 0 while there are no keys."""

    def _start(self, options: Options) -> None:
        self._hash = MersenneHash.drawn(self._coins("ams", COIN_BYTES))
        self.level = -1

    def absorb(self, keys: Words) -> None:
        self.level = max(self.level, int(trailing_zeros(self._hash.low_bits(keys)).max()))

    def merge(self, other: Self) -> None:
        self.level = max(self.level, other.level)

    def estimate(self) -> float:
        return 2.0**self.level if self.level >= 0 else 0

    def encode(self) -> bytes:
        return varint(self.level + 1)

    def decode(self, payload: Reader) -> None:
        self.level = payload.varint(TOP_LEVEL + 1) - 1


class Ams(Copies[HighestLevel]):
    traits = Traits(
        summary="Alon, Matias and Szegedy's highest level (the survey's A1): a byte for each copy",
        guarantee=f"within a factor of {_FACTOR} with probability 1 − delta, whatever epsilon is: "
        "proved, by pairwise independence",
    )
    OPTIONS = (COPIES,)
    ESTIMATOR = HighestLevel

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return {"copies": copies_for(delta / 2, 2 / _FACTOR), **given}

    def _bounds(self) -> tuple[float, float]:
        each_side = tolerable_failure(len(self._copies), self._seed.delta / 2)
        estimate = self._estimate()
        return estimate * each_side, min(2 * estimate / each_side, UNIVERSE)
