"""What became of each window of a run. Times are virtual seconds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple


class Publication(NamedTuple):
    time: float
    estimate: float
    missing_shards: list[int]


@dataclass(frozen=True, kw_only=True)
class Window:
    start: str
    """In UTC, as `distinctly count --window` prints it in JSON."""
    label: str
    """The start for people: on the clock of `zone`, and as short as the step allows."""
    zone: str
    end_at: float
    truth: int
    expected_digest: str
    expected_estimate: float
    """This and the digest above are those of the batch count."""
    answers: list[Publication]
    """The first, and each revision. If there is none, all that follows is None."""
    digest: str | None = None
    lower: float | None = None
    upper: float | None = None
    missing_shards: list[int]
    """Those that never reported this window."""

    @property
    def differs(self) -> bool:
        return self.digest != self.expected_digest

    @property
    def error(self) -> float:
        """Of the final estimate, relative to that of the batch count."""
        return ((self.estimate or 0) - self.expected_estimate) / max(self.expected_estimate, 1)

    @property
    def estimate(self) -> float | None:
        return self.answers[-1].estimate if self.answers else None

    @property
    def first_estimate(self) -> float | None:
        return self.answers[0].estimate if self.answers else None

    @property
    def first_at(self) -> float | None:
        return self.answers[0].time if self.answers else None

    @property
    def final_at(self) -> float | None:
        return self.answers[-1].time if self.answers else None

    @property
    def revisions(self) -> int:
        return max(len(self.answers) - 1, 0)

    @property
    def first_missing_shards(self) -> list[int]:
        return self.answers[0].missing_shards if self.answers else self.missing_shards

    def to_json(self) -> dict[str, Any]:
        return {name: finite(getattr(self, name)) for name in _FIELDS}


_FIELDS = (
    *("start", "estimate", "lower", "upper", "digest", "truth"),
    *("first_estimate", "first_at", "final_at", "revisions", "end_at"),
    *("first_missing_shards", "missing_shards", "expected_estimate", "expected_digest"),
)


class WindowFigures(NamedTuple):
    windows: int
    revised: int
    revisions: int
    first_delay: float | None
    """The median time from a window's end to its first answer."""
    final_delay: float | None
    first_incomplete: int
    """How many first answers lacked a shard."""
    differing: int
    """How many windows did not end in the bytes of the batch count."""
    largest_error: float
    """The relative error of the one that ended farthest from it."""

    @staticmethod
    def of(windows: Sequence[Window]) -> "WindowFigures":
        answered = [window for window in windows if window.answers]
        first, final = (
            median(w.answers[which].time - w.end_at for w in answered) if answered else None
            for which in (0, -1)
        )
        return WindowFigures(
            windows=len(windows),
            revised=sum(window.revisions > 0 for window in windows),
            revisions=sum(window.revisions for window in windows),
            first_delay=first,
            final_delay=final,
            first_incomplete=sum(bool(window.first_missing_shards) for window in windows),
            differing=sum(window.differs for window in windows),
            largest_error=max((w.error for w in windows if w.differs), key=abs, default=0.0),
        )


def finite(value: Any) -> Any:
    """JSON has no infinity, which is the upper bound of a saturated sketch."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
