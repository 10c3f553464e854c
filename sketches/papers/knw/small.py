"""The small counts of §3.3: first the keys themselves, then a table of 2K bits."""

import numpy as np

from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import Words
from sketches.papers.knw import gamma
from sketches.papers.knw.gamma import Numbers
from sketches.papers.knw.occupancy import EXACT_UP_TO, Occupancy


class FirstKeys:
    def __init__(self) -> None:
        self.keys: Words = np.empty(0, np.uint64)  # sorted

    def absorb(self, keys: Words) -> Words:
        """Keep what fits. If a key does not, return those kept and then the stream from it on."""
        distinct, firsts = np.unique(np.concatenate([self.keys, keys]), return_index=True)
        if len(distinct) <= EXACT_UP_TO:
            self.keys = distinct
            return keys[:0]
        overflow = np.sort(firsts)[EXACT_UP_TO]
        return np.concatenate([distinct[firsts < overflow], keys[overflow - len(self.keys) :]])

    def encode(self) -> bytes:
        return varint(len(self.keys)) + self.keys.astype("<u8").tobytes()

    def decode(self, payload: Reader) -> None:
        stored = payload.take(8 * payload.varint(EXACT_UP_TO))
        self.keys = np.frombuffer(stored, "<u8").astype(np.uint64)
        if np.any(self.keys[1:] <= self.keys[:-1]):
            raise CorruptError("the keys are not in rising order")


class BitTable:
    """It answers until it reports K/16 values, and is of no use after that."""

    def __init__(self, bins: int) -> None:
        self._size = 2 * bins
        self._octets = np.zeros(self._size // 8, np.uint8)
        self._hit = 0
        # K/16 values hit K/16 − K/1024 bits. No logarithm may decide what is stored.
        self._limit = -(-63 * bins // 1024)

    @property
    def is_full(self) -> bool:
        return self._hit >= self._limit

    def set(self, bits: Numbers) -> None:
        new = np.unique(bits[self._octets[bits >> 3] >> (bits & 7) & 1 == 0])
        np.add.at(self._octets, new >> 3, (1 << (new & 7)).astype(np.uint8))
        self._hit += len(new)

    def occupancy(self) -> Occupancy:
        return Occupancy(self._size, self._hit)

    def encode(self) -> bytes:
        """The set bits; a full table is stored as none, which no table in use has."""
        octets = self._octets[:0] if self.is_full else self._octets
        return gamma.pack_positions(np.flatnonzero(np.unpackbits(octets, bitorder="little")))

    def decode(self, payload: Reader) -> None:
        self.set(gamma.unpack_positions(payload, self._size))
        if self.is_full:
            raise CorruptError("the table for small counts is stored beyond its range")
        self._hit = self._hit or self._limit
