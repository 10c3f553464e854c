"""`kmv`: the t smallest hashes, the first algorithm of Bar-Yossef et al. and the survey's A2.

If the t-th smallest is a share v of the range, the estimate is t/v. It is too high by ε only if t
hashes fall where t/(1 + ε) are expected, and too low only if fewer fall where t/(1 − ε) are. With
pairwise independence, Chebyshev's inequality bounds the two together by 2/(ε²t).
"""

import math
from typing import Any, Self

from sketches.core.key_set import KeySet
from sketches.core.options import Options, Whole
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.kernels.definitions.words import Words
from sketches.papers.families.prime_field import COIN_BYTES, MersenneHash
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import CONSTANTS, COPIES, Sizing

_SIZING = Sizing(Whole("capacity", 1, 2**26), lambda epsilon, failure, _: 2 / epsilon**2 / failure)
_PAPER_CONSTANT = 96
_PAPER_FAILURE = 1 / 3
_RANGE = 2**64


class SmallestHashes(Estimator):
    def _start(self, options: Options) -> None:
        self._capacity: int = options["capacity"]
        # The survey's range of m³ is there to avoid collisions, and a permutation has none.
        self._hash = MersenneHash.drawn(self._coins("h", COIN_BYTES))
        self._hashes = KeySet()
        self._largest = _RANGE - 1  # no hash above this can be among the smallest

    def _offer(self, hashes: Words) -> None:
        self._hashes.add(hashes[hashes <= self._largest])
        if self._hashes.exceeds(2 * self._capacity):
            self.smallest()

    def smallest(self) -> Words:
        if len(self._hashes) > self._capacity:
            self._hashes = KeySet(self._hashes.members()[: self._capacity].copy())
            self._largest = int(self._hashes.members()[-1])
        return self._hashes.members()

    def is_full(self) -> bool:
        return len(self._hashes) >= self._capacity

    def absorb(self, keys: Words) -> None:
        self._offer(self._hash.top_word(keys))

    def merge(self, other: Self) -> None:
        self._offer(other.smallest())

    def estimate(self) -> float:
        if not self.is_full():
            return len(self._hashes)
        return self._capacity * _RANGE / (int(self.smallest()[-1]) + 1)

    def encode(self) -> bytes:
        return encode_keys(self.smallest())

    def decode(self, payload: Reader) -> None:
        self._hashes = KeySet(decode_keys(payload, self._capacity))


class Kmv(Copies[SmallestHashes]):
    traits = Traits(
        summary="The k smallest hash values (the survey's A2); exact below k values",
        guarantee="within epsilon with probability 1 − delta: proved, by pairwise independence",
    )
    OPTIONS = (CONSTANTS, _SIZING.option, COPIES)
    ESTIMATOR = SmallestHashes

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        if given.get("constants") != "paper":
            return _SIZING.resolve(epsilon, delta, {"constants": "working", **given})
        capacity = math.ceil(_PAPER_CONSTANT / epsilon**2)
        return _SIZING.resolve_as_paper(capacity, _PAPER_FAILURE, delta, given)

    def _is_exact(self) -> bool:
        return not any(copy.is_full() for copy in self._copies)

    def _bounds(self) -> tuple[float, float]:
        return _SIZING.bounds(self._seed, self._estimate())

    def _describe(self) -> dict[str, Any]:
        return {"sampled": len(self._copies[0].smallest())}
