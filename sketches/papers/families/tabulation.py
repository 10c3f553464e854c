"""Double tabulation: high independence for a number of look-ups that does not depend on it.

The key's eight bytes each pick a random word, and the exclusive or of those is cut into five
derived characters. Each of these picks a random number, and their exclusive or is the hash.

Fix any z keys, and let a derived character have r values. Two keys share a given character with
probability 1/r, and the five are independent. So except with probability z·((z − 1)/r)^5, every key
has a character that no other key has. It then reads a number that no other key reads, and the z
hashes are independent and uniform. As r ≥ z^1.5, the exception is rarer than z^−1.5.
"""

from dataclasses import dataclass

import numpy as np

from sketches.papers.families.carter_wegman import Words

_KEY_BYTES, _DERIVED = 8, 5
_FIRST_TABLES_BYTES = _KEY_BYTES * 256 * 8


@dataclass(frozen=True)
class TabulatedFamily:
    independence: int
    """z, up to 256, so that the derived characters fit a word."""
    range_bits: int = 32

    def __post_init__(self) -> None:
        if _DERIVED * self.character_bits > 64 or self.range_bits > 32:
            raise ValueError(f"{self} is beyond 256 keys or 32 bits")

    @property
    def character_bits(self) -> int:
        return max(8, ((self.independence**3 - 1).bit_length() + 1) // 2)

    @property
    def seed_bits(self) -> int:
        return 8 * _FIRST_TABLES_BYTES + (32 * _DERIVED << self.character_bits)

    def member(self, choice: bytes) -> "TabulatedHash":
        return TabulatedHash(self, choice)


class TabulatedHash:
    def __init__(self, family: TabulatedFamily, coins: bytes) -> None:
        self.family = family
        self._words = np.frombuffer(coins[:_FIRST_TABLES_BYTES], "<u8").reshape(_KEY_BYTES, 256)
        numbers = np.frombuffer(coins[_FIRST_TABLES_BYTES:], "<u4")
        self._numbers = numbers.reshape(_DERIVED, 1 << family.character_bits)

    def __call__(self, keys: Words) -> Words:
        derived, hashes = np.zeros_like(keys), np.zeros_like(keys)
        for place in range(_KEY_BYTES):
            derived ^= self._words[place, keys >> 8 * place & 255]
        bits = self.family.character_bits
        for place in range(_DERIVED):
            hashes ^= self._numbers[place, derived >> bits * place & 2**bits - 1]
        return hashes & np.uint64(2**self.family.range_bits - 1)
