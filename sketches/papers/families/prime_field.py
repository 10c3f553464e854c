"""Primes, and Carter and Wegman's pairwise independent hashes (ax + b) mod p."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from sketches.kernels.definitions.words import Words

MERSENNE = 2**89 - 1
"""The least Mersenne prime above every 64-bit key."""
COIN_BYTES = 64
"""For drawing a hash: so many more than a and b need that reducing them leaves no bias."""

_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)


def is_prime(number: int) -> bool:
    """Miller and Rabin's test, which these witnesses make certain below 2^81."""
    if number < 2 or any(number % witness == 0 for witness in _WITNESSES):
        return number in _WITNESSES
    twos = (number - 1 & 1 - number).bit_length() - 1
    for witness in _WITNESSES:
        powers = [pow(witness, number - 1 >> twos, number)]
        for _ in range(twos - 1):
            powers.append(powers[-1] ** 2 % number)
        if powers[0] != 1 and number - 1 not in powers:
            return False
    return True


@lru_cache(maxsize=256)
def next_prime(least: int) -> int:
    """The first prime that is at least this."""
    return next(filter(is_prime, count(least)))


def multiply_add(a: Words | int, x: Words, b: Words | int, prime: int) -> Words:
    """(ax + b) mod p, for residues of a prime below 2^62."""
    width = prime.bit_length()
    step = 63 - width  # x is taken in digits of this many bits, so that no sum overflows
    a, b, p = np.asarray(a, np.uint64), np.asarray(b, np.uint64), np.uint64(prime)
    total = np.zeros_like(x)
    for shift in reversed(range(0, width, step)):
        total = ((total << step) + a * (x >> shift & 2**step - 1)) % p
    total += b
    reduced: Words = np.minimum(total, total - p)  # below p, the difference wraps around
    return reduced


def _coefficients(coins: bytes, prime: int) -> tuple[int, int]:
    """a is never 0, so the hash is a permutation of the field."""
    half = COIN_BYTES // 2
    a, b = int.from_bytes(coins[:half], "little"), int.from_bytes(coins[half:], "little")
    return 1 + a % (prime - 1), b % prime


@dataclass(frozen=True)
class LinearHash:
    """Modulo a prime below 2^62, for keys below the prime."""

    a: int
    b: int
    prime: int

    @classmethod
    def drawn(cls, coins: bytes, prime: int) -> "LinearHash":
        return cls(*_coefficients(coins, prime), prime)

    def __call__(self, keys: Words) -> Words:
        return multiply_add(self.a, keys, self.b, self.prime)


@dataclass(frozen=True)
class MersenneHash:
    """Modulo 2^89 − 1. A prime below the keys would make congruent ones collide every time."""

    a: int
    b: int

    @classmethod
    def drawn(cls, coins: bytes) -> "MersenneHash":
        return cls(*_coefficients(coins, MERSENNE))

    def low_bits(self, keys: Words, bits: int = 64) -> Words:
        """The hash modulo 2^bits, in which two keys collide with probability at most 2^−bits."""
        high, low = self._evaluate(keys)
        return (high << np.uint64(60) | low) & np.uint64(2**bits - 1)

    def top_word(self, keys: Words) -> Words:
        """The hash as a 64-bit fraction of the prime."""
        high, low = self._evaluate(keys)
        return high << np.uint64(35) | low >> np.uint64(25)

    def _evaluate(self, keys: Words) -> tuple[Words, Words]:
        """The top 29 and the low 60 bits. As 2^89 is 1, what passes the top is added below."""
        lower, upper, shifted_a = keys & 2**32 - 1, keys >> 32, (self.a << 32) % MERSENNE
        low, middle, high = (
            lower * (self.a >> at & 2**30 - 1)
            + upper * (shifted_a >> at & 2**30 - 1)
            + (self.b >> at & 2**30 - 1)
            for at in (0, 30, 60)
        )
        high += middle >> 30
        low += (middle & 2**30 - 1) << 30
        low += high >> 29
        high &= 2**29 - 1
        # The number is now below 2p, and is p or more if adding 1 passes the top.
        low += high + (low + 1 >> 60) >> 29
        high += low >> 60
        return high & 2**29 - 1, low & 2**60 - 1
