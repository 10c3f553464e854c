"""The sketches in an expression, and the size of some regions of their Venn diagram."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property, reduce

import numpy as np

from sketches.core.key_set import distinct
from sketches.core.likelihood import normal_quantile
from sketches.core.sketch import Sketch
from sketches.counters.hashed import HashedSketch
from sketches.errors import IncompatibleError
from sketches.kernels.definitions.words import Words
from sketches.overlaps.comparison import Estimate, clipped, with_worst_errors
from sketches.overlaps.fitting import Fit
from sketches.overlaps.joint_likelihood import Planes, planes_of


class Operand:
    """A sketch that no one changes any more, with what has been read from it.

    `source` is the user's sketch, if this is a copy of one. `keys` are all of the set's, ascending,
    if they are known: those of a union are, even where its sketch has outgrown the exact form.
    """

    def __init__(
        self, sketch: Sketch, source: Sketch | None = None, keys: Words | None = None
    ) -> None:
        if not (sketch.traits.mergeable and sketch.traits.idempotent):
            raise IncompatibleError(
                f"{sketch.seed.algorithm} sketches cannot show an overlap: "
                "that takes sketches whose merge is the sketch of their union"
            )
        self.sketch, self.source = sketch, source
        self.keys = _keys_of(sketch) if keys is None else keys

    @cached_property
    def size(self) -> Estimate:
        if self.keys is not None:
            return Estimate(*[float(len(self.keys))] * 3)
        return Estimate(self.sketch.estimate(), *self.sketch.bounds())

    @cached_property
    def planes(self) -> Planes:
        assert isinstance(self.sketch, HashedSketch)
        return planes_of(self.sketch)

    @property
    def is_empty(self) -> bool:
        return self.keys is not None and not len(self.keys)

    def is_same_set(self, other: "Operand") -> bool:
        """Equal bytes do not show that: large sets may differ in a few values, and in no bin."""
        if self.source is None or self is other:
            return self is other
        return self.source is other.source and self.sketch == other.sketch

    def __or__(self, other: "Operand") -> "Operand":
        union = self.sketch | other.sketch
        if union.exact or self.keys is None or other.keys is None:
            return Operand(union)
        return Operand(union, keys=distinct(np.concatenate([self.keys, other.keys])))


def _keys_of(sketch: Sketch) -> Words | None:
    if (keys := sketch._exact_keys()) is not None:  # noqa: SLF001
        return np.sort(np.frombuffer(keys, np.uint64))
    members = sketch._exact_set()  # noqa: SLF001
    return None if members is None else np.sort(np.fromiter(members, np.uint64))


class Size:
    """Of these regions together. Bit i of a region says whether it lies in operand i."""

    def __init__(self, operands: Sequence[Operand], regions: Collection[int]) -> None:
        self._operands, self._regions = operands, regions
        self._supersets = [o for i, o in enumerate(operands) if all(r >> i & 1 for r in regions)]
        self._is_counted = all(one.keys is not None for one in operands)
        self._most_likely = min((one.size.estimate for one in self._supersets), default=math.inf)
        self._fit = None
        if len(operands) > 1 and not self._is_counted:
            self._fit = _joint_fit(operands, regions)

    @property
    def estimate(self) -> float:
        """That of `figure`, which takes longer for its bounds."""
        if self._fit:
            return min(self._unbiased(self._fit.total), self._most_likely)
        return self.figure.estimate

    @cached_property
    def figure(self) -> Estimate:
        if not self._regions:
            return Estimate(0.0, 0.0, 0.0)
        if len(self._operands) == 1:
            return self._operands[0].size
        if self._is_counted:
            return Estimate(*[float(_counted(self._operands, self._regions, self._supersets))] * 3)
        if self._fit:
            lower, upper = self._fit.bounds(normal_quantile(self._operands[0].sketch.seed.delta))
            found = Estimate(self._unbiased(self._fit.total), self._unbiased(lower), upper)
        else:
            found = _by_inclusion_and_exclusion(self._operands, self._regions)
        most = min((one.size.upper for one in self._supersets), default=math.inf)
        estimate, lower, upper = clipped(found, self._most_likely, most)
        return Estimate(estimate, float(math.floor(lower)), min(float(math.ceil(upper)), most))

    def _unbiased(self, count: float) -> float:
        sketch = self._operands[0].sketch
        assert isinstance(sketch, HashedSketch)
        return sketch._unbiased(count)  # noqa: SLF001


def _counted(
    operands: Sequence[Operand], regions: Collection[int], supersets: Sequence[Operand]
) -> int:
    sets = [one.keys for one in operands if one.keys is not None]
    around = [one.keys for one in supersets if one.keys is not None]
    candidates = min(around, key=len) if around else distinct(np.concatenate(sets))
    masks = np.zeros(len(candidates), np.intp)
    for place, keys in enumerate(sets):
        masks += (keys.take(keys.searchsorted(candidates), mode="clip") == candidates) << place
    return int(np.bincount(masks, minlength=2 ** len(sets))[list(regions)].sum())


def _joint_fit(operands: Sequence[Operand], regions: Collection[int]) -> Fit | None:
    """None if the algorithm has no table of levels."""
    if not isinstance(operands[0].sketch, HashedSketch):
        return None
    # In an order that the sets alone decide, even the rounding errors are the same.
    order = sorted(range(len(operands)), key=lambda i: operands[i].planes.tobytes())
    return Fit(
        [operands[i].planes for i in order],
        [operands[i].size.estimate for i in order],
        int(operands[0].sketch.seed.options["bins"]),
        {sum((region >> i & 1) << place for place, i in enumerate(order)) for region in regions},
    )


def _by_inclusion_and_exclusion(operands: Sequence[Operand], regions: Collection[int]) -> Estimate:
    """A region R is Σ_{T ⊆ R} (−1)^(|T|+1) · |the union of T and of all outside R|."""
    everything = 2 ** len(operands) - 1
    weights = [0] * (everything + 1)
    for region in regions:
        for subset in (subset for subset in range(region + 1) if subset & region == subset):
            weights[subset | everything & ~region] -= (-1) ** subset.bit_count()
    terms = sorted(
        (reduce(Operand.__or__, (o for i, o in enumerate(operands) if union >> i & 1)).size, weight)
        for union, weight in enumerate(weights)
        if union and weight
    )
    return with_worst_errors([size for size, _ in terms], [weight for _, weight in terms])
