"""Merging up a tree, with a running estimate on the way.

At each interval a process that has news sends its parent the sketch of all that its subtree has
seen so far. These are not acknowledged, since the next one replaces a lost one. They feed the
running estimate only: the final sketch is gathered as in any tree.
"""

from typing import Any

from sim.algorithms import Algorithm
from sim.protocol.machine import Build, Estimate, Merged, SetTimer, Timing
from sim.protocol.messages import CARRIES_SKETCH, Kind, Message
from sim.protocol.tree import TreeMachine
from sim.trees import ROOT, Tree


class ContinuousMachine(TreeMachine):
    def __init__(self, process: int, algorithm: Algorithm, timing: Timing, tree: Tree) -> None:
        super().__init__(process, algorithm, timing, tree)
        self._running: Any = None
        self._has_news = False

    def _build(self) -> None:
        self._actions.append(Build(self._building, self._timing.interval))

    def _on_built(self, finished: bool) -> None:
        self._learn(self._algorithm.dump(self._building))
        if finished:
            super()._on_built(finished)
        else:
            self._build()

    def _on_message(self, sender: int, message: Message) -> None:
        if message.kind in CARRIES_SKETCH and self._seed and not self._report:
            self._learn(message.payload)
            if message.kind is Kind.PROGRESS:
                self._actions.append(Merged(sender))
        super()._on_message(sender, message)

    def _learn(self, data: bytes) -> None:
        assert self._seed is not None
        sketch = self._seed.load(data)
        running = self._running
        self._running = sketch if running is None else self._algorithm.merge(running, sketch)
        if not self._has_news:
            self._has_news = True
            until_next = -self._now % self._timing.interval
            self._actions.append(SetTimer(self.process, until_next))

    def _on_timeout(self, peer: int) -> None:
        if peer != self.process:
            super()._on_timeout(peer)
            return
        self._has_news = False
        if self.process == ROOT:
            self._actions.append(Estimate(self._running))
        elif not self._closed:
            message = Message(Kind.PROGRESS, payload=self._algorithm.dump(self._running))
            self._send(self._parents[-1], message, self._algorithm.cutoff(self._running))

    def _answer(self) -> None:
        super()._answer()
        if self._is_complete():
            self._actions.append(Estimate(self.sketch))
