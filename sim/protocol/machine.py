"""What a protocol sees of the world, and what it can ask of it.

A machine knows its number, the tree or graph, its settings and the time. It has no way to ask who
is down. A crash throws the machine away, and a restart makes a new one.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sim.algorithms import Algorithm, Seed
from sim.protocol.messages import Message
from sim.streams import Batch


@dataclass(slots=True)
class Started:
    seed: bytes | None
    """Given to the root only."""
    restarted: bool


@dataclass(slots=True)
class Received:
    sender: int
    message: Message


@dataclass(slots=True)
class Built:
    """The sketch that was handed over with `Build` has taken in more of the shard."""

    finished: bool


@dataclass(slots=True)
class Arrived:
    """All of the shard that had arrived by then and is not read yet, with each batch's window."""

    until: int
    parts: Iterable[tuple[int, Batch]]


@dataclass(slots=True)
class TimedOut:
    peer: int


Event = Started | Received | Built | Arrived | TimedOut


@dataclass(slots=True)
class Send:
    receiver: int
    message: Message
    cutoff: int | None = None
    """Of the sketch in the message. It goes to the trace, not on the wire."""


@dataclass(slots=True)
class SetTimer:
    """There is one timer for each peer, and setting it again replaces it."""

    peer: int
    delay: int


@dataclass(slots=True)
class CancelTimer:
    peer: int


@dataclass(slots=True)
class Build:
    """Feed the shard to this sketch: all that is left, or for so long."""

    sketch: Any
    duration: int | None = None


@dataclass(slots=True)
class Read:
    """Hand over what has arrived: at this time, or at the first interval after a late element."""

    at: int


@dataclass(slots=True)
class Publish:
    window: int
    sketch: bytes
    lacking: list[int]
    """The shards that have not reported this window."""


@dataclass(slots=True)
class Merged:
    """A peer's sketch was merged, which takes time."""

    sender: int


@dataclass(slots=True)
class Answer:
    """The process stands by what it holds. Unless that is complete, it may answer again."""

    complete: bool


@dataclass(slots=True)
class Estimate:
    """The root's running estimate is that of this sketch."""

    sketch: Any


Action = Send | SetTimer | CancelTimer | Build | Read | Publish | Merged | Answer | Estimate

_MOST_DOUBLINGS = 2


@dataclass(frozen=True)
class Timing:
    """In nanoseconds. These decide how soon a run ends, and never which bytes it ends with."""

    resend: bool
    """Without it, time-outs are ignored."""
    timeout: int
    attempts: int
    """Unanswered messages after which a peer is taken to be down."""
    patience: int
    """How long missing shards are asked for."""
    interval: int
    build_allowance: int
    level_allowance: int
    """What the way down and up one level of the tree should take."""

    def backoff(self, sent: int) -> int:
        """How long to wait after so many unanswered messages.

        Doubling for ever would make the expected wait infinite once half of the round trips fail.
        """
        return self.timeout << min(sent - 1, _MOST_DOUBLINGS)

    def pause(self, waited: int) -> int:
        """Grows with the time spent, so that waiting a day costs dozens of messages."""
        return max(self.timeout << _MOST_DOUBLINGS, 2 * waited // self.attempts)

    def last_calls(self, waited: int) -> int | None:
        """The pause before asking once more for what is missing, or None when it is given up."""
        return min(self.pause(waited), self.patience - waited) if waited < self.patience else None


class Machine(ABC):
    __slots__ = ("_actions", "_algorithm", "_now", "_seed", "_timing", "process", "sketch")

    def __init__(self, process: int, algorithm: Algorithm, timing: Timing) -> None:
        self.process = process
        self.sketch: Any = None
        """The merge of the shards that this process holds."""
        self._algorithm = algorithm
        self._timing = timing
        self._seed: Seed | None = None
        self._now = 0
        self._actions: list[Action]  # only while an event is handled

    def handle(self, now: int, event: Event) -> list[Action]:
        self._now = now
        actions = self._actions = []
        if isinstance(event, Received):
            self._on_message(event.sender, event.message)
        elif isinstance(event, Built):
            self._on_built(event.finished)
        elif isinstance(event, Arrived):
            self._on_arrived(event)
        elif isinstance(event, TimedOut):
            self._on_timeout(event.peer)
        else:
            self._on_start(event.seed, event.restarted)
        del self._actions
        return actions

    @abstractmethod
    def holds(self, shard: int) -> bool: ...

    @abstractmethod
    def _on_start(self, seed: bytes | None, restarted: bool) -> None: ...

    @abstractmethod
    def _on_message(self, sender: int, message: Message) -> None: ...

    def _on_built(self, finished: bool) -> None:
        raise NotImplementedError("only a machine that asks to `Build` is told so")

    def _on_arrived(self, arrived: Arrived) -> None:
        raise NotImplementedError("only a machine that asks to `Read` is told so")

    @abstractmethod
    def _on_timeout(self, peer: int) -> None: ...

    def _send(self, receiver: int, message: Message, cutoff: int | None = None) -> None:
        self._actions.append(Send(receiver, message, cutoff))

    def _absorb(self, sketch: Any) -> None:
        """Merge a sketch that nobody else holds into this process's."""
        self.sketch = sketch if self.sketch is None else self._algorithm.merge(self.sketch, sketch)
