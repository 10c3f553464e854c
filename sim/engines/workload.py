"""What every engine starts from: the algorithm, the shards, the trees and the sequential pass."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sim.algorithms import Algorithm, LibraryAlgorithm, OutsideAlgorithm, OutsideSketch
from sim.engines.garbage import rare_collections
from sim.engines.windows import batch_count
from sim.results import Result, Run, Sample, Trace, Window
from sim.scenario import Scenario
from sim.streams import (
    Batch,
    ExactCounter,
    GeneratedStream,
    Sharding,
    StoredStream,
    Stream,
    batches,
    read_stream,
)
from sim.streams.arrivals import Timetable
from sim.trees import Topology, build_topologies

Progress = Callable[[str, int, int | None], None]
"""Called with what is being done, how much of it is done, and of how much if that is known."""


def no_progress(stage: str, done: int, total: int | None) -> None:
    pass


class SequentialPass(NamedTuple):
    digest: str
    size: int
    truth: int


class Workload:
    def __init__(
        self,
        scenario: Scenario,
        algorithm: Algorithm,
        progress: Progress = no_progress,
        stream: Stream | None = None,
    ) -> None:
        """`stream` stands in for the scenario's, to save reading it again."""
        self.scenario = scenario
        self.algorithm = algorithm
        self.progress = progress
        refuse_what_the_algorithm_cannot_do(scenario, algorithm)
        with rare_collections(scenario.processes):
            self.topologies = build_topologies(scenario)
        keys, self.missing_values = scenario.stream, 0
        if stream is None:
            stream, self.missing_values = open_stream(scenario, algorithm, progress)
        self.stream = stream
        self.timetable = Timetable(scenario, stream) if scenario.window else None
        self.reference = self._sequential_pass(batches(stream), stream.length)
        progress("sharding", 0, None)
        self.sharding = Sharding(
            stream, scenario.processes, keys.sharding, keys.order, scenario.seed
        )
        if scenario.window and (timetable := self.timetable):
            progress("batch count", 0, None)
            self.expected_windows = batch_count(stream, timetable, algorithm, scenario.window.span)
            shards = map(self.sharding.shard, range(scenario.processes))
            self.feeds = [timetable.feed(shard.positions()) for shard in shards]

    def conclude(
        self,
        topology: Topology,
        sketch: Any,
        *,
        messages: int,
        bytes_sent: int,
        missing_shards: Sequence[int] = (),
        failure: str | None = None,
        safety_violation: str | None = None,
        virtual_time: float | None = None,
        trace: Trace | None = None,
        samples: Sequence[Sample] = (),
        windows: list[Window] | None = None,
    ) -> Run:
        """The run in which the root ended with `sketch`, or with None."""
        digest = size = estimate = lower = upper = expected = None
        if sketch is not None:
            data = self.algorithm.dump(sketch)
            digest, size = hashlib.sha256(data).hexdigest(), len(data)
            estimate = self.algorithm.estimate(sketch)
            lower, upper = self.algorithm.bounds(sketch) or (None, None)
            expected = self._pass_without(set(missing_shards))
            if windows is not None and missing_shards and self._is_of_the_stream(data):
                # A shard that was lost on the way has had its share in the earlier windows.
                share = self._pass_without(set(missing_shards), start=data)
                expected = expected._replace(digest=share.digest)
        return Run(
            topology=topology.name,
            tree=topology.tree,
            sketch=sketch,
            digest=digest,
            size=size,
            estimate=estimate,
            lower=lower,
            upper=upper,
            missing_shards=list(missing_shards),
            expected_digest=expected.digest if expected else None,
            truth=expected.truth if expected else 0,
            failure=safety_violation or failure,
            safety_violation=safety_violation,
            messages=messages,
            bytes_sent=bytes_sent,
            virtual_time=virtual_time,
            trace=trace,
            samples=list(samples),
            windows=windows,
        )

    def result(self, runs: list[Run]) -> Result:
        return Result(
            scenario=self.scenario,
            algorithm=self.algorithm.name,
            history_independent=self.algorithm.history_independent,
            elements=self.stream.length,
            missing_values=self.missing_values,
            untimed=self.stream.untimed if isinstance(self.stream, StoredStream) else 0,
            late_elements=self.timetable.late if self.timetable else 0,
            shard_sizes=self.sharding.sizes,
            truth=self.reference.truth,
            reference_digest=self.reference.digest,
            runs=runs,
        )

    def _is_of_the_stream(self, data: bytes) -> bool:
        """Whether this sketch adds nothing to that of the whole stream."""
        union = self._sequential_pass(batches(self.stream), self.stream.length, data)
        return union.digest == self.reference.digest

    def _pass_without(self, missing: set[int], start: bytes | None = None) -> SequentialPass:
        if not missing:
            return self.reference
        arrived = [process for process in range(self.scenario.processes) if process not in missing]

        def parts() -> Iterator[Batch]:
            for process in arrived:
                yield from self.sharding.shard(process).batches()

        length = sum(self.sharding.sizes[process] for process in arrived)
        return self._sequential_pass(parts(), length, start)

    def _sequential_pass(
        self, parts: Iterable[Batch], length: int, start: bytes | None = None
    ) -> SequentialPass:
        seed = self.algorithm.open_seed(self.algorithm.seed_bytes)
        sketch = seed.new() if start is None else seed.load(start)
        counter = ExactCounter(self.stream)
        done = 0
        for batch in parts:
            counter.add(batch)
            self.algorithm.update(sketch, batch)
            done += len(batch.keys)
            self.progress("sequential pass", done, length)
        data = self.algorithm.dump(sketch)
        return SequentialPass(hashlib.sha256(data).hexdigest(), len(data), counter.count())


