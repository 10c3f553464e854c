"""Carter and Wegman's k-wise independent hash families, as in §5.2 of Karayel's paper.

A member is a polynomial of degree below k over GF(2^64), or over GF(2^128) if the domain or the
range needs more than 64 bits. Numbers of up to 64 bits come and go as uint64 arrays; wider ones
as arrays of shape (n, 2), the low word first.
"""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from sketches import kernels

Words = npt.NDArray[np.uint64]
Levels = npt.NDArray[np.uint8]

_WORD = 64
TOP_LEVEL = 64


@dataclass(frozen=True)
class UniformFamily:
    """H_k([2^domain_bits], [2^range_bits]): any k keys get independent, uniform values."""

    independence: int
    range_bits: int = _WORD
    domain_bits: int = _WORD

    @property
    def field_bits(self) -> int:
        return _WORD * math.ceil(max(self.range_bits, self.domain_bits) / _WORD)

    @property
    def seed_bits(self) -> int:
        """The family has 2^seed_bits members."""
        return self.independence * self.field_bits

    def member(self, choice: int | bytes) -> "UniformHash":
        """The member with this number, given as such or as seed_bits / 8 little-endian bytes."""
        if self.field_bits > 2 * _WORD:
            raise ValueError(f"{self} needs a field larger than GF(2^128)")
        size = self.seed_bits // 8
        coefficients = choice.to_bytes(size, "little") if isinstance(choice, int) else choice
        if len(coefficients) != size:
            raise ValueError(f"a member of {self} takes {size} bytes, not {len(coefficients)}")
        return UniformHash(self, coefficients)


@dataclass(frozen=True)
class UniformHash:
    family: UniformFamily
    coefficients: bytes

    def __call__(self, keys: Words) -> Words:
        """The low `range_bits` bits of the polynomial's value at each key."""
        field_bits, range_bits = self.family.field_bits, self.family.range_bits
        if field_bits > _WORD and keys.ndim == 1:
            keys = np.stack([keys, np.zeros_like(keys)], axis=1)
        points = np.ascontiguousarray(keys).data
        values = kernels.evaluate_polynomial(self.coefficients, points, field_bits)
        elements = np.frombuffer(values, np.uint64).reshape(-1, field_bits // _WORD)
        if range_bits <= _WORD:
            return elements[:, 0] & np.uint64(2**range_bits - 1)
        elements[:, 1] &= np.uint64(2 ** (range_bits - _WORD) - 1)
        return elements


@dataclass(frozen=True)
class GeometricFamily:
    """G_k([2^64]): any k keys get independent levels, of j or more with probability 2^−j."""

    independence: int

    @property
    def seed_bits(self) -> int:
        return UniformFamily(self.independence).seed_bits

    def member(self, choice: int | bytes) -> "GeometricHash":
        return GeometricHash(UniformFamily(self.independence).member(choice))


@dataclass(frozen=True)
class GeometricHash:
    uniform: UniformHash

    def __call__(self, keys: Words) -> Levels:
        """The trailing zeros of each key's uniform hash; a hash of zero has TOP_LEVEL."""
        hashes = self.uniform(keys)
        return np.bitwise_count(~hashes & hashes - np.uint64(1))
