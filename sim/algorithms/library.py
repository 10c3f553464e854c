"""An algorithm of the `sketches` library, as a scenario's `sketch` section asks for it."""

import re
from collections.abc import Sequence
from functools import lru_cache, partial

import sketches
from sim.algorithms.interface import Seed
from sim.scenario import Scenario
from sim.scenario.values import nearest, suggest
from sim.streams import Batch
from sketches import IncompleteError, InputError


class LibraryAlgorithm:
    bounds_excuse = True
    notes: Sequence[str] = ()

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.seed = _initialise(scenario)
        self.name = self.seed.algorithm
        self.seed_bytes = self.seed.to_bytes()
        self.hash_seed = self.seed.seed
        self.tolerance = self.seed.epsilon
        self.confidence = 1 - self.seed.delta
        traits = self.seed.traits
        self.why_no_merge = None if traits.mergeable else traits.why_no_merge
        self.idempotent = traits.idempotent
        self.history_independent, self.deletions = traits.history_independent, traits.deletions

    def open_seed(self, data: bytes) -> Seed:
        return _open_seed(data)

    def update(self, sketch: sketches.Sketch, batch: Batch) -> None:
        try:
            sketch.update(batch.keys, batch.weights)
        except ValueError as error:
            raise self._scenario.error(("stream",), f"{self.name} refuses it: {error}") from error

    def update_without_copy(self, sketch: sketches.Sketch, batch: Batch) -> None:
        self.update(sketch, batch)

    def merge(self, sketch: sketches.Sketch, other: sketches.Sketch) -> sketches.Sketch:
        sketch |= other
        return sketch

    def dump(self, sketch: sketches.Sketch) -> bytes:
        return sketch.to_bytes()

    def estimate(self, sketch: sketches.Sketch) -> float:
        try:
            return sketch.estimate()
        except ValueError as error:  # some algorithms fail for a few seeds, and say so
            raise IncompleteError(str(error)) from error

    def bounds(self, sketch: sketches.Sketch) -> tuple[float, float]:
        return sketch.bounds()

    def cutoff(self, sketch: sketches.Sketch) -> int | None:
        cutoff = sketch.describe().get("cutoff")
        return cutoff if isinstance(cutoff, int) else None


# A seed never changes, and decoding a proven one for each process would take minutes.
@lru_cache(maxsize=4)
def _open_seed(data: bytes) -> Seed:
    return Seed(data, partial(sketches.new, sketches.Seed.from_bytes(data)), sketches.from_bytes)


def _initialise(scenario: Scenario) -> sketches.Seed:
    keys = scenario.sketch
    if keys.algorithm not in sketches.algorithms():
        hint = suggest(keys.algorithm, sketches.algorithms())
        raise scenario.error(("sketch", "algorithm"), f"{keys.algorithm!r} is unknown; {hint}")
    parameters = keys.model_dump(exclude={"algorithm", "seed"}, exclude_none=True)
    try:
        return sketches.init(keys.algorithm, seed=keys.seed, **parameters)
    except (TypeError, ValueError) as error:
        raise _locate(scenario, str(error)) from error


def _locate(scenario: Scenario, message: str) -> InputError:
    """Blames the first key that the library's message names."""
    keys = scenario.sketch
    words = re.findall(r"\w+", message)
    key = next((word for word in words if word in keys.model_fields_set - {"algorithm"}), None)
    if key is None:
        return scenario.error(("sketch",), message)
    taken = ["algorithm", "epsilon", "delta", "seed", *sketches.options(keys.algorithm)]
    if key not in taken and (match := nearest(key, taken)):
        message = f"unknown key; did you mean {match!r}?"
    return scenario.error(("sketch", key), message)
