"""Sketches whose size depends on the universe, and which so count only small whole numbers."""

import numpy as np

from sketches.core.options import Options, Whole
from sketches.core.sketch import Sketch
from sketches.values.rule import value_key

UNIVERSE_SIZE = Whole("universe", 1, 2**48)


def universe_of(given: Options) -> int:
    if "universe" not in given:
        raise ValueError(
            "this algorithm counts whole numbers below a known limit; give that limit as the "
            "option universe, such as universe=1000000"
        )
    return int(given["universe"])


class SmallUniverse(Sketch):
    def add(self, value: object, /) -> None:  # type: ignore[override]  # no weights
        """Count one value. A missing value is skipped, and one outside the universe is refused."""
        key = value_key(value, self._seed.seed)
        if key is not None and key >= int(self._seed.options["universe"]):
            raise self._refusal(repr(value))
        super().add(value)

    def _absorb(self, keys: memoryview) -> None:
        outside = np.asarray(keys) >= int(self._seed.options["universe"])
        inside = int(outside.argmax()) if outside.any() else len(keys)
        self._absorb_inside(keys[:inside])
        if inside < len(keys):
            number = int(np.asarray(keys).view(np.int64)[inside])
            is_a_hash = abs(number) > UNIVERSE_SIZE.high
            raise self._refusal("text or a value far beyond them" if is_a_hash else f"{number:,}")

    def _absorb_inside(self, keys: memoryview) -> None:
        raise NotImplementedError

    def _refusal(self, found: str) -> ValueError:
        universe = int(self._seed.options["universe"])
        return ValueError(
            f"{self._seed.algorithm} with universe={universe} counts the whole numbers from 0 to "
            f"{universe - 1:,}, not {found}; raise universe, or use karayel, which takes any value"
        )
