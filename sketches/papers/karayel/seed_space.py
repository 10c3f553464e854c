"""The seed spaces Ψ, Ω and Θ: how one random number chooses the hash functions of every row.

    Ψ = G₂([n]) × H₂([n], [C₇b²]) × H_k([C₇b²], [b])    the f, g and h of one row
    Ω = E(Ψ, λ, l)                                      a walk on Ψ: the rows of one table
    Θ = E(Ω, δ*, m)                                     a walk on Ω: the tables

Every space has a power of two of members, so random bits choose among them uniformly.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sketches.papers.families.carter_wegman import (
    GeometricFamily,
    GeometricHash,
    UniformFamily,
    UniformHash,
)
from sketches.papers.families.expander import Expander, label_bits, power_for
from sketches.papers.karayel.constants import C7, LOG_DELTA_STAR, Sizes

_OUTER_POWER = power_for(LOG_DELTA_STAR)


class RowHashes(NamedTuple):
    """A key x has the level f(x) and the bin h(g(x))."""

    f: GeometricHash
    g: UniformHash
    h: UniformHash


def row_families(sizes: Sizes) -> tuple[GeometricFamily, UniformFamily, UniformFamily]:
    middle_bits = (C7 * sizes.bins**2).bit_length() - 1
    return (
        GeometricFamily(2),
        UniformFamily(2, range_bits=middle_bits),
        UniformFamily(sizes.independence, domain_bits=middle_bits, range_bits=sizes.bin_bits),
    )


@dataclass(frozen=True)
class SeedSpace:
    sizes: Sizes

    @property
    def inner_power(self) -> int:
        return power_for(self.sizes.log_lambda)

    @property
    def row_bits(self) -> int:
        """ld |Ψ|."""
        return sum(family.seed_bits for family in row_families(self.sizes))

    @property
    def table_bits(self) -> int:
        """ld |Ω|."""
        return self.row_bits + label_bits(self.inner_power, self.sizes.rows)

    @property
    def bits(self) -> int:
        """ld |Θ|, which for one group is ld |Ω|."""
        return self.table_bits + label_bits(_OUTER_POWER, self.sizes.groups)

    @property
    def steps(self) -> int:
        """The steps in the graph of degree 16 that `choose` takes for the inner walks."""
        return self.inner_power * (self.sizes.rows - 1) * self.sizes.groups

    def choose(self, theta: int) -> list[list[RowHashes]]:
        """The hash functions of each row of each table, for a number of `bits` bits."""
        outer = Expander(1 << self.table_bits, _OUTER_POWER)
        inner = Expander(1 << self.row_bits, self.inner_power)
        return [
            [self._row_hashes(psi) for psi in inner.walk(omega, self.sizes.rows)]
            for omega in outer.walk(theta, self.sizes.groups)
        ]

    def _row_hashes(self, psi: int) -> RowHashes:
        f, g, h = row_families(self.sizes)
        psi, f_number = divmod(psi, 1 << f.seed_bits)
        h_number, g_number = divmod(psi, 1 << g.seed_bits)
        return RowHashes(f.member(f_number), g.member(g_number), h.member(h_number))
