"""`blasiok`: copies of Kane, Nelson and Woodruff's algorithm that share their cost in log n.

Independent copies each pay for their own hash functions and their own rough estimate. Błasiok, in
"Optimal streaming and tracking distinct elements with high probability", takes the hash functions
from one walk on an expander, and stores the rough estimates as differences from a common one.
This is the form that §2 of Karayel's paper describes, which holds for ε < (ln n)^(−1/4).
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from sketches.core.options import Options
from sketches.core.seed import Seed
from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import UniformFamily
from sketches.papers.families.expander import Expander, label_bits
from sketches.papers.knw import gamma, sizing
from sketches.papers.knw.f0 import MOST_HEIGHT, Knw
from sketches.papers.knw.instance import CONSTANTS

EPSILON_LIMIT = math.log(2**64) ** -0.25
POWER = 109  # 0.95^109 < 1/256, a spectral bound far below a copy's chance to miss


def _vertex_bytes(seed: Seed) -> int:
    return CONSTANTS[str(seed.options["constants"])].coin_bytes(UniformFamily)


def _walk_bits(seed: Seed) -> int:
    return 8 * _vertex_bytes(seed) + label_bits(POWER, int(seed.options["copies"]))


@lru_cache(maxsize=8)
def _walk(seed: Seed) -> list[bytes]:
    """A vertex is all the random bits of one copy."""
    bits, size = _walk_bits(seed), _vertex_bytes(seed)
    number = int.from_bytes(seed._expand("walk", (bits + 7) // 8)) % 2**bits
    vertices = Expander(256**size, POWER).walk(number, int(seed.options["copies"]))
    return [vertex.to_bytes(size, "little") for vertex in vertices]


def _middle(heights: list[int]) -> int:
    return sorted(heights)[len(heights) // 2] if heights else 0


class Blasiok(Knw):
    traits = replace(
        Knw.traits,
        summary="Błasiok: copies of knw from one expander walk; more bytes than knw, but fewer "
        "random bits at small delta",
    )
    OPTIONS = sizing.OPTIONS  # tabulated hashes would make a vertex of the walk 190 kB
    SIZING = replace(Knw.SIZING, least_miss_rate=1 / 8, fewest_copies=3)

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        if epsilon >= EPSILON_LIMIT:
            raise ValueError(
                f"blasiok needs an epsilon below (ln 2^64)^(−1/4), about {EPSILON_LIMIT:.4f}, not "
                f"{epsilon}: above that it takes another construction; choose a smaller one, or knw"
            )
        return super()._resolve(epsilon, delta, given)

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        return {**super()._describe_seed(seed), "walk_bits": _walk_bits(seed)}

    def _instance_coins(self) -> list[bytes]:
        return _walk(self._seed)

    def _encode_heights(self, heights: list[int]) -> bytes:
        middle = _middle(heights)
        return varint(middle) + gamma.pack_signed(np.array(heights, np.int64) - middle)

    def _decode_heights(self, payload: Reader, count: int) -> list[int]:
        middle = payload.varint(MOST_HEIGHT)
        heights: list[int] = (middle + gamma.unpack_signed(payload, MOST_HEIGHT, count)).tolist()
        if _middle(heights) != middle:
            raise CorruptError(
                "the rough estimates are not stored as differences from their median"
            )
        return heights
