"""`knw-l0`: the Hamming norm of §4, the number of values whose weights do not sum to zero.

Every counter is a linear function of the weights, so sketches add and subtract.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import count
from typing import Any, Self

import numpy as np

from sketches.core.options import Options
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import Words
from sketches.papers.knw import sizing
from sketches.papers.knw.dense_residues import DenseResidues
from sketches.papers.knw.hashes import PAIRWISE_BYTES, bin_family
from sketches.papers.knw.l0_tables import CONSTANTS, Buckets, Matrix, RoughL0Estimator
from sketches.papers.knw.occupancy import (
    EXACT_UP_TO,
    Occupancy,
    log_tables,
    median_bounds,
    median_estimate,
)
from sketches.papers.knw.residues import Residues, Span
from sketches.papers.knw.weights import weight_residue, weight_residues
from sketches.values.containers import Values
from sketches.values.numpy_arrays import joined
from sketches.values.rule import value_key
from sketches.values.sources import key_batches

_SIZING = sizing.Sizing(error=1.5)
_EXACT_BUCKETS = 2**14  # 100², rounded up: a trial keeps 100 keys apart with probability over 2/3
_FEWEST_EXACT_TRIALS = 8
_CHUNK = 2**14
_MOST_WAITING = 2**12
_PRIMES = 98_182_656  # of 32 bits
_MOST_DISAGREEMENT = 8  # between the rough estimator and a small table that is believed


def _least_delta(epsilon: float) -> float:
    """A total below 2^62 is a multiple of at most one of the primes, and then passes for zero.

    By Markov's inequality, a share epsilon of the values does so at most this often.
    """
    return 1 / (_PRIMES * epsilon)


def _random_prime(seed: Seed) -> int:
    """Uniform among the 98 million primes of 32 bits, so that a product fits a word."""
    candidates = (int.from_bytes(seed._expand(f"prime/{n}", 4)) | 2**31 | 1 for n in count())
    divisors = np.arange(3, 2**16, 2, dtype=np.uint32)
    return next(number for number in candidates if np.all(np.uint32(number) % divisors))


class Layout:
    """What follows from a seed: the prime, the hash functions and each part's cells."""

    def __init__(self, seed: Seed) -> None:
        self.constants = CONSTANTS[str(seed.options["constants"])]
        self.bins = int(seed.options["bins"])
        self.prime = _random_prime(seed)
        trials = max(_FEWEST_EXACT_TRIALS, 1 - math.frexp(seed.delta)[1])  # 2^−trials ≤ δ
        coins = Reader(seed._expand("exact", trials * PAIRWISE_BYTES))
        self.exact = Buckets(coins, trials, Span(0, _EXACT_BUCKETS, trials))
        self.copies: list[tuple[RoughL0Estimator, Matrix]] = []
        self.logs, self._is_dense = log_tables(seed), sizing.is_constant_time(seed)
        family, sums, products = bin_family(self._is_dense), self.exact.span.end, 0
        size = RoughL0Estimator.coin_bytes(self.constants) + Matrix.coin_bytes(self.bins, family)
        for copy in range(int(seed.options["copies"])):
            coins = Reader(seed._expand(f"copy/{copy}", size))
            rough = RoughL0Estimator(coins, sums, self.constants)
            matrix = Matrix(coins, products, self.bins, self.prime, family)
            self.copies.append((rough, matrix))
            sums, products = rough.span.end, matrix.rows.end

    def new_sums(self) -> Residues:
        spans = [self.exact.span, *(rough.span for rough, _ in self.copies)]
        return self._zeros(spans, is_signed=True)

    def new_products(self) -> Residues:
        spans = [span for _, matrix in self.copies for span in (matrix.small, matrix.rows)]
        return self._zeros(spans, is_signed=False)

    def _zeros(self, spans: list[Span], is_signed: bool) -> Residues:
        shape = spans[-1].end, self.prime, is_signed
        return DenseResidues(*shape, spans) if self._is_dense else Residues(*shape)


_layout = lru_cache(maxsize=8)(Layout)


