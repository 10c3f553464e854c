"""Making sketches, and the four pure operations of Karayel's paper."""

from typing import TYPE_CHECKING, Any

from sketches.core.options import whole_number
from sketches.core.seed import Seed, make_seed
from sketches.core.sketch import Sketch, sketch_class
from sketches.core.traits import Traits
from sketches.values.containers import Values
from sketches.values.sources import key_batches

if TYPE_CHECKING:
    import numpy as np
    import numpy.typing as npt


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


def keys(values: Values, seed: int = 0, *, masked: bool = False) -> "npt.NDArray[np.int64]":
    """The 64-bit keys that sketches of this seed count, without those of missing values.

    An int64 is its own key, so counting the keys gives the same sketch as counting the values.
    With `masked`, the result is a masked array that has an entry for every row.
    """
    import numpy as np

    from sketches.values.numpy_arrays import joined

    found, present = joined(key_batches(values, whole_number("seed", seed, 0, 2**64 - 1)))
    signed = found.view(np.int64)
    if masked:
        return np.ma.MaskedArray(np.where(present, signed, 0), ~present)
    return signed if present.all() else signed[present]
