"""Graphs from edge lists and GraphML."""

import re
import warnings
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx

from sim.scenario.text import read_limited, read_text
from sim.scenario.values import shown
from sketches import InputError

MAX_FILE_SIZE = 32 * 1024 * 1024

# Graph editors call their nodes n0, n1, ...; spreadsheets may write 1.0.
_PROCESS = re.compile(r"n?([0-9]{1,18})(\.0+)?")
_SEPARATORS = re.compile(r"""(?:[\s,;|"']|->|--)+""")


def read_graph(path: Path) -> "nx.Graph[int]":
    if path.suffix.lower() in (".graphml", ".xml"):
        return _read_graphml(path)
    return _read_edge_list(path)


def _read_edge_list(path: Path) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.Graph()
    for number, line in enumerate(read_text(path, MAX_FILE_SIZE).split("\n"), start=1):
        # Whatever follows the two ends, such as a weight, is no concern of ours.
        fields = [field for field in _SEPARATORS.split(line.partition("#")[0]) if field][:2]
        ends = [int(match[1]) for field in fields if (match := _PROCESS.fullmatch(field))]
        if len(ends) == 2:
            graph.add_edge(*ends)
        elif fields and (graph or ends):  # words above the first edge are a header
            raise InputError(
                f"{path}:{number}: expected two process numbers, such as `0 1`, not {shown(line)}"
            )
    return graph


def _read_graphml(path: Path) -> "nx.Graph[int]":
    data = read_limited(path, MAX_FILE_SIZE)
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError(f"{path}: XML entities are not allowed in a graph file")
    try:
        with warnings.catch_warnings(action="ignore"):  # about attributes, which we do not read
            named = nx.parse_graphml(data.lstrip())  # type: ignore[call-overload]
    except (ParseError, nx.NetworkXError, LookupError, ValueError) as error:
        raise InputError(f"{path}: not valid GraphML: {error}") from error
    numbers = {}
    for name in named:
        if not (match := _PROCESS.fullmatch(name.strip())):
            raise InputError(
                f"{path}: the node {shown(name)} is no process; name them 0, 1, ... or n0, n1, ..."
            )
        numbers[name] = int(match[1])
    graph: nx.Graph[int] = nx.empty_graph(numbers.values())
    graph.add_edges_from((numbers[one], numbers[other]) for one, other in named.edges())
    return graph
