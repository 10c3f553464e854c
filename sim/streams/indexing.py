"""Random numbers and permutations that are computed from an index, and so are never stored."""

import numpy as np
from numpy.typing import NDArray

from sim.randomness import GAMMA, MULTIPLIERS, derive_seed

Integers = NDArray[np.int64]


def scramble(indices: Integers, seed: int) -> NDArray[np.uint64]:
    """The outputs of SplitMix64 at these indices."""
    z = indices.view(np.uint64) * np.uint64(GAMMA)
    z += np.uint64(seed)
    for shift, multiplier in zip((30, 27), MULTIPLIERS, strict=True):
        z ^= z >> np.uint64(shift)
        z *= np.uint64(multiplier)
    z ^= z >> np.uint64(31)
    return z


def scatter(indices: Integers, seed: int, bound: int) -> Integers:
    """For each index, a uniform number below `bound`."""
    return (scramble(indices, seed) % np.uint64(bound)).view(np.int64)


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
