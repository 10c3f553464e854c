"""The t rarest occupied cells of Flajolet and Martin's bit matrix, under polynomial hashes."""

import math
import struct
from array import array
from functools import lru_cache
from typing import Any, Self

from sketches import kernels
from sketches.core.likelihood import UNIVERSE
from sketches.core.options import Options, Whole
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.counters.certified.constants import LEVELS, MOST_BINS, Constants
from sketches.counters.certified.sizing import certified_constants
from sketches.encoding.fields import Reader
from sketches.errors import CorruptError

_KEYS_FORM = b"\xff"  # cells start with their number of levels, which is at most 65
_WORD = 8


def _constants(seed: Seed) -> Constants:
    return certified_constants(seed.epsilon, seed.delta, int(seed.options["bins"]))


@lru_cache(maxsize=64)  # the bounds ask again
def solve_for_count(constants: Constants, cells: int, cutoff: int) -> float:
    """The ν with μ(ν, cutoff) = cells, or the nearer end of the possible counts."""
    bins = constants.bins
    rows = [
        (min(cutoff - row * bins, bins), math.log1p(-chance))
        for row, chance in enumerate(constants.chances())
        if row * bins < cutoff
    ]

    def occupied(count: float) -> float:
        return -math.fsum([width * math.expm1(count * log_miss) for width, log_miss in rows])

    low, high = constants.exact_up_to + 1.0, UNIVERSE
    if occupied(low) >= cells:
        return low
    for _ in range(50):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if occupied(middle) < cells else (low, middle)
    return high


class Certified(Sketch):
    traits = Traits(
        summary="The rarest cells of a bit matrix, under polynomial hashes: small, with a proof",
        guarantee="within epsilon with probability 1 − delta: proved for every set of keys, "
        "given seed=None",
    )
    OPTIONS = (Whole("bins", 1, MOST_BINS),)

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return {"bins": certified_constants(epsilon, delta, given.get("bins")).bins}

    @classmethod
    def _coin_bytes(cls, epsilon: float, delta: float, options: Options) -> int:
        constants = certified_constants(epsilon, delta, options["bins"])
        return _WORD * (constants.level_independence + constants.bin_independence)

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        constants = _constants(seed)
        return {
            "kept_cells": constants.kept,
            "exact_up_to": constants.exact_up_to,
            "level_independence": constants.level_independence,
            "bin_independence": constants.bin_independence,
            "seed_bits": 8 * len(seed._coins),
            "size_bound_bits": 8 * constants.most_bytes(),
            "seed_kind": "system" if seed._drawn else "expanded",
            "covered_by_theorem": bool(seed._drawn),
            "theorem": "covers this sketch, as a count of distinct 64-bit keys"
            if seed._drawn
            else "holds with seed=None, not for coefficients expanded from a number",
        }

    def _start(self) -> None:
        self._constants = _constants(self._seed)
        self._keys: set[int] | None = set()  # None once it holds cells

    def _leave_exact_form(self) -> None:
        keys, self._keys = self._keys, None
        cells = LEVELS * self._constants.bins
        self._bitmap, self._tally = bytearray(_WORD * -(-cells // 64)), (0, cells)
        if keys:
            self._absorb(memoryview(array("Q", keys)))

    def _absorb(self, keys: memoryview) -> None:
        constants = self._constants
        if self._keys is not None:
            firsts = kernels.first_distinct(keys, constants.exact_up_to + 1)
            self._keys.update(memoryview(firsts).cast("Q"))
            if len(self._keys) <= constants.exact_up_to:
                return
            self._leave_exact_form()
        coins, split = memoryview(self._seed._coins), _WORD * constants.level_independence
        self._tally = kernels.add_rarest(
            self._bitmap,
            self._tally,
            keys,
            coins[:split],
            coins[split:],
            constants.bins,
            constants.kept,
        )

    def _merge(self, other: Self) -> None:
        if other._keys is None:
            if self._keys is not None:
                self._leave_exact_form()
            self._unite(other._bitmap)
        elif other._keys:
            self._absorb(memoryview(array("Q", other._keys)))

    def _unite(self, bitmap: bytearray) -> None:
        constants = self._constants
        self._tally = kernels.unite_rarest(self._bitmap, bitmap, constants.bins, constants.kept)

    def _is_exact(self) -> bool:
        return self._keys is not None

    def _exact_set(self) -> set[int] | None:
        return self._keys

    def _estimate(self) -> float:
        if self._keys is not None:
            return len(self._keys)
        return solve_for_count(self._constants, *self._tally)

    def _describe(self) -> dict[str, Any]:
        if self._keys is not None:
            return {"form": "exact"}
        return {"form": "cells", "cells": self._tally[0], "cutoff": self._tally[1]}

    def _encode(self) -> bytes:
        if self._keys is not None:
            return _KEYS_FORM + struct.pack(f"<{len(self._keys)}Q", *sorted(self._keys))
        return kernels.encode_rice(self._bitmap, self._constants.bins)

    def _decode(self, payload: Reader) -> None:
        data = payload.rest()
        if data[:1] == _KEYS_FORM:
            count = min(len(data[1:]) // _WORD, self._constants.exact_up_to)
            self._keys = set(struct.unpack_from(f"<{count}Q", data, 1))
        else:
            self._leave_exact_form()
            if not kernels.decode_rice(self._bitmap, data, self._constants.bins):
                raise CorruptError("the cells are cut short, or lie outside the table")
            self._unite(self._bitmap)  # counts them, and drops any beyond those that are kept
        if self._encode() != data:
            raise CorruptError("the keys or cells are too many, or not in their canonical form")
