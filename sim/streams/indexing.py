"""Random numbers and permutations that are computed from an index, and so are never stored."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sim.randomness import GAMMA, MULTIPLIERS, derive_seed

Integers = NDArray[np.int64]


@lru_cache
def _word(number: int) -> NDArray[np.uint64]:
    """NumPy converts a scalar at each use, which on a small shard costs more than the work."""
    return np.array(number, np.uint64)


_GAMMA, _LAST_SHIFT = _word(GAMMA), _word(31)
_ROUNDS = (_word(30), _word(MULTIPLIERS[0])), (_word(27), _word(MULTIPLIERS[1]))


def scramble(indices: Integers, seed: int) -> NDArray[np.uint64]:
    """The outputs of SplitMix64 at these indices."""
    z = indices.view(np.uint64) * _GAMMA
    z += _word(seed)
    for shift, multiplier in _ROUNDS:
        z ^= z >> shift
        z *= multiplier
    z ^= z >> _LAST_SHIFT
    return z


def scatter(indices: Integers, seed: int, bound: int) -> Integers:
    """For each index, a uniform number below `bound`."""
    return (scramble(indices, seed) % _word(bound)).view(np.int64)


class Permutation:
    """A shuffle of range(size), for sizes up to 2^32."""

    def __init__(self, size: int, seed: int) -> None:
        self._size = size
        bits = max(size - 1, 1).bit_length()
        self._mask, self._shift = 2**bits - 1, (bits + 1) // 2
        words = [derive_seed(seed, number) for number in range(3)]
        self._rounds = [(word >> 33 | 1, word & self._mask) for word in words]

    def __getitem__(self, indices: Integers) -> Integers:
        # Each step is a bijection of the next power of two; what lands outside walks on.
        images = self._step(indices)
        outside = np.flatnonzero(images >= self._size)
        while outside.size:
            images[outside] = walked = self._step(images[outside])
            outside = outside[walked >= self._size]
        return images

    def _step(self, values: Integers) -> Integers:
        for multiplier, offset in self._rounds:
            values = (values * multiplier + offset) & self._mask
            values ^= values >> self._shift
        return values
