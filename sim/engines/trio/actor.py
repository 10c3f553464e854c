"""One process: a Trio task that owns a shard and a protocol machine, and shares neither."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import trio

from sim.algorithms import Algorithm
from sim.protocol.machine import Action, Built, Event, Machine, Received, Started, TimedOut
from sim.protocol.messages import decode
from sim.streams import BATCH_SIZE, Shard


class Frame(NamedTuple):
    sender: int
    data: bytes


class Work(NamedTuple):
    """The time for building has passed: feed this part of the shard to the sketch."""

    sketch: Any
    start: int
    stop: int


Stimulus = Started | Frame | Work | TimedOut


class Actor:
    """Runs whenever Trio likes. What it does is applied in the simulation's own order."""

    __slots__ = ("_inbox", "_posted", "actions", "machine")

    def __init__(self) -> None:
        self.machine: Machine | None = None
        """None while the process is down."""
        self.actions: list[Action] = []
        self._posted, self._inbox = trio.open_memory_channel[tuple[int, list[Stimulus]]](math.inf)

    def post(self, now: int, stimuli: list[Stimulus]) -> None:
        self._posted.send_nowait((now, stimuli))

    def stop(self) -> None:
        self._posted.close()

    async def run(
        self,
        shard: Shard,
        algorithm: Algorithm,
        threads: trio.CapacityLimiter,
        done: Callable[[], None],
    ) -> None:
        async for now, stimuli in self._inbox:
            assert self.machine is not None
            self.actions = []
            for stimulus in stimuli:
                event: Event
                if isinstance(stimulus, Frame):
                    message = decode(stimulus.data)
                    if message is None:
                        continue
                    event = Received(stimulus.sender, message)
                elif isinstance(stimulus, Work):
                    if stimulus.stop - stimulus.start <= BATCH_SIZE:
                        _feed(shard, algorithm, stimulus, lambda: None)
                    else:  # on a thread, so that the host's other tasks and Ctrl-C get their turn
                        check = trio.from_thread.check_cancelled
                        await trio.to_thread.run_sync(
                            _feed, shard, algorithm, stimulus, check, limiter=threads
                        )
                    event = Built(finished=stimulus.stop == len(shard))
                else:
                    event = stimulus
                self.actions += self.machine.handle(now, event)
            done()


def _feed(shard: Shard, algorithm: Algorithm, work: Work, check: Callable[[], None]) -> None:
    for batch in shard.batches(work.start, work.stop):
        check()
        algorithm.update(work.sketch, batch)
