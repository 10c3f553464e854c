"""The simulated world: virtual time, links and faults."""

from sim.network.agenda import Agenda, Phase
from sim.network.faults import Faults
from sim.network.transport import Network, Packet

__all__ = ["Agenda", "Faults", "Network", "Packet", "Phase"]
