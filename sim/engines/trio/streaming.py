"""A world in which the elements arrive over time, and the root's answers are published."""

from collections.abc import Callable

from sim.engines.safety import SafetyChecker
from sim.engines.trio.timing import build_time
from sim.engines.trio.world import Life, World
from sim.engines.windows import Board
from sim.engines.workload import Workload
from sim.network import Faults, Phase
from sim.protocol.machine import Action, Arrived, Machine, Publish, Read
from sim.results import EventKind
from sim.trees import ROOT


class StreamingWorld(World):
    everyone_starts = True

    def __init__(
        self,
        workload: Workload,
        new_machine: Callable[[int], Machine],
        faults: Faults,
        safety: SafetyChecker | None,
        interval: int,
    ) -> None:
        super().__init__(workload, new_machine, faults, safety)
        assert workload.scenario.window is not None
        self.board = Board(workload.algorithm, frozen=workload.scenario.window.late == "drop")
        self._interval = interval
        self._published = 0

    @property
    def progress(self) -> int:
        return self._published

    def safety_violation(self) -> str | None:
        problem, root = super().safety_violation(), self.machines[ROOT]
        if problem is None and self._safety and root and not self.board.frozen:
            return self._safety.after_stream(root, self.board.published)
        return problem

    def _carry_out_rare(self, life: Life, action: Action) -> None:
        now = self.agenda.now
        if isinstance(action, Publish):
            self._published = max(self._published, action.window + 1)
            if self.board.publish(max(now, life.merging_until), action):
                self._record(EventKind.PUBLISH, life.process, action.window)
            return
        assert isinstance(action, Read)
        time = action.at
        if (late := self._workload.feeds[life.process].next_late(life.read_until)) is not None:
            time = min(time, late + -late % self._interval)
        self.agenda.schedule(max(time, now), Phase.WORK, self._start_reading, life)

    def _start_reading(self, life: Life) -> None:
        if not self._is_current(life):
            return
        now = life.read_until = self.agenda.now
        stop = self._workload.feeds[life.process].arrived_by(now)
        if elements := stop - life.elements_read:
            rate = self._costs.build_rate / self._faults.slowdowns.get(life.process, 1)
            self._record(EventKind.BUILD_START, life.process, elements)
            end = now + build_time(elements, rate)
            self.agenda.schedule(end, Phase.WORK, self._finish_reading, (life, stop))
        else:
            self._due[life.process].append(Arrived(now, ()))

    def _finish_reading(self, job: tuple[Life, int]) -> None:
        life, stop = job
        if self._is_current(life):
            start, life.elements_read = life.elements_read, stop
            self._record(EventKind.BUILD_END, life.process, stop - start)
            parts = self._workload.feeds[life.process].parts(start, stop)
            self._due[life.process].append(Arrived(life.read_until, parts))
