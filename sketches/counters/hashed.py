"""What `karayel` and `pcsa` share: one keyed hash, an exact form, then a table of levels.

The top bits of a key's hash choose its bin, and the trailing zeros of the rest are its level.
A small set keeps its hashes instead, so which form a sketch has depends on its set alone.
"""

import math
import operator
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, ClassVar, Self

from sketches import kernels
from sketches.core.likelihood import UNIVERSE, Evidence, normal_quantile
from sketches.core.options import Options, Whole
from sketches.core.seed import Seed, make_seed
from sketches.core.sketch import Sketch
from sketches.encoding.fields import Reader
from sketches.errors import CorruptError, IncompatibleError
from sketches.kernels.mixing import Domain, salt

Levels = Iterator[tuple[Any, Any]]
"""For some bins at a time, NumPy masks by level and bin: what is known to be hit, and to be missed.

The last level is one that every bin has missed, and stands for all above it too.
"""

BINS_AT_ONCE = 2**15
FEWEST_BINS = 16
_EXACT, _TABLE = b"\x00", b"\x01"
_SAFETY = 1.05  # the error is only nearly normal, so sizes keep this margin


@lru_cache(maxsize=64)
def _table_salt(seed: int) -> int:
    return salt(seed, Domain.TABLE)


def bins_for(error: float, epsilon: float, delta: float, limit: int) -> int:
    """The power of two b at which a standard error of error/√b meets epsilon and delta."""
    needed = (_SAFETY * error * normal_quantile(delta) / math.log1p(epsilon)) ** 2
    bins = max(FEWEST_BINS, 1 << (math.ceil(needed) - 1).bit_length())
    if bins > limit:
        raise ValueError(
            f"epsilon={epsilon} with delta={delta} needs {bins:,} bins and the limit is "
            f"{limit:,}; choose a larger epsilon"
        )
    return bins


