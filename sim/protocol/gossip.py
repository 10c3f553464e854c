"""Gossip over a graph, after which every process holds every shard.

In each round a process offers its list of shards to one neighbour, chosen at random among those
whose list it last heard to be different. Whoever has shards that the other lacks sends its whole
sketch. The seed spreads the same way: a process without it answers an offer with hello.

A process that still lacks shards when no such neighbour answers keeps asking, ever more rarely,
until its patience ends. That is what carries the news over a healed partition.
"""

from typing import Any

from sim.algorithms import Algorithm
from sim.protocol.machine import Answer, Build, Machine, Merged, SetTimer, Timing
from sim.protocol.messages import Kind, Message
from sim.randomness import RandomStream


class GossipMachine(Machine):
    def __init__(
        self,
        process: int,
        algorithm: Algorithm,
        timing: Timing,
        graph: list[list[int]],
        random: RandomStream,
    ) -> None:
        super().__init__(process, algorithm, timing)
        self._neighbours = graph[process]
        self._processes = len(graph)
        self._random = random
        self._shards = 0  # a bit for each
        self._building: Any = None
        self._packed: tuple[Message, int | None] | None = None
        self._heard: dict[int, int] = {}
        self._unanswered = dict.fromkeys(self._neighbours, 0)
        self._news_at = 0
        self._round_is_near = False

    def holds(self, shard: int) -> bool:
        return bool(self._shards >> shard & 1)

    def _on_start(self, seed: bytes | None, restarted: bool) -> None:
        if seed is not None:
            self._begin(seed)
        elif restarted:
            self._news_at = self._now
            self._schedule_round()

    def _begin(self, data: bytes) -> None:
        self._seed = self._algorithm.open_seed(data)
        self._building = self._seed.new()
        self._actions.append(Build(self._building))
        self._news_at = self._now
        self._schedule_round()

    def _on_built(self, finished: bool) -> None:
        self._take(self._building, 1 << self.process)
        self._building = None

    def _on_message(self, sender: int, message: Message) -> None:
        self._unanswered[sender] = 0
        if self._seed is None:
            if message.kind is Kind.SEED:
                self._begin(message.payload)
            elif message.kind is not Kind.HELLO:
                self._send(sender, Message(Kind.HELLO))
        elif message.kind is Kind.HELLO:
            self._heard.pop(sender, None)
            self._send(sender, Message(Kind.SEED, payload=self._seed.data))
            self._schedule_round()
        elif message.kind is not Kind.SEED:
            theirs = self._heard[sender] = int.from_bytes(message.shards, "little")
            if message.kind is Kind.SKETCH:
                self._actions.append(Merged(sender))
                self._take(self._seed.load(message.payload), theirs)
            if self._shards & ~theirs:
                self._send(sender, *self._whole_sketch())
            elif message.kind is not Kind.ACK:
                self._send(sender, self._listing(Kind.ACK))
            if theirs != self._shards:
                self._schedule_round()

    def _take(self, sketch: Any, shards: int) -> None:
        self._absorb(sketch)
        self._packed = None
        if shards & ~self._shards:
            self._shards |= shards
            self._news_at = self._now
            self._actions.append(Answer(self._is_complete()))
            self._schedule_round()

    def _is_complete(self) -> bool:
        return self._shards.bit_count() == self._processes

    def _listing(self, kind: Kind) -> Message:
        return Message(kind, self._shards.to_bytes((self._processes + 7) // 8, "little"))

    def _whole_sketch(self) -> tuple[Message, int | None]:
        if self._packed is None:
            message = self._listing(Kind.SKETCH)._replace(payload=self._algorithm.dump(self.sketch))
            self._packed = message, self._algorithm.cutoff(self.sketch)
        return self._packed

    def _schedule_round(self) -> None:
        if self._neighbours and not self._round_is_near:
            self._round_is_near = True
            self._actions.append(SetTimer(self.process, self._timing.interval))

    def _on_timeout(self, peer: int) -> None:
        self._round_is_near = False
        differing = [n for n in self._neighbours if self._heard.get(n) != self._shards]
        if answering := [n for n in differing if self._unanswered[n] < self._timing.attempts]:
            self._offer(self._one_of(answering))
            self._schedule_round()
        elif not self._is_complete():
            for neighbour in differing or [self._one_of(self._neighbours)]:
                self._offer(neighbour)
            if pause := self._timing.last_calls(self._now - self._news_at):
                self._actions.append(SetTimer(self.process, pause))

    def _one_of(self, neighbours: list[int]) -> int:
        return neighbours[self._random.below(len(neighbours))]

    def _offer(self, neighbour: int) -> None:
        self._unanswered[neighbour] += 1
        self._send(neighbour, self._listing(Kind.OFFER) if self._seed else Message(Kind.HELLO))
