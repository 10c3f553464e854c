"""`knw`: the F₀ algorithm of §3, exact at first and then the median of independent instances."""

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np

from sketches.core.options import Option, Options
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader, varint
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.knw import sizing
from sketches.papers.knw.hashes import bin_family
from sketches.papers.knw.instance import CONSTANTS, Failure, Instance
from sketches.papers.knw.occupancy import (
    EXACT_UP_TO,
    Occupancy,
    log_tables,
    median_bounds,
    median_estimate,
)
from sketches.papers.knw.rough import VOTERS
from sketches.papers.knw.small import FirstKeys

WHY_NO_MERGE = (
    "their state follows a rough estimate through one stream, and the proof that it stays small "
    "holds only for that sequence; karayel is the form that merges"
)
MOST_HEIGHT = TOP_LEVEL + 1
_CHUNK = 2**14


class Knw(Sketch):
    traits = Traits(
        summary="Kane, Nelson and Woodruff: optimal space and constant work, on one stream",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
        mergeable=False,
        idempotent=False,  # a repeated value moves a copy between bases along, too
        history_independent=False,
        why_no_merge=WHY_NO_MERGE,
    )
    OPTIONS: ClassVar[tuple[Option, ...]] = (*sizing.OPTIONS, sizing.TIME)
    SIZING: ClassVar = sizing.Sizing(error=1.6)

    def __repr__(self) -> str:
        with suppress(ValueError):
            return super().__repr__()
        return f"<{self._seed.algorithm} sketch in the FAIL state>"

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return cls.SIZING.resolve(epsilon, delta, given)

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        return {"exact_up_to": EXACT_UP_TO}

    def _start(self) -> None:
        self._copies = int(self._seed.options["copies"])
        self._constants = CONSTANTS[str(self._seed.options["constants"])]
        self._family = bin_family(sizing.is_constant_time(self._seed))
        self._logs = log_tables(self._seed)
        self._first: FirstKeys | None = FirstKeys()
        # Made now, so that no update pays for K counters. By number; one that FAILs is dropped.
        self._instances = {
            number: Instance(coins, int(self._seed.options["bins"]), self._constants, self._family)
            for number, coins in enumerate(self._instance_coins())
        }

    def _instance_coins(self) -> list[bytes]:
        size = self._constants.coin_bytes(self._family)
        return [self._seed._expand(f"copy/{number}", size) for number in range(self._copies)]

    def _absorb(self, keys: memoryview) -> None:
        for start in range(0, len(keys), _CHUNK):
            self._absorb_chunk(np.asarray(keys[start : start + _CHUNK]))

    def _absorb_chunk(self, keys: Words) -> None:
        if self._first is not None:
            keys = self._first.absorb(keys)
            if not len(keys):
                return
            self._first = None
        for number, instance in list(self._instances.items()):
            try:
                instance.absorb(keys)
            except Failure:
                del self._instances[number]

    def _is_exact(self) -> bool:
        return self._first is not None

    def _has_failed(self) -> bool:
        return self._first is None and 2 * len(self._instances) < self._copies

    def _occupancies(self) -> list[Occupancy]:
        if self._has_failed():
            raise ValueError(
                f"this {self._seed.algorithm} sketch is in the FAIL state and has no estimate: its "
                "counters outgrew their budget or fell behind the rough estimate, which is rare "
                "unless the values were chosen against the seed; count again with another seed"
            )
        return [instance.occupancy() for instance in self._instances.values()]

    def _estimate(self) -> float:
        if self._first is not None:
            return len(self._first.keys)
        return median_estimate(self._occupancies(), self._logs)

    def _bounds(self) -> tuple[float, float]:
        z = sizing.copy_quantile(self._copies, self._seed.delta)
        return median_bounds(self._occupancies(), z, self._logs)

    def _describe(self) -> dict[str, Any]:
        if self._first is not None:
            return {"form": "exact"}
        arrays = [instance.primary for instance in self._instances.values()]
        return {
            "form": "failed" if self._has_failed() else "tables",
            "failed_copies": self._copies - len(arrays),
            "base_levels": [array.base for array in arrays],
            "counter_bits": sum(array.cost for array in arrays),
        }

    def _encode(self) -> bytes:
        if self._first is not None:
            return varint(0) + self._first.encode()
        instances = self._instances.values()
        living = sum(1 << number for number in self._instances)
        heights = [voter.height for instance in instances for voter in instance.rough.voters]
        fields = [varint(1 + living), self._encode_heights(heights)]
        return b"".join([*fields, *(instance.encode() for instance in instances)])

    def _decode(self, payload: Reader) -> None:
        form = payload.varint(2**self._copies)
        if not form:
            self._first = FirstKeys()
            self._first.decode(payload)
            return
        self._first = None
        self._instances = {n: each for n, each in self._instances.items() if form - 1 >> n & 1}
        heights = self._decode_heights(payload, VOTERS * len(self._instances))
        for n, instance in enumerate(self._instances.values()):
            instance.decode(payload, heights[n * VOTERS : (n + 1) * VOTERS])

    def _encode_heights(self, heights: list[int]) -> bytes:
        return b"".join(map(varint, heights))

    def _decode_heights(self, payload: Reader, count: int) -> list[int]:
        return [payload.varint(MOST_HEIGHT) for _ in range(count)]
