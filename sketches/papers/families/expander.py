"""A strongly explicit expander for any vertex count and spectral bound (Karayel's §5.1).

It follows his machine-checked "Expander Graphs", in three steps:

1. Margulis, Gabber and Galil's graph of degree 8 on the r × r torus, where r = ⌈√N⌉.
2. Folded to N vertices by joining v with v + N: degree 16, spectral bound 0.95.
3. Raised to the power P for which 0.95^P is at most the wanted bound: degree 16^P.
"""

import math
from dataclasses import dataclass

_FOLDED_BOUND = 0.95
_LABEL_BITS = 4
_LABEL_OF_DIGIT = bytes.maketrans(b"0123456789abcdef", bytes(range(16)))
_TWIN_LABELS = bytes(range(8, 16))
_LABELS_AT_ONCE = 512

# An even label adds factor·y + offset to x; an odd one adds factor·x + offset to y.
_MOVES = ((2, 0), (2, 0), (2, 1), (2, 1), (-2, 0), (-2, 0), (-2, -1), (-2, -1))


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
        is_power_of_four = self.vertices.bit_count() == 1 and self.vertices.bit_length() % 2
        follow = _follow_on_whole_torus if is_power_of_four else _follow
        walk = [start]
        for edge in range(length - 1):
            label = digits[edge * self.power : (edge + 1) * self.power]
            walk.append(follow(self.vertices, walk[-1], label[::-1]))
        return walk


def _follow(vertices: int, vertex: int, labels: bytes) -> int:
    """Where the labels lead in the folded graph. Those from 8 up move the vertex's twin."""
    side = math.isqrt(vertices - 1) + 1
    area = side * side
    for label in labels:
        origin = vertex if label < 8 else vertex + vertices
        if origin < area:
            y, x = divmod(origin, side)
            factor, offset = _MOVES[label % 8]
            if label % 2:
                y = (y + factor * x + offset) % side
            else:
                x = (x + factor * y + offset) % side
            vertex = (y * side + x) % vertices
    return vertex


def _follow_on_whole_torus(vertices: int, vertex: int, labels: bytes) -> int:
    """`_follow` for 4^j vertices, as every seed space has, without a long division at each step.

    No vertex has a twin, so a run of labels is one affine map, with far shorter coefficients.
    """
    side_bits = vertices.bit_length() // 2
    mask = (1 << side_bits) - 1
    y, x = vertex >> side_bits, vertex & mask
    labels = labels.translate(None, _TWIN_LABELS)
    for start in range(0, len(labels), _LABELS_AT_ONCE):
        xx, xy, x1, yx, yy, y1 = 1, 0, 0, 0, 1, 0
        for label in labels[start : start + _LABELS_AT_ONCE]:
            factor, offset = _MOVES[label]
            if label % 2:
                yx, yy, y1 = yx + factor * xx, yy + factor * xy, y1 + factor * x1 + offset
            else:
                xx, xy, x1 = xx + factor * yx, xy + factor * yy, x1 + factor * y1 + offset
        x, y = (xx * x + xy * y + x1) & mask, (yx * x + yy * y + y1) & mask
    return y << side_bits | x
