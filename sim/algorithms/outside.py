"""A user's own sketch. It is named on the command line or in Python, and never by a scenario."""

import importlib
import importlib.util
import inspect
import math
import os
import secrets
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sim.algorithms.interface import Seed
from sim.algorithms.watchdog import CallHangs, watchdog
from sim.scenario import Scenario
from sim.streams import Batch
from sketches import InputError

_METHODS = ("update", "merge", "to_bytes", "from_bytes", "estimate")
_TOLERANCE, _DELTA = 0.25, 0.05


class OutsideSketch(Protocol):
    """What a class of your own must offer to `run`, `verify` and `sweep`. It needs no base class.

    It may also have `bounds()`, which returns `(lower, upper)`, and these class attributes:

    - `idempotent = False`: each shard is then merged exactly once.
    - `deletions = True`: `update` then also gets an array of signed weights.
    - `tolerance`: the relative error that `verify` allows its estimates.
    - `confidence`: how often its bounds hold the truth. The default is 1 - `sketch.delta`.

    An exception in a method is an `InputError` in `run` and `sweep`, and a violation in `verify`.

    Example:
        >>> import json, sim
        >>> class Exact:
        ...     def __init__(self, seed): self.keys = set()
        ...     def update(self, keys): self.keys.update(keys.tolist())
        ...     def merge(self, other): self.keys |= other.keys
        ...     def to_bytes(self): return json.dumps(sorted(self.keys)).encode()
        ...     def estimate(self): return len(self.keys)
        ...     @classmethod
        ...     def from_bytes(cls, data):
        ...         sketch = cls(seed=0)
        ...         sketch.keys = set(json.loads(data))
        ...         return sketch
        >>> sim.run("quickstart", {"stream.limit": 100}, sketch=Exact).identical
        True
    """

    def __init__(self, seed: int) -> None:
        """An empty sketch. The seed is from 0 to 2**64 - 1.

        Further keyword arguments, such as `epsilon`, get the scenario's `sketch` keys.
        """

    def update(self, keys: NDArray[np.int64]) -> None:
        """Count these keys. The array may be empty, and the caller may overwrite it afterwards."""

    def merge(self, other: Self) -> Self | None:
        """Take in the other sketch, or return the union as a new one."""

    def to_bytes(self) -> bytes:
        """The whole state. These bytes are sent, and compared."""

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """The inverse of `to_bytes`."""

    def estimate(self) -> float:
        """The number of distinct keys."""


class OutsideSketchError(InputError):
    """The user's class raised an exception, or returned the wrong thing."""


class OutsideSketchHangs(OutsideSketchError):
    """A call did not return in time. Only `verify` sets a limit."""


