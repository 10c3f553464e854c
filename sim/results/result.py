"""The outcome of a scenario: a run for each topology, beside the sequential pass."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sim.results.trace import EventKind, Trace
from sim.scenario import Scenario
from sim.trees import Tree

_COUNTED = {
    "lost": EventKind.LOSE,
    "duplicated": EventKind.DUPLICATE,
    "corrupted": EventKind.CORRUPT,
    "reordered": EventKind.REORDER,
    "blocked": EventKind.BLOCK,
    "missed": EventKind.MISS,
    "crashes": EventKind.CRASH,
    "restarts": EventKind.RESTART,
    "merges": EventKind.MERGE,
}


class Sample(NamedTuple):
    """The root's running estimate in continuous mode."""

    time: float
    """Virtual seconds."""
    estimate: float
    lower: float | None
    upper: float | None
    truth: int
    """The distinct values among all that the processes had read by then."""


@dataclass(frozen=True, kw_only=True)
class Run:
    topology: str
    tree: Tree = field(repr=False)
    """In gossip, the graph's breadth-first tree."""
    sketch: Any = field(repr=False, compare=False)
    """What the root ended with. It and what is read from it are None if there is nothing."""
    digest: str | None
    size: int | None
    estimate: float | None
    lower: float | None
    upper: float | None
    missing_shards: list[int]
    expected_digest: str | None
    """Of a sequential pass over the shards that arrived."""
    truth: int
    """The exact count of the shards that arrived."""
    failure: str | None
    """Why there is no result, or no agreed one."""
    messages: int
    bytes_sent: int
    virtual_time: float | None
    """Seconds until the last answer. None, like the trace, on an engine that runs for real."""
    trace: Trace | None = field(repr=False)
    samples: list[Sample] = field(repr=False)

    @property
    def trace_digest(self) -> str | None:
        return self.trace.digest if self.trace else None

    @property
    def counters(self) -> dict[str, int]:
        """How often each fault struck, and how many seeds and sketches were sent."""
        if self.trace is None:
            return {}
        sent = self.trace.sent
        return {
            "seeds_sent": sent["seed"],
            "sketches_sent": sent["sketch"] + sent["shard"],
            **{name: self.trace.counts[kind] for name, kind in _COUNTED.items()},
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "topology": self.topology,
            "estimate": _finite(self.estimate),
            "lower": _finite(self.lower),
            "upper": _finite(self.upper),
            "digest": self.digest,
            "size": self.size,
            "missing_shards": self.missing_shards,
            "expected_digest": self.expected_digest,
            "truth": self.truth,
            "failure": self.failure,
            "depth": self.tree.depth,
            "messages": self.messages,
            "bytes_sent": self.bytes_sent,
            "virtual_time": self.virtual_time,
            "trace_digest": self.trace_digest,
            "counters": self.counters,
            "samples": [
                {name: _finite(value) for name, value in sample._asdict().items()}
                for sample in self.samples
            ],
        }


@dataclass(frozen=True, kw_only=True)
class Result:
    scenario: Scenario = field(repr=False)
    algorithm: str
    history_independent: bool
    """Whether the algorithm promises the same bytes."""
    elements: int
    missing_values: int
    """Nulls and empty cells, which are not elements."""
    shard_sizes: list[int] = field(repr=False)
    truth: int
    reference_digest: str
    runs: list[Run]

    @property
    def identical(self) -> bool:
        """Whether every run ended in the bytes of the sequential pass."""
        return all(run.digest == self.reference_digest and not run.failure for run in self.runs)

    @property
    def complete(self) -> bool:
        return not any(run.missing_shards or run.failure for run in self.runs)

    @property
    def ok(self) -> bool:
        return self.complete and (self.identical or not self.history_independent)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        if failed := [run for run in self.runs if run.failure]:
            return f"Failed: in {self._some(failed)}, {failed[0].failure}."
        differing = [run for run in self.runs if run.digest != run.expected_digest]
        if differing and self.history_independent:
            return f"Different: {self._some(differing)} did not end in the sequential pass's bytes."
        if partial := [run for run in self.runs if run.missing_shards]:
            rest = "" if differing else " Each equals a sequential pass over those that arrived."
            return f"Incomplete: {self._some(partial)} lost shards for good.{rest}"
        if differing:
            return f"Different from the sequential pass, as {self.algorithm} depends on the order."
        return f"Identical: {self._some(self.runs)} ended in the bytes of the sequential pass."

    def _some(self, runs: list[Run]) -> str:
        total = len(self.runs)
        if len(runs) < total:
            return f"{len(runs)} of {total} runs"
        return {1: "the run", 2: "both runs"}.get(total, f"all {total} runs")

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.scenario.name,
            "seed": self.scenario.seed,
            "processes": self.scenario.processes,
            "algorithm": self.algorithm,
            "elements": self.elements,
            "missing_values": self.missing_values,
            "truth": self.truth,
            "reference_digest": self.reference_digest,
            "identical": self.identical,
            "complete": self.complete,
            "runs": [run.to_json() for run in self.runs],
        }


def _finite(value: float | None) -> float | None:
    """JSON has no infinity, which is the upper bound of a saturated sketch."""
    return value if value is not None and math.isfinite(value) else None
