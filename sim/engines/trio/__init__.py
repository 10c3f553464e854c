"""The simulation: a Trio task for each process, in virtual time."""

from sim.engines.trio.simulation import simulate

__all__ = ["simulate"]
