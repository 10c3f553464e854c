"""`naive-storing`: fingerprints of a set that is known to be small, the survey's §5.1.

Collisions can only lower a copy's count, so the largest is right if any copy has none.
"""

import math
import warnings
from typing import Any, Self

from sketches.core.key_set import KeySet
from sketches.core.likelihood import UNIVERSE
from sketches.core.options import Options, Whole
from sketches.core.seed import Seed
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader, varint
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.kernels.definitions.words import Words
from sketches.papers.families.prime_field import COIN_BYTES, MersenneHash
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import CONSTANTS, halvings, require_room

_CAPACITY = Whole("capacity", 1, 2**26)
_DEFAULT_CAPACITY = {"working": 2**20, "paper": 64}  # the paper's is the bits in a key


def _shape(delta: float, options: Options) -> tuple[int, int]:
    """The bits of a fingerprint, and the number of copies."""
    capacity, wanted = options["capacity"], halvings(delta)
    if options["constants"] == "paper":
        return (4 * capacity**2 - 1).bit_length(), wanted
    # To see an overflow, one key more than fits must be told from the rest.
    pair_bits = math.comb(capacity + 1, 2).bit_length()
    spare_bits = min(wanted, 64 - pair_bits)  # each halves the chance of a collision
    return pair_bits + spare_bits, -(-wanted // spare_bits)


class Fingerprints(Estimator):
    """Stored as 1 after an overflow, and otherwise as 0 and the fingerprints."""

    def _start(self, options: Options) -> None:
        self._capacity: int = options["capacity"]
        self._bits, _ = _shape(self._seed.delta, options)
        # The survey hashes modulo a prime as small as the range, so congruent keys always collide.
        self._hash = MersenneHash.drawn(self._coins("h", COIN_BYTES))
        self._kept: KeySet | None = KeySet()

    def _within(self, size: int) -> KeySet | None:
        if self._kept is not None and self._kept.exceeds(size):
            self._kept = None
        return self._kept

    def absorb(self, keys: Words) -> None:
        if (kept := self._within(2 * self._capacity)) is not None:
            kept.add(self._hash.low_bits(keys, self._bits))

    def merge(self, other: Self) -> None:
        if other._kept is None:
            self._kept = None
        elif (kept := self._within(2 * self._capacity)) is not None:
            kept.add(other._kept.members())

    def estimate(self) -> float:
        kept = self._within(self._capacity)
        return self._capacity + 1 if kept is None else len(kept)

    def encode(self) -> bytes:
        kept = self._within(self._capacity)
        return varint(1) if kept is None else varint(0) + encode_keys(kept.members())

    def decode(self, payload: Reader) -> None:
        overflowed = payload.varint(1)
        self._kept = (
            None if overflowed else KeySet(decode_keys(payload, self._capacity, 2**self._bits))
        )


class NaiveStoring(Copies[Fingerprints]):
    traits = Traits(
        summary="Short fingerprints of every value, up to a capacity (the survey's Naive-Storing)",
        guarantee="the true count with probability 1 − delta, up to the option capacity: proved. "
        "Beyond that it warns, and gives only a lower bound",
    )
    OPTIONS = (CONSTANTS, _CAPACITY)
    ESTIMATOR = Fingerprints

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        constants = given.get("constants", "working")
        options = {"constants": constants, "capacity": _DEFAULT_CAPACITY[constants], **given}
        require_room("capacity", options["capacity"], _shape(delta, options)[1], _CAPACITY.high)
        return options

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        bits, copies = _shape(seed.delta, dict(seed.options))
        return {"fingerprint_bits": bits, "copies": copies}

    def _count_copies(self) -> int:
        return _shape(self._seed.delta, dict(self._seed.options))[1]

    def _largest_count(self) -> float:
        return max(copy.estimate() for copy in self._copies)

    def _overflowed(self) -> bool:
        return self._largest_count() > int(self._seed.options["capacity"])

    def _estimate(self) -> float:
        if self._overflowed():
            warnings.warn(
                f"naive-storing has overflowed its capacity of {self._seed.options['capacity']:,}, "
                "so the estimate is only a lower bound; raise capacity, or use karayel",
                RuntimeWarning,
                stacklevel=3,
            )
        return self._largest_count()

    def _bounds(self) -> tuple[float, float]:
        count = self._largest_count()
        return count, UNIVERSE if self._overflowed() else count

    def _describe(self) -> dict[str, Any]:
        return {"overflowed": self._overflowed()}
