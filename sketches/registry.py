"""The algorithms by name. Each is imported on first use, and its name is part of stored bytes."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sketches.core.sketch import Sketch

_CLASSES = {
    "karayel": "karayel.practical:Karayel",
    "karayel-proven": "karayel.proven:KarayelProven",
    "pcsa": "pcsa:Pcsa",
    "hyperloglog": "hyperloglog:HyperLogLog",
    "ams": "ams:Ams",
    "kmv": "kmv:Kmv",
    "bjkst-bins": "bjkst_bins:BjkstBins",
    "bjkst": "bjkst:Bjkst",
    "adaptive-sampling": "adaptive_sampling:AdaptiveSampling",
    "fr": "fr:Fr",
    "naive-storing": "naive_storing:NaiveStoring",
    "monte-carlo": "monte_carlo:MonteCarlo",
    "nsmc": "nsmc:Nsmc",
    "collision-sampling": "collision_sampling:CollisionSampling",
    "knw": "knw.f0:Knw",
    "knw-l0": "knw.l0:KnwL0",
    "blasiok": "blasiok:Blasiok",
    "exact": "exact:Exact",
}


def algorithms() -> list[str]:
    """The name of every algorithm, the default first."""
    return list(_CLASSES)


@cache
def sketch_class(algorithm: str) -> "type[Sketch]":
    if algorithm not in _CLASSES:
        raise ValueError(f"unknown algorithm {algorithm!r}; choose from {', '.join(_CLASSES)}")
    module, name = _CLASSES[algorithm].split(":")
    found: type[Sketch] = getattr(import_module(f"sketches.counters.{module}"), name)
    return found
