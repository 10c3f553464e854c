"""Streaming windows up a tree.

There is a round for each window, due `lateness` after its end, and a last one when the stream has
ended. A process releases a round once all its subtree has reported it, or has had its time. It
then sends its parent the windows that changed, and a mark for each shard of how many rounds that
covers. An idle shard sends its mark alone. The root publishes instead, and names whom it lacks.

What changes after its release is passed on at the next interval. Each level does so a little after
the one below, so that an interval's revisions climb the tree together.

A report holds all that its receiver has not acknowledged, so a later one replaces a lost one. It
names the life of the receiver that it builds on; one that has restarted since asks for everything.

A process whose parent stays silent reports to the root, and returns when the parent answers again.
The root calls on each shard that it lacks, until its patience ends. Merging is idempotent, so it
never matters by how many ways an element arrives.
"""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from sim.algorithms import Algorithm
from sim.protocol.machine import (
    Answer,
    Arrived,
    CancelTimer,
    Machine,
    Merged,
    Publish,
    Read,
    SetTimer,
    Timing,
)
from sim.protocol.messages import Kind, Message
from sim.protocol.window_reports import Report, acknowledged_in, call, life_in, receipt
from sim.trees import ROOT, Tree

_HELLO, _PROBE = Message(Kind.HELLO), Message(Kind.PROBE)


@dataclass(frozen=True)
class Rounds:
    dues: list[int]
    span: int
    """How many windows a published row covers."""
    reading: int
    """What reading a window's elements should take."""
    level: int
    """How long each level of the tree is waited for."""


class WindowMachine(Machine):
    """What the root and the others share: gathering their subtree's windows."""

    def __init__(
        self, process: int, algorithm: Algorithm, timing: Timing, tree: Tree, rounds: Rounds
    ) -> None:
        super().__init__(process, algorithm, timing)
        self._tree, self._rounds = tree, rounds
        self._life = self._seeded_at = 0
        self._marks = [0] * tree.sizes[process]
        self._told = self._marks[:]  # the marks as they were last passed on
        self._released = 0
        self._touched: dict[int, Any] = {}  # the sketches that may differ from their bytes
        self._bytes: dict[int, bytes] = {}
        self._pass_on_at: int | None = None
        self._alarm: int | None = None
        height = tree.heights[process]
        self._allowance = rounds.reading + max(height, 1) * rounds.level
        self._phase = height * timing.level_allowance

    def holds(self, shard: int) -> bool:
        ranks = self._tree.ranks
        return self._marks[ranks[shard] - ranks[self.process]] == len(self._rounds.dues)

    def _pass_on(self, changed: list[int], old_marks: list[int], old_released: int) -> None:
        raise NotImplementedError

    def _begin(self, data: bytes) -> None:
        self._seed, self._seeded_at = self._algorithm.open_seed(data), self._now
        for child in self._tree.children[self.process]:
            self._send(child, call(self._life, data))
        self._actions.append(Read(self._rounds.dues[0]))
        self._alarm = None
        self._actions.append(CancelTimer(self.process))
        self._advance()

    def _on_arrived(self, arrived: Arrived) -> None:
        for window, batch in arrived.parts:
            self._algorithm.update(self._sketch_of(window), batch)
        dues = self._rounds.dues
        self._marks[0] = bisect_right(dues, arrived.until)
        if self._marks[0] < len(dues):
            self._actions.append(Read(dues[self._marks[0]]))
        self._advance()

    def _on_message(self, sender: int, message: Message) -> None:
        if self._seed is None:
            return
        if message.kind in (Kind.HELLO, Kind.PROBE):
            self._send(sender, call(self._life, self._seed.data * (message.kind is Kind.HELLO)))
            return
        report = Report.from_message(message)
        if report.since and report.their_life != self._life:
            self._send(sender, call(self._life))
            return
        self._send(sender, receipt(self._life, report))
        for window, data in report.windows.items():
            if data != self._bytes.get(window):
                other = self._seed.load(data)
                if window in self._touched or window in self._bytes:
                    other = self._algorithm.merge(self._sketch_of(window), other)
                self._touched[window] = other
                self._actions.append(Merged(sender))
        first = self._tree.ranks[sender] - self._tree.ranks[self.process]
        places = slice(first, first + len(report.marks))
        self._marks[places] = map(max, self._marks[places], report.marks)
        self._advance()

    def _on_timeout(self, peer: int) -> None:
        self._alarm = None
        self._advance()

    def _sketch_of(self, window: int) -> Any:
        assert self._seed is not None
        if window not in self._touched:
            data = self._bytes.get(window)
            self._touched[window] = self._seed.new() if data is None else self._seed.load(data)
        return self._touched[window]

    def _advance(self) -> None:
        """Release what is complete or overdue, pass on what is new, and set the alarm."""
        now, dues, released = self._now, self._rounds.dues, self._released
        waits = len(self._marks) > 1 or self.process == ROOT
        ready = min(self._marks)
        if waits and now >= self._seeded_at + self._allowance:
            ready = max(ready, bisect_right(dues, now - self._allowance))
        if ready <= released and self._pass_on_at is None and self._has_news():
            pause = (self._phase - now) % self._timing.interval if self._phase else 0
            self._pass_on_at = now + pause
        if ready > released or (self._pass_on_at is not None and self._pass_on_at <= now):
            self._release(max(ready, released))
        alarm = self._pass_on_at
        if waits and self._released < len(dues):
            overdue = max(dues[self._released], self._seeded_at) + self._allowance
            alarm = overdue if alarm is None else min(alarm, overdue)
        if alarm is not None and alarm != self._alarm:
            self._alarm = alarm
            self._actions.append(SetTimer(self.process, alarm - now))

    def _has_news(self) -> bool:
        released = self._released
        return any(window < released for window in self._touched) or (
            min(self._told) < released and self._marks_up_to(released) != self._told
        )

    def _marks_up_to(self, released: int) -> list[int]:
        return [mark if mark < released else released for mark in self._marks]

    def _release(self, rounds: int) -> None:
        changed = []
        for window in sorted(window for window in self._touched if window < rounds):
            data = self._algorithm.dump(self._touched.pop(window))
            if data != self._bytes.get(window):
                self._bytes[window] = data
                changed.append(window)
        old = self._told, self._released
        self._told, self._released, self._pass_on_at = self._marks_up_to(rounds), rounds, None
        if changed or (self._told, rounds) != old:
            self._pass_on(changed, *old)


