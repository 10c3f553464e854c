"""The batch count of each window, and the board on which the root's answers stand."""

import hashlib
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from sim.algorithms import Algorithm
from sim.protocol.machine import Publish
from sim.results.windows import Publication, Window
from sim.scenario.values import SECOND
from sim.streams import Stream
from sim.streams.arrivals import Timetable
from sketches.internal import sliding


class Expected(NamedTuple):
    digest: str
    estimate: float
    truth: int


def batch_count(
    stream: Stream, timetable: Timetable, algorithm: Algorithm, span: int
) -> dict[int, Expected]:
    """One pass over the stream, which knows nothing of shards and arrivals."""
    seed, count = algorithm.open_seed(algorithm.seed_bytes), len(timetable.starts)
    filled: defaultdict[int, Any] = defaultdict(seed.new)
    # A key counts in the `span` rows from each window that has it: a sum of such ranges.
    covered_until = np.zeros(stream.population, np.int64)
    steps = np.zeros(count + 1, np.int64)
    for window, batch in timetable.by_window(np.arange(stream.length)):
        algorithm.update(filled[window], batch)
        ranks, end = np.unique(batch.ranks), min(window + span, count)
        np.add.at(steps, np.maximum(covered_until[ranks], window), 1)
        steps[end] -= len(ranks)
        covered_until[ranks] = end
    truths = steps.cumsum().tolist()

    def union(one: Any, other: Any) -> Any:
        return algorithm.merge(algorithm.merge(seed.new(), one), other)

    empty, listed = seed.new(), set(timetable.listed)
    rows = sliding([filled.get(window, empty) for window in range(count)], span, union)
    return {
        row: Expected(_digest(algorithm.dump(sketch)), algorithm.estimate(sketch), truths[row])
        for row, sketch in enumerate(rows)
        if row in listed
    }


class Board:
    """Like a table that a stream is written to, it outlives the root.

    An answer is merged into the one that stands, so that a root which has restarted and heard
    from few shards yet takes nothing back. With `frozen`, the first answer stays.
    """

    def __init__(self, algorithm: Algorithm, frozen: bool) -> None:
        self._algorithm, self.frozen = algorithm, frozen
        self._seed = algorithm.open_seed(algorithm.seed_bytes)
        self.published: dict[int, bytes] = {}
        self._answers: defaultdict[int, list[Publication]] = defaultdict(list)
        self._lacking: dict[int, list[int]] = {}

    def publish(self, now: int, publish: Publish) -> bool:
        """Whether that is a first answer or a revision."""
        row, data, lacking = publish.window, publish.sketch, publish.lacking
        if (old := self.published.get(row)) is not None:
            if self.frozen:
                return False
            lacking = sorted(set(lacking).intersection(self._lacking[row]))
        self._lacking[row] = lacking
        if data == old:
            return False
        sketch = self._seed.load(data)
        if old is not None:
            sketch = self._algorithm.merge(sketch, self._seed.load(old))
            if (data := self._algorithm.dump(sketch)) == old:
                return False
        self.published[row] = data
        estimate = self._algorithm.estimate(sketch)
        self._answers[row].append(Publication(now / SECOND, estimate, lacking))
        return True

    def total(self) -> Any:
        union = self._seed.new()
        for data in self.published.values():
            union = self._algorithm.merge(union, self._seed.load(data))
        return union

    def windows(
        self, timetable: Timetable, expected: dict[int, Expected], processes: int
    ) -> list[Window]:
        everyone, windows = list(range(processes)), []
        for row, batch in expected.items():
            data, bounds = self.published.get(row), None
            if data is not None:
                bounds = self._algorithm.bounds(self._seed.load(data))
            start = datetime(1970, 1, 1) + timedelta(seconds=timetable.starts[row])
            window = Window(
                start=f"{start.isoformat()}Z",
                label=timetable.calendar.text(timetable.starts[row]),
                zone=timetable.calendar.zone_text,
                end_at=timetable.ends[row] / SECOND,
                truth=batch.truth,
                expected_digest=batch.digest,
                expected_estimate=batch.estimate,
                answers=self._answers[row],
                digest=None if data is None else _digest(data),
                lower=bounds[0] if bounds else None,
                upper=bounds[1] if bounds else None,
                missing_shards=self._lacking.get(row, everyone),
            )
            windows.append(window)
        return windows


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