class HashedSketch(Sketch):
    OPTIONS: ClassVar[tuple[Whole]]
    ERROR: ClassVar[float]
    """The relative standard error for large sets, times √b."""
    BIAS: ClassVar[float]
    """By how much the likeliest count is too high for large sets, times b."""
    BINS_FOR_A_HASH: ClassVar[int]
    """Sets the exact form's limit, so that it is no larger than a full table."""

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return given or {"bins": bins_for(cls.ERROR, epsilon, delta, cls.OPTIONS[0].high)}

    @classmethod
    def _exact_limit(cls, bins: int) -> int:
        # Below 16 values, one collision in a table would be a large error.
        return max(bins // cls.BINS_FOR_A_HASH, 16)

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        bins = int(seed.options["bins"])
        return {"exact_up_to": cls._exact_limit(bins), "standard_error": cls.ERROR / bins**0.5}

    def _start(self) -> None:
        self._bins = int(self._seed.options["bins"])
        self._top_level = 65 - self._bins.bit_length()
        self._hashes: bytes | None = b""  # sorted; None once there is a table
        self._cutoff = 0  # no key of a lower level can change the state
        self._keys_between_raises = self._keys_until_raise = 8 * self._bins

    def _absorb(self, keys: memoryview) -> None:
        table_salt = _table_salt(self._seed.seed)
        if self._keep_exactly(keys, table_salt):
            return
        # A raise reads the whole table, and the cut-off needs twice the values for each step.
        while len(keys) >= self._keys_until_raise:
            self._throw(keys[: self._keys_until_raise], table_salt)
            keys = keys[self._keys_until_raise :]
            self._raise_cutoff()
            self._keys_between_raises = min(2 * self._keys_between_raises, 128 * self._bins)
            self._keys_until_raise = self._keys_between_raises
        self._throw(keys, table_salt)
        self._keys_until_raise -= len(keys)

    def _absorb_hashes(self, hashes: bytes) -> None:
        if not self._keep_exactly(hashes, None):
            self._throw(hashes, None)

    def _keep_exactly(self, keys: bytes | memoryview, table_salt: int | None) -> bool:
        """Unite the keys with the exact form if they fit; otherwise see that there is a table."""
        if self._hashes is not None:
            limit = self._exact_limit(self._bins)
            if (united := kernels.unite_hashes(self._hashes, keys, table_salt, limit)) is not None:
                self._hashes = united
                return True
            self._leave_exact_form()
        return False

    def _leave_exact_form(self) -> None:
        if self._hashes is not None:
            self._new_table()
            self._throw(self._hashes, None)
            self._hashes = None

    def _merge(self, other: Self) -> None:
        if other._hashes is not None:
            self._absorb_hashes(other._hashes)
        else:
            self._leave_exact_form()
            self._merge_table(other)
            self._cutoff = max(self._cutoff, other._cutoff)

    def coarsen(self, epsilon: float | None = None, delta: float | None = None) -> Self:
        ours = self._seed
        epsilon = ours.epsilon if epsilon is None else epsilon
        delta = ours.delta if delta is None else delta
        coarse = type(self)(make_seed(ours.algorithm, epsilon, delta, ours.seed, {}))
        if coarse._bins > self._bins:
            raise IncompatibleError(
                f"epsilon={epsilon} with delta={delta} needs {coarse._bins:,} bins and this "
                f"sketch has {self._bins:,}; a sketch cannot be made finer"
            )
        with self._lock:
            self._settle()
            if self._hashes is not None:
                coarse._absorb_hashes(self._hashes)
            else:
                coarse._leave_exact_form()
                # A hash at the top level is its bin and then zeros, of which a coarser table
                # sees more.
                at_top = self._fold_into(coarse)
                hashes = ((index << self._top_level).to_bytes(8, "little") for index in at_top)
                coarse._throw(b"".join(hashes), None)
        return coarse

    def _is_exact(self) -> bool:
        return self._hashes is not None

    def _exact_set(self) -> memoryview | None:
        return None if self._hashes is None else memoryview(self._hashes).cast("Q")

    def _exact_keys(self) -> bytes | None:
        if self._hashes is None:
            return None
        return kernels.unhash(self._hashes, _table_salt(self._seed.seed))

    def _estimate(self) -> float:
        if self._hashes is not None:
            return len(self._hashes) // 8
        return self._unbiased(self._evidence().fit()[0])

    def _unbiased(self, count: float) -> float:
        return count / (1 + self.BIAS / self._bins)

    def _bounds(self) -> tuple[float, float]:
        return self._figures(*self._evidence().fit())[1:]

    def _figures(self, count: float, error: float) -> tuple[float, float, float]:
        """The estimate and the bounds that follow from a table's fit."""
        z, estimate = normal_quantile(self._seed.delta), self._unbiased(count)
        spread = math.exp(min(z * error, math.log(UNIVERSE)))
        # Just past the exact form the error is a few collisions, whose number has a long tail.
        upper = min(count * spread + z * z / 3, UNIVERSE)
        return estimate, float(math.floor(estimate / spread)), float(math.ceil(upper))

    def _levels(self) -> Levels:
        """What the table says, or would say if there were one. Not for a sketch that is shared."""
        table = self if self._hashes is None else self.copy()
        table._leave_exact_form()
        return table._table_levels()

    def _describe(self) -> dict[str, Any]:
        if self._hashes is not None:
            return {"form": "exact", "cutoff": 0}
        self._raise_cutoff()
        return {"form": "table", "cutoff": self._cutoff}

    def _encode(self) -> bytes:
        return _TABLE + self._encode_table() if self._hashes is None else _EXACT + self._hashes

    def _decode(self, payload: Reader) -> None:
        form = payload.take(1)
        if form == _TABLE:
            self._hashes = None
            self._decode_table(payload)
            return
        stored = payload.rest()
        if form != _EXACT or len(stored) % 8 or len(stored) // 8 > self._exact_limit(self._bins):
            raise CorruptError("the sketch holds neither a table nor a short list of hashes")
        hashes = stored.cast("Q")
        if not all(map(operator.lt, hashes, hashes[1:])):
            raise CorruptError("the hashes are not in ascending order")
        self._hashes = stored.tobytes()

    def _new_table(self) -> None:
        raise NotImplementedError

    def _throw(self, keys: bytes | memoryview, table_salt: int | None) -> None:
        """Record keys in the table, or hashes if there is no salt."""
        raise NotImplementedError

    def _raise_cutoff(self) -> None:
        raise NotImplementedError

    def _merge_table(self, other: Self) -> None:
        raise NotImplementedError

    def _fold_into(self, coarse: Self) -> list[int]:
        """Fill an empty table of fewer bins. Returns the bins here that hit the top level."""
        raise NotImplementedError

    def _evidence(self) -> Evidence:
        raise NotImplementedError

    def _table_levels(self) -> Levels:
        raise NotImplementedError

    def _encode_table(self) -> bytes:
        raise NotImplementedError

    def _decode_table(self, payload: Reader) -> None:
        raise NotImplementedError
