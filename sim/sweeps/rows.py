"""What is kept of each run, and the figures over the seeds of one combination and tree."""

import math
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, Self

from sim.results import Result, Run, WindowFigures
from sim.sweeps.grid import Settings


@dataclass(frozen=True)
class Trial:
    seed: int
    sketch_seed: int | None
    truth: int
    estimate: float | None
    lower: float | None
    upper: float | None
    size: int | None
    virtual_time: float
    messages: int
    bytes_sent: int
    digest: str | None
    identical: bool
    ok: bool
    windows: WindowFigures | None = None

    @classmethod
    def of(cls, result: Result, run: Run) -> Self:
        assert run.virtual_time is not None
        identical = result.is_identical(run)
        complete = not (run.missing_shards or run.failure)
        return cls(
            seed=result.scenario.seed,
            sketch_seed=result.scenario.sketch.seed,
            truth=result.truth,
            estimate=run.estimate,
            lower=run.lower,
            upper=run.upper,
            size=run.size,
            virtual_time=run.virtual_time,
            messages=run.messages,
            bytes_sent=run.bytes_sent,
            digest=run.digest,
            identical=identical,
            ok=complete and (identical or not result.history_independent),
            windows=run.window_figures,
        )


@dataclass(frozen=True)
class Row:
    settings: Settings
    topology: str
    processes: int
    time_alone: float
    """Modelled seconds for one process to sketch the whole stream."""
    trials: list[Trial]

    @property
    def virtual_time(self) -> float:
        return fmean(trial.virtual_time for trial in self.trials)

    @property
    def modelled_speedup(self) -> float | None:
        """None if a run was incomplete, as giving up early is no speed-up."""
        return self.time_alone / self.virtual_time if self.ok and self.virtual_time else None

    @property
    def messages(self) -> float:
        return fmean(trial.messages for trial in self.trials)

    @property
    def bytes_sent(self) -> float:
        return fmean(trial.bytes_sent for trial in self.trials)

    @property
    def size(self) -> float | None:
        return _mean([trial.size for trial in self.trials if trial.size is not None])

    @property
    def rms_error(self) -> float | None:
        """Relative to the whole stream's count, so that lost shards show as error."""
        errors = [
            (trial.estimate - trial.truth) / max(trial.truth, 1)
            for trial in self.trials
            if trial.estimate is not None
        ]
        return math.hypot(*errors) / math.sqrt(len(errors)) if errors else None

    @property
    def within_bounds(self) -> float | None:
        return _mean(
            [
                trial.lower <= trial.truth <= trial.upper
                for trial in self.trials
                if trial.lower is not None and trial.upper is not None
            ]
        )

    @property
    def identical(self) -> int:
        return sum(trial.identical for trial in self.trials)

    @property
    def ok(self) -> bool:
        return all(trial.ok for trial in self.trials)

    def of_windows(self, name: str) -> float | None:
        """The mean of one of the windows' figures."""
        values = [getattr(trial.windows, name, None) for trial in self.trials]
        return _mean([value for value in values if value is not None])

    def figures(self, streamed: bool) -> dict[str, Any]:
        names = ("revisions", "first_delay", "final_delay", "differing") if streamed else ()
        return _finite(
            {
                "virtual_time": self.virtual_time,
                "modelled_speedup": self.modelled_speedup,
                "messages": self.messages,
                "bytes_sent": self.bytes_sent,
                "size": self.size,
                "rms_error": self.rms_error,
                "within_bounds": self.within_bounds,
                "repeats": len(self.trials),
                "identical": self.identical,
                "digest": self.trials[0].digest,
                **{name: self.of_windows(name) for name in names},
            }
        )

    def to_json(self) -> dict[str, Any]:
        runs = [_finite(asdict(trial)) for trial in self.trials]
        for run in runs:
            if windows := run.pop("windows"):
                run["window_figures"] = _finite(windows._asdict())
        place = {"settings": self.settings, "topology": self.topology}
        return {**place, **self.figures(self.trials[0].windows is not None), "runs": runs}


def _mean(values: list[float]) -> float | None:
    return fmean(values) if values else None


def _finite(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, which a saturated sketch may give."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
