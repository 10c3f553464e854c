"""The outcome of a scenario: a run for each topology, beside the sequential pass."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sim.results.trace import Trace
from sim.results.windows import Window, WindowFigures, finite
from sim.scenario import Scenario
from sim.trees import Tree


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
    """The outcome on one topology. `Result.runs` has one for each.

    Attributes:
        topology: Its name, such as "binary".
        digest: The SHA-256 of the root's final sketch, in hex.
        size: The length of that sketch in bytes.
        estimate: Its distinct count, with `lower` and `upper` as the confidence interval.
        missing_shards: The processes whose data never reached the root.
        messages: How many were sent, retries included. `bytes_sent` is their total size.

    Example:
        >>> (run,) = sim.run("quickstart", {"topology": "star", "stream.limit": 100}).runs
        >>> run.missing_shards, run.counters["sketches_sent"]
        ([], 63)
    """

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
    safety_violation: str | None = None
    """What `protocol.check_steps` found. It is then the `failure` too."""
    messages: int
    bytes_sent: int
    virtual_time: float | None
    """Seconds until the last answer. None, like the trace, on an engine that runs for real."""
    trace: Trace | None = field(repr=False)
    samples: list[Sample] = field(repr=False)
    windows: list[Window] | None = field(default=None, repr=False)
    """None if the scenario has none. With them, `sketch` is the union of all that was published."""

    @property
    def window_figures(self) -> WindowFigures | None:
        return None if self.windows is None else WindowFigures.of(self.windows)

    @property
    def differing_windows(self) -> list[Window]:
        """Those that did not end in the bytes of the batch count."""
        return [window for window in self.windows or () if window.differs]

    @property
    def trace_digest(self) -> str | None:
        return self.trace.digest if self.trace else None

    @property
    def counters(self) -> dict[str, int]:
        """How often each fault struck, and how many seeds and sketches were sent."""
        return self.trace.counters if self.trace else {}

    def to_json(self) -> dict[str, Any]:
        """One item of `runs` in `distinctly run --json`."""
        streamed: dict[str, Any] = {}
        if figures := self.window_figures:
            streamed["window_figures"] = {k: finite(v) for k, v in figures._asdict().items()}
            streamed["windows"] = [window.to_json() for window in self.windows or ()]
        return {
            "topology": self.topology,
            "estimate": finite(self.estimate),
            "lower": finite(self.lower),
            "upper": finite(self.upper),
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
                {name: finite(value) for name, value in sample._asdict().items()}
                for sample in self.samples
            ],
            **streamed,
        }


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `run` returns: a `Run` for each topology, and the sequential pass to compare with.

    Attributes:
        runs: One for each topology, in the scenario's order.
        truth: The exact distinct count of the whole stream.
        reference_digest: The SHA-256 of the sketch that one sequential pass makes.
        elements: The length of the stream.

    Example:
        >>> result = sim.run({"processes": 2, "stream": {"values": ["a", "b", "a"]}})
        >>> result.identical, result.truth
        (True, 2)
    """

    scenario: Scenario = field(repr=False)
    algorithm: str
    history_independent: bool
    """Whether the algorithm promises the same bytes."""
    elements: int
    missing_values: int
    """Nulls and empty cells, which are not elements."""
    untimed: int = 0
    """Rows that have no time, and so never arrive."""
    late_elements: int = 0
    """Those that arrived after their window was due."""
    shard_sizes: list[int] = field(repr=False)
    truth: int
    reference_digest: str
    runs: list[Run]

    @property
    def identical(self) -> bool:
        """Whether every run ended in the bytes of the sequential pass."""
        return all(map(self.is_identical, self.runs))

    def is_identical(self, run: Run) -> bool:
        return run.digest == self.reference_digest and not (run.failure or run.differing_windows)

    @property
    def complete(self) -> bool:
        """Whether every run has a result that covers every shard."""
        return not any(run.missing_shards or run.failure for run in self.runs)

    @property
    def ok(self) -> bool:
        """Whether `distinctly run` would exit with 0."""
        return self.complete and (self.identical or not self.history_independent)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        if failed := [run for run in self.runs if run.failure]:
            return f"Failed: in {self._some(failed)}, {failed[0].failure}."
        if self.scenario.window:
            return self._verdict_on_windows()
        differing = [run for run in self.runs if run.digest != run.expected_digest]
        if differing and self.history_independent:
            return f"Different: {self._some(differing)} did not end in the sequential pass's bytes."
        if partial := [run for run in self.runs if run.missing_shards]:
            rest = "" if differing else " Each equals a sequential pass over those that arrived."
            return f"Incomplete: {self._some(partial)} lost shards for good.{rest}"
        if differing:
            return f"Different from the sequential pass, as {self.algorithm} depends on the order."
        return f"Identical: {self._some(self.runs)} ended in the bytes of the sequential pass."

    def _verdict_on_windows(self) -> str:
        worst = max(self.runs, key=lambda run: len(run.differing_windows))
        figures = WindowFigures.of(worst.windows or ())
        total = f"{figures.windows:,} window{'s' * (figures.windows != 1)}"
        if self.identical and self.complete:
            return f"Identical: in {self._some(self.runs)}, {total} ended as in the batch count."
        extent = f"{figures.differing:,} of {total} differ from the batch count"
        extent += f", by up to {figures.largest_error:+.2%}" * bool(figures.differing)
        extent += f" (over {worst.topology})" * (len(self.runs) > 1)
        if partial := [run for run in self.runs if run.missing_shards]:
            return f"Incomplete: {self._some(partial)} lost shards for good, and {extent}."
        assert self.scenario.window is not None
        drops = self.scenario.window.late == "drop"
        return f"Different: {'what came late was dropped, and ' * drops}{extent}."

    def _some(self, runs: list[Run]) -> str:
        total = len(self.runs)
        if len(runs) < total:
            return f"{len(runs)} of {total} runs"
        return {1: "the run", 2: "both runs"}.get(total, f"all {total} runs")

    def to_json(self) -> dict[str, Any]:
        """What `distinctly run --json` prints."""
        streamed = {"untimed": self.untimed, "late_elements": self.late_elements}
        return {
            "name": self.scenario.name,
            "seed": self.scenario.seed,
            "processes": self.scenario.processes,
            "algorithm": self.algorithm,
            "elements": self.elements,
            "missing_values": self.missing_values,
            **(streamed if self.scenario.window else {}),
            "truth": self.truth,
            "reference_digest": self.reference_digest,
            "identical": self.identical,
            "complete": self.complete,
            "runs": [run.to_json() for run in self.runs],
        }