class KnwL0(Sketch):
    traits = Traits(
        summary="Kane, Nelson and Woodruff's Hamming norm: takes deletions, adds and subtracts",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
        idempotent=False,
        deletions=True,
    )
    OPTIONS = (*sizing.OPTIONS, sizing.TIME)

    def add(self, value: object, /, weight: int = 1) -> None:
        """Add a whole number to a value's total. A missing value is skipped."""
        if (key := value_key(value, self._seed.seed)) is None:
            return
        entry = key, weight_residue(weight, self._layout.prime)
        with self._lock:
            self._waiting.append(entry)
            if len(self._waiting) >= _MOST_WAITING:
                self._settle()

    def update(self, values: Values, weights: Iterable[int] | None = None) -> None:
        """Add 1, or each row's weight, to the totals of the values.

        A row with a missing value is skipped. With weights, an error leaves the sketch unchanged.
        """
        if weights is None:
            super().update(values)
            return
        keys, present = joined(key_batches(values, self._seed.seed))
        residues = weight_residues(weights, present, self._layout.prime)
        with self._lock:
            self._absorb_weighted(keys[present], residues)

    def __add__(self, other: Sketch) -> Self:
        return self.__or__(other)

    def __iadd__(self, other: Sketch) -> Self:
        return self.__ior__(other)

    def __sub__(self, other: Sketch) -> Self:  # type: ignore[override]
        """The sketch of the values on whose totals the two differ."""
        return self.copy().__isub__(other)

    def __isub__(self, other: Sketch) -> Self:  # type: ignore[override]
        if isinstance(other, KnwL0):
            other = other.copy()
            other._sums.negate()
            other._products.negate()
        return self.__ior__(other)  # which refuses anything else

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return _SIZING.resolve(epsilon, delta, given)

    @classmethod
    def _refuse_new(cls, epsilon: float, delta: float) -> None:
        if delta < _least_delta(epsilon):
            raise ValueError(
                f"knw-l0 cannot promise a delta below {_least_delta(epsilon):.3g} at epsilon="
                f"{epsilon}, since its copies share one prime of 32 bits, which may divide the "
                "totals; choose a larger delta"
            )

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        return {
            "exact_up_to": EXACT_UP_TO,
            "prime": _layout(seed).prime,
            "least_delta": _least_delta(seed.epsilon),
        }

    def _start(self) -> None:
        self._layout = layout = _layout(self._seed)
        self._sums, self._products = layout.new_sums(), layout.new_products()
        self._waiting: list[tuple[int, int]] = []

    def _settle(self) -> None:
        if self._waiting:
            keys, weights = np.array(self._waiting, np.uint64).T
            self._absorb_weighted(keys, weights)
            self._waiting = []

    def _absorb(self, keys: memoryview) -> None:
        self._absorb_weighted(np.asarray(keys), np.ones(len(keys), np.uint64))

    def _absorb_weighted(self, keys: Words, weights: Words) -> None:
        for start in range(0, len(keys), _CHUNK):
            chunk = keys[start : start + _CHUNK], weights[start : start + _CHUNK]
            self._layout.exact.add(self._sums, *chunk)
            for rough, matrix in self._layout.copies:
                rough.add(self._sums, *chunk)
                matrix.add(self._products, *chunk)

    def _merge(self, other: Self) -> None:
        self._sums.merge(other._sums)
        self._products.merge(other._products)

    def _at_least(self) -> int:
        """A certain lower bound, since a counter that is not zero holds a key.

        No table alone would do. The pairwise hashes are linear over GF(2), so a large regular set
        can cancel entirely in any table that takes all of it. Its sparser levels still show it.
        """
        found = [int(self._sums.census(self._layout.exact.span).counts.max())]
        for rough, matrix in self._layout.copies:
            found += rough.at_least(self._sums), matrix.at_least(self._products)
        return max(found)

    def _is_exact(self) -> bool:
        return self._at_least() <= EXACT_UP_TO

    def _occupancies(self) -> list[Occupancy]:
        layout, found = self._layout, []
        for rough, matrix in layout.copies:
            table = matrix.small_table(self._products)
            count = table.estimate(layout.logs)
            has_cancelled = rough.likely_least(self._sums) > _MOST_DISAGREEMENT * count
            if has_cancelled or count >= layout.constants.small_range * layout.bins:
                table = matrix.row_for(self._products, rough.log_estimate(self._sums))
            found.append(table)
        return found

    def _estimate(self) -> float:
        if self._is_exact():
            return self._at_least()
        return median_estimate(self._occupancies(), self._layout.logs)

    def _bounds(self) -> tuple[float, float]:
        z = sizing.copy_quantile(len(self._layout.copies), self._seed.delta)
        return median_bounds(self._occupancies(), z, self._layout.logs)

    def _describe(self) -> dict[str, Any]:
        return {"nonzero_counters": self._sums.count_nonzero() + self._products.count_nonzero()}

    def _encode(self) -> bytes:
        return self._sums.encode() + self._products.encode()

    def _decode(self, payload: Reader) -> None:
        self._sums.decode(payload)
        self._products.decode(payload)
