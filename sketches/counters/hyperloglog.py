"""`hyperloglog`: Heule, Nunkesser and Hall's HyperLogLog++, with Ertl's estimator.

From "HyperLogLog in practice" come the 64-bit hash and the sparse form, which is a table of 2^25
registers that lists only those in use. Its tables of measured bias are replaced by the estimator
of Ertl's "New cardinality estimation algorithms for HyperLogLog sketches", which needs none.
"""

import math
from typing import Any, Self

import numpy as np

from sketches.core.likelihood import UNIVERSE, normal_quantile
from sketches.core.options import Options, Whole
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.counters.hashed import FEWEST_BINS, bins_for
from sketches.encoding.bits import Counts, bit_lengths, pack, unpack_levels
from sketches.encoding.fields import Reader, varint
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.errors import CorruptError
from sketches.kernels.definitions.words import Words, mixed
from sketches.kernels.mixing import Domain, salt
from sketches.papers.parts.copies import pieces

_BINS = Whole("bins", FEWEST_BINS, 2**22, power_of_two=True)
_ERROR = 1.04
_SPARSE_BITS = 25  # the paper's p'
_SPARSE_REST = 64 - _SPARSE_BITS
_BINS_FOR_AN_ENTRY = 4  # so that the sparse form is no larger than the dense one


def _ranks(hashes: Words, bits: int) -> Counts:
    """ρ: one more than the leading zeros of the lowest `bits` bits."""
    return np.uint8(bits + 1) - bit_lengths(hashes & np.uint64(2**bits - 1))


def _sigma(x: float) -> float:
    """Corrects for empty registers."""
    total, weight, before = x, 1.0, None
    while total != before:
        x *= x
        before, total, weight = total, total + x * weight, 2 * weight
    return total


def _tau(x: float) -> float:
    """Corrects for saturated registers."""
    total, weight, before = 1 - x, 1.0, None
    while 0 < x < 1 and total != before:
        x, weight = math.sqrt(x), weight / 2
        before, total = total, total - (1 - x) ** 2 * weight
    return total / 3 if x else 0.0


class HyperLogLog(Sketch):
    """A sparse entry is the least hash that gives the same registers at both precisions."""

    traits = Traits(
        summary="HyperLogLog++ with its sparse form, and Ertl's estimator in place of bias tables",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
    )
    OPTIONS = (_BINS,)

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return given or {"bins": bins_for(_ERROR, epsilon, delta, _BINS.high)}

    def _start(self) -> None:
        self._bins = int(self._seed.options["bins"])
        self._rest = 65 - self._bins.bit_length()  # the bits below a register's index
        self._entries: Words | None = np.empty(0, np.uint64)  # None once it is dense

    def _absorb(self, keys: memoryview) -> None:
        table_salt = np.uint64(salt(self._seed.seed, Domain.TABLE))
        for piece in pieces(np.asarray(keys)):
            self._take(mixed(piece ^ table_salt))

    def _take(self, hashes: Words) -> None:
        if self._entries is not None:
            hashes = np.sort(np.concatenate([self._entries, hashes]))
            # The least hash of an index has the most leading zeros, and so the highest rank.
            indices, first = np.unique(hashes >> np.uint64(_SPARSE_REST), return_index=True)
            if len(indices) <= self._bins // _BINS_FOR_AN_ENTRY:
                ranks = _ranks(hashes[first][self._needs_rank(indices)], _SPARSE_REST)
                self._entries = self._entries_of(indices, ranks)
                return
            self._entries, self._registers = None, np.zeros(self._bins, np.uint8)
        indices = hashes >> np.uint64(self._rest)
        np.maximum.at(self._registers, indices.view(np.int64), _ranks(hashes, self._rest))

    def _needs_rank(self, indices: Words) -> Any:
        """Elsewhere the dense rank can be read off the sparse index."""
        return indices & np.uint64(2 ** (self._rest - _SPARSE_REST) - 1) == 0

    def _entries_of(self, indices: Words, ranks: Counts) -> Words:
        entries = indices << np.uint64(_SPARSE_REST)
        entries[self._needs_rank(indices)] |= np.uint64(2**_SPARSE_REST) >> ranks
        return entries

    def _merge(self, other: Self) -> None:
        if other._entries is not None:
            self._take(other._entries)
        elif (entries := self._entries) is not None:
            self._entries, self._registers = None, other._registers.copy()
            self._take(entries)
        else:
            np.maximum(self._registers, other._registers, out=self._registers)

    def _estimate(self) -> float:
        if self._entries is not None:  # linear counting
            share = len(self._entries) / 2**_SPARSE_BITS
            return math.log1p(-share) / math.log1p(-(2**-_SPARSE_BITS))  # of none, −0.0 / −x = 0.0
        m = self._bins
        empty, *middle, full = np.bincount(self._registers, minlength=self._rest + 2).tolist()
        total = m * _tau(1 - full / m)
        for count in reversed(middle):
            total = (total + count) / 2
        total += m * _sigma(empty / m)
        alpha = 1 / (2 * math.log(2)) / (1 + (3 * math.log(2) - 1) / m)
        return min(alpha * m * m / total, UNIVERSE) if total else UNIVERSE

    def _bounds(self) -> tuple[float, float]:
        estimate, z = self._estimate(), normal_quantile(self._seed.delta)
        if self._entries is not None:
            collisions = estimate - len(self._entries)  # their number is nearly Poisson
            tail = z * math.sqrt(max(collisions, 0)) + z * z / 3 * bool(estimate)
            return min(len(self._entries), estimate), math.ceil(estimate + tail)
        spread = math.exp(z * _ERROR / math.sqrt(self._bins - 2))
        return math.floor(estimate / spread), math.ceil(min(estimate * spread, UNIVERSE))

    def _describe(self) -> dict[str, Any]:
        return {"form": "dense" if self._entries is None else "sparse"}

    def _encode(self) -> bytes:
        if self._entries is None:
            return varint(1) + pack(self._registers, 6)
        indices = self._entries >> np.uint64(_SPARSE_REST)
        ranks = _ranks(self._entries[self._needs_rank(indices)], _SPARSE_REST)
        return varint(0) + encode_keys(indices) + pack(ranks, 6)

    def _decode(self, payload: Reader) -> None:
        if payload.varint(1):
            self._entries = None
            self._registers = unpack_levels(payload, self._bins, self._rest + 1)
            if not self._registers.any():
                raise CorruptError("an empty sketch is stored in the dense form")
            return
        indices = decode_keys(payload, self._bins // _BINS_FOR_AN_ENTRY, 2**_SPARSE_BITS)
        ranks = unpack_levels(payload, int(self._needs_rank(indices).sum()), _SPARSE_REST + 1)
        if not ranks.all():
            raise CorruptError("a sparse entry has the rank of an empty register")
        self._entries = self._entries_of(indices, ranks)
