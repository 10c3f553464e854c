"""RoughEstimator (Figure 2), keeping its answer up to date as in Lemma 5.

Its estimate is R = 2^r·K_RE. The level r starts where R first matters to Figure 3, and how far
it has risen since, its height, is then Figure 3's b.
"""

import math

import numpy as np
import numpy.typing as npt

from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.knw import gamma
from sketches.papers.knw.hashes import TableHashes

Heights = npt.NDArray[np.int8]

RHO = 0.99 * (1 - math.exp(-1 / 3))
VOTERS = 3


class Voter:
    """One of the three estimators whose median is taken."""

    def __init__(self, hashes: TableHashes, size: int, first_level: int) -> None:
        self._hashes = hashes
        self._first_level = self._level = first_level
        self._counters = [first_level] * size
        self._enough = math.ceil(RHO * size)
        # Lemma 5 keeps five of the T_r and recounts in the background. A count for each level
        # is simpler, and needs no recounting.
        self._at_level = [0] * (TOP_LEVEL + 1)
        self._above = 0  # T_(r+1)

    @property
    def height(self) -> int:
        return self._level - self._first_level

    def absorb(self, keys: Words) -> Heights:
        """The height after each key."""
        heights = np.full(len(keys), self.height, np.int8)
        levels = self._hashes.level(keys)
        places = np.flatnonzero(levels > self._level)  # r only rises, so no other key can matter
        if len(places):
            bins = self._hashes.bin(self._hashes.fingerprint(keys[places]))
            for place, index, level in zip(
                places.tolist(), bins.tolist(), levels[places].tolist(), strict=True
            ):
                self._raise_counter(index, level)
                if self._above >= self._enough:
                    self._rise()
                    heights[place:] = self.height
        return heights

    def _raise_counter(self, index: int, level: int) -> None:
        old = self._counters[index]
        if level > old and level > self._level:
            if old > self._level:
                self._at_level[old] -= 1
            else:
                self._above += 1
            self._at_level[level] += 1
            self._counters[index] = level

    def _rise(self) -> None:
        while self._above >= self._enough:
            self._level += 1
            self._above -= self._at_level[self._level]

    def encode(self) -> bytes:
        """The counters, as offsets from r. The height is stored apart."""
        return gamma.pack(np.maximum(np.array(self._counters) - self._level, 0))

    def decode(self, payload: Reader, height: int) -> None:
        self._level += height
        if height < 0 or self._level > TOP_LEVEL:
            raise CorruptError("a rough estimate is out of range")
        offsets = gamma.unpack(payload, TOP_LEVEL - self._level, len(self._counters))
        for index, offset in enumerate(offsets.tolist()):
            self._raise_counter(index, self._level + offset)
        if self._above >= self._enough:
            raise CorruptError("a rough estimate is lower than its counters say")


class RoughEstimator:
    def __init__(self, hashes: list[TableHashes], size: int, first_level: int) -> None:
        self.voters = [Voter(own, size, first_level) for own in hashes]

    @property
    def height(self) -> int:
        return sorted(voter.height for voter in self.voters)[1]

    def absorb(self, keys: Words) -> Heights:
        """The median height after each key."""
        a, b, c = (voter.absorb(keys) for voter in self.voters)
        medians: Heights = np.clip(c, np.minimum(a, b), np.maximum(a, b))
        return medians