class OutsideAlgorithm:
    why_no_merge: str | None = None
    history_independent = True  # the claim that is put to the test

    def __init__(self, sketch_class: type[OutsideSketch], scenario: Scenario) -> None:
        self.name = getattr(sketch_class, "__name__", repr(sketch_class))
        if absent := [name for name in _METHODS if not callable(getattr(sketch_class, name, None))]:
            raise InputError(
                f"{self.name} lacks {', '.join(absent)}; a sketch class takes a seed, "
                f"and has the methods {', '.join(_METHODS)}"
            )
        self._class = sketch_class
        # An inherited `merge` or `from_bytes` may well make an instance of the base class.
        self._family = tuple(
            base
            for base in sketch_class.__mro__
            if base is sketch_class or any(name in vars(base) for name in _METHODS)
            if base is not OutsideSketch
        )
        self.idempotent = bool(getattr(sketch_class, "idempotent", True))
        self.deletions = bool(getattr(sketch_class, "deletions", False))
        stated = getattr(sketch_class, "tolerance", None)
        if stated is not None and not (isinstance(stated, int | float) and stated >= 0):
            raise InputError(
                f"{self.name}.tolerance is a relative error such as 0.1, not {stated!r}"
            )
        self.tolerance = _TOLERANCE if stated is None else float(stated)
        self.bounds_excuse = stated is None and hasattr(sketch_class, "bounds")
        self.confidence = _confidence(sketch_class, scenario)
        seed = scenario.sketch.seed
        self.hash_seed = secrets.randbits(64) if seed is None else seed
        if self.hash_seed >= 2**64:
            raise scenario.error(("sketch", "seed"), "must be below 2^64")
        self.seed_bytes = self.hash_seed.to_bytes(8, "little")
        self._options, self.notes = self._choose_options(scenario)

    def _choose_options(self, scenario: Scenario) -> tuple[dict[str, Any], Sequence[str]]:
        """The `sketch` keys that the class takes, and a note for each of the others."""
        given = scenario.sketch.model_dump(exclude={"algorithm", "seed"}, exclude_none=True)
        try:
            signature = inspect.signature(self._class)
        except ValueError:  # a class written in C may have none
            taken = {key: value for key, value in given.items() if self._accepts(key, value)}
        else:
            named = list(signature.parameters)[1:]
            takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
            taken = {key: value for key, value in given.items() if key in named}
            for key in given if takes_any else ():
                if self._accepts(key, given[key], taken):
                    taken[key] = given[key]
            try:
                signature.bind(self.hash_seed, **taken)
            except TypeError as error:
                raise InputError(
                    f"{self.name} is called with a seed and the scenario's `sketch` keys: {error}"
                ) from None
        ignored = [key for key in given if key not in taken]
        return taken, [
            f"{self.name} takes no argument {key!r}, so sketch.{key} is not passed to it"
            for key in ignored
        ]

    def _accepts(self, key: str, value: object, others: dict[str, Any] | None = None) -> bool:
        """By trial, since `**options` may be handed on to a base class that takes none."""
        try:
            self._call(self._class, self.hash_seed, **(others or {}) | {key: value})
        except OutsideSketchError as error:
            return not isinstance(error.__cause__, TypeError)
        return True

    def open_seed(self, data: bytes) -> Seed:
        seed = int.from_bytes(data, "little")
        return Seed(
            data,
            new=lambda: self._call(self._class, seed, **self._options),
            load=lambda stored: self._call(self._class.from_bytes, stored, returns=self._family),
        )

    def update(self, sketch: Any, batch: Batch) -> None:
        weights = None if batch.weights is None else batch.weights.copy()
        self.update_without_copy(sketch, Batch(batch.keys.copy(), weights, batch.ranks))

    def update_without_copy(self, sketch: Any, batch: Batch) -> None:
        if not self.deletions:
            self._call(sketch.update, batch.keys)
        elif batch.weights is None:
            self._call(sketch.update, batch.keys, np.ones(len(batch.keys), np.int64))
        else:
            self._call(sketch.update, batch.keys, batch.weights)

    def merge(self, sketch: Any, other: Any) -> Any:
        union = self._call(sketch.merge, other)
        return union if isinstance(union, self._family) else sketch

    def dump(self, sketch: Any) -> bytes:
        return bytes(self._call(sketch.to_bytes, returns=(bytes, bytearray, memoryview)))

    def estimate(self, sketch: Any) -> float:
        estimate = float(self._call(sketch.estimate, returns=(int, float, np.number)))
        if math.isnan(estimate):
            raise OutsideSketchError(f"{self.name}.estimate returned NaN")
        return estimate

    def bounds(self, sketch: Any) -> tuple[float, float] | None:
        if hasattr(sketch, "bounds"):
            pair = self._call(sketch.bounds, returns=(tuple, list))
        elif method := getattr(self._class, "bounds", None):  # the sketch is of a base class
            pair = self._call(method, sketch, returns=(tuple, list))
        else:
            return None
        try:
            lower, upper = map(float, pair)
        except (TypeError, ValueError):
            raise OutsideSketchError(f"{self.name}.bounds did not return two numbers") from None
        return lower, upper

    def cutoff(self, sketch: Any) -> None:
        return None

    def _call(
        self, method: Callable[..., Any], /, *arguments: Any, returns: Any = object, **options: Any
    ) -> Any:
        name = getattr(method, "__qualname__", self.name)
        try:
            result = watchdog.call(name, method, arguments, options)
        except CallHangs as hang:
            raise OutsideSketchHangs(f"{name} does not return{_place(hang)}") from None
        except Exception as error:
            raise OutsideSketchError(f"{name} raised {_described(error)}") from error
        if not isinstance(result, returns):
            expected = returns[0] if isinstance(returns, tuple) else returns
            raise OutsideSketchError(
                f"{name} returned {type(result).__name__}, not {expected.__name__}"
            )
        return result


def _confidence(sketch_class: type[OutsideSketch], scenario: Scenario) -> float:
    stated = getattr(sketch_class, "confidence", None)
    if isinstance(stated, int | float) and 0 < stated <= 1:
        return float(stated)
    return 1 - (scenario.sketch.delta or _DELTA)


def import_sketch(name: str) -> type[OutsideSketch]:
    """From `package.module:Class` or `file.py:Class`."""
    place, _, attribute = name.rpartition(":")
    if not place or not attribute.isidentifier():
        raise InputError(f"--sketch {name}: expected FILE.py:CLASS or MODULE:CLASS")
    is_file = place.endswith(".py")
    if is_file and not os.path.isfile(place):
        raise InputError(f"--sketch {name}: no such file")
    # As `python` would, so that the sketch finds the modules beside it.
    sys.path.append(os.path.dirname(os.path.abspath(place)) if is_file else os.getcwd())
    try:
        module = _import_file(Path(place)) if is_file else importlib.import_module(place)
    except Exception as error:
        raise InputError(f"--sketch {name}: importing it raised {_described(error)}") from error
    found = getattr(module, attribute, None)
    if not isinstance(found, type):
        raise InputError(f"--sketch {name}: {place} has no class {attribute}")
    return found


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"outside_sketch_{path.stem}", path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}{_place(error)}"


def _place(error: BaseException) -> str:
    """The innermost line that is not ours."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if os.path.dirname(frame.filename) != os.path.dirname(__file__):
            return "" if frame.filename.startswith("<") else f" ({frame.filename}:{frame.lineno})"
    return ""