@dataclass(slots=True)
class _Uplink:
    life: int = -1
    """The ancestor's, of which the rest is known."""
    acknowledged: int = 0
    sent: int = 0
    unanswered: int = 0


class Reporter(WindowMachine):
    def _on_start(self, seed: bytes | None, restarted: bool) -> None:
        self._life, self._parent = self._now, self._tree.parents[self.process]
        self._uplinks = {self._parent: _Uplink(), ROOT: _Uplink()}
        self._target: int | None = None
        self._version = 0
        self._versions: dict[int, int] = {}  # of each window, the latest last
        self._hellos = 0
        first_wait = self._tree.levels[self.process] * self._timing.level_allowance
        self._actions.append(SetTimer(self.process, 0 if restarted else first_wait))

    def _on_message(self, sender: int, message: Message) -> None:
        if message.kind not in (Kind.SEED, Kind.FETCH, Kind.ACK):
            super()._on_message(sender, message)
            return
        if self._seed is None and message.kind is Kind.SEED:
            self._begin(message.payload)
        if self._seed is None:
            self._send(sender, _HELLO)
            return
        uplink, life = self._uplinks[sender], life_in(message)
        if life < uplink.life:
            return
        if life > uplink.life:
            uplink = self._uplinks[sender] = _Uplink(life)
            self._actions.append(CancelTimer(sender))
        if message.kind is not Kind.ACK:
            self._target = sender
        elif (answered := acknowledged_in(message))[0] == self._life:
            uplink.acknowledged = max(uplink.acknowledged, answered[1])
            if uplink.unanswered and uplink.acknowledged >= uplink.sent:
                uplink.unanswered = 0
                self._actions.append(CancelTimer(sender))
        self._report()

    def _on_timeout(self, peer: int) -> None:
        if self._seed is None:
            self._ask_for_the_seed()
        elif peer == self.process:
            super()._on_timeout(peer)
        elif not self._timing.resend:
            return
        elif self._uplinks[peer].unanswered < self._timing.attempts:
            self._send_report(peer)
        else:
            self._uplinks[peer].unanswered = 0
            if peer == self._target:
                self._target = None if peer == ROOT else ROOT
                self._report()

    def _ask_for_the_seed(self) -> None:
        attempts = self._timing.attempts
        if self._hellos < (2 * attempts if self._timing.resend else 1):
            self._send(self._parent if self._hellos < attempts else ROOT, _HELLO)
            self._hellos += 1
            self._actions.append(SetTimer(self.process, self._timing.backoff(self._hellos)))

    def _pass_on(self, changed: list[int], old_marks: list[int], old_released: int) -> None:
        self._version += 1
        for window in changed:
            self._versions.pop(window, None)
            self._versions[window] = self._version
        # Those who were silent are asked in a few bytes, and not sent ever longer reports.
        if self._target != self._parent:
            self._send(self._parent, _PROBE)
        if self._target is None and self._parent != ROOT:
            self._send(ROOT, _PROBE)
        self._report()

    def _report(self) -> None:
        if self._target is not None:
            uplink = self._uplinks[self._target]
            if not uplink.unanswered and uplink.acknowledged < self._version:
                self._send_report(self._target)

    def _send_report(self, ancestor: int) -> None:
        uplink = self._uplinks[ancestor]
        since = uplink.acknowledged
        unseen = takewhile(lambda item: item[1] > since, reversed(self._versions.items()))
        windows = {window: self._bytes[window] for window, _ in unseen}
        report = Report(self._life, uplink.life, since, self._version, self._told, windows)
        uplink.sent, uplink.unanswered = self._version, uplink.unanswered + 1
        self._send(ancestor, report.to_message())
        self._actions.append(SetTimer(ancestor, self._timing.backoff(uplink.unanswered)))