def choose_algorithm(scenario: Scenario, sketch: type[OutsideSketch] | None) -> Algorithm:
    return LibraryAlgorithm(scenario) if sketch is None else OutsideAlgorithm(sketch, scenario)


def open_stream(scenario: Scenario, algorithm: Algorithm, progress: Progress) -> tuple[Stream, int]:
    """The stream, and how many missing values were skipped."""
    keys = scenario.stream
    if keys.generate:
        return GeneratedStream(keys.generate, scenario.seed, keys.limit), 0
    return read_stream(scenario, algorithm.hash_seed, lambda done: progress("reading", done, None))


def refuse_what_the_algorithm_cannot_do(scenario: Scenario, algorithm: Algorithm) -> None:
    name, stream, mode = algorithm.name, scenario.stream, scenario.protocol.mode
    if not algorithm.deletions:
        hint = f"{name} cannot take deletions or weights; knw-l0 can"
        if stream.generate and stream.generate.deletions:
            raise scenario.error(("stream", "generate", "deletions"), hint)
        if stream.weight is not None or stream.weights is not None:
            raise scenario.error(("stream", "weight" if stream.files else "weights"), hint)
    if scenario.protocol.check_steps and not algorithm.history_independent:
        raise scenario.error(
            ("protocol", "check_steps"), f"the bytes of {name} depend on the order of its input"
        )
    if scenario.window and (algorithm.why_no_merge is not None or not algorithm.idempotent):
        raise scenario.error(
            ("window",), f"a revised window is merged again, and {name} cannot take that"
        )
    if algorithm.why_no_merge is not None:
        reason = f"{name} sketches do not merge: {algorithm.why_no_merge.rstrip('.')}"
        if scenario.processes > 1:
            raise scenario.error(("processes",), f"{reason}. It runs on 1 process only")
        if mode != "tree":
            raise scenario.error(("protocol", "mode"), f"{reason}. Use mode tree")
    elif not algorithm.idempotent:
        reason = f"{name} is not idempotent (what is merged twice counts twice)"
        if mode != "tree":
            raise scenario.error(
                ("protocol", "mode"), f"{reason}, and {mode} merges a shard again; use mode tree"
            )
        if stream.sharding == "overlapping" and scenario.processes > 1:
            raise scenario.error(
                ("stream", "sharding"), f"{reason}, so shards must not overlap; choose another"
            )
