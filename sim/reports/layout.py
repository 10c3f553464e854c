"""Which processes a picture shows, and where in the unit square."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeVar

import networkx as nx

from sim.trees import ROOT, Tree

MOST_SHOWN = 128

Point = tuple[float, float]
_Item = TypeVar("_Item")


def evenly(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most so many, with the first and the last among them."""
    if len(items) <= most:
        return list(items)
    return [items[place * (len(items) - 1) // (most - 1)] for place in range(most)]


def outline(tree: Tree, notable: Sequence[int]) -> dict[int, int]:
    """The processes to show, in preorder, each with its nearest shown ancestor; the root with -1.

    Of a large tree these are a sample and the points at which its branches part, which keeps the
    tree's shape.
    """
    shown = set(tree.preorder)
    if len(shown) > MOST_SHOWN:
        shown = {*evenly(tree.preorder, 3 * MOST_SHOWN // 8), *evenly(notable, MOST_SHOWN // 8)}
        for one, other in pairwise(sorted(shown, key=tree.ranks.__getitem__)):
            while not _is_above(tree, one, other):
                one = tree.parents[one]
            shown.add(one)
    above, path = {}, [-1]
    for process in sorted(shown, key=tree.ranks.__getitem__):
        while process != ROOT and not _is_above(tree, path[-1], process):
            path.pop()
        above[process] = path[-1]
        path.append(process)
    return above


def _is_above(tree: Tree, ancestor: int, process: int) -> bool:
    return 0 <= tree.ranks[process] - tree.ranks[ancestor] < tree.sizes[ancestor]


def place_tree(tree: Tree, above: dict[int, int]) -> dict[int, Point]:
    processes = list(above)
    if len(processes) == 1:
        return {ROOT: (0.5, 0.5)}
    if tree.depth == len(tree.parents) - 1:
        return _snake(processes)
    if tree.depth == 1:
        return {ROOT: (0.5, 0.5)} | _circle(processes[1:])
    inner = set(above.values())
    leaves = [process for process in processes if process not in inner]
    extents = {leaf: [(place + 0.5) / len(leaves)] for place, leaf in enumerate(leaves)}
    depth, points = max(tree.levels[process] for process in processes), {}
    for process in reversed(processes):
        x = (min(extents[process]) + max(extents[process])) / 2
        points[process] = x, tree.levels[process] / depth
        extents.setdefault(above[process], []).append(x)
    return points


def place_graph(processes: Sequence[int], edges: Iterable[tuple[int, int]]) -> dict[int, Point]:
    graph: nx.Graph[int] = nx.empty_graph(processes)
    graph.add_edges_from(edges)
    start = _circle(sorted(processes))
    found = nx.spring_layout(graph, pos=start, iterations=200, scale=0.5, center=(0.5, 0.5), seed=0)
    return {process: (float(x), float(y)) for process, (x, y) in found.items()}


def _snake(processes: Sequence[int]) -> dict[int, Point]:
    side = math.isqrt(len(processes) - 1) + 1
    points = {}
    for place, process in enumerate(processes):
        row, column = divmod(place, side)
        points[process] = (side - 1 - column if row % 2 else column) / (side - 1), row / (side - 1)
    return points


def _circle(processes: Sequence[int]) -> dict[int, Point]:
    angles = (math.tau * place / len(processes) for place in range(len(processes)))
    return {
        process: (0.5 + math.sin(angle) / 2, 0.5 - math.cos(angle) / 2)
        for process, angle in zip(processes, angles, strict=True)
    }
