"""The master hash of the survey's A3: many t-wise independent hashes from two polynomials.

Coefficient i of hash j is aᵢ·j + bᵢ in GF(2^64), so any two hashes are independent. The survey
cuts the coefficients from a residue modulo a prime, which biases them.

Then w_j(x) = A(x)·j + B(x), which is linear in the bits of j. So the few j at which a key's hash
ends in many zeros are found by elimination, without evaluating all the others.
"""

from collections.abc import Iterator

import numpy as np

from sketches.papers.families.carter_wegman import Levels, UniformFamily, Words

_TAIL = np.uint64(0x1B)  # t^64 in the field
_ONE = np.uint64(1)
_BLOCK_BITS = 16
_MOST_KEYS, _MOST_SOLUTIONS = 2**11, 2**20  # at a time; the latter on average


def _all_sums(first: int, steps: list[int]) -> Levels:
    """Entry j is `first`, plus the steps that the bits of j name."""
    sums = np.array([first], np.uint8)
    for step in steps:
        sums = np.concatenate([sums, sums ^ np.uint8(step)])
    return sums


class MasterHash:
    def __init__(self, coins: bytes, hashes: int) -> None:
        """`hashes` is a power of two, and the coins are 16 bytes for each degree of freedom."""
        family = UniformFamily(len(coins) // 16)
        self._slope = family.member(coins[: len(coins) // 2])
        self._offset = family.member(coins[len(coins) // 2 :])
        self._hashes = hashes

    def keys_at_once(self, zeros: int) -> int:
        """How many keys `ending_in_zeros` should be given, to keep its arrays small."""
        return min(max((_MOST_SOLUTIONS << zeros) // self._hashes, 1), _MOST_KEYS)

    def ending_in_zeros(self, keys: Words, zeros: int) -> tuple[Words, Words]:
        """Each j and w_j(x), over all keys x, for which w_j(x) ends in at least so many zeros."""
        mask = np.uint64(2**zeros - 1)
        # Each row is a value, for every key; its label is the j, or change of j, that gives it.
        values = np.stack([*self._multiples(self._slope(keys)), self._offset(keys)])
        labels = np.zeros_like(values)
        labels[:-1] = (_ONE << np.arange(len(values) - 1, dtype=np.uint64))[:, np.newaxis]
        for row in range(len(values) - 1):
            low = values[row] & mask
            has_pivot = values[row + 1 :] & (low & ~low + _ONE) != 0
            values[row + 1 :] ^= has_pivot * values[row]
            labels[row + 1 :] ^= has_pivot * labels[row]

        owners = np.flatnonzero(values[-1] & mask == 0)
        found, numbers = values[-1, owners], labels[-1, owners]
        for value, label in zip(values[:-1], labels[:-1], strict=True):
            is_free = (value & mask == 0)[owners]  # adding this row leaves the zeros as they are
            more = owners[is_free]
            found = np.concatenate([found, found[is_free] ^ value[more]])
            numbers = np.concatenate([numbers, numbers[is_free] ^ label[more]])
            owners = np.concatenate([owners, more])
        return numbers, found

    def capped_ranks(self, key: int) -> Iterator[tuple[slice, Levels]]:
        """One more than the trailing zeros of every w_j(x), up to 8, a block of j at a time.

        Where most j are wanted, this is far quicker than elimination, and needs little memory.
        """
        point = np.array([key], np.uint64)
        steps = [int(multiple[0]) & 255 for multiple in self._multiples(self._slope(point))]
        block = _all_sums(0, steps[:_BLOCK_BITS])
        offsets = _all_sums(int(self._offset(point)[0]) & 255, steps[_BLOCK_BITS:])
        for start, offset in zip(range(0, self._hashes, len(block)), offsets, strict=True):
            low_bytes = block ^ offset
            ranks = np.bitwise_count(low_bytes ^ low_bytes - np.uint8(1))
            yield slice(start, start + len(block)), ranks

    def _multiples(self, slopes: Words) -> Iterator[Words]:
        """A(x)·j for each j that is a single bit."""
        for _ in range(self._hashes.bit_length() - 1):
            yield slopes
            slopes = slopes << _ONE ^ (slopes >> np.uint64(63)) * _TAIL
