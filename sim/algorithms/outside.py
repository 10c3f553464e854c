"""A user's own sketch. It is named on the command line or in Python, and never by a scenario."""

import importlib
import importlib.util
import math
import os
import secrets
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sim.algorithms.interface import Seed
from sim.scenario import Scenario
from sim.streams import Batch
from sketches import InputError

_METHODS = ("update", "merge", "to_bytes", "from_bytes", "estimate")
_TOLERANCE = 0.25


class OutsideSketch(Protocol):
    """What a class must offer to run in the simulator.

    It may also have `bounds()`, and set the class attributes `idempotent = False` (each shard is
    then merged exactly once), `deletions = True` (`update` then also gets the weights) and
    `tolerance` (the relative error that `verify` allows its estimates).
    """

    def __init__(self, seed: int) -> None:
        """An empty sketch."""

    def update(self, keys: NDArray[np.int64]) -> None: ...

    def merge(self, other: Self) -> Self | None:
        """Take in the other sketch, or return the union as a new one."""

    def to_bytes(self) -> bytes: ...

    @classmethod
    def from_bytes(cls, data: bytes) -> Self: ...

    def estimate(self) -> float: ...


class OutsideSketchError(InputError):
    """The user's class raised an exception, or returned the wrong thing."""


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
        self.idempotent = bool(getattr(sketch_class, "idempotent", True))
        self.deletions = bool(getattr(sketch_class, "deletions", False))
        stated = getattr(sketch_class, "tolerance", None)
        if stated is not None and not (isinstance(stated, int | float) and stated >= 0):
            raise InputError(
                f"{self.name}.tolerance is a relative error such as 0.1, not {stated!r}"
            )
        self.tolerance = _TOLERANCE if stated is None else float(stated)
        self.bounds_excuse = stated is None and hasattr(sketch_class, "bounds")
        seed = scenario.sketch.seed
        self.hash_seed = secrets.randbits(64) if seed is None else seed
        if self.hash_seed >= 2**64:
            raise scenario.error(("sketch", "seed"), "must be below 2^64")
        self.seed_bytes = self.hash_seed.to_bytes(8, "little")

    def open_seed(self, data: bytes) -> Seed:
        return Seed(
            data,
            new=lambda: self._call(self._class, int.from_bytes(data, "little")),
            load=lambda stored: self._call(self._class.from_bytes, stored, returns=self._class),
        )

    def update(self, sketch: Any, batch: Batch) -> None:
        weights = () if batch.weights is None else (batch.weights,)
        self._call(sketch.update, batch.keys.copy(), *weights)  # which it may sort or overwrite

    def merge(self, sketch: Any, other: Any) -> Any:
        union = self._call(sketch.merge, other)
        return union if isinstance(union, self._class) else sketch

    def dump(self, sketch: Any) -> bytes:
        return bytes(self._call(sketch.to_bytes, returns=(bytes, bytearray, memoryview)))

    def estimate(self, sketch: Any) -> float:
        estimate = float(self._call(sketch.estimate, returns=(int, float, np.number)))
        if math.isnan(estimate):
            raise OutsideSketchError(f"{self.name}.estimate returned NaN")
        return estimate

    def bounds(self, sketch: Any) -> tuple[float, float] | None:
        if not hasattr(sketch, "bounds"):
            return None
        pair = self._call(sketch.bounds, returns=(tuple, list))
        try:
            lower, upper = map(float, pair)
        except (TypeError, ValueError):
            raise OutsideSketchError(f"{self.name}.bounds did not return two numbers") from None
        return lower, upper

    def cutoff(self, sketch: Any) -> None:
        return None

    def _call(self, method: Callable[..., Any], *arguments: Any, returns: Any = object) -> Any:
        name = getattr(method, "__qualname__", self.name)
        try:
            result = method(*arguments)
        except Exception as error:
            raise OutsideSketchError(f"{name} raised {_described(error)}") from error
        if not isinstance(result, returns):
            expected = returns[0] if isinstance(returns, tuple) else returns
            raise OutsideSketchError(
                f"{name} returned {type(result).__name__}, not {expected.__name__}"
            )
        return result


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
    frame = traceback.extract_tb(error.__traceback__)[-1]
    is_users = frame.filename != __file__ and not frame.filename.startswith("<")
    place = f" ({frame.filename}:{frame.lineno})" if is_users else ""
    return f"{type(error).__name__}: {error}{place}"
