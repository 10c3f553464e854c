"""The union of each run of neighbours, in three merges each, however long the run.

The items are cut into blocks as long as a run, so that each run is the end of one block and the
start of the next (van Herk; Gil and Werman). No item is merged twice into one result.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import TypeVar

_Item = TypeVar("_Item")


def sliding(
    items: Sequence[_Item], length: int, union: Callable[[_Item, _Item], _Item]
) -> Iterator[_Item]:
    """For each item, its union with the `length` − 1 before it. `union` changes no argument."""
    for start in range(0, len(items), length):
        before = items[start - length + 1 : start] if start else []
        ends = list(accumulate(reversed(before), union))
        for beginning in accumulate(items[start : start + length], union):
            yield union(ends.pop(), beginning) if ends else beginning
