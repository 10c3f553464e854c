"""Carries messages, and does to them what the scenario says.

A seed or sketch of n bytes holds its sender's uplink for n / bandwidth. Its first bit arrives one
latency after it left, and it then holds the receiver's downlink for as long. Each serves one
message at a time. The other messages are a few bytes long, and pass the queues.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from sim.network.agenda import Agenda, Phase
from sim.network.faults import Faults
from sim.network.links import Link, Links
from sim.protocol.machine import Send
from sim.protocol.messages import Kind, encode
from sim.results import EventKind, Recorder
from sim.scenario import Scenario
from sim.scenario.values import SECOND


class Packet(NamedTuple):
    sender: int
    receiver: int
    frame: bytes
    # The rest is for the trace and the queues, and no process sees it.
    kind: Kind
    number: int
    duration: int
    damaged: bool = False


def transfer_time(size: int, bandwidth: int | None) -> int:
    return -(-size * 8 * SECOND // bandwidth) if bandwidth else 0


class Network:
    def __init__(
        self,
        scenario: Scenario,
        faults: Faults,
        agenda: Agenda,
        recorder: Recorder,
        deliver: Callable[[Packet], bool],
    ) -> None:
        """`deliver` says whether the receiver was up."""
        self._links = Links(scenario.network, scenario.seed)
        self._faults = faults
        self._agenda = agenda
        self._record = recorder.record
        self._deliver = deliver
        self._numbers = itertools.count()
        self._uplink_free = [0] * scenario.processes
        self._downlink_free = [0] * scenario.processes

    def clear_at(self, sender: int, receiver: int) -> int:
        """When the sender's last seed or sketch for this receiver is through the queues."""
        link = self._links.get((sender, receiver))
        return link.clear_at if link else 0

    def empty_uplink(self, process: int) -> None:
        self._uplink_free[process] = 0

    def send(self, sender: int, send: Send, ready: int) -> None:
        """Send the message as soon from `ready` on as the uplink allows."""
        receiver, message, cutoff = send
        link = self._links[sender, receiver]
        frame = encode(message)
        start, duration, end = ready, 0, None
        if message.payload:
            duration = transfer_time(len(frame), link.keys.bandwidth)
            if duration:
                start = max(ready, self._uplink_free[sender])
                self._uplink_free[sender] = start + duration
            end = link.clear_at = start + duration
            if end > self._agenda.now and self._faults.crashes_within(
                sender, self._agenda.now, end
            ):
                return

        number, size = next(self._numbers), len(frame)
        about = (sender, receiver, message.kind, number, size)
        checksum = int.from_bytes(frame[-4:], "little")
        self._record(start, EventKind.SEND, *about, end, cutoff, checksum)
        if self._faults.blocks(sender, receiver, start):
            self._record(start, EventKind.BLOCK, *about)
        elif link.random.chance(link.keys.loss) or number in self._faults.lost:
            self._record(start, EventKind.LOSE, *about)
        else:
            packet = Packet(sender, receiver, frame, message.kind, number, duration)
            delay = self._faults.delays.get(number, 0)
            if delay:
                self._record(start, EventKind.DELAY, *about)
            is_copied = number in self._faults.duplicated
            self._propagate(packet, link, start if is_copied else start + delay)
            if link.random.chance(link.keys.duplicate) or is_copied:
                self._record(start, EventKind.DUPLICATE, *about)
                self._propagate(packet, link, start + delay)

    def _propagate(self, packet: Packet, link: Link, start: int) -> None:
        if link.random.chance(link.keys.corrupt):
            frame, bit = bytearray(packet.frame), link.random.below(8 * len(packet.frame))
            frame[bit // 8] ^= 1 << bit % 8
            packet = packet._replace(frame=bytes(frame), damaged=True)
        then = self._enter_downlink if packet.duration else self._arrive
        self._agenda.schedule(start + link.draw_delay(), Phase.WORK, then, packet)

    def _enter_downlink(self, packet: Packet) -> None:
        now = self._agenda.now
        start = max(now, self._downlink_free[packet.receiver])
        end = self._downlink_free[packet.receiver] = start + packet.duration
        if start > now:
            link = self._links[packet.sender, packet.receiver]
            link.clear_at = max(link.clear_at, end)
        self._agenda.schedule(end, Phase.WORK, self._arrive, packet)

    def _arrive(self, packet: Packet) -> None:
        now = self._agenda.now
        about = (packet.receiver, packet.sender, packet.kind, packet.number, len(packet.frame))
        link = self._links[packet.sender, packet.receiver]
        if packet.number < link.latest:
            self._record(now, EventKind.REORDER, *about)
        else:
            link.latest = packet.number
        if not self._deliver(packet):
            kind = EventKind.MISS
        else:
            kind = EventKind.CORRUPT if packet.damaged else EventKind.DELIVER
        self._record(now, kind, *about)
