"""A sketch that runs independent copies of one estimator and reports their median."""

from collections.abc import Iterator
from statistics import median_high
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from sketches.core.options import Options
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.encoding.fields import Reader
from sketches.kernels.definitions.words import Words

_PIECE = 2**13  # the arrays that hashing makes of this many keys stay in the processor's cache


def pieces(keys: Words) -> Iterator[Words]:
    return (keys[start : start + _PIECE] for start in range(0, len(keys), _PIECE))


class Estimator:
    """One copy. Its state depends on the set of keys alone."""

    def __init__(self, seed: Seed, index: int) -> None:
        self._seed, self._index = seed, index
        self._start(dict(seed.options))

    def _coins(self, label: str, size: int) -> bytes:
        return self._seed._expand(f"{label}/{self._index}", size)

    def _start(self, options: Options) -> None:
        raise NotImplementedError

    def absorb(self, keys: Words) -> None:
        """One or more keys, which it neither changes nor keeps."""
        raise NotImplementedError

    def merge(self, other: Self) -> None:
        raise NotImplementedError

    def estimate(self) -> float:
        raise NotImplementedError

    def encode(self) -> bytes:
        """Bytes whose end `decode` can tell."""
        raise NotImplementedError

    def decode(self, payload: Reader) -> None:
        raise NotImplementedError


E = TypeVar("E", bound=Estimator)


class Copies(Sketch, Generic[E]):
    """The payload is each copy's in turn."""

    ESTIMATOR: ClassVar[type[Estimator]]

    def _count_copies(self) -> int:
        return int(self._seed.options["copies"])

    def _start(self) -> None:
        made = [self.ESTIMATOR(self._seed, index) for index in range(self._count_copies())]
        self._copies: list[E] = made  # type: ignore[assignment]  # a ClassVar cannot be generic

    def _absorb(self, keys: memoryview) -> None:
        for piece in pieces(np.asarray(keys)):
            for copy in self._copies:
                copy.absorb(piece)

    def _merge(self, other: Self) -> None:
        for ours, theirs in zip(self._copies, other._copies, strict=True):
            ours.merge(theirs)

    def _estimate(self) -> float:
        return median_high(copy.estimate() for copy in self._copies)

    def _encode(self) -> bytes:
        return b"".join(copy.encode() for copy in self._copies)

    def _decode(self, payload: Reader) -> None:
        for copy in self._copies:
            copy.decode(payload)
