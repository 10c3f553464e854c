"""Everything that happened in a run, in order of time."""

import hashlib
import json
import pickle
import zlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import StrEnum
from functools import cached_property, partial
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, overload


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


_Row = tuple[Any, ...]
"""The fields of a `TraceEvent` in a plain tuple, which is several times quicker to make."""

_BLOCK = 4096  # events; the digest depends on it
_TIME, _KIND, _MESSAGE, _SIZE = map(itemgetter, (0, 1, 4, 6))
_as_event = partial(tuple.__new__, TraceEvent)


def _compress(rows: list[_Row]) -> bytes:
    return zlib.compress(pickle.dumps(rows), level=1)


def _decompress(block: bytes) -> list[_Row]:
    rows: list[_Row] = pickle.loads(zlib.decompress(block))
    return rows


class Events(Sequence[TraceEvent]):
    """Full blocks are pickled and compressed, to about 6 bytes for an event.

    Columns of integers would be larger, and could not hold every time: 64 bits last 292 years.
    """

    def __init__(self) -> None:
        self._full: list[bytes] = []
        self._last: list[_Row] = []

    def extend(self, rows: list[_Row]) -> None:
        rows = self._last + rows
        starts = range(0, len(rows) - _BLOCK + 1, _BLOCK)
        self._full += (_compress(rows[start : start + _BLOCK]) for start in starts)
        self._last = rows[len(starts) * _BLOCK :]

    def blocks(self) -> Iterator[list[_Row]]:
        return chain(map(_decompress, self._full), [self._last] if self._last else [])

    def __len__(self) -> int:
        return len(self._full) * _BLOCK + len(self._last)

    def __iter__(self) -> Iterator[TraceEvent]:
        return map(_as_event, chain.from_iterable(self.blocks()))

    def __reversed__(self) -> Iterator[TraceEvent]:
        return reversed(list(self))

    @overload
    def __getitem__(self, index: int) -> TraceEvent: ...
    @overload
    def __getitem__(self, index: slice) -> list[TraceEvent]: ...
    def __getitem__(self, index: int | slice) -> TraceEvent | list[TraceEvent]:
        if isinstance(index, slice):
            return list(self)[index]
        block, place = divmod(range(len(self))[index], _BLOCK)
        rows = _decompress(self._full[block]) if block < len(self._full) else self._last
        return _as_event(rows[place])


class Trace:
    def __init__(self) -> None:
        self.events = Events()
        self.counts: Counter[EventKind] = Counter()
        self.sent: Counter[str | None] = Counter()
        """Messages by their kind."""
        self.bytes_sent = 0

    def extend(self, rows: list[_Row]) -> None:
        self.events.extend(rows)
        self.counts.update(map(_KIND, rows))
        send = EventKind.SEND
        sends = [row for row in rows if row[1] is send]
        self.sent.update(map(_MESSAGE, sends))
        self.bytes_sent += sum(map(_SIZE, sends))

    def __iter__(self) -> Iterator[TraceEvent]:
        return iter(self.events)

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Trace) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for block in self.events.blocks():
            digest.update(json.dumps(block).encode())
        return digest.hexdigest()

    @property
    def counters(self) -> dict[str, int]:
        return {
            "seeds_sent": self.sent["seed"],
            "sketches_sent": self.sent["sketch"] + self.sent["shard"],
            **{name: self.counts[kind] for name, kind in _COUNTED.items()},
        }

    def json_lines(self, topology: str) -> Iterator[str]:
        for event in self.events:
            fields = {name: value for name, value in event._asdict().items() if value is not None}
            yield json.dumps({"topology": topology} | fields) + "\n"


class Recorder:
    """Puts events in order of time: a send or merge that must queue is recorded ahead of it."""

    def __init__(self) -> None:
        self._trace = Trace()
        self._rows: list[_Row] = []
        self._most_rows = _BLOCK

    def record(
        self,
        time: int,
        kind: EventKind,
        process: int,
        peer: int | None = None,
        message: str | None = None,
        number: int | None = None,
        size: int | None = None,
        end: int | None = None,
        cutoff: int | None = None,
        checksum: int | None = None,
    ) -> None:
        self._rows.append((time, kind, process, peer, message, number, size, end, cutoff, checksum))

    def reach(self, now: int) -> None:
        """Nothing will be recorded for an earlier time."""
        if len(self._rows) > self._most_rows:
            self.until(now)
            # A long queue is not sorted again and again.
            self._most_rows = _BLOCK + 2 * len(self._rows)

    def until(self, now: int) -> Trace:
        rows = self._rows
        rows.sort(key=_TIME)
        past = bisect_right(rows, now, key=_TIME)
        self._trace.extend(rows[:past])
        del rows[:past]
        return self._trace
