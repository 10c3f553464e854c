"""`SetExpression`: what `&`, `-` and `|` make of sketches.

An expression is held as the regions of its operands' Venn diagram that it covers, so that two ways
of writing one set are one expression.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from sketches.core.notebook import html_table
from sketches.core.seed import Seed, require_same
from sketches.core.sketch import Sketch
from sketches.errors import InputError
from sketches.overlaps.comparison import Estimate
from sketches.overlaps.operands import Operand, Size
from sketches.overlaps.wording import unsettled

MOST_OPERANDS = 4


class _Diagram(NamedTuple):
    operands: tuple[Operand, ...]
    regions: frozenset[int]
    """Bit i of a region says whether it lies in operand i."""

    def outside(self, place: int) -> "_Diagram":
        """The regions outside that operand, in the diagram of the others."""
        low = (1 << place) - 1
        regions = (r & low | r >> 1 & ~low for r in self.regions if not r >> place & 1)
        return _Diagram(self.operands[:place] + self.operands[place + 1 :], frozenset(regions))

    def pruned(self) -> "_Diagram":
        """Without the operands that make no difference."""
        for place, operand in enumerate(self.operands):
            if operand.is_empty or all(r ^ 1 << place in self.regions for r in self.regions):
                return self.outside(place).pruned()
        return self

    def merged(self) -> "_Diagram":
        """With one operand for those that matter only through their union."""
        for first, second in combinations(range(len(self.operands)), 2):
            both = 1 << first | 1 << second
            ways = (1 << first, 1 << second, both)
            if all(r & ~both | w in self.regions for r in self.regions if r & both for w in ways):
                operands = list(self.operands)
                operands[first] |= operands[second]
                return _Diagram(tuple(operands), self.regions).outside(second).merged()
        return self


class SetExpression:
    """The intersection `a & b` or the difference `a - b` of sketches, nested with `|` at will.

    It keeps copies of its sketches, which must have one seed. It may have up to four, where those
    that count only through their union are one.

    Raises:
        IncompatibleError: The seeds differ, or merging the sketches does not give their union.
        InputError: There are more than four sketches.

    Example:
        >>> before, today, later = (sketches.count({"n": n}) for n in ([1, 2], [2, 3, 4], [1, 4]))
        >>> came_back = (today - before) & later
        >>> came_back.estimate(), came_back.bounds(), came_back.exact
        (1.0, (1.0, 1.0), True)
    """

    def __init__(self, sketch: Sketch) -> None:
        self._seed = sketch.seed
        self._diagram = _Diagram((Operand(sketch.copy(), sketch),), frozenset({1}))

    @property
    def seed(self) -> Seed:
        """That of its sketches."""
        return self._seed

    def estimate(self) -> float:
        """The number of distinct values."""
        return self._size.estimate

    def bounds(self) -> tuple[float, float]:
        """A confidence interval: it holds the true count with probability 1 − delta."""
        return self._size.figure.lower, self._size.figure.upper

    @property
    def exact(self) -> bool:
        """Whether the estimate is the true count, barring a collision of 64-bit keys."""
        return self._size.figure.lower == self._size.figure.upper

    @cached_property
    def _size(self) -> Size:
        return Size(*self._diagram.pruned().merged())

    def __and__(self, other: "Sketch | SetExpression") -> "SetExpression":
        return self._combined(other, operator.and_)

    def __or__(self, other: "Sketch | SetExpression") -> "SetExpression":
        return self._combined(other, operator.or_)

    def __sub__(self, other: "Sketch | SetExpression") -> "SetExpression":
        return self._combined(other, lambda ours, theirs: ours and not theirs)

    def __ror__(self, other: Sketch) -> "SetExpression":
        return self | other if isinstance(other, Sketch) else NotImplemented

    def _combined(
        self, other: "Sketch | SetExpression", keeps: Callable[[bool, bool], bool]
    ) -> "SetExpression":
        if not isinstance(other, Sketch | SetExpression):
            return NotImplemented
        require_same(self._seed, other.seed)
        ours = self._diagram
        theirs = (SetExpression(other) if isinstance(other, Sketch) else other)._diagram
        operands = list(ours.operands)
        operands += [one for one in theirs.operands if not any(map(one.is_same_set, operands))]
        places = [list(map(one.is_same_set, operands)).index(True) for one in theirs.operands]
        regions = frozenset(
            region
            for region in range(1, 2 ** len(operands))
            if keeps(
                region % 2 ** len(ours.operands) in ours.regions,
                sum((region >> place & 1) << i for i, place in enumerate(places)) in theirs.regions,
            )
        )
        diagram = _Diagram(tuple(operands), regions).pruned()
        # A merged operand is no longer known where it comes again, so merging waits if it can.
        if len(diagram.operands) > MOST_OPERANDS:
            diagram = diagram.merged()
        if len(diagram.operands) > MOST_OPERANDS:
            raise InputError(
                f"the expression has {len(diagram.operands)} sketches, and the limit is "
                f"{MOST_OPERANDS}. Sketches that count only through their union are one"
            )
        combined = SetExpression.__new__(SetExpression)
        combined._seed, combined._diagram = self._seed, diagram
        return combined

    def __repr__(self) -> str:
        if self.exact:
            return f"<set expression of exactly {self.estimate():,.0f} values>"
        estimate, lower, upper = self._size.figure
        lower, upper = math.floor(lower), math.ceil(upper)
        facts = f"set expression of about {estimate:,.0f} values, {lower:,.0f} to {upper:,.0f}"
        return f"<{facts}>" if lower else f"<{facts}. {self._unsettled()}>"

    def _unsettled(self) -> str:
        largest = max(one.size.estimate for one in self._diagram.operands)
        return unsettled("It cannot be told from none: it", self._size.figure, largest, self._seed)

    def _repr_html_(self) -> str:
        caption = "set expression" if self.exact or self.bounds()[0] else self._unsettled()
        return html_table(caption, (), [((), *self._size.figure, self.exact)])


def measure(operands: Sequence[Operand], regions: frozenset[int]) -> Estimate:
    """The size of these regions together. Bit i of a region says whether it lies in operand i."""
    return Size(*_Diagram(tuple(operands), regions).pruned().merged()).figure
