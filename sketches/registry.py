"""The algorithms by name. Each is imported on first use, and its name is part of stored bytes."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sketches.core.sketch import Sketch

_CLASSES = {
    "karayel": "counters.karayel:Karayel",
    "karayel-proven": "papers.karayel.proven:KarayelProven",
    "pcsa": "counters.pcsa:Pcsa",
    "hyperloglog": "counters.hyperloglog:HyperLogLog",
    "ams": "papers.survey.ams:Ams",
    "kmv": "papers.survey.kmv:Kmv",
    "bjkst-bins": "papers.survey.bjkst_bins:BjkstBins",
    "bjkst": "papers.survey.bjkst:Bjkst",
    "adaptive-sampling": "papers.survey.adaptive_sampling:AdaptiveSampling",
    "fr": "papers.survey.fr:Fr",
    "naive-storing": "papers.survey.naive_storing:NaiveStoring",
    "monte-carlo": "papers.survey.monte_carlo:MonteCarlo",
    "nsmc": "papers.survey.nsmc:Nsmc",
    "collision-sampling": "papers.survey.collision_sampling:CollisionSampling",
    "knw": "papers.knw.f0:Knw",
    "knw-l0": "papers.knw.l0:KnwL0",
    "blasiok": "papers.blasiok:Blasiok",
    "exact": "counters.exact:Exact",
}


def algorithms() -> list[str]:
    """The name of every algorithm, the default first."""
    return list(_CLASSES)


@cache
def sketch_class(algorithm: str) -> "type[Sketch]":
    if algorithm not in _CLASSES:
        raise ValueError(f"unknown algorithm {algorithm!r}; choose from {', '.join(_CLASSES)}")
    module, name = _CLASSES[algorithm].split(":")
    found: type[Sketch] = getattr(import_module(f"sketches.{module}"), name)
    return found
