"""How two sets overlap, by inclusion and exclusion from the sketches of each and of their union."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sketches.core.coarsening import common_seed, difference
from sketches.core.operations import merge
from sketches.core.sketch import Sketch
from sketches.counters.hashed import HashedSketch
from sketches.errors import IncompatibleError


class Estimate(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Overlap:
    """What `compare` gives. Each figure has an `estimate`, a `lower` and an `upper`.

    Example:
        >>> overlap = sketches.compare(sketches.count({"n": [1, 2]}), sketches.count({"n": [2]}))
        >>> overlap.only_first.estimate, overlap.jaccard.estimate
        (1.0, 0.5)
    """

    first: Estimate
    second: Estimate
    union: Estimate
    intersection: Estimate
    only_first: Estimate
    only_second: Estimate
    jaccard: Estimate
    """Intersection over union. Two empty sets are equal, so theirs is 1."""
    exact: bool
    confidence: float
    """The probability with which any one of these ranges holds the truth."""


def compare(first: Sketch, second: Sketch, *, coarsen: bool = False) -> Overlap:
    """Intersection, differences and Jaccard similarity, each with bounds.

    The error follows the sizes of the sets and not of their overlap, so read the bounds: a small
    overlap of large sets cannot be told from none.

    Args:
        first, second: Sketches of one seed.
        coarsen: If they differ in epsilon or delta, bring both to the coarser.

    Raises:
        IncompatibleError: Their seeds differ, or merging them does not give their union.

    Example:
        >>> monday, tuesday = sketches.count({"n": [1, 2, 3]}), sketches.count({"n": [3, 4]})
        >>> sketches.compare(monday, tuesday).intersection
        Estimate(estimate=1.0, lower=1.0, upper=1.0)
    """
    first, second = merge(first), merge(second)  # copies, which no other thread changes
    if first.seed != second.seed:
        if not (coarsen and (shared := common_seed(first.seed, second.seed))):
            raise IncompatibleError(difference(first.seed, second.seed))
        first, second = (one.coarsen(shared.epsilon, shared.delta) for one in (first, second))
    if not first.traits.idempotent:
        raise IncompatibleError(
            f"{first.seed.algorithm} sketches cannot be compared: merging them counts their "
            "common values twice, and so does not give the union"
        )
    sizes = a, b, union = _size(first), _size(second), _union_size(first, second)
    exact = first.exact and second.exact and union.lower == union.upper
    correlated = isinstance(first, HashedSketch)
    combine = _with_shared_errors if correlated and not exact else with_worst_errors

    def part(weights: Sequence[float], ceilings: Sequence[Estimate]) -> Estimate:
        found = combine(sizes, weights)
        most = min(size.estimate for size in ceilings)
        return clipped(found, most, min(size.upper for size in ceilings))

    common = part((1, 1, -1), (a, b))
    if not union.estimate:
        jaccard = Estimate(1.0, float(exact), 1.0)
    else:
        # J is the true similarity just when first + second − (1 + J)·union is 0.
        share = min(common.estimate / union.estimate, 1)
        error = combine(sizes, (1, 1, -1 - share))
        lower, upper = (share + bound / max(union.lower, 1) for bound in error[1:])
        most = min(a.upper, b.upper) / max(a.lower, b.lower, 1)
        ranged = clipped(Estimate(share, lower, upper), 1, min(most, 1))
        jaccard = Estimate(share, share, share) if exact else ranged
    # Without a model of the errors, a range rests on all three sketches being within theirs.
    risk = first.seed.delta * (0 if exact else 1 if correlated else 3)
    only_first, only_second = part((0, -1, 1), (a,)), part((-1, 0, 1), (b,))
    return Overlap(a, b, union, common, only_first, only_second, jaccard, exact, max(1 - risk, 0.0))


def _size(sketch: Sketch) -> Estimate:
    return Estimate(sketch.estimate(), *sketch.bounds())


def _union_size(first: Sketch, second: Sketch) -> Estimate:
    """Exact if both sets are known, even where a sketch of their union would not be."""
    union = first | second
    if first.exact and second.exact and not union.exact:
        ours, theirs = first._exact_set(), second._exact_set()  # noqa: SLF001
        if ours is not None and theirs is not None:
            return Estimate(*[float(len({*ours, *theirs}))] * 3)
    return _size(union)


def with_worst_errors(sizes: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """A weighted sum of the sizes, each taken at whichever end of its range is worse."""
    terms = list(zip(weights, sizes, strict=True))
    return Estimate(
        sum(w * size.estimate for w, size in terms),
        sum(min(w * size.lower, w * size.upper) for w, size in terms),
        sum(max(w * size.lower, w * size.upper) for w, size in terms),
    )


def _with_shared_errors(sizes: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """A weighted sum of the sizes of two sets and their union, whose errors partly cancel.

    A bin is decided by the rarest hash in it, which two sets share with a probability of their
    Jaccard similarity. That is taken as the correlation of their errors.
    """
    a, b, union = (size.estimate for size in sizes)
    x, y, z = (w * (size.upper - size.lower) / 2 for w, size in zip(weights, sizes, strict=True))
    with_first, with_second = min(a / union, 1), min(b / union, 1)
    between = max(with_first + with_second - 1, 0)
    squared = (
        x * x + y * y + z * z + 2 * (x * y * between + x * z * with_first + y * z * with_second)
    )
    # Sets may differ by a few values and yet in no bin. As in Wilson's interval, this term allows
    # for the similarities having been estimated.
    unseen = (sizes[2].upper - sizes[2].lower) ** 2 / (2 * union) + 1
    spread = math.sqrt(max(squared, 0)) + unseen
    total = weights[0] * a + weights[1] * b + weights[2] * union
    return Estimate(total, total - spread, total + spread)


def clipped(found: Estimate, most_likely: float, most: float) -> Estimate:
    """Within what is possible, with the estimate inside its range."""
    estimate = min(max(found.estimate, 0), most_likely)
    # An estimate below zero is known to be too low, so its range is moved up with it.
    upper = min(found.upper + max(estimate - found.estimate, 0), most)
    lower = found.lower - max(found.estimate - estimate, 0)
    return Estimate(
        float(estimate), float(min(max(lower, 0), estimate)), float(max(upper, estimate))
    )
