"""The seed: everything that processes must agree on before they count apart."""

import os
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, Protocol

from sketches.core.catalog import class_named
from sketches.core.options import Option, Options, OptionValue, in_header, whole_number
from sketches.core.traits import Traits
from sketches.encoding.envelope import Kind, seal, unseal
from sketches.encoding.fields import Reader, sized, varint
from sketches.errors import CorruptError, IncompatibleError

_ACCURACY = struct.Struct("<dd")
_SMALLEST_EPSILON = 1e-9
_SMALLEST_DELTA = 1e-300


@dataclass(frozen=True, eq=False)
class Seed:
    """An algorithm, its parameters and its randomness. Make one with `sketches.init`.

    Example:
        >>> seed = sketches.init(epsilon=0.05)
        >>> sketches.Seed.from_bytes(seed.to_bytes()) == seed
        True
    """

    algorithm: str
    epsilon: float
    delta: float
    seed: int
    options: Mapping[str, OptionValue]
    """All of the algorithm's own parameters, with the defaults filled in."""
    _drawn: bytes = field(default=b"", repr=False)
    """Full-length randomness from the system; empty if it is expanded from `seed`."""

    @property
    def traits(self) -> Traits:
        return _rules_of(self.algorithm).traits

    def describe(self) -> dict[str, Any]:
        """The parameters and the sizes that follow from them, as JSON values."""
        sizes = _rules_of(self.algorithm)._describe_seed(self)
        return {**self._parameters(), **sizes}

    def to_bytes(self) -> bytes:
        """What a broadcast carries. Full-length randomness travels whole, however it was made."""
        expanded = b"" if self._drawn else self._coins
        return seal(Kind.SEED, self._header, expanded)

    @staticmethod
    def from_bytes(data: bytes | bytearray | memoryview) -> "Seed":
        reader = unseal(Kind.SEED, data)
        seed = read_header(reader)
        if reader.rest() != (b"" if seed._drawn else seed._coins):
            raise CorruptError("the seed's random bits are not those of its number")
        return seed

    def __eq__(self, other: object) -> bool:
        return self._header == other._header if isinstance(other, Seed) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._header)

    def __reduce__(self) -> tuple[Any, ...]:
        return Seed.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"Seed({', '.join(f'{k}={v!r}' for k, v in self._parameters().items())})"

    def _parameters(self) -> dict[str, Any]:
        names = ("algorithm", "epsilon", "delta", "seed")
        return {**{name: getattr(self, name) for name in names}, **self.options}

    def _expand(self, label: str, size: int) -> bytes:
        """Bytes that depend on the integer seed and the label alone, on every platform."""
        import hashlib

        return hashlib.shake_256(f"{self.algorithm}/{label}/{self.seed}".encode()).digest(size)

    @cached_property
    def _coins(self) -> bytes:
        """The full-length randomness, for algorithms whose theorem needs it."""
        size = _rules_of(self.algorithm)._coin_bytes(self.epsilon, self.delta, {**self.options})
        return self._drawn or (self._expand("coins", size) if size else b"")

    @cached_property
    def _header(self) -> bytes:
        numbers = in_header(_rules_of(self.algorithm).OPTIONS, self.options)
        fields = [
            sized(self.algorithm.encode()),
            _ACCURACY.pack(self.epsilon, self.delta),
            varint(self.seed),
            varint(len(numbers)),
            *map(varint, numbers),
            self._drawn,
        ]
        return sized(b"".join(fields))


class _Rules(Protocol):
    """What a seed asks of its algorithm's class. `Sketch` explains each."""

    traits: Traits
    OPTIONS: tuple[Option, ...]

    def _resolve(self, epsilon: float, delta: float, given: Options) -> Options: ...
    def _coin_bytes(self, epsilon: float, delta: float, options: Options) -> int: ...
    def _describe_seed(self, seed: Seed) -> dict[str, Any]: ...


_rules_of: Callable[[str], _Rules] = class_named


def _fraction(name: str, value: Any, smallest: float) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not smallest <= value < 1 or float(value) == 1:
        raise ValueError(f"{name} must be at least {smallest} and below 1, not {value}")
    return float(value)


def make_seed(
    algorithm: str,
    epsilon: object,
    delta: object,
    seed: object,
    given: Mapping[str, object],
    drawn: bytes | None = None,
) -> Seed:
    """Check the parameters and fill in the defaults. A seed of None is drawn from the system.

    `drawn` is the rest of a stored header, and None for a new seed.
    """
    if not isinstance(algorithm, str):
        raise TypeError(f"algorithm must be a name such as 'karayel', not {algorithm!r}")
    cls = _rules_of(algorithm)
    epsilon = _fraction("epsilon", epsilon, _SMALLEST_EPSILON)
    delta = _fraction("delta", delta, _SMALLEST_DELTA)
    declared = {option.name: option for option in cls.OPTIONS}
    for name in sorted(given.keys() - declared.keys()):
        known = ", ".join(["epsilon", "delta", "seed", *declared])
        raise TypeError(f"{algorithm} has no option {name!r}; it takes {known}")
    checked = {name: declared[name].check(value) for name, value in given.items()}
    resolved = cls._resolve(epsilon, delta, checked)
    options = {name: option.check(resolved[name]) for name, option in declared.items()}
    if drawn is None and (refuse := getattr(cls, "_refuse_new", None)):
        refuse(epsilon, delta)  # limits that are newer than some stored sketches
    if seed is None:
        seed = int.from_bytes(os.urandom(8))
        drawn = os.urandom(cls._coin_bytes(epsilon, delta, options))
    elif drawn and len(drawn) != cls._coin_bytes(epsilon, delta, options):
        raise ValueError("the seed has the wrong number of random bits")
    number = whole_number("seed", seed, 0, 2**64 - 1)
    return Seed(algorithm, epsilon, delta, number, MappingProxyType(options), drawn or b"")


def read_header(reader: Reader) -> Seed:
    return _parse_header(reader.sized().tobytes())


@lru_cache(maxsize=16)  # sketches that are loaded together nearly always share a header
def _parse_header(header: bytes) -> Seed:
    reader = Reader(header)
    algorithm = str(reader.take(reader.varint(64)), "ascii", "replace")
    try:
        declared = _rules_of(algorithm).OPTIONS
        epsilon, delta = _ACCURACY.unpack(reader.take(_ACCURACY.size))
        number = reader.varint()
        given = {option.name: option.read(reader) for option in declared[: reader.varint()]}
        seed = make_seed(algorithm, epsilon, delta, number, given, bytes(reader.rest()))
    except (ValueError, TypeError) as error:
        raise CorruptError(f"the header is not valid: {error}") from None
    if seed._header != sized(header):
        raise CorruptError("the header is not in its canonical form")
    return seed


def require_same(ours: Seed, theirs: Seed) -> None:
    """Raise IncompatibleError, naming what differs, unless the seeds are equal."""
    if ours is theirs or ours == theirs:
        return
    left, right = ours._parameters(), theirs._parameters()
    names = ["algorithm"] if ours.algorithm != theirs.algorithm else list(left)
    differences = [f"{n} ({left[n]} and {right[n]})" for n in names if left[n] != right[n]]
    raise IncompatibleError(f"the sketches differ in {', '.join(differences) or 'seed bits'}")
