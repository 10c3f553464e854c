"""`nsmc`: the keys themselves up to t of them, and t Monte Carlo samples beyond; the survey's §5.3.

With more than t keys, t samples miss by ε with probability at most p/(εt)².
"""

import math
from typing import Any, Self

import numpy as np

from sketches.core.key_set import KeySet
from sketches.core.options import Options
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader, varint
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.kernels.definitions.words import Words
from sketches.papers.parts.medians import COPIES, Sizing
from sketches.papers.parts.universe import UNIVERSE_SIZE
from sketches.papers.survey.monte_carlo import SAMPLES, MonteCarlo, field_size


def _samples_for(epsilon: float, failure: float, options: Options) -> float:
    prime = field_size(options)
    return min(math.sqrt(prime / failure) / epsilon, prime)


_SIZING = Sizing(SAMPLES, _samples_for)


class Nsmc(MonteCarlo):
    """Stored as 0 and the keys, or as 1 and the samples.

    The survey fills both at once. The samples follow from the keys, so here they wait for overflow.
    """

    traits = Traits(
        summary="Exact for few values and Monte Carlo for many (the survey's NSMC)",
        guarantee="within epsilon with probability 1 − delta: proved, by pairwise independence",
    )
    OPTIONS = (UNIVERSE_SIZE, SAMPLES, COPIES)

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return _SIZING.resolve(epsilon, delta, given)

    def _start(self) -> None:
        super()._start()
        self._capacity = int(self._seed.options["samples"])
        self._keys: KeySet | None = KeySet()

    def _overflow(self) -> None:
        if self._keys is not None:
            super()._absorb_inside(self._keys.members().data)
            self._keys = None

    def _kept(self, most: int) -> KeySet | None:
        if self._keys is not None and self._keys.exceeds(most):
            self._overflow()
        return self._keys

    def _take(self, keys: Words) -> None:
        if (kept := self._kept(2 * self._capacity)) is None:
            super()._absorb_inside(keys.data)
        else:
            kept.add(keys.copy())

    def _absorb_inside(self, keys: memoryview) -> None:
        self._take(np.asarray(keys))

    def _merge(self, other: Self) -> None:
        if other._keys is None:
            self._overflow()
            super()._merge(other)
        else:
            self._take(other._keys.members())

    def _is_exact(self) -> bool:
        return self._kept(self._capacity) is not None

    def _estimate(self) -> float:
        kept = self._kept(self._capacity)
        return super()._estimate() if kept is None else len(kept)

    def _describe(self) -> dict[str, Any]:
        return {"form": "exact" if self._is_exact() else "samples"}

    def _encode(self) -> bytes:
        if (kept := self._kept(self._capacity)) is None:
            return varint(1) + super()._encode()
        return varint(0) + encode_keys(kept.members())

    def _decode(self, payload: Reader) -> None:
        universe = int(self._seed.options["universe"])
        if payload.varint(int(universe > self._capacity)):
            self._keys = None
            super()._decode(payload)
        else:
            self._keys = KeySet(decode_keys(payload, self._capacity, universe))
