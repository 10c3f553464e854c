"""The interface of every sketch: locking, keys, bytes and checks, around an algorithm's hooks."""

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self

from sketches import kernels
from sketches.core.catalog import class_named
from sketches.core.options import Option, Options
from sketches.core.seed import Seed, read_header, require_same
from sketches.core.traits import Traits
from sketches.encoding.envelope import Kind, seal, unseal
from sketches.encoding.fields import Reader
from sketches.errors import IncompatibleError
from sketches.values.containers import Values
from sketches.values.rule import lone_value_key, value_key
from sketches.values.sources import present_keys

if TYPE_CHECKING:
    from sketches.overlaps.expression import SetExpression


class Sketch(kernels.Intake):
    """A summary of a set of values. Make one with `sketches.new`. Threads may share it.

    `a | b` is the sketch of the union, and `a == b` says whether their bytes are identical.
    `a & b` and `a - b` give a `SetExpression`, which estimates their intersection or difference.

    Example:
        >>> sketch = sketches.new()
        >>> sketch.add("ann")
        >>> sketch.update(range(100_000))
        >>> lower, upper = sketch.bounds()
        >>> lower <= 100_001 <= upper, sketch.exact
        (True, False)
    """

    traits: ClassVar[Traits]
    OPTIONS: ClassVar[tuple[Option, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        kernels.speed_up_add(cls)

    def __init__(self, seed: Seed) -> None:
        super().__init__(seed.seed, value_key, lone_value_key)
        self._seed = seed
        self._lock = threading.Lock()
        self._start()

    @property
    def seed(self) -> Seed:
        """Its parameters and randomness. Only sketches of equal seeds merge."""
        return self._seed

    if TYPE_CHECKING:  # the method itself is in C, and `knw-l0` adds the weight

        def add(self, value: object, /, weight: int = 1) -> None:
            """Count one value. Only an algorithm that allows deletions takes a weight."""

    def update(self, values: Values, weights: Iterable[int] | None = None) -> None:
        """Count an iterable, a NumPy or Arrow array, a series, or the rows of a table.

        Missing values are skipped. As with `set.update`, values before a bad one stay counted.

        Args:
            values: The values, in any container.
            weights: A signed weight for each value, if the algorithm allows deletions.

        Raises:
            TypeError: A value cannot be counted, or `values` is one string or a lazy table.
        """
        if weights is not None:
            raise TypeError(f"{self._seed.algorithm} takes no weights, as it allows no deletions")
        as_set = self.traits.idempotent and self.traits.history_independent
        for keys in present_keys(values, self._seed.seed, as_set):
            if keys:
                with self._lock:
                    self._settle()
                    self._absorb(keys)

    def estimate(self) -> float:
        """The number of distinct values."""
        with self._lock:
            self._settle()
            return float(self._estimate())

    def bounds(self) -> tuple[float, float]:
        """A confidence interval: it holds the true count with probability 1 − delta."""
        with self._lock:
            self._settle()
            lower, upper = (self._estimate(),) * 2 if self._is_exact() else self._bounds()
        return float(lower), float(upper)

    @property
    def exact(self) -> bool:
        """Whether the estimate is the true count, barring a collision of 64-bit keys."""
        with self._lock:
            self._settle()
            return self._is_exact()

    def describe(self) -> dict[str, Any]:
        """The parameters and the shape of the state, as JSON values."""
        with self._lock:
            self._settle()
            return {**self._seed.describe(), **self._describe()}

    def to_bytes(self) -> bytes:
        """The one encoding of this state, which `sketches.from_bytes` reads."""
        with self._lock:
            self._settle()
            payload = self._encode()
        return seal(Kind.SKETCH, self._seed._header, payload)

    def digest(self) -> str:
        """The SHA-256 of the bytes, in hex."""
        import hashlib

        return hashlib.sha256(self.to_bytes()).hexdigest()

    def copy(self) -> Self:
        """A sketch that is equal to this one, and changes apart from it."""
        twin = type(self)(self._seed)
        with self._lock:
            self._settle()
            self._copy_into(twin)
        return twin

    def coarsen(self, epsilon: float | None = None, delta: float | None = None) -> Self:
        """A smaller sketch, identical to one made of the same values with these parameters.

        Raises:
            IncompatibleError: The algorithm does not allow it.
            ValueError: The parameters need a larger sketch than this.
        """
        raise IncompatibleError(f"{self._seed.algorithm} cannot be coarsened; karayel and pcsa can")

    def __or__(self, other: "Sketch") -> Self:
        return self.copy().__ior__(other)

    def __ior__(self, other: "Sketch") -> Self:
        if not isinstance(other, Sketch):
            return NotImplemented
        require_same(self._seed, other._seed)
        if not self.traits.mergeable:
            raise IncompatibleError(
                f"{self._seed.algorithm} sketches do not merge: {self.traits.why_no_merge}"
            )
        if other is self:
            other = self.copy()
        # One order for all threads, so that a |= b and b |= a cannot wait for each other.
        first, second = (self, other) if id(self) < id(other) else (other, self)
        with first._lock, second._lock:
            self._settle()
            other._settle()
            self._merge(other)  # type: ignore[arg-type]  # equal seeds mean equal classes
        return self

    def __and__(self, other: "Sketch | SetExpression") -> "SetExpression":
        return self._as_expression().__and__(other)

    def __sub__(self, other: "Sketch | SetExpression") -> "SetExpression":
        return self._as_expression().__sub__(other)

    def _as_expression(self) -> "SetExpression":
        from sketches.overlaps.expression import SetExpression

        return SetExpression(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        return self._seed == other._seed and self.to_bytes() == other.to_bytes()

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        seed = self._seed
        count = f"{'exactly' if self.exact else 'about'} {self.estimate():,.0f}"
        return (
            f"<{seed.algorithm} sketch of {count} values, "
            f"epsilon={seed.epsilon}, delta={seed.delta}, seed={seed.seed}>"
        )

    def _repr_html_(self) -> str:
        from sketches.core.notebook import html_table

        row = (), self.estimate(), *self.bounds(), self.exact
        return html_table(repr(self)[1:-1], (), [row])

    def _drain(self) -> None:
        with self._lock:
            self._settle()

    def _settle(self) -> None:
        """Absorb the keys that `add` has gathered. The caller holds the lock."""
        if waiting := self._waiting_keys():
            keys = memoryview(waiting).cast("Q")
            self._absorb(keys)
            self._forget_keys(len(keys))

    # An algorithm defines the hooks below. Those on a sketch are called with its lock held.

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        """A value for each of OPTIONS, keeping those given. Refuses sizes beyond the limits."""
        return given

    @classmethod
    def _coin_bytes(cls, epsilon: float, delta: float, options: Options) -> int:
        """The size of `Seed._coins`, if the algorithm needs more than a 64-bit seed."""
        return 0

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        return {}

    def _start(self) -> None:
        """Set up the empty state."""
        raise NotImplementedError

    def _absorb(self, keys: memoryview) -> None:
        """Count one or more unsigned 64-bit keys, which `numpy.asarray` views without a copy.

        They may be the user's own array, so they are neither changed nor kept.
        """
        raise NotImplementedError

    def _merge(self, other: Self) -> None:
        """Take in a sketch of the same seed, sharing nothing mutable with it."""
        raise NotImplementedError

    def _copy_into(self, empty: Self) -> None:
        if self.traits.mergeable:
            empty._merge(self)
        else:
            empty._decode(Reader(self._encode()))

    def _estimate(self) -> float:
        raise NotImplementedError

    def _bounds(self) -> tuple[float, float]:
        """By default, the counts from which the estimate would be at most epsilon away."""
        estimate, epsilon = self._estimate(), self._seed.epsilon
        return estimate / (1 + epsilon), estimate / (1 - epsilon)

    def _is_exact(self) -> bool:
        return False

    def _exact_set(self) -> Iterable[int] | None:
        """A number for each value, the same in all sketches of this seed, while it is exact."""
        return None

    def _exact_keys(self) -> bytes | None:
        """The keys themselves, in any order, if the state still tells them."""
        return None

    def _describe(self) -> dict[str, Any]:
        return {}

    def _encode(self) -> bytes:
        raise NotImplementedError

    def _decode(self, payload: Reader) -> None:
        """Fill the empty state. Raises CorruptError for all that `_encode` would not write."""
        raise NotImplementedError


sketch_class: Callable[[str], type[Sketch]] = class_named


def from_bytes(data: bytes | bytearray | memoryview) -> Sketch:
    """The sketch that `to_bytes` stored.

    Raises:
        CorruptError: The bytes are damaged, cut short, or something else.

    Example:
        >>> sketches.from_bytes(sketches.new().to_bytes()).estimate()
        0.0
    """
    reader = unseal(Kind.SKETCH, data)
    seed = read_header(reader)
    sketch = sketch_class(seed.algorithm)(seed)
    sketch._decode(reader)
    reader.finish()
    return sketch
