"""All that surrounds the processes in one run: the clock, the network, timers, faults and costs.

Trio orders its tasks at random, so nothing here rests on that order. A step hands some processes
all that is due to them at one instant. When they have handled it, their actions are carried out in
the agenda's order.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from sim.engines.safety import SafetyChecker
from sim.engines.trio.actor import Mail, Work
from sim.engines.trio.timing import build_time
from sim.engines.workload import Workload
from sim.network import Agenda, Faults, Network, Packet, Phase
from sim.protocol.machine import (
    Action,
    Answer,
    Build,
    CancelTimer,
    Estimate,
    Machine,
    Merged,
    Send,
    SetTimer,
    Started,
    TimedOut,
)
from sim.protocol.messages import CARRIES_SKETCH
from sim.results import EventKind, Recorder, Trace
from sim.scenario.values import SECOND, format_duration
from sim.trees import ROOT

_MOST_IN_A_STEP = 128  # processes, so that what a step makes stays in the processor's cache

Reading = tuple[int, float, tuple[float, float] | None]
"""A time, and the root's running estimate with its bounds."""


@dataclass(slots=True, eq=False)
class Life:
    """A process from its start to its crash. What was scheduled for an earlier life is void."""

    process: int
    elements_read: int = 0
    read_until: int = -1
    merging_until: int = 0


Alarm = tuple[Life, int, int]
"""Whose timer it is, for which peer, and its delay."""


