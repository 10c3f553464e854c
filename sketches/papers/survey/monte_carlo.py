"""`monte-carlo`: which of k samples of the universe turn up, the survey's §5.2.

The samples are k pairwise independent points aj + b of a prime field that holds the universe. The
map is a permutation, so they are distinct, and its inverse tells which sample a key is without a
search. The estimate p·hits/k has a variance of at most F₀·(p/k − 1).
"""

import math
from typing import ClassVar, Self

from sketches.core.key_set import KeySet
from sketches.core.options import Options, Whole
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.kernels.definitions.words import Words
from sketches.papers.families.prime_field import COIN_BYTES, LinearHash, next_prime
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import COPIES, Sizing, tolerable_failure
from sketches.papers.parts.universe import UNIVERSE_SIZE, SmallUniverse, universe_of

SAMPLES = Whole("samples", 1, 2**26)
_AT_LEAST = Whole("at_least", 1, UNIVERSE_SIZE.high)
_DEFAULT_SPARSITY = 10


def field_size(options: Options) -> int:
    return next_prime(universe_of(options))


def _samples_for(epsilon: float, failure: float, options: Options) -> float:
    prime = field_size(options)
    return float(min(prime / options["at_least"] / epsilon**2 / failure, prime))


_SIZING = Sizing(SAMPLES, _samples_for)


class Hits(Estimator):
    """Stored as the numbers of the samples that were seen."""

    def _start(self, options: Options) -> None:
        self._prime = field_size(options)
        self._samples: int = min(options["samples"], self._prime)
        self._number_of = LinearHash.drawn(self._coins("samples", COIN_BYTES), self._prime)
        self._seen = KeySet()

    @property
    def scale(self) -> float:
        """The samples lie in the field, so the survey's m/k would count too few."""
        return self._prime / self._samples

    def absorb(self, keys: Words) -> None:
        numbers = self._number_of(keys)
        self._seen.add(numbers[numbers < self._samples])

    def merge(self, other: Self) -> None:
        self._seen.add(other._seen.members())

    def estimate(self) -> float:
        return len(self._seen) * self.scale

    def encode(self) -> bytes:
        return encode_keys(self._seen.members())

    def decode(self, payload: Reader) -> None:
        self._seen = KeySet(decode_keys(payload, below=self._samples))


class MonteCarlo(SmallUniverse, Copies[Hits]):
    traits = Traits(
        summary="Samples a small universe and sees which turn up (the survey's Monte Carlo)",
        guarantee="within epsilon with probability 1 − delta if the count is at least the option "
        "at_least, by default a tenth of the universe: proved, by pairwise independence",
    )
    OPTIONS: ClassVar[tuple[Whole, ...]] = (UNIVERSE_SIZE, _AT_LEAST, SAMPLES, COPIES)
    ESTIMATOR = Hits

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        universe = universe_of(given)
        options = {"at_least": -(-universe // _DEFAULT_SPARSITY), **given}
        if options["at_least"] > universe:
            raise ValueError(f"at_least must be at most the universe's {universe:,} values")
        return _SIZING.resolve(epsilon, delta, options)

    def _absorb_inside(self, keys: memoryview) -> None:
        Copies._absorb(self, keys)

    def _is_exact(self) -> bool:
        return self._copies[0].scale == 1

    def _estimate(self) -> float:
        return min(super()._estimate(), int(self._seed.options["universe"]))

    def _bounds(self) -> tuple[float, float]:
        """The counts F with (Y − F)² ≤ F·w, by Chebyshev's inequality. They need no promise."""
        w = (self._copies[0].scale - 1) / tolerable_failure(len(self._copies), self._seed.delta)
        estimate, universe = self._estimate(), int(self._seed.options["universe"])
        upper = estimate + w / 2 + math.sqrt(w) * math.sqrt(estimate + w / 4)
        return estimate * (estimate / upper), min(upper, universe)  # the roots' product is Y²
