"""`fr`: the survey's factor-2 estimate from fully random hashes, its §3.1.

For each t = 2^i, many hashes into [t] each note whether a key hit 0. The estimate is the first t at
which over a fifth have seen none. That share is expected to be at least 1/e when t is in
(F₀, 2F₀], and at most 1/e² when t is below F₀/2.

Here hash j into [2^i] is the low i bits of one hash j, so its bits for all t are one number, the
highest level. The proof needs no independence between different t. As nobody can store a fully
random function, the keyed mixer stands in for it.
"""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np

from sketches import kernels
from sketches.core.options import Options
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.encoding.bits import pack, unpack_levels
from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.papers.parts.copies import pieces
from sketches.papers.parts.medians import CONSTANTS, halvings

_KEY_BITS = 64
# By Chernoff's bound, this many hashes halve the chance of the wrong side of 1/5.
_HASHES_FOR_A_HALVING = math.ceil(
    math.log(2) / (0.2 * math.log(0.2 / math.exp(-2)) + 0.8 * math.log(0.8 / -math.expm1(-2)))
)
_PAPER_CONSTANT = 200


@lru_cache(maxsize=16)
def _salts(seed: Seed) -> list[int]:
    if seed.options["constants"] == "paper":
        hashes = _PAPER_CONSTANT * halvings(seed.delta / _KEY_BITS)
    else:
        hashes = _HASHES_FOR_A_HALVING * halvings(seed.delta / 2)
    salts: list[int] = np.frombuffer(seed._expand("salts", 8 * hashes), "<u8").tolist()
    return salts


class Fr(Sketch):
    """A cell holds one more than its hash's highest level. They are stored in seven bits each."""

    traits = Traits(
        summary="The survey's FR: the power of two at which random hashes stop hitting zero",
        guarantee="within a factor of 2 with probability 1 − delta, whatever epsilon is: proved "
        "for fully random hashes, and measured for the mixer that stands in for them",
    )
    OPTIONS = (CONSTANTS,)

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return {"constants": "working", **given}

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        return {"hashes": len(_salts(seed))}

    def _start(self) -> None:
        self._cells = bytearray(len(_salts(self._seed)))

    def _absorb(self, keys: memoryview) -> None:
        for piece in pieces(np.asarray(keys)):
            data = piece.data
            for index, salt in enumerate(_salts(self._seed)):
                cell = self._cells[index]
                table = bytearray((cell, cell))  # the kernel's smallest
                kernels.update_levels(table, data, salt, min(cell, _KEY_BITS - 1))
                self._cells[index] = max(table)

    def _merge(self, other: Self) -> None:
        kernels.merge_levels(self._cells, other._cells)

    def _estimate(self) -> float:
        # Hash j has not hit 0 in [2^i] just when its cell is at most i.
        cell = sorted(self._cells)[len(self._cells) // 5]
        return 2.0**cell if cell else 0

    def _bounds(self) -> tuple[float, float]:
        return self._estimate() / 2, self._estimate() * 2

    def _encode(self) -> bytes:
        return pack(np.frombuffer(self._cells, np.uint8), _KEY_BITS.bit_length())

    def _decode(self, payload: Reader) -> None:
        cells = unpack_levels(payload, len(self._cells), _KEY_BITS)
        if cells.any() and not cells.all():
            raise CorruptError("some hashes have seen a key and others have not")
        self._cells = bytearray(cells.data)
