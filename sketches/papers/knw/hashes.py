"""The hash functions of Figures 2 to 4, drawn one after another from a string of random bits."""

from dataclasses import dataclass
from typing import Self

from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import (
    GeometricFamily,
    GeometricHash,
    UniformFamily,
    UniformHash,
)
from sketches.papers.families.tabulation import TabulatedFamily, TabulatedHash

PAIRWISE_BYTES = UniformFamily(2).seed_bits // 8

# Lemma 2 asks for 2(k + 1) with k = c·log(K/ε) / log log(K/ε), and leaves c open. This is its
# value for c = 1 and the largest K, so that hashing costs the same at every ε.
INDEPENDENCE = 16

BinFamily = type[UniformFamily] | type[TabulatedFamily]


def bin_family(is_constant_time: bool) -> BinFamily:
    """For h₃. A polynomial takes a product for each degree of independence."""
    return TabulatedFamily if is_constant_time else UniformFamily


def draw_uniform(coins: Reader, independence: int, size: int) -> UniformHash:
    """A hash into `size` values, a power of two."""
    family = UniformFamily(independence, size.bit_length() - 1)
    return family.member(bytes(coins.take(family.seed_bits // 8)))


def draw_geometric(coins: Reader) -> GeometricHash:
    return GeometricFamily(2).member(bytes(coins.take(PAIRWISE_BYTES)))


@dataclass(frozen=True)
class TableHashes:
    level: GeometricHash
    """lsb(h₁(i))."""
    fingerprint: UniformHash
    """h₂, into K³ values."""
    bin: UniformHash | TabulatedHash
    """h₃, of a fingerprint."""

    @staticmethod
    def coin_bytes(independence: int, family: BinFamily) -> int:
        return 2 * PAIRWISE_BYTES + family(independence).seed_bits // 8

    @classmethod
    def draw(
        cls, coins: Reader, independence: int, bins: int, bin_range: int, family: BinFamily
    ) -> Self:
        level, fingerprint = draw_geometric(coins), draw_uniform(coins, 2, bins**3)
        members = family(independence, bin_range.bit_length() - 1)
        return cls(level, fingerprint, members.member(bytes(coins.take(members.seed_bits // 8))))
