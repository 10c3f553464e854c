"""Finds the sizes at which a sketch changes its form, such as from a list to a table.

Only its outside can be seen: the length of its bytes bends or jumps, their first byte changes, or
the estimate stops being exact. A wrong guess costs a few more checks, and nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

from sim.verification.sketch_under_test import Keys, SketchUnderTest

_BEND = 0.02  # of the length; entropy-coded bytes wander by less


class _Shape(NamedTuple):
    length: int
    tag: bytes
    exact: bool


class FormSearch:
    def __init__(self, subject: SketchUnderTest, keys: Keys) -> None:
        self._subject, self._keys = subject, keys
        self._shapes: dict[int, _Shape] = {}

    def changes(self, low: int, high: int) -> set[int]:
        """The last sizes of a form, from `low` to `high`."""
        found = set()
        if self._shape(low).exact and not self._shape(high).exact:
            found.add(self._last(low, high, lambda shape: shape.exact))
        tag = self._shape(low).tag
        if self._shape(low // 2).tag == tag != self._shape(high).tag:
            found.add(self._last(low, high, lambda shape: shape.tag == tag))
        if self._bend(low, high) > _BEND * self._shape(high).length:
            found.add(self._sharpest(low, high))
        return found

    def _shape(self, size: int) -> _Shape:
        if size not in self._shapes:
            sketch = self._subject.of(self._keys[:size])
            data, exact = self._subject.dump(sketch), self._subject.answer(sketch).estimate == size
            self._shapes[size] = _Shape(len(data), data[:1], exact)
        return self._shapes[size]

    def _last(self, low: int, high: int, holds: Callable[[_Shape], bool]) -> int:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if holds(self._shape(middle)) else (low, middle)
        return low

    def _bend(self, low: int, high: int) -> float:
        """How far the length in the middle lies from the straight line between the ends."""
        middle = (low + high) // 2
        first, between, last = (self._shape(size).length for size in (low, middle, high))
        return abs(first + (last - first) * (middle - low) / max(high - low, 1) - between)

    def _sharpest(self, low: int, high: int) -> int:
        while high - low > 2:
            middle = (low + high) // 2
            left, right = self._bend(low, middle), self._bend(middle, high)
            if left == right == 0:
                return middle
            low, high = (low, middle) if left > right else (middle, high)
        return low
