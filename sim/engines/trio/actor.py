"""One process: a Trio task that owns a shard and a protocol machine, and shares neither."""

from collections.abc import Callable
from typing import Any, NamedTuple

import trio

from sim.algorithms import Algorithm
from sim.protocol.machine import Action, Arrived, Built, Event, Machine, Received, Started, TimedOut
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
    is_last: bool


Stimulus = Started | Frame | Work | Arrived | TimedOut


class Actor:
    """Runs whenever Trio likes. What it does is applied in the simulation's own order."""

    __slots__ = ("_mail", "_sleeping", "_stopped", "actions", "machine")

    def __init__(self) -> None:
        self.machine: Machine | None = None
        """None while the process is down."""
        self.actions: list[Action] = []
        # A step posts once and then waits, so one slot does what a channel would, at half the cost.
        self._mail: tuple[int, list[Stimulus]] | None = None
        self._sleeping: trio.lowlevel.Task | None = None
        self._stopped = False

    def post(self, now: int, stimuli: list[Stimulus]) -> None:
        self._mail = now, stimuli
        self._wake()

    def stop(self) -> None:
        self._stopped = True
        self._wake()

    @trio.lowlevel.enable_ki_protection
    def _wake(self) -> None:
        if (task := self._sleeping) is not None:
            self._sleeping = None
            trio.lowlevel.reschedule(task)

    @trio.lowlevel.enable_ki_protection
    async def _wait(self) -> None:
        if self._mail or self._stopped:
            await trio.lowlevel.checkpoint()
        else:
            self._sleeping = trio.lowlevel.current_task()
            await trio.lowlevel.wait_task_rescheduled(self._abort)

    def _abort(self, _raise_cancel: object) -> trio.lowlevel.Abort:
        self._sleeping = None
        return trio.lowlevel.Abort.SUCCEEDED

    async def run(
        self,
        shard: Shard,
        algorithm: Algorithm,
        threads: trio.CapacityLimiter,
        done: Callable[[], None],
    ) -> None:
        while True:
            await self._wait()
            if self._mail is None:
                return
            (now, stimuli), self._mail, self.actions = self._mail, None, []
            for stimulus in stimuli:
                if isinstance(stimulus, Work):
                    if stimulus.stop - stimulus.start <= BATCH_SIZE:
                        feed(shard, algorithm, stimulus)
                    else:  # on a thread, so that the host's other tasks and Ctrl-C get their turn
                        check = trio.from_thread.check_cancelled
                        await trio.to_thread.run_sync(
                            feed, shard, algorithm, stimulus, check, limiter=threads
                        )
                self.handle(now, stimulus)
            done()

    def handle(self, now: int, stimulus: Stimulus) -> None:
        """Adds the machine's response to `actions`. `Work` must have been fed by now."""
        assert self.machine is not None
        event: Event
        if isinstance(stimulus, Frame):
            message = decode(stimulus.data)
            if message is None:
                return
            event = Received(stimulus.sender, message)
        elif isinstance(stimulus, Work):
            event = Built(stimulus.is_last)
        else:
            event = stimulus
        self.actions += self.machine.handle(now, event)


def feed(
    shard: Shard, algorithm: Algorithm, work: Work, check: Callable[[], None] = lambda: None
) -> None:
    for batch in shard.batches(work.start, work.stop):
        check()
        algorithm.update(work.sketch, batch)
