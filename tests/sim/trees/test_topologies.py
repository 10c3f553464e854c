from pathlib import Path

import networkx as nx
import pytest

import sim
from sim.trees import build_topologies
from tests.sim.support import GRAPHS, TREES, small


def tree_of(topology, processes=8):
    return build_topologies(sim.load_scenario(small(processes=processes, topology=topology)))[
        0
    ].tree


@pytest.mark.parametrize("processes", [1, 2, 3, 37])
@pytest.mark.parametrize("topology", [*TREES, *GRAPHS, "ring", "complete"])
def test_every_kind_is_a_tree_over_all_processes(topology, processes):
    tree = tree_of(topology, processes)
    graph = nx.empty_graph(processes)
    graph.add_edges_from(list(enumerate(tree.parents))[1:])
    assert nx.is_tree(graph)
    assert dict(enumerate(tree.levels)) == nx.shortest_path_length(graph, 0)


@pytest.mark.parametrize(
    ("topology", "depth", "children"),
    [
        ("star", 1, 63),
        ("chain", 63, 1),
        ("binary", 6, 2),
        ("8-ary", 2, 8),
        ("binomial", 6, 6),
        ("grid", 14, 2),
    ],
)
def test_the_shapes(topology, depth, children):
    tree = tree_of(topology, 64)
    assert (tree.depth, len(tree.children[0])) == (depth, children)


@pytest.mark.parametrize(
    "text",
    ["0 1\n1 2\n0 3\n", "\ufeffsource,target\r\n0,1\r\n2,1\r\n3,0", "# a tree\n0;1;9\n1\t2\n0 3"],
)
def test_a_tree_from_an_edge_list(text):
    Path("tree.txt").write_bytes(text.encode())
    assert tree_of({"file": "tree.txt"}, 4).parents == [-1, 0, 1, 0]


def test_a_tree_from_graphml():
    nx.write_graphml(nx.Graph([(0, 1), (1, 2), (0, 3)]), "tree.graphml")
    assert tree_of({"file": "tree.graphml"}, 4).parents == [-1, 0, 1, 0]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0 1\n1 2\n2 0\n2 3", "has a cycle"),
        ("0 1\n1 2", "misses process 3"),
        ("0 1\n2 3", "no path leads from the root to processes 2, 3"),
        ("0 1\n1 2\n2 3\n3 4", "names process 4"),
        ("0 1\n1 2\n2 3\n3 3", "joins process 3 to itself"),
        ("0 1\n1 two", "tree.txt:2: expected two process numbers"),
    ],
)
def test_a_graph_that_is_no_tree_of_all_processes_is_refused_with_the_reason(text, reason):
    Path("tree.txt").write_text(text)
    with pytest.raises(sim.InputError, match=reason):
        tree_of({"file": "tree.txt"}, 4)


def test_a_graph_with_cycles_is_spanned_on_request():
    assert tree_of({"edges": [[0, 1], [1, 2], [2, 0]], "spanning": True}, 3).parents == [-1, 0, 0]
