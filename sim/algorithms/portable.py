"""Carries a user's class to another interpreter, where it may have no importable name."""

import importlib.util
import pickle
import sys
from functools import cache
from typing import Any

from sim.algorithms.outside import OutsideSketch
from sketches import InputError


class NotPortable(InputError):
    """The class cannot be loaded in another interpreter, which is no fault of its counting."""


class PortableSketch:
    """Pickles even if the class is from a loose file or, with cloudpickle, from a notebook."""

    def __init__(self, sketch_class: type[OutsideSketch]) -> None:
        self.sketch_class = sketch_class

    def check(self) -> None:
        """Raises `NotPortable` here, rather than in the middle of a pool's work."""
        self.__reduce__()

    def __reduce__(self) -> tuple[Any, ...]:
        module = self.sketch_class.__module__
        file = getattr(sys.modules.get(module), "__file__", None) if module != "__main__" else None
        try:
            if file and "<locals>" not in self.sketch_class.__qualname__:
                return _load, (module, file, pickle.dumps(self.sketch_class))
            import cloudpickle

            return _load, (module, file, cloudpickle.dumps(self.sketch_class))
        except Exception as error:
            raise NotPortable(
                f"{self.sketch_class.__name__} cannot be sent to another process "
                f"({type(error).__name__}: {error}); define it in a module"
            ) from error


@cache
def _load(module: str, file: str | None, pickled: bytes) -> PortableSketch:
    is_loose = "." not in module and module not in sys.modules
    if file and is_loose and importlib.util.find_spec(module) is None:
        spec = importlib.util.spec_from_file_location(module, file)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[module] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[module])
    return PortableSketch(pickle.loads(pickled))
