"""Carries messages, and does to them what the scenario says.

A seed or sketch of n bytes holds its sender's uplink for n / bandwidth. Its first bit arrives one
latency after it left, and it then holds the receiver's downlink for as long. Each serves one
message at a time. The other messages are a few bytes long, and pass the queues.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

from sim.network.agenda import Agenda, Phase
from sim.network.faults import Faults
from sim.network.links import Link, Links
from sim.protocol.machine import Send
from sim.protocol.messages import Kind, encode
from sim.results import EventKind, Recorder
from sim.scenario import Scenario
from sim.scenario.values import SECOND


@dataclass(slots=True)
class Packet:
    sender: int
    receiver: int
    frame: bytes
    # The rest is for the trace and the queues, and no process sees it.
    kind: Kind
    number: int
    duration: int
    link: Link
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
        self.links = Links(scenario.network, scenario.seed, scenario.processes)
        self._faults = faults
        self._agenda = agenda
        self._record = recorder.record
        self._deliver = deliver
        self._numbers = itertools.count()
        self._uplink_free = [0] * scenario.processes
        self._downlink_free = [0] * scenario.processes

    def empty_uplink(self, process: int) -> None:
        self._uplink_free[process] = 0

    def send(self, sender: int, send: Send, ready: int) -> None:
        """Send the message as soon from `ready` on as the uplink allows."""
        receiver, message, faults = send.receiver, send.message, self._faults
        link = self.links.between(sender, receiver)
        settings, kind, frame = link.settings, message.kind, encode(message)
        start, duration, end, size = ready, 0, None, len(frame)
        if message.payload:
            end = start
            if settings.bandwidth:
                duration = transfer_time(size, settings.bandwidth)
                start = max(ready, self._uplink_free[sender])
                end = self._uplink_free[sender] = start + duration
            link.clear_at = end
            if sender in faults.outages and faults.crashes_within(sender, self._agenda.now, end):
                return

        number, checksum = next(self._numbers), int.from_bytes(frame[-4:], "little")
        self._record(
            start, EventKind.SEND, sender, receiver, kind, number, size, end, send.cutoff, checksum
        )
        packet = Packet(sender, receiver, frame, kind, number, duration, link)
        if faults.partitions and faults.blocks(sender, receiver, start):
            self._record_fault(start, EventKind.BLOCK, packet)
        elif (settings.loss and link.random.chance(settings.loss)) or number in faults.lost:
            self._record_fault(start, EventKind.LOSE, packet)
        else:
            delay = faults.delays.get(number, 0)
            if delay:
                self._record_fault(start, EventKind.DELAY, packet)
            is_copied = number in faults.duplicated
            self._propagate(packet, start if is_copied else start + delay)
            if (settings.duplicate and link.random.chance(settings.duplicate)) or is_copied:
                self._record_fault(start, EventKind.DUPLICATE, packet)
                self._propagate(packet, start + delay)

    def _record_fault(self, time: int, fault: EventKind, packet: Packet) -> None:
        size = len(packet.frame)
        self._record(time, fault, packet.sender, packet.receiver, packet.kind, packet.number, size)

    def _propagate(self, packet: Packet, start: int) -> None:
        link = packet.link
        if link.settings.corrupt and link.random.chance(link.settings.corrupt):
            frame, bit = bytearray(packet.frame), link.random.below(8 * len(packet.frame))
            frame[bit // 8] ^= 1 << bit % 8
            packet = replace(packet, frame=bytes(frame), damaged=True)
        then = self._enter_downlink if packet.duration else self._arrive
        self._agenda.schedule(start + link.draw_delay(), Phase.WORK, then, packet)

    def _enter_downlink(self, packet: Packet) -> None:
        now = self._agenda.now
        start = max(now, self._downlink_free[packet.receiver])
        end = self._downlink_free[packet.receiver] = start + packet.duration
        if start > now:
            packet.link.clear_at = max(packet.link.clear_at, end)
        self._agenda.schedule(end, Phase.WORK, self._arrive, packet)

    def _arrive(self, packet: Packet) -> None:
        now, sender, receiver = self._agenda.now, packet.sender, packet.receiver
        link, number, size = packet.link, packet.number, len(packet.frame)
        if number < link.latest:
            self._record(now, EventKind.REORDER, receiver, sender, packet.kind, number, size)
        else:
            link.latest = number
        if not self._deliver(packet):
            fate = EventKind.MISS
        else:
            fate = EventKind.CORRUPT if packet.damaged else EventKind.DELIVER
        self._record(now, fate, receiver, sender, packet.kind, number, size)
