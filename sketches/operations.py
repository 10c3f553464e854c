"""Making sketches, and the four pure operations of Karayel's paper."""

from typing import Any

from sketches.core.seed import Seed, make_seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.registry import sketch_class


def init(
    algorithm: str = "karayel",
    epsilon: float = 0.02,
    delta: float = 0.05,
    seed: int | None = 0,
    **options: int | str,
) -> Seed:
    """Fix the parameters and the randomness. Only sketches of equal seeds merge.

    The estimate is to miss the true count by more than a share `epsilon` for at most a share
    `delta` of seeds. `seed=None` draws from the system's randomness.
    """
    return make_seed(algorithm, epsilon, delta, seed, options)


def new(algorithm: str | Seed = "karayel", *arguments: Any, **parameters: Any) -> Sketch:
    """An empty sketch, from a Seed or from the arguments of `init`."""
    if not isinstance(algorithm, Seed):
        algorithm = init(algorithm, *arguments, **parameters)
    elif arguments or parameters:
        raise TypeError("a Seed fixes every parameter, so it comes alone")
    return sketch_class(algorithm.algorithm)(algorithm)


def single(value: object, seed: Seed) -> Sketch:
    """The sketch of one value."""
    if not isinstance(seed, Seed):
        raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
    sketch = new(seed)
    sketch.add(value)
    return sketch


def merge(first: Sketch, *others: Sketch) -> Sketch:
    """A new sketch of the union. The arguments do not change."""
    for sketch in (first, *others):
        if not isinstance(sketch, Sketch):
            raise TypeError(f"expected sketches, not {type(sketch).__name__}")
    union = first.copy()
    for sketch in others:
        union |= sketch
    return union


def estimate(sketch: Sketch) -> float:
    """The number of distinct values."""
    return sketch.estimate()


def traits(algorithm: str) -> Traits:
    """What the algorithm guarantees and allows."""
    return sketch_class(algorithm).traits


def options(algorithm: str) -> dict[str, str]:
    """The algorithm's own parameters, which `init` takes, with the values that each allows."""
    return {option.name: option.allowed() for option in sketch_class(algorithm).OPTIONS}
