"""The points of a sweep: every combination of the varied keys' values."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sim.algorithms import Algorithm, PortableSketch
from sim.engines.workload import choose_algorithm
from sim.scenario import Scenario, parse_value
from sketches import InputError

MAX_POINTS = 10_000
MAX_SIMULATIONS = 1_000_000

Settings = dict[str, Any]
"""Keys as `--set` names them, and their values."""


@dataclass(frozen=True)
class Grid:
    scenario: Scenario
    axes: Mapping[str, Sequence[Any]]
    repeats: int
    sketch: PortableSketch | None = None

    def __post_init__(self) -> None:
        for key, values in self.axes.items():
            if section(key) == "sweep":
                raise InputError(f"cannot vary {key}: it describes the sweep itself")
            if not values:
                raise InputError(f"cannot vary {key}: give it one value or more")
            if len(set(map(label, values))) < len(values):
                raise InputError(f"cannot vary {key}: a value is given twice")
        for inner, outer in itertools.combinations(self.axes, 2):
            if inner.startswith((f"{outer}.", f"{outer}[")):
                raise InputError(f"varying {outer} would erase {inner}; name {outer} first")
        points = math.prod(map(len, self.axes.values()))
        if points > MAX_POINTS or points * self.repeats > MAX_SIMULATIONS:
            raise InputError(
                f"{points:,} combinations with {self.repeats:,} seeds each are too many: the "
                f"limits are {MAX_POINTS:,} combinations and {MAX_SIMULATIONS:,} simulations"
            )

    @property
    def points(self) -> list[Settings]:
        combinations = itertools.product(*self.axes.values())
        return [dict(zip(self.axes, values, strict=True)) for values in combinations]

    def scenario_at(self, settings: Settings, repeat: int = 0) -> Scenario:
        scenario = self.scenario.with_overrides(settings)
        return scenario.with_overrides(seeds(scenario, repeat)) if repeat else scenario

    def algorithm(self, scenario: Scenario) -> Algorithm:
        return choose_algorithm(scenario, self.sketch.sketch_class if self.sketch else None)


def seeds(scenario: Scenario, repeat: int) -> Settings:
    """The sketch's seed moves too: with the same hash, the same set always has the same error."""
    settings = {"seed": scenario.seed + repeat}
    if scenario.sketch.seed is not None:
        settings["sketch.seed"] = scenario.sketch.seed + repeat
    return settings


def parse_axis(text: str) -> tuple[str, list[Any]]:
    key, equals, values = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--vary {text}: expected KEY=V1,V2,..., such as processes=1,8,64")
    parsed = parse_value(f"[{values}]", f"--vary {key}")
    if not isinstance(parsed, list):
        raise InputError(f"--vary {text}: expected values with commas between them")
    return key, parsed


def section(key: str) -> str:
    return re.split(r"[.\[]", key)[0]


def label(value: Any) -> str:
    """A value as one would write it in a scenario."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {label(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(label, value)) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def describe(settings: Settings) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in settings.items())


@contextmanager
def blaming(settings: Settings) -> Iterator[None]:
    """Adds to an error which of the many combinations it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(error, f" (with {describe(settings)})" if settings else "") from error
