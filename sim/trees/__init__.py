"""Who talks to whom: merge trees and the network graphs that they span."""

from sim.trees.topology import Topology, build_topologies
from sim.trees.tree import ROOT, Tree

__all__ = ["ROOT", "Topology", "Tree", "build_topologies"]
