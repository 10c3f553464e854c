"""The trees and network graphs that a scenario can name."""

import math

import networkx as nx

from sim.scenario.topology_keys import TopologyKeys

MAX_COMPLETE = 1_000


def generate_graph(keys: TopologyKeys, processes: int, seed: int) -> "nx.Graph[int]":
    graph: nx.Graph[int]
    match keys.kind if processes > 2 else "chain":
        case "star":
            graph = nx.star_graph(processes - 1)
        case "chain":
            graph = nx.path_graph(processes)
        case "binary":
            graph = nx.full_rary_tree(2, processes)
        case "k-ary":
            graph = nx.full_rary_tree(min(keys.arity, processes), processes)
        case "binomial":
            # networkx has only those of 2^k nodes. A parent is its child less the lowest set bit.
            graph = nx.Graph((child & (child - 1), child) for child in range(1, processes))
        case "random":
            graph = nx.random_labeled_tree(processes, seed=seed)
        case "grid":
            graph = _grid(processes, keys.columns or math.isqrt(processes - 1) + 1)
        case "small-world":
            # Newman and Watts add short cuts and remove nothing, so the graph stays connected.
            neighbours = min(keys.neighbours, processes)
            graph = nx.newman_watts_strogatz_graph(processes, neighbours, keys.shortcuts, seed)
        case "scale-free":
            graph = nx.barabasi_albert_graph(processes, min(keys.attachments, processes - 1), seed)
        case "ring":
            graph = nx.cycle_graph(processes)
        case _:
            if processes > MAX_COMPLETE:
                raise ValueError(f"the limit for a complete graph is {MAX_COMPLETE:,} processes")
            graph = nx.complete_graph(processes)
    return graph


def _grid(processes: int, columns: int) -> "nx.Graph[int]":
    """Filled row by row, so the last row may be short."""
    graph: nx.Graph[int] = nx.Graph((i - 1, i) for i in range(processes) if i % columns)
    graph.add_edges_from((i - columns, i) for i in range(columns, processes))
    return graph
