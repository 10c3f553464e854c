"""What a process says of its windows, and the bytes of that on the wire."""

import struct
from itertools import groupby
from typing import NamedTuple, Self

from sim.protocol.messages import Kind, Message

_HEADER = struct.Struct("<qqII")
_PAIR = struct.Struct("<II")
_LIFE = struct.Struct("<q")
_RECEIPT = struct.Struct("<qqI")


class Report(NamedTuple):
    life: int
    """When the sender started."""
    their_life: int
    """When the receiver started, as far as the sender knows."""
    since: int
    """The version that this life of the receiver has acknowledged. What is older is left out."""
    version: int
    marks: list[int]
    """For each shard of the sender's subtree, by rank: how many rounds of it are covered."""
    windows: dict[int, bytes]

    def to_message(self) -> Message:
        runs = (_PAIR.pack(mark, len(list(run))) for mark, run in groupby(self.marks))
        parts = (_PAIR.pack(window, len(data)) + data for window, data in self.windows.items())
        kind = Kind.SKETCH if self.windows else Kind.WORKING
        return Message(kind, _HEADER.pack(*self[:4]) + b"".join(runs), b"".join(parts))

    @classmethod
    def from_message(cls, message: Message) -> Self:
        marks: list[int] = []
        for mark, length in _PAIR.iter_unpack(message.shards[_HEADER.size :]):
            marks += [mark] * length
        windows, start = {}, 0
        while start < len(message.payload):
            window, size = _PAIR.unpack_from(message.payload, start)
            start += _PAIR.size + size
            windows[window] = message.payload[start - size : start]
        life, their_life, since, version = _HEADER.unpack_from(message.shards)
        return cls(life, their_life, since, version, marks, windows)


def call(life: int, seed: bytes = b"") -> Message:
    """Report to me, who started then."""
    return Message(Kind.SEED if seed else Kind.FETCH, _LIFE.pack(life), seed)


def receipt(life: int, report: Report) -> Message:
    return Message(Kind.ACK, _RECEIPT.pack(life, report.life, report.version))


def life_in(message: Message) -> int:
    """Of the sender of a call or a receipt."""
    life: int = _LIFE.unpack_from(message.shards)[0]
    return life


def acknowledged_in(message: Message) -> tuple[int, int]:
    """The life and the version of the report that a receipt is for."""
    return _RECEIPT.unpack(message.shards)[1:]
