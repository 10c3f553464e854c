"""From a scenario's `topology` to checked graphs and trees."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

import networkx as nx

from sim.randomness import derive_seed
from sim.scenario import Scenario
from sim.scenario.topology_keys import TopologyKeys
from sim.trees.files import read_graph
from sim.trees.generators import generate_graph
from sim.trees.tree import ROOT, Tree


@dataclass(frozen=True)
class Topology:
    name: str
    tree: Tree
    neighbours: list[list[int]] | None = field(repr=False)
    """The whole graph, kept for gossip only."""


def build_topologies(scenario: Scenario) -> list[Topology]:
    topologies = []
    seen: dict[str, int] = {}
    for number, keys in enumerate(scenario.topology):
        # Seeded by name and not by place, so that a run is the same when it is replayed alone.
        repeat = seen[keys.name] = seen.get(keys.name, 0) + 1
        name = keys.name if repeat == 1 else f"{keys.name} #{repeat}"
        try:
            graph = _graph(keys, scenario, derive_seed(scenario.seed, "topology", name))
        except ValueError as error:
            listed = isinstance(scenario.document.data.get("topology"), list)
            path = ("topology", number) if listed else ("topology",)
            raise scenario.error(path, str(error)) from error
        neighbours = None
        if scenario.protocol.mode == "gossip":
            neighbours = [sorted(graph[process]) for process in range(scenario.processes)]
        topologies.append(Topology(name, Tree.spanning(graph), neighbours))
    return topologies


def _graph(keys: TopologyKeys, scenario: Scenario, seed: int) -> "nx.Graph[int]":
    if keys.kind:
        return generate_graph(keys, scenario.processes, seed)
    graph = read_graph(scenario.document.folder / keys.file) if keys.file else nx.Graph(keys.edges)
    if scenario.processes == 1:
        graph.add_node(ROOT)
    needs_tree = not keys.spanning and scenario.protocol.mode != "gossip"
    if problem := _problem(graph, scenario.processes, needs_tree):
        raise ValueError(f"{keys.file or 'the graph'} {problem}")
    return graph


def _problem(graph: "nx.Graph[int]", processes: int, needs_tree: bool) -> str | None:
    everyone = range(processes)
    if strangers := _listing(sorted(node for node in graph if node not in everyone)):
        return f"names {strangers}, but the processes are 0 to {processes - 1}"
    if absent := _listing(process for process in everyone if process not in graph):
        return f"misses {absent}; it must name all of 0 to {processes - 1}"
    if looped := _listing(nx.nodes_with_selfloops(graph)):
        return f"is not a tree: it joins {looped} to itself"
    reached = nx.node_connected_component(graph, ROOT)
    if cut_off := _listing(process for process in everyone if process not in reached):
        return f"is not connected: no path leads from the root to {cut_off}"
    if needs_tree and graph.number_of_edges() >= processes:
        cycle = _listing(edge[0] for edge in nx.find_cycle(graph, ROOT))
        return (
            f"is not a tree: it has a cycle through {cycle}; "
            "add `spanning: true` to merge along a spanning tree of it"
        )
    return None


def _listing(processes: Iterable[int]) -> str:
    first = [str(process) for process in itertools.islice(processes, 9)]
    if len(first) > 8:
        first[8] = "..."
    return f"process{'es' * (len(first) > 1)} {', '.join(first)}" if first else ""
