"""A rooted tree, laid out for look-up by process. Nothing here recurses: a chain is p deep."""

from dataclasses import dataclass
from typing import Self

import networkx as nx

ROOT = 0


@dataclass(frozen=True, repr=False)
class Tree:
    parents: list[int]
    """The root's is -1."""
    children: list[tuple[int, ...]]
    levels: list[int]
    """Distances from the root."""
    heights: list[int]
    """Distances to the farthest descendant."""
    sizes: list[int]
    """Of the subtrees."""
    preorder: list[int]
    """The processes, each before its descendants."""
    ranks: list[int]
    """Places in `preorder`. A subtree's ranks are one range."""

    @property
    def depth(self) -> int:
        return self.heights[ROOT]

    @classmethod
    def spanning(cls, graph: "nx.Graph[int]") -> Self:
        """The breadth-first tree of a connected graph, which for a tree is that tree."""
        count = len(graph)
        parents, levels = [-1] * count, [0] * count
        children: list[list[int]] = [[] for _ in range(count)]
        for parent, child in nx.bfs_edges(graph, ROOT, sort_neighbors=sorted):
            parents[child], levels[child] = parent, levels[parent] + 1
            children[parent].append(child)

        preorder, stack = [], [ROOT]
        while stack:
            preorder.append(stack.pop())
            stack.extend(reversed(children[preorder[-1]]))

        heights, sizes, ranks = [0] * count, [1] * count, [0] * count
        for rank in range(count - 1, 0, -1):
            process = preorder[rank]
            parent = parents[process]
            ranks[process] = rank
            sizes[parent] += sizes[process]
            heights[parent] = max(heights[parent], heights[process] + 1)
        return cls(parents, list(map(tuple, children)), levels, heights, sizes, preorder, ranks)
