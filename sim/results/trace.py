"""Everything that happened in a run, in order of time."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple


class EventKind(StrEnum):
    # At the sender, with the receiver as peer
    SEND = "send"
    LOSE = "lose"
    BLOCK = "block"
    """Lost to a partition."""
    DUPLICATE = "duplicate"
    DELAY = "delay"
    """Held back by a fault that names it."""
    # At the receiver, with the sender as peer. Each copy ends in one of the first three.
    DELIVER = "deliver"
    CORRUPT = "corrupt"
    MISS = "miss"
    """The receiver was down."""
    REORDER = "reorder"
    """It arrived after a later message on its link."""
    # At one process
    BUILD_START = "build-start"
    BUILD_END = "build-end"
    MERGE = "merge"
    ANSWER = "answer"
    PUBLISH = "publish"
    """A window's first answer, or a revision."""
    CRASH = "crash"
    RESTART = "restart"
    PARTITION = "partition"
    HEAL = "heal"


_COUNTED = {
    "lost": EventKind.LOSE,
    "duplicated": EventKind.DUPLICATE,
    "delayed": EventKind.DELAY,
    "corrupted": EventKind.CORRUPT,
    "reordered": EventKind.REORDER,
    "blocked": EventKind.BLOCK,
    "missed": EventKind.MISS,
    "crashes": EventKind.CRASH,
    "restarts": EventKind.RESTART,
    "merges": EventKind.MERGE,
}


class TraceEvent(NamedTuple):
    time: int
    """Virtual nanoseconds. For a send, when the first bit leaves."""
    kind: EventKind
    process: int
    peer: int | None = None
    message: str | None = None
    """The kind of message, such as seed, sketch or ack."""
    number: int | None = None
    """The same in all events of one message."""
    size: int | None = None
    """Bytes on the wire, elements built, or the number of a published window."""
    end: int | None = None
    """When a send's last bit leaves, or a merge is done."""
    cutoff: int | None = None
    checksum: int | None = None
    """Of what was sent, so that the trace's digest covers every byte."""


@dataclass(frozen=True)
class Trace:
    events: Sequence[TraceEvent] = field(repr=False)

    def __iter__(self) -> Iterator[TraceEvent]:
        return iter(self.events)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for start in range(0, len(self.events), 4096):
            digest.update(json.dumps(self.events[start : start + 4096]).encode())
        return digest.hexdigest()

    @cached_property
    def counts(self) -> Counter[EventKind]:
        return Counter(event.kind for event in self.events)

    @cached_property
    def sent(self) -> Counter[str | None]:
        """Messages by their kind."""
        return Counter(event.message for event in self.events if event.kind is EventKind.SEND)

    @property
    def counters(self) -> dict[str, int]:
        return {
            "seeds_sent": self.sent["seed"],
            "sketches_sent": self.sent["sketch"] + self.sent["shard"],
            **{name: self.counts[kind] for name, kind in _COUNTED.items()},
        }

    @property
    def bytes_sent(self) -> int:
        return sum(event.size or 0 for event in self.events if event.kind is EventKind.SEND)

    def json_lines(self, topology: str) -> Iterator[str]:
        for event in self.events:
            fields = {name: value for name, value in event._asdict().items() if value is not None}
            yield json.dumps({"topology": topology} | fields) + "\n"
