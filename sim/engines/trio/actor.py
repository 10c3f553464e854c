"""The processes. Each is a Trio task with a shard and a protocol machine, and shares neither."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import trio
from trio.lowlevel import disable_ki_protection, enable_ki_protection

from sim.algorithms import Algorithm
from sim.engines.workload import Workload
from sim.network import Packet
from sim.protocol.machine import Action, Arrived, Built, Machine, Received, Started, TimedOut
from sim.protocol.messages import decode
from sim.streams import BATCH_SIZE, Shard

_STEPS_BETWEEN_CHECKPOINTS = 16


@dataclass(slots=True)
class Work:
    """The time for building has passed: feed this part of the shard to the sketch."""

    sketch: Any
    start: int
    stop: int
    is_last: bool


Stimulus = Started | Packet | Work | Arrived | TimedOut
Mail = dict[int, list[Stimulus]]
"""What is due to each process in one step."""
Responses = dict[int, list[Action]]


class Actors:
    """A process's task starts with its first mail, and lasts to the end of the run.

    The tasks run whenever Trio likes. Whichever finishes a step last calls `next_step` with all the
    responses, in the order of the mail, which spares a switch of tasks. That returns the time and
    the mail of the next step, or None at the end. Between steps all other tasks are asleep, so
    they need no channels.
    """

    def __init__(
        self,
        workload: Workload,
        machines: Sequence[Machine | None],
        nursery: trio.Nursery,
        next_step: Callable[[Responses], tuple[int, Mail] | None],
    ) -> None:
        self._workload, self._machines = workload, machines
        self._nursery, self._next_step = nursery, next_step
        self._threads = trio.CapacityLimiter(min(os.cpu_count() or 1, 8))
        self._tasks: list[trio.lowlevel.Task | None] = [None] * len(machines)
        self._partly_read: dict[int, Shard] = {}  # a shard remembers its order
        self._now = self._steps = 0
        self._mail: Mail = {}
        self._responses: dict[int, Any] = {}
        self._ended = self._cancelled = False
        self._abort = self._note_cancellation  # bound once for all

    @enable_ki_protection
    def begin_step(self, awake: int | None = None) -> None:
        step, tasks = self._next_step(self._responses), self._tasks
        if self._cancelled:  # Trio has woken them all
            return
        if step is None:
            self._ended = True
            for process, task in enumerate(tasks):
                if task is not None and process != awake:
                    trio.lowlevel.reschedule(task)
            tasks.clear()
            return
        self._now, self._mail = step
        self._responses = dict.fromkeys(self._mail)
        self._steps += 1
        for process in self._mail:
            if (task := tasks[process]) is None:
                self._nursery.start_soon(self._run, process, name="process")
            elif process != awake:
                trio.lowlevel.reschedule(task)

    def _note_cancellation(self, _raise_cancel: object) -> trio.lowlevel.Abort:
        self._cancelled = True
        return trio.lowlevel.Abort.SUCCEEDED

    @enable_ki_protection
    async def _run(self, process: int) -> None:
        self._tasks[process] = trio.lowlevel.current_task()
        while not self._ended:
            await self._read_mail(process)
            if not self._mail:
                self.begin_step(process)
            if process not in self._mail:
                if not self._ended:
                    await trio.lowlevel.wait_task_rescheduled(self._abort)
            elif not self._steps % _STEPS_BETWEEN_CHECKPOINTS:
                await trio.lowlevel.checkpoint()

    async def _read_mail(self, process: int) -> None:
        """Apart from `_run`, so that a sleeping task holds on to none of it."""
        machine, algorithm = self._machines[process], self._workload.algorithm
        actions: list[Action] = []
        for stimulus in self._mail[process]:
            if isinstance(stimulus, Work):
                shard = self._shard(process, stimulus)
                if stimulus.stop - stimulus.start <= BATCH_SIZE:
                    feed(shard, algorithm, stimulus)
                else:  # on a thread, so that the host's other tasks and Ctrl-C get their turn
                    check = trio.from_thread.check_cancelled
                    await trio.to_thread.run_sync(
                        feed, shard, algorithm, stimulus, check, limiter=self._threads
                    )
            actions += respond(machine, self._now, stimulus)
        self._responses[process] = actions
        del self._mail[process]

    def _shard(self, process: int, work: Work) -> Shard:
        shard = self._partly_read.pop(process, None) or self._workload.sharding.shard(process)
        if not work.is_last:
            self._partly_read[process] = shard
        return shard


@disable_ki_protection  # an outside sketch may never return
def respond(machine: Machine | None, now: int, stimulus: Stimulus) -> list[Action]:
    """`Work` must have been fed by now. Of a packet, the machine sees only the sender and frame."""
    assert machine is not None
    if isinstance(stimulus, Packet):
        message = decode(stimulus.frame)
        return machine.handle(now, Received(stimulus.sender, message)) if message else []
    return machine.handle(now, Built(stimulus.is_last) if isinstance(stimulus, Work) else stimulus)


@disable_ki_protection
def feed(
    shard: Shard, algorithm: Algorithm, work: Work, check: Callable[[], None] = lambda: None
) -> None:
    for batch in shard.batches(work.start, work.stop):
        check()
        algorithm.update(work.sketch, batch)
