"""What every stream offers: any of its elements by position, so that it is read in batches."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sim.streams.indexing import Integers

BATCH_SIZE = 2**15  # the arrays of a batch stay in the processor's cache


class Batch(NamedTuple):
    keys: Integers
    weights: Integers | None
    ranks: Integers
    """The keys numbered from 0 without gaps, for exact counting."""


class Stream(Protocol):
    length: int
    population: int
    """Every rank is below this."""
    weighted: bool

    def take(self, positions: Integers) -> Batch: ...


def index_batches(start: int, stop: int) -> Iterator[Integers]:
    for first in range(start, stop, BATCH_SIZE):
        yield np.arange(first, min(first + BATCH_SIZE, stop), dtype=np.int64)


def batches(stream: Stream) -> Iterator[Batch]:
    return map(stream.take, index_batches(0, stream.length))


class ExactCounter:
    """The number of distinct keys; with weights, of those whose total is not zero."""

    def __init__(self, stream: Stream) -> None:
        kind = np.int64 if stream.weighted else np.bool_
        self._totals: NDArray[Any] = np.zeros(stream.population, kind)

    def add(self, batch: Batch) -> None:
        if batch.weights is None:
            self._totals[batch.ranks] = True
        else:
            np.add.at(self._totals, batch.ranks, batch.weights)

    def count(self) -> int:
        return int(np.count_nonzero(self._totals))
