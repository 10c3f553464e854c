"""Making sketches, and the four pure operations of Karayel's paper."""

from typing import TYPE_CHECKING, Any, overload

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
    `delta` of seeds.

    Args:
        algorithm: One of `sketches.algorithms()`.
        epsilon: The relative error to allow.
        delta: The probability of a larger error.
        seed: From 0 to 2**64 - 1. None draws it from the system's randomness.
        **options: The algorithm's own parameters, which `sketches.options` lists.

    Raises:
        ValueError: A parameter is out of range, or the sketch would be too large.
        TypeError: The algorithm has no such option.

    Example:
        >>> sketches.init(epsilon=0.05, seed=7)
        Seed(algorithm='karayel', epsilon=0.05, delta=0.05, seed=7, bins=2048)
    """
    return make_seed(algorithm, epsilon, delta, seed, options)


@overload
def new(algorithm: Seed) -> Sketch: ...
@overload
def new(
    algorithm: str = "karayel",
    epsilon: float = 0.02,
    delta: float = 0.05,
    seed: int | None = 0,
    **options: int | str,
) -> Sketch: ...
def new(algorithm: str | Seed = "karayel", *arguments: Any, **parameters: Any) -> Sketch:
    """An empty sketch, from a `Seed` or from the arguments of `init`.

    Raises:
        ValueError, TypeError: As for `init`.

    Example:
        >>> sketch = sketches.new(epsilon=0.01)
        >>> sketch.update(["ann", "bob", "ann"])
        >>> sketch.estimate()
        2.0
    """
    if not isinstance(algorithm, Seed):
        algorithm = init(algorithm, *arguments, **parameters)
    elif arguments or parameters:
        raise TypeError("a Seed fixes every parameter, so it comes alone")
    return sketch_class(algorithm.algorithm)(algorithm)


def single(value: object, seed: Seed) -> Sketch:
    """The sketch of one value.

    Args:
        value: Any one value.
        seed: From `sketches.init`.

    Raises:
        TypeError: The value is of a type that cannot be counted.

    Example:
        >>> sketches.single("ann", sketches.init()).estimate()
        1.0
    """
    if not isinstance(seed, Seed):
        raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
    sketch = new(seed)
    sketch.add(value)
    return sketch


def merge(first: Sketch, *others: Sketch) -> Sketch:
    """A new sketch of the union. The arguments do not change.

    Args:
        first, *others: Sketches of one seed.

    Raises:
        IncompatibleError: Their seeds differ, or the algorithm does not merge.

    Example:
        >>> ann, bob = (sketches.single(name, sketches.init()) for name in ("ann", "bob"))
        >>> sketches.merge(ann, bob, ann).estimate()
        2.0
    """
    for sketch in (first, *others):
        if not isinstance(sketch, Sketch):
            raise TypeError(f"expected sketches, not {type(sketch).__name__}")
    union = first.copy()
    for sketch in others:
        union |= sketch
    return union


def estimate(sketch: Sketch) -> float:
    """The estimated number of distinct values, as `sketch.estimate()` gives it.

    Example:
        >>> sketches.estimate(sketches.new())
        0.0
    """
    return sketch.estimate()


def traits(algorithm: str) -> Traits:
    """What the algorithm guarantees and allows.

    Raises:
        ValueError: There is no algorithm of that name.

    Example:
        >>> sketches.traits("knw-l0").deletions
        True
    """
    return sketch_class(algorithm).traits


def options(algorithm: str) -> dict[str, str]:
    """The algorithm's own parameters, which `init` takes, with the values that each allows.

    Raises:
        ValueError: There is no algorithm of that name.

    Example:
        >>> sketches.options("pcsa")
        {'bins': 'a power of two, 16 to 2^22'}
    """
    return {option.name: option.allowed() for option in sketch_class(algorithm).OPTIONS}


def keys(values: Values, seed: int = 0, *, masked: bool = False) -> "npt.NDArray[np.int64]":
    """The 64-bit keys that sketches of this seed count, without those of missing values.

    An int64 is its own key, so counting the keys gives the same sketch as counting the values.

    Args:
        values: As for `Sketch.update`.
        seed: The number in the seed of the sketches.
        masked: Give a masked array, with an entry for every row.

    Raises:
        TypeError: A value is of a type that cannot be counted.

    Example:
        >>> sketches.keys([7, None, "8"]).tolist()
        [7, 8]
    """
    import numpy as np

    from sketches.values.numpy_arrays import joined

    found, present = joined(key_batches(values, whole_number("seed", seed, 0, 2**64 - 1)))
    signed = found.view(np.int64)
    if masked:
        return np.ma.MaskedArray(np.where(present, signed, 0), ~present)
    return signed if present.all() else signed[present]