class World:
    everyone_starts = False
    """Otherwise, processes have nothing to do until they are called."""

    def __init__(
        self,
        workload: Workload,
        new_machine: Callable[[int], Machine],
        faults: Faults,
        safety: SafetyChecker | None,
    ) -> None:
        scenario = workload.scenario
        self.machines: list[Machine | None] = [None] * scenario.processes
        """None while a process is down."""
        self.agenda = Agenda()
        self._recorder = Recorder()
        self.readings: list[Reading] = []
        self.answered_at: int | None = None
        self.complete: set[int] = set()
        """The processes that are up, and have answered with every shard."""
        self._unsafe: str | None = None
        self._work_done = 0
        """Shards built and sketches merged."""
        self._workload = workload
        self._costs = scenario.costs
        self._new_machine = new_machine
        self._faults = faults
        self._safety = safety
        self._must_finish = scenario.processes if scenario.protocol.mode == "gossip" else 1
        self._network = Network(scenario, self._faults, self.agenda, self._recorder, self._deliver)
        self._lives: list[Life | None] = [None] * scenario.processes
        self._due: Mail = defaultdict(list)
        self._backlog: deque[Mail] = deque()
        self._alarms: dict[int, Alarm] = {}
        """Those that still stand, by process and peer in one number."""
        self._ring = self._ring_or_wait  # bound once for all
        self._schedule_faults()
        self.agenda.schedule(0, Phase.FAULTS, self._start_all, None)

    @property
    def progress(self) -> int:
        return self._work_done

    @property
    def is_running(self) -> bool:
        return bool(self._backlog or (len(self.complete) < self._must_finish and self.agenda))

    def trace(self) -> Trace:
        """When the run has ended."""
        return self._recorder.until(self.agenda.now)

    def close(self) -> None:
        """It is full of cycles, and would otherwise stay in memory through the next run."""
        vars(self.agenda).clear()
        vars(self).clear()

    def safety_violation(self) -> str | None:
        """When the run has ended: the first thing that the checker found, if there is a checker."""
        root = self.machines[ROOT]
        if self._safety is None or self._unsafe or root is None:
            return self._unsafe
        if ROOT not in self.complete and all(map(root.holds, range(len(self.machines)))):
            return "the root held every shard, but never gave its final answer"
        return None

    def advance(self) -> Mail:
        """The mail of the next step. Time moves on once all that was due has been handed out."""
        self._recorder.reach(self.agenda.now)
        if not self._backlog:
            due = self._due = defaultdict(list)
            self.agenda.advance()
            if len(due) <= _MOST_IN_A_STEP:
                return due
            items = iter(due.items())
            while mail := dict(islice(items, _MOST_IN_A_STEP)):
                self._backlog.append(mail)
            due.clear()
        return self._backlog.popleft()

    def carry_out(self, process: int, actions: list[Action]) -> None:
        life, now = self._lives[process], self.agenda.now
        assert life is not None
        timers = process * len(self._lives)
        for action in actions:
            if isinstance(action, Send):
                waits = life.merging_until > now and action.message.kind in CARRIES_SKETCH
                self._network.send(process, action, life.merging_until if waits else now)
            elif isinstance(action, SetTimer):
                alarm = self._alarms[timers + action.peer] = life, action.peer, action.delay
                self.agenda.schedule(now + action.delay, Phase.TIMERS, self._ring, alarm)
            elif isinstance(action, CancelTimer):
                self._alarms.pop(timers + action.peer, None)
            elif isinstance(action, Build):
                self._start_building(life, action)
            elif isinstance(action, Merged):
                self._charge_merge(life, action.sender)
            elif isinstance(action, Answer):
                ready = max(now, life.merging_until)
                self.agenda.schedule(ready, Phase.WORK, self._answer, (life, action))
            else:
                self._carry_out_rare(life, action)
        if self._safety and process == ROOT and not self._unsafe:
            root = self.machines[ROOT]
            assert root is not None
            if problem := self._safety.after_step(root, actions):
                self._unsafe = f"at {format_duration(now)} {problem}"

    def _carry_out_rare(self, life: Life, action: Action) -> None:
        """What only one protocol asks for."""
        assert isinstance(action, Estimate)
        algorithm, sketch = self._workload.algorithm, action.sketch
        self.readings.append(
            (self.agenda.now, algorithm.estimate(sketch), algorithm.bounds(sketch))
        )

    def _record(self, kind: EventKind, process: int, size: int | None = None) -> None:
        self._recorder.record(self.agenda.now, kind, process, size=size)

    # Faults

    def _schedule_faults(self) -> None:
        schedule = self.agenda.schedule
        for process, outages in self._faults.outages.items():
            for crash, restart in outages:
                schedule(crash, Phase.FAULTS, self._crash, process)
                if restart is not None:
                    schedule(restart, Phase.FAULTS, self._restart, process)
        for fault, inside in self._faults.partitions:
            schedule(fault.at, Phase.FAULTS, self._mark, (EventKind.PARTITION, inside))
            if fault.heal is not None:
                schedule(fault.heal, Phase.FAULTS, self._mark, (EventKind.HEAL, inside))

    def _mark(self, what: tuple[EventKind, frozenset[int]]) -> None:
        for process in sorted(what[1]):
            self._record(what[0], process)

    def _start_all(self, _: None) -> None:
        outages = self._faults.outages
        for process in range(len(self.machines)):
            if process not in outages or outages[process][0][0] > 0:
                self._start(process, restarted=False)

    def _start(self, process: int, restarted: bool) -> None:
        self._lives[process] = Life(process)
        self.machines[process] = self._new_machine(process)
        if process == ROOT or restarted or self.everyone_starts:
            seed = self._workload.algorithm.seed_bytes if process == ROOT else None
            self._due[process].append(Started(seed, restarted))

    def _crash(self, process: int) -> None:
        self._record(EventKind.CRASH, process)
        self._lives[process] = self.machines[process] = None
        self._network.empty_uplink(process)
        self.complete.discard(process)

    def _restart(self, process: int) -> None:
        self._record(EventKind.RESTART, process)
        self._start(process, restarted=True)

    # Messages and timers

    def _deliver(self, packet: Packet) -> bool:
        if self._lives[packet.receiver] is None:
            return False
        self._due[packet.receiver].append(packet)
        return True

    def _ring_or_wait(self, alarm: Alarm) -> None:
        life, peer, delay = alarm
        timer = life.process * len(self._lives) + peer
        if self._alarms.get(timer) is not alarm or not self._is_current(life):
            return
        # As with TCP's flow control, a sender knows that its data is still queued, and waits.
        due = self._network.links.clear_at(life.process, peer) + delay
        if due > self.agenda.now:
            self.agenda.schedule(due, Phase.TIMERS, self._ring, alarm)
        else:
            del self._alarms[timer]
            self._due[life.process].append(TimedOut(peer))

    def _is_current(self, life: Life) -> bool:
        return self._lives[life.process] is life

    # The modelled cost of work

    def _start_building(self, life: Life, build: Build) -> None:
        rate = self._costs.build_rate / self._faults.slowdowns.get(life.process, 1)
        elements = left = self._workload.sharding.sizes[life.process] - life.elements_read
        if build.duration is not None:
            elements = min(elements, max(1, int(build.duration * rate / SECOND)))
        work = Work(
            build.sketch, life.elements_read, life.elements_read + elements, elements == left
        )
        self._record(EventKind.BUILD_START, life.process, elements)
        end = self.agenda.now + build_time(elements, rate)
        self.agenda.schedule(end, Phase.WORK, self._finish_building, (life, work))

    def _finish_building(self, job: tuple[Life, Work]) -> None:
        life, work = job
        if self._is_current(life):
            life.elements_read = work.stop
            self._work_done += 1
            self._record(EventKind.BUILD_END, life.process, work.stop - work.start)
            self._due[life.process].append(work)

    def _charge_merge(self, life: Life, sender: int) -> None:
        now, process = self.agenda.now, life.process
        start = max(now, life.merging_until)
        end = start + round(self._costs.merge * self._faults.slowdowns.get(process, 1))
        life.merging_until = end
        self._work_done += 1
        if start == now or not self._faults.crashes_within(process, now, start):
            self._recorder.record(start, EventKind.MERGE, process, sender, end=end)

    def _answer(self, answer: tuple[Life, Answer]) -> None:
        life, action = answer
        if self._is_current(life):
            self.answered_at = self.agenda.now
            self._record(EventKind.ANSWER, life.process)
            if action.complete:
                self.complete.add(life.process)
