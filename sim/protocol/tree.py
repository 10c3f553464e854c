"""Merging up a tree.

Down: the seed is resent to each child until it answers. A parent then keeps quiet for as long as
the child's subtree should need, and after that probes it. A child that stays silent is taken to
be down, and its children are adopted.

Up: when its own shard is built and no child is awaited, a process reports once, with a sketch and
the shards that it covers, and resends until that is acknowledged. If its parent stays silent it
turns to its grandparent, then to the root. It keeps the report for whoever asks again.

A process that restarts says hello, is sent the seed, and sends it on, which makes its children
report again.

The root alone answers for completeness. It fetches every shard that the reports left out from its
owner, until its patience ends. So taking a live process for dead costs time, and never data.

An idempotent sketch is merged however often it arrives. Any other is merged only if none of its
shards is held yet; the rest of its shards are then missing, and are fetched one by one.
"""

from dataclasses import dataclass
from typing import Any

from sim.algorithms import Algorithm
from sim.protocol.machine import (
    Answer,
    Build,
    CancelTimer,
    Machine,
    Merged,
    Send,
    SetTimer,
    Timing,
)
from sim.protocol.messages import Kind, Message
from sim.protocol.shard_set import ShardSet
from sim.trees import ROOT, Tree

_HELLO, _WORKING, _PROBE = Message(Kind.HELLO), Message(Kind.WORKING), Message(Kind.PROBE)
_ACK, _LATE, _FETCH = Message(Kind.ACK), Message(Kind.LATE), Message(Kind.FETCH)


@dataclass(slots=True)
class _Wait:
    """For the sketch of a descendant."""

    since: int
    unanswered: int = 0
    seeded: bool = False