class Publisher(WindowMachine):
    def _on_start(self, seed: bytes | None, restarted: bool) -> None:
        assert seed is not None
        self._life = self._now
        self._lacked_since: dict[int, int] = {}
        self._loaded: dict[int, Any] = {}  # for rolling rows, each of which merges many
        self._begin(seed)

    def _on_timeout(self, peer: int) -> None:
        if peer == ROOT:
            super()._on_timeout(peer)
        else:
            self._fetch(peer)

    def _pass_on(self, changed: list[int], old_marks: list[int], old_released: int) -> None:
        assert self._seed is not None
        dues, span, preorder = self._rounds.dues, self._rounds.span, self._tree.preorder
        rows = set(range(old_released, self._released))
        for old, new in set(zip(old_marks, self._told, strict=True)):
            rows.update(range(old, new))
        for window in changed:
            rows.update(range(window, min(window + span, self._released)))
            if span > 1:
                self._loaded[window] = self._seed.load(self._bytes[window])
        lagging = [
            (preorder[r], mark) for r, mark in enumerate(self._told) if mark < self._released
        ]
        for row in sorted(rows - {len(dues) - 1}):
            lacking = sorted(shard for shard, mark in lagging if mark <= row)
            self._actions.append(Publish(row, self._row(row), lacking))
        if self._released == len(dues):
            self._actions.append(Answer(complete=not lagging))
        if self._released > old_released and self._timing.resend:
            for shard, _ in lagging:
                if shard != ROOT:
                    self._lacked_since.setdefault(shard, self._now)
                    self._fetch(shard)

    def _row(self, last: int) -> bytes:
        assert self._seed is not None
        if self._rounds.span == 1 and last in self._bytes:
            return self._bytes[last]
        union = self._seed.new()
        for window in range(max(last + 1 - self._rounds.span, 0), last + 1):
            if window in self._loaded:
                union = self._algorithm.merge(union, self._loaded[window])
        return self._algorithm.dump(union)

    def _fetch(self, shard: int) -> None:
        if self._marks[self._tree.ranks[shard]] >= self._released:
            self._lacked_since.pop(shard, None)
            return
        self._send(shard, call(self._life))
        timing, since = self._timing, self._lacked_since[shard]
        pause: int | None = timing.pause(self._now - since)
        if self._released == len(self._rounds.dues):  # only now does patience run out
            pause = timing.last_calls(self._now - max(since, self._rounds.dues[-1]))
        if pause:
            self._actions.append(SetTimer(shard, pause))
