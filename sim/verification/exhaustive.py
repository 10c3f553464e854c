"""The exhaustive checks: their size, their order, their share of the cores, and what they cover."""

import math
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import TypeVar

from sim.algorithms import NotPortable, OutsideSketchError, PortableSketch
from sim.algorithms.watchdog import watchdog
from sim.engines.garbage import rare_collections
from sim.engines.workers import worker_pool
from sim.engines.workload import Progress
from sim.scenario import Scenario
from sim.scenario.values import format_duration
from sim.verification import merge_trees
from sim.verification.findings import Finding, LawViolation
from sim.verification.schedules import Explorer, Schedule, Tally, tree_count
from sim.verification.sketch_under_test import Keys, SketchUnderTest
from sim.verification.small_system import KEYS_PER_PROCESS, SmallSystem, small_system
from sketches import InputError

MAX_SCHEDULES = 2_000_000
_MOST_PROCESSES = 8  # nine have more trees than the limit
_GROWTH = 1.3  # a fault brings more messages and steps for the next one to strike
_MOST_FUTURES = 2_000

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class ExhaustiveSearch:
    """Use it as a context manager, which ends its worker processes."""

    def __init__(
        self, subject: SketchUnderTest, processes: int, depth: int, jobs: int, progress: Progress
    ) -> None:
        """Refuses what is too large, or cannot be explored."""
        _refuse_what_cannot_be_explored(subject.scenario, processes, depth)
        self.trees = tree_count(processes)
        self.tally = Tally()
        self.covered: list[str] = []
        self.notes: list[str] = []
        self._subject, self._processes, self._depth = subject, processes, depth
        self._jobs, self._progress = jobs, progress
        self._pool: Executor | None = None
        self._stack = ExitStack()
        self._system = small_system(subject.scenario, subject.algorithm, processes, depth)
        self._explorer = Explorer(self._system, subject.algorithm)
        self._refuse_too_many_schedules()
        if subject.sketch_class and jobs > 1:
            try:
                PortableSketch(subject.sketch_class).check()
            except NotPortable as error:
                self.notes.append(f"only one core was used, since {error}")
                self._jobs = 1

    def __enter__(self) -> "ExhaustiveSearch":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _refuse_too_many_schedules(self) -> None:
        try:
            faults = _GROWTH * len(self._explorer.first_strikes(0))
        except OutsideSketchError:  # the very first schedule will report it
            return
        size, of_this_depth = 0.0, float(self.trees)
        for depth in range(min(self._depth, math.ceil(faults)) + 1):
            size += of_this_depth
            of_this_depth *= faults / (depth + 1)
        if size > MAX_SCHEDULES:
            raise _too_large(self._processes, self._depth, f"about {_rounded(size)}")

    def _map(self, work: Callable[[_Task], _Outcome], tasks: list[_Task]) -> Iterator[_Outcome]:
        """In the order of the tasks, so that the number of cores changes no result."""
        if self._jobs == 1:
            return map(work, tasks)
        if self._pool is None:
            self._pool = self._stack.enter_context(worker_pool(self._jobs))
        return self._pool.map(work, tasks, chunksize=1 + len(tasks) // _MOST_FUTURES)

    # The protocol

    def search_schedules(self) -> tuple[str, Scenario] | None:
        """Every schedule of one depth comes before any of the next, on whichever tree."""
        work: Callable[[tuple[int, Schedule, int]], Tally] = self._explore_here
        if self._jobs > 1:
            work = partial(_explore_in_worker, pickle.dumps((self._system, self._subject)))
        for depth in range(self._depth + 1):
            tasks = list(self._tasks(depth))
            for done, tally in enumerate(self._map(work, tasks)):
                self._progress(f"schedules of depth {depth}", done + 1, len(tasks))
                self.tally.add(tally)
                if found := tally.found:
                    self.covered.append(self._up_to_violation(depth))
                    self._stack.close()  # which stops the workers' remaining tasks
                    self._pool = None
                    return found.violation, self._explorer.scenario_of(found.tree, found.schedule)
        self.covered += self._schedules_in_words()
        self._note_invisible_shards()
        return None

    def _explore_here(self, task: tuple[int, Schedule, int]) -> Tally:
        return self._explorer.explore(*task)

    def _tasks(self, depth: int) -> Iterator[tuple[int, Schedule, int]]:
        for tree in range(self.trees):
            if depth < 2:
                yield tree, (), depth
            else:
                for strike in self._explorer.first_strikes(tree):
                    yield tree, (strike,), depth - 1

    def _up_to_violation(self, depth: int) -> str:
        if not depth:
            return "the search stopped at a violation that needs no fault"
        return (
            f"every schedule of up to {_counted(depth - 1, 'fault')}, on all "
            f"{_counted(self.trees, 'tree')}; the search stopped at a violation with {depth}"
        )

    def _schedules_in_words(self) -> list[str]:
        scenario, system = self._system.scenario, self._system
        mode = "window" if scenario.window else scenario.protocol.mode
        return [
            f"every labelled tree on {_counted(self._processes, 'process')} ({self.trees:,}), "
            f"in {mode} mode, with {KEYS_PER_PROCESS} keys in each shard"
            + (", some of them late" if scenario.window else ""),
            f"every schedule of up to {_counted(self._depth, 'fault')} ({self.tally.schedules:,}): "
            f"each message lost, duplicated, or delayed by {format_duration(system.delay)}; each "
            "process crashed before its first step and after each step, and restarted at once, "
            f"after {format_duration(system.outage)}, or never. Faults are skipped where the "
            "receiver or the root is already down for good",
            "safety after each of the root's steps, and completion at the end",
        ]

    @property
    def not_covered(self) -> list[str]:
        patience = format_duration(self._system.scenario.protocol.patience)
        return [
            f"more processes, faults or keys; other delays, outages and seeds; a patience other "
            f"than {patience}",
            "partitions, stragglers, damaged messages, and queues for bandwidth or merging",
            "the scenario's own stream, topologies and faults",
        ]

    def _note_invisible_shards(self) -> None:
        everyone, sketch_of = frozenset(range(self._processes)), self._explorer.safety.sketch_of
        if any(sketch_of(everyone - {shard}) == sketch_of(everyone) for shard in everyone):
            self.notes.append(
                "some shard leaves no mark in so small a sketch, so its loss might go unseen"
            )

    # The sketch alone

    def search_merge_trees(self, keys: Keys, form_changes: Iterable[int]) -> Finding | None:
        """`keys` must be long enough to pass each change of form."""
        subject, most = self._subject.varied(0), merge_trees.LEAVES
        tasks: list[tuple[Keys, int]] = []
        by_leaves: defaultdict[int, list[int]] = defaultdict(list)
        for filled in _fillings(form_changes):
            leaves = merge_trees.affordable_leaves(subject, keys[: filled + most])
            leaves = min(leaves, len(keys) - filled)  # a small universe may have no more
            tasks.append((keys[: filled + leaves], leaves))
            by_leaves[leaves].append(filled)
        # Fewer leaves come first, as they make smaller counterexamples.
        tasks[:0] = [(keys[:leaves], leaves) for leaves in range(2, tasks[0][1])]
        outcomes = self._map(partial(_check_merge_trees, subject), tasks)
        for done, ((stream, _), outcome) in enumerate(zip(tasks, outcomes, strict=True)):
            self._progress("merge trees", done + 1, len(tasks))
            if outcome:
                detail, hangs = outcome
                violation = LawViolation("merge-trees", detail, hangs=hangs)
                return Finding(violation, stream, subject.algorithm.hash_seed)
        for leaves, fillings in by_leaves.items():
            self.covered.append(
                f"every order ({math.factorial(leaves)}) and every merge tree "
                f"({merge_trees.tree_count(leaves):,}) of {leaves} keys, on sketches that hold "
                f"{', '.join(f'{size:,}' for size in fillings)} keys already"
                + ("" if leaves == most else f"; {most} keys would take too long")
            )
        return None


def _fillings(form_changes: Iterable[int]) -> Sequence[int]:
    """So that each change of form falls among the leaves that follow a filling."""
    sizes = [0]
    for last in sorted(form_changes):
        if last + 2 > sizes[-1] + merge_trees.LEAVES:
            sizes.append(max(last - 2, sizes[-1] + 1))
    return sizes


def _check_merge_trees(subject: SketchUnderTest, task: tuple[Keys, int]) -> tuple[str, bool] | None:
    try:
        with watchdog.watching():
            merge_trees.check(subject, *task)
    except (LawViolation, OutsideSketchError) as error:
        violation = LawViolation.of("merge-trees", error)
        return violation.detail, violation.hangs
    return None


@lru_cache(maxsize=1)
def _explorer_in_worker(pickled: bytes) -> Explorer:
    job: tuple[SmallSystem, SketchUnderTest] = pickle.loads(pickled)
    return Explorer(job[0], job[1].algorithm)


def _explore_in_worker(pickled: bytes, task: tuple[int, Schedule, int]) -> Tally:
    with watchdog.watching(), rare_collections():
        return _explorer_in_worker(pickled).explore(*task)


def _refuse_what_cannot_be_explored(scenario: Scenario, processes: int, depth: int) -> None:
    if processes < 1 or depth < 0:
        raise InputError("an exhaustive check needs at least 1 process, and a depth of 0 or more")
    if scenario.protocol.mode == "gossip":
        raise scenario.error(
            ("protocol", "mode"), "exhaustive checks cover trees, continuous mode and windows"
        )
    if scenario.window and scenario.window.late == "drop":
        raise scenario.error(
            ("window", "late"),
            "drop gives up the batch count's bytes, so there is nothing to check",
        )
    if processes > _MOST_PROCESSES:
        trees = f"{tree_count(processes):,}" if processes < 13 else f"{processes}^{processes - 2}"
        raise _too_large(processes, depth, f"{trees} trees, and at least as many")


def _too_large(processes: int, depth: int, size: str) -> InputError:
    return InputError(
        f"{processes:,} processes to depth {depth:,} make {size} schedules, and the limit is "
        f"{MAX_SCHEDULES:,}; choose fewer processes or a smaller depth"
    )


def _rounded(size: float) -> str:
    return f"{float(f'{size:.2g}'):,.0f}" if size < 1e15 else f"{size:.1e}"


def _counted(number: int, noun: str) -> str:
    plural = "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{'' if number == 1 else plural}"
