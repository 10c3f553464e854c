"""`pcsa`: Flajolet and Martin's bit matrix, with a likelihood estimate and entropy coding.

A row has a bit for every level that its bin has seen. Pettie and Wang show in "Information
theoretic limits of cardinality estimation: Fisher meets Shannon" that, coded at its entropy, no
sketch of this kind gives less variance for its bits.
"""

from typing import Any, Self

import numpy as np
import numpy.typing as npt

from sketches import kernels
from sketches.core.likelihood import Evidence, level_probability
from sketches.core.options import Whole
from sketches.core.traits import Traits
from sketches.counters.hashed import BINS_AT_ONCE, FEWEST_BINS, HashedSketch, Levels
from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError

PHI = 0.77351  # Flajolet and Martin's correction


class Pcsa(HashedSketch):
    """The cut-off is the number of leading levels that every row has."""

    traits = Traits(
        summary="Flajolet and Martin's bit matrix, entropy-coded: the fewest bytes for its error",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
    )
    OPTIONS = (Whole("bins", FEWEST_BINS, 2**22, power_of_two=True),)
    ERROR = 0.65
    BIAS = 0.3
    BINS_FOR_A_HASH = 16

    def _new_table(self) -> None:
        self._rows = np.zeros(self._bins, np.uint64)

    def _throw(self, keys: bytes | memoryview, table_salt: int | None) -> None:
        kernels.update_bitmaps(self._rows.data, keys, table_salt, self._cutoff)

    def _merge_table(self, other: Self) -> None:
        self._rows |= other._rows

    def _raise_cutoff(self) -> None:
        everywhere = int(np.bitwise_and.reduce(self._rows))
        self._cutoff = min((everywhere ^ everywhere + 1).bit_length() - 1, self._top_level)

    def _fold_into(self, coarse: Self) -> list[int]:
        below_top = self._rows & np.uint64(2**self._top_level - 1)
        coarse._rows = np.bitwise_or.reduce(below_top.reshape(coarse._bins, -1), axis=1)
        at_top: list[int] = np.flatnonzero(self._rows != below_top).tolist()
        return at_top

    def _columns(self) -> npt.NDArray[np.uint8]:
        """The bits of each level, from the cut-off to the highest seen; at least one level."""
        self._raise_cutoff()
        end = max(int(self._rows.max()).bit_length(), self._cutoff + 1)
        octets = self._rows.view(np.uint8).reshape(-1, 8).T[: (end + 7) // 8].copy()
        return np.stack([octets[k // 8] >> k % 8 & 1 for k in range(self._cutoff, end)])

    def _evidence(self) -> Evidence:
        columns = self._columns()
        ones = [self._bins] * self._cutoff + [int(np.count_nonzero(c)) for c in columns]
        ones += [0] * (self._top_level + 1 - len(ones))
        levels = [(n, level_probability(k, self._top_level)) for k, n in enumerate(ones)]
        missed = sum((self._bins - n) * probability for n, probability in levels)
        return Evidence(self._bins, missed, [level for level in levels if level[0]])

    def _table_levels(self) -> Levels:
        levels = np.arange(int(self._rows.max()).bit_length() + 1, dtype=np.uint8)
        for start in range(0, self._bins, BINS_AT_ONCE):
            octets = self._rows[start : start + BINS_AT_ONCE].view(np.uint8).reshape(-1, 8).T
            in_use = octets[: levels[-1] // 8 + 1].copy()
            hit = in_use[levels // 8] & (1 << levels % 8)[:, None] != 0
            yield hit, ~hit

    def _describe(self) -> dict[str, Any]:
        return {**super()._describe(), "classic_estimate": self._classic_estimate()}

    def classic_estimate(self) -> float:
        """Flajolet and Martin's own estimate, from the lowest unset bit of each row.

        Its error is 0.78/√b, and it is far too high below about ten values a bin.
        """
        with self._lock:
            self._settle()
            return self._classic_estimate()

    def _classic_estimate(self) -> float:
        if self._hashes is not None:
            return float(self._estimate())
        leading_ones = np.bitwise_count(self._rows & ~(self._rows + np.uint64(1)))
        return float(self._bins / PHI * 2 ** leading_ones.mean() / (1 + 0.31 / self._bins))

    def _encode_table(self) -> bytes:
        columns = self._columns()
        coded = kernels.encode_symbols(columns.reshape(-1).data, len(columns), 0, 1)
        return varint(self._cutoff) + varint(len(columns) - 1) + coded

    def _decode_table(self, payload: Reader) -> None:
        cutoff = payload.varint(self._top_level)
        width = payload.varint(self._top_level - cutoff) + 1
        decoded = kernels.decode_symbols(payload.rest(), width, self._bins, 0, 1)
        if decoded is None:
            raise CorruptError("the bits are not in their one encoding")
        columns = np.frombuffer(decoded[0], np.uint8).reshape(width, -1)
        octets = np.zeros((8, self._bins), np.uint8)
        for level, column in enumerate(columns, cutoff):
            octets[level // 8] |= column << level % 8
        self._rows = octets.T.copy().view(np.uint64).reshape(-1) | np.uint64(2**cutoff - 1)
        self._raise_cutoff()
        may_end_empty = width == 1 and cutoff > 0
        if self._cutoff != cutoff or not (may_end_empty or columns[-1].any()):
            raise CorruptError("the stored levels are not those in which the rows differ")
