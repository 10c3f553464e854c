"""One instance of Figure 3, with the constant work for each update of §3.4.

For each key, in order:

1. The key goes to the counters and to RoughEstimator. If A > 3K, the instance FAILs.
2. If a copy is under way, 768 more counters move from the primary array to the secondary one,
   which has the new base. After the last of them, the secondary becomes the primary.
3. If no copy is under way and RoughEstimator asks for a higher base, one begins.

A batch is cut wherever a copy begins or ends, and each stretch between is one step of NumPy. So
the state depends on the order of the keys, but not on their batches.
"""

from dataclasses import dataclass

import numpy as np

from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.knw import gamma
from sketches.papers.knw.gamma import Numbers
from sketches.papers.knw.hashes import INDEPENDENCE, BinFamily, TableHashes
from sketches.papers.knw.occupancy import Occupancy
from sketches.papers.knw.offsets import Offsets
from sketches.papers.knw.rough import VOTERS, Heights, RoughEstimator
from sketches.papers.knw.small import BitTable

COPIED_PER_UPDATE = 3 * 256
BUDGET = 3
MOST_RISE_WHILE_COPYING = 3


@dataclass(frozen=True)
class Constants:
    rough_counters: int
    """K_RE, a power of two so that b is whole."""
    spread: int
    """b = max(0, log(R/K) + spread)."""

    def coin_bytes(self, family: BinFamily) -> int:
        rough = TableHashes.coin_bytes(2 * self.rough_counters, family)
        return TableHashes.coin_bytes(INDEPENDENCE, family) + VOTERS * rough


CONSTANTS = {
    # About one key a bin survives the sampling, where the paper keeps one in 32 to 256 bins.
    "working": Constants(rough_counters=64, spread=-1),
    "paper": Constants(rough_counters=16, spread=5),
}


class Failure(Exception):
    """The paper's FAIL. The instance is of no further use."""


class Instance:
    def __init__(self, coins: bytes, bins: int, constants: Constants, family: BinFamily) -> None:
        reader, size = Reader(coins), constants.rough_counters
        self._bins = bins
        self.hashes = TableHashes.draw(reader, INDEPENDENCE, bins, 2 * bins, family)
        # Lemma 5 starts at r = log(K/32), which is log R. The level is log(R/K_RE).
        first_level = bins.bit_length() - size.bit_length() - constants.spread
        voters = [TableHashes.draw(reader, 2 * size, size, size, family) for _ in range(VOTERS)]
        self.rough = RoughEstimator(voters, size, first_level)
        self._small = BitTable(bins)
        self.primary = Offsets.of_empty_bins(bins)
        self.secondary: Offsets | None = None

    def absorb(self, keys: Words) -> None:
        wanted_bases = self.rough.absorb(keys)
        levels = self.hashes.level(keys)
        places = np.flatnonzero(levels >= (self.primary.base if self._small.is_full else 0))
        bits = self.hashes.bin(self.hashes.fingerprint(keys[places])).view(np.int64)
        if not self._small.is_full:
            self._small.set(bits)
        bins, sampled_levels = bits & self._bins - 1, levels[places].astype(np.int64)
        start = 0
        while start < len(keys):
            stop = min(self._end_of_stretch(start, wanted_bases), len(keys))
            stretch = slice(*np.searchsorted(places, [start, stop]))
            self._record(bins[stretch], sampled_levels[stretch])
            self._follow(int(wanted_bases[stop - 1]), updates=stop - start)
            start = stop

    def _end_of_stretch(self, start: int, wanted_bases: Heights) -> int:
        if self.secondary is None:
            return int(np.searchsorted(wanted_bases, self.primary.base, "right")) + 1
        return start - (self.secondary.filled - self._bins) // COPIED_PER_UPDATE

    def _record(self, bins: Numbers, levels: Numbers) -> None:
        self.primary.raise_to(bins, levels)
        if self.primary.cost > BUDGET * self._bins:  # A only rises within a stretch
            raise Failure
        if self.secondary is not None:
            self.secondary.raise_to(bins, levels)

    def _follow(self, wanted_base: int, updates: int) -> None:
        if self.secondary is not None:
            if wanted_base > self.secondary.base + MOST_RISE_WHILE_COPYING:
                raise Failure
            self.secondary.copy_from(self.primary, updates * COPIED_PER_UPDATE)
            if self.secondary.filled == self._bins:
                self.primary, self.secondary = self.secondary, None
        if self.secondary is None and wanted_base > self.primary.base:
            self.secondary = Offsets(self._bins, wanted_base)

    def occupancy(self) -> Occupancy:
        if not self._small.is_full:
            return self._small.occupancy()
        return Occupancy(self._bins, self.primary.occupied, self.primary.base)

    def encode(self) -> bytes:
        """All but the voters' heights. The secondary array follows from the primary."""
        fields = [voter.encode() for voter in self.rough.voters]
        fields.append(varint(self.rough.height - self.primary.base))
        if self.secondary is not None:
            fields.append(varint(self.rough.height - self.secondary.base))
            fields.append(varint(self.secondary.filled // COPIED_PER_UPDATE))
        entries = self.primary.read(np.arange(self._bins))
        occupied = np.flatnonzero(entries)
        fields += [gamma.pack_positions(occupied), gamma.pack(entries[occupied] - 1)]
        return b"".join([*fields, self._small.encode()])

    def decode(self, payload: Reader, heights: list[int]) -> None:
        for voter, height in zip(self.rough.voters, heights, strict=True):
            voter.decode(payload, height)
        wanted_base, updates = self.rough.height, 0
        lag = payload.varint(wanted_base)
        self.primary.base = wanted_base - lag
        if lag:
            late_rise = payload.varint(min(lag - 1, MOST_RISE_WHILE_COPYING))
            self.secondary = Offsets(self._bins, wanted_base - late_rise)
            updates = payload.varint((self._bins - 1) // COPIED_PER_UPDATE)
        occupied = gamma.unpack_positions(payload, self._bins)
        offsets = gamma.unpack(payload, max(TOP_LEVEL - self.primary.base, 0), len(occupied))
        try:
            self._record(occupied, offsets + self.primary.base)
        except Failure:
            raise CorruptError("the counters are beyond their budget of bits") from None
        if self.secondary is not None:
            self.secondary.copy_from(self.primary, updates * COPIED_PER_UPDATE)
        self._small.decode(payload)
