"""A strongly explicit expander for any vertex count and spectral bound (Karayel's §5.1).

It follows his machine-checked "Expander Graphs", in three steps:

1. Margulis, Gabber and Galil's graph of degree 8 on the r × r torus, where r = ⌈√N⌉.
2. Folded to N vertices by joining v with v + N: degree 16, spectral bound 0.95.
3. Raised to the power P for which 0.95^P is at most the wanted bound: degree 16^P.
"""

import math
from dataclasses import dataclass
from functools import cached_property

_FOLDED_BOUND = 0.95
_LABEL_BITS = 4
_LABEL_OF_DIGIT = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))

# The vertex y·r + x is the point (y, x). Points compare as their vertices do, and a step takes a
# few additions, where dividing a vertex of a million bits by r would take seconds.
_Point = tuple[int, int]


def power_for(log_bound: float) -> int:
    """P for the spectral bound λ, given as ln λ because λ itself may underflow."""
    return max(0, math.ceil(log_bound / math.log(_FOLDED_BOUND)))


def label_bits(power: int, length: int) -> int:
    """The random bits that a walk of `length` vertices takes, beyond those of its start."""
    return _LABEL_BITS * power * (length - 1)


@dataclass(frozen=True)
class Expander:
    """The graph on the vertices 0 to `vertices` − 1, of degree 16^power."""

    vertices: int
    power: int

    def walk(self, number: int, length: int) -> list[int]:
        """The vertices of one walk. A uniform `number` gives a uniform walk.

        The number is below vertices · 2^label_bits(power, length). From its top it holds the start
        and then each edge's label, whose hexadecimal digits are followed from the lowest.
        """
        bits = label_bits(self.power, length)
        start, labels = number >> bits, number & ((1 << bits) - 1)
        if not 0 <= start < self.vertices:
            raise ValueError("no walk of this length has that number")
        digits = f"{labels:0{bits // _LABEL_BITS}x}".encode().translate(_LABEL_OF_DIGIT)
        walk, point = [start], divmod(start, self._side)
        for edge in range(length - 1):
            for label in reversed(digits[edge * self.power : (edge + 1) * self.power]):
                point = self._folded_step(point, label)
            walk.append(point[0] * self._side + point[1])
        return walk

    @cached_property
    def _side(self) -> int:
        return math.isqrt(self.vertices - 1) + 1

    @cached_property
    def _fold(self) -> _Point:
        """The first point that is not a vertex."""
        return divmod(self.vertices, self._side)

    def _folded_step(self, point: _Point, label: int) -> _Point:
        if label >= 8:
            twin = self._shifted(point, +1)
            if twin[0] >= self._side:
                return point
            point = twin
        point = self._torus_step(point, label % 8)
        return point if point < self._fold else self._shifted(point, -1)

    def _shifted(self, point: _Point, sign: int) -> _Point:
        """The point of the vertex v ± N."""
        carry, x = divmod(point[1] + sign * self._fold[1], self._side)
        return point[0] + sign * self._fold[0] + carry, x

    def _torus_step(self, point: _Point, label: int) -> _Point:
        y, x = point
        sign, odd = (1 if label < 4 else -1), label >> 1 & 1
        if label % 2:
            return (y + sign * (2 * x + odd)) % self._side, x
        return y, (x + sign * (2 * y + odd)) % self._side
