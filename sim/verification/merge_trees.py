"""Every order and every binary merge tree of a few keys, on top of a sketch that may be filled.

Each leaf is a sketch of one key. The first key's leaf holds the filling too, so the filled sketch
stands on both sides of merges.
"""

import math
import time
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations
from typing import Any

from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest

LEAVES = 6
_SECONDS = 60  # for one filling
_ARGUMENTS_KEPT = 512

MergeTree = int | tuple["MergeTree", "MergeTree"]
"""A leaf's number; or the sketch that merges, and its argument."""


def tree_count(leaves: int) -> int:
    """Orders times shapes, which a Catalan number counts."""
    return math.factorial(2 * leaves - 2) // math.factorial(leaves - 1)


def all_trees(leaves: tuple[int, ...]) -> Iterator[MergeTree]:
    if len(leaves) == 1:
        yield leaves[0]
    for size in range(1, len(leaves)):
        for given in combinations(leaves, size):
            own = tuple(leaf for leaf in leaves if leaf not in given)
            for argument in all_trees(given):
                for tree in all_trees(own):
                    yield tree, argument


def affordable_leaves(subject: SketchUnderTest, keys: Keys) -> int:
    """Fewer than `LEAVES` if so many trees would take minutes on a sketch of these keys."""

    def seconds_for_a_tree() -> float:
        start = time.process_time()
        subject.dump(subject.update(subject.of(keys[-1:]), keys))
        return time.process_time() - start

    seconds = min(seconds_for_a_tree() for _ in range(3))
    return max(n for n in range(2, LEAVES + 1) if n == 2 or tree_count(n) * seconds <= _SECONDS)


def check(subject: SketchUnderTest, keys: Keys, most_leaves: int = LEAVES) -> None:
    """The last keys are the leaves, and those before them are the filling."""
    filled = max(len(keys) - most_leaves, 0)
    filling, parts = keys[:filled], [keys[i : i + 1] for i in range(filled, len(keys))]
    leaves, expected = tuple(range(len(parts))), subject.dump(subject.of(keys))
    beside = f" on top of {filled:,} others" if filled else ""

    for order in permutations(leaves):
        if subject.dump(subject.of(filling, *(parts[leaf] for leaf in order))) != expected:
            detail = f"the bytes differ when the keys come in the order {list(order)}{beside}"
            raise LawViolation("merge-trees", detail)

    def build(tree: MergeTree) -> Any:
        if isinstance(tree, int):
            return subject.of(filling, parts[0]) if tree == 0 else subject.of(parts[tree])
        return subject.merge(build(tree[0]), argument(tree[1]))

    # The law `argument` says that a merge leaves these as they are, so they can be used again.
    argument = lru_cache(_ARGUMENTS_KEPT)(build)
    for tree in all_trees(leaves) if subject.algorithm.why_no_merge is None else ():
        if subject.dump(build(tree)) != expected:
            detail = f"the bytes differ when the keys merge as {_written(tree)}{beside}"
            raise LawViolation("merge-trees", detail)


def _written(tree: MergeTree) -> str:
    return str(tree) if isinstance(tree, int) else f"({_written(tree[0])} | {_written(tree[1])})"
