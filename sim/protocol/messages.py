"""What processes say to each other, and its bytes on the wire."""

import struct
import zlib
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple


class Kind(StrEnum):
    HELLO = "hello"
    """I have no seed."""
    SEED = "seed"
    """Here is the seed; in a tree, report to me."""
    WORKING = "working"
    """I have the seed, and my sketch will follow; with windows, a report without a sketch."""
    PROBE = "probe"
    """I am still waiting for your sketch; with windows, are you there again?"""
    SKETCH = "sketch"
    """The sketch of these shards."""
    ACK = "ack"
    """I have your sketch; in gossip, I hold these shards."""
    LATE = "late"
    """I have reported already, so take your sketch to the root."""
    FETCH = "fetch"
    """From the root: send me the sketch of your own shard. With windows: report to me."""
    SHARD = "shard"
    """The sketch of my own shard."""
    PROGRESS = "progress"
    """In continuous mode: the sketch of what my subtree has seen so far."""
    OFFER = "offer"
    """In gossip: I hold these shards; which do you?"""


CARRIES_SKETCH = frozenset({Kind.SKETCH, Kind.SHARD, Kind.PROGRESS})


class Message(NamedTuple):
    kind: Kind
    shards: bytes = b""
    payload: bytes = b""
    """A serialized seed or sketch."""


_KINDS = list(Kind)
_CODES = {kind: code for code, kind in enumerate(_KINDS)}
_HEADER = struct.Struct("<BI")  # the kind, and the length of `shards`
_SHORT = 64  # bytes. Most messages are that short, and the same few are sent again and again.


def encode(message: Message) -> bytes:
    is_short = not message.shards and len(message.payload) < _SHORT
    return _encode_short(message) if is_short else _encode(message)


def decode(frame: bytes) -> Message | None:
    """None if the frame was damaged."""
    return _decode_short(frame) if len(frame) < _SHORT else _decode(frame)


def _encode(message: Message) -> bytes:
    kind, shards, payload = message
    body = _HEADER.pack(_CODES[kind], len(shards)) + shards + payload
    return body + zlib.crc32(body).to_bytes(4, "little")


def _decode(frame: bytes) -> Message | None:
    body = frame[:-4]
    if len(body) < _HEADER.size or zlib.crc32(body) != int.from_bytes(frame[-4:], "little"):
        return None
    code, length = _HEADER.unpack_from(body)
    payload_start = _HEADER.size + length
    return Message(_KINDS[code], body[_HEADER.size : payload_start], body[payload_start:])


_encode_short, _decode_short = lru_cache(_encode), lru_cache(_decode)