class TreeMachine(Machine):
    __slots__ = (
        "_acknowledged_at",
        "_awaited",
        "_building",
        "_calls",
        "_closed",
        "_fetched",
        "_own",
        "_parents",
        "_report",
        "_shards",
        "_tree",
    )

    def __init__(self, process: int, algorithm: Algorithm, timing: Timing, tree: Tree) -> None:
        super().__init__(process, algorithm, timing)
        self._tree = tree
        self._shards = ShardSet()
        self._building: Any = None
        self._own: Send | None = None
        self._report: Send | None = None
        self._closed = False
        self._awaited: dict[int, _Wait] = {}
        self._fetched: dict[int, int] = {}  # at the root: since when each has been silent
        self._parents: tuple[int, ...] = ()  # all who sent the seed, and so expect the report
        self._calls: dict[int, int] = {}  # ancestors who owe an answer, and how often called
        self._acknowledged_at: int | None = None

    def holds(self, shard: int) -> bool:
        return self._tree.ranks[shard] in self._shards

    def _on_start(self, seed: bytes | None, restarted: bool) -> None:
        if seed is not None:
            self._begin(seed)
        elif restarted:
            self._call(self._tree.parents[self.process])

    def _on_message(self, sender: int, message: Message) -> None:
        kind = message.kind
        if kind is Kind.SEED:
            self._on_seed(sender, message.payload)
        elif self._seed is None:
            if kind in (Kind.PROBE, Kind.FETCH) and sender not in self._calls:
                self._call(sender)
        elif kind is Kind.WORKING:
            self._on_working(sender)
        elif kind in (Kind.SKETCH, Kind.SHARD):
            self._on_sketch(sender, message)
        elif kind in (Kind.ACK, Kind.LATE):
            self._on_acknowledged(sender, late=kind is Kind.LATE)
        elif kind is Kind.HELLO:
            self._on_hello(sender)
        elif kind is Kind.PROBE:
            self._on_probe(sender)
        elif kind is Kind.FETCH:
            self._actions.append(self._own or Send(sender, _WORKING))

    def _on_timeout(self, peer: int) -> None:
        if not self._timing.resend:
            return
        if peer in self._calls:
            self._call_again(peer)
        elif peer in self._awaited:
            self._ask_again(peer)
        elif peer in self._fetched and not self.holds(peer):
            self._fetch(peer)

    # The seed and the own shard

    def _on_seed(self, sender: int, data: bytes) -> None:
        if self._seed is None:
            self._calls.clear()
            self._begin(data)
        if sender not in self._parents:
            self._parents += (sender,)
        if self._report and sender not in self._calls:
            self._call(sender)
        else:
            self._send(sender, _WORKING)

    def _begin(self, data: bytes) -> None:
        self._seed = self._algorithm.open_seed(data)
        for child in self._tree.children[self.process]:
            self._await(child)
        self._building = self._seed.new()
        self._build()

    def _build(self) -> None:
        self._actions.append(Build(self._building))

    def _on_built(self, finished: bool) -> None:
        sketch, self._building = self._building, None
        rank = self._tree.ranks[self.process]
        own = ShardSet(rank, rank + 1)
        if self.process != ROOT:
            self._own = self._packed(Kind.SHARD, own, sketch)
        self._absorb(sketch)
        self._shards.update(own)
        self._close_if_settled()

    def _packed(self, kind: Kind, shards: ShardSet, sketch: Any) -> Send:
        message = Message(kind, shards.to_bytes(), self._algorithm.dump(sketch))
        return Send(ROOT, message, self._algorithm.cutoff(sketch))

    # Towards descendants

    def _await(self, peer: int) -> None:
        self._awaited[peer] = _Wait(self._now)
        self._ask_again(peer)

    def _ask_again(self, peer: int) -> None:
        wait = self._awaited[peer]
        if wait.unanswered >= self._timing.attempts:
            self._adopt_children_of(peer)
            return
        wait.unanswered += 1
        self._send(peer, _PROBE if wait.seeded else self._seed_message())
        self._actions.append(SetTimer(peer, self._timing.backoff(wait.unanswered)))

    def _seed_message(self) -> Message:
        assert self._seed is not None
        return Message(Kind.SEED, b"", self._seed.data)

    def _adopt_children_of(self, peer: int) -> None:
        del self._awaited[peer]
        for orphan in self._tree.children[peer]:
            if not self.holds(orphan):
                self._await(orphan)
        self._close_if_settled()

    def _on_hello(self, sender: int) -> None:
        if sender in self._awaited:
            self._await(sender)
        else:
            self._send(sender, self._seed_message())

    def _on_working(self, sender: int) -> None:
        if sender in self._fetched:
            self._fetched[sender] = self._now
        if wait := self._awaited.get(sender):
            timing = self._timing
            waited = self._now - wait.since
            levels = self._tree.heights[sender] + 1
            expected = timing.build_allowance + levels * timing.level_allowance
            wait.seeded, wait.unanswered = True, 0
            self._actions.append(SetTimer(sender, max(expected - waited, timing.pause(waited))))

    def _on_sketch(self, sender: int, message: Message) -> None:
        assert self._seed is not None
        shards = ShardSet.from_bytes(message.shards)
        known = self._shards.shared_with(shards)
        news = known < len(shards)
        if self._report:
            self._send(sender, _LATE if news else _ACK)
            return
        if message.kind is Kind.SKETCH:
            self._send(sender, _ACK)
        if self._awaited.pop(sender, None):
            self._actions.append(CancelTimer(sender))
        if self._algorithm.idempotent or not known:
            self._absorb(self._seed.load(message.payload))
            self._shards.update(shards)
            self._actions.append(Merged(sender))
            if self._closed and news:
                self._answer()
        self._close_if_settled()

    # Towards ancestors

    def _is_complete(self) -> bool:
        return len(self._shards) == self._tree.sizes[self.process]

    def _close_if_settled(self) -> None:
        if self._closed or self._building is not None:
            return
        if self._awaited and not self._is_complete():
            return
        self._closed = True
        self._awaited.clear()
        if self.process == ROOT:
            self._answer()
            self._fetch_missing()
            return
        assert self._own is not None
        if len(self._shards) == 1:
            _, shards, payload = self._own.message
            self._report = Send(ROOT, Message(Kind.SKETCH, shards, payload), self._own.cutoff)
        else:
            self._report = self._packed(Kind.SKETCH, self._shards, self.sketch)
        self.sketch = None
        for parent in self._parents:
            self._call(parent)

    def _call(self, ancestor: int) -> None:
        """Send the report, or without a seed say hello, until there is an answer."""
        self._calls[ancestor] = 0
        self._call_again(ancestor)

    def _call_again(self, ancestor: int) -> None:
        if self._calls[ancestor] >= self._timing.attempts:
            del self._calls[ancestor]
            if ancestor != ROOT and not self._calls and self._acknowledged_at is None:
                was_parent = ancestor == self._tree.parents[self.process]
                self._call(self._tree.parents[ancestor] if was_parent else ROOT)
            return
        self._calls[ancestor] += 1
        if self._report:
            self._send(ancestor, self._report.message, self._report.cutoff)
        else:
            self._send(ancestor, _HELLO)
        self._actions.append(SetTimer(ancestor, self._timing.backoff(self._calls[ancestor])))

    def _on_acknowledged(self, sender: int, late: bool) -> None:
        if self._calls.pop(sender, None):
            self._actions.append(CancelTimer(sender))
            self._acknowledged_at = self._now
            if not self._calls:
                self._calls.clear()  # which frees its table
            if late and ROOT not in self._calls:
                self._call(ROOT)

    def _on_probe(self, sender: int) -> None:
        # A probe that crossed the report on its way is no reason to send the report again.
        acknowledged_at = self._acknowledged_at
        crossed = acknowledged_at is not None and self._now - acknowledged_at < self._timing.timeout
        if self._report and sender not in self._calls and not crossed:
            self._call(sender)
        else:
            self._send(sender, _WORKING)

    # At the root

    def _answer(self) -> None:
        self._actions.append(Answer(self._is_complete()))

    def _fetch_missing(self) -> None:
        if not self._is_complete():
            for process in self._tree.preorder:
                if not self.holds(process):
                    self._fetched[process] = self._now
                    self._fetch(process)

    def _fetch(self, peer: int) -> None:
        self._send(peer, _FETCH)
        if pause := self._timing.last_calls(self._now - self._fetched[peer]):
            self._actions.append(SetTimer(peer, pause))
