"""When each element happens and arrives, and its window. Times are virtual nanoseconds."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from sim.randomness import derive_seed
from sim.scenario import Scenario
from sim.scenario.network_keys import LongTailedLatency, UniformLatency
from sim.scenario.values import HOUR, SECOND, format_duration
from sim.streams.indexing import Integers, scramble
from sim.streams.stored import StoredStream
from sim.streams.stream import BATCH_SIZE, Batch, Stream, index_batches

MAX_ELEMENTS = 50_000_000
MAX_REPORTS = 2_000_000
_LONGEST = 100 * 366 * 24 * HOUR
_NORMAL_P99 = NormalDist().inv_cdf(0.99)


class Timetable:
    def __init__(self, scenario: Scenario, stream: Stream) -> None:
        assert scenario.window is not None
        self._stream, self._drops = stream, scenario.window.late == "drop"
        times, blanks, origin = _event_times(scenario, stream)
        bounds = _bounds(scenario, origin, max(times.max(initial=0), blanks.max(initial=0)))
        bounds = bounds if len(times) or len(blanks) else []
        self.calendar = scenario.window.calendar
        self.starts = bounds[:-1]
        """Of each window from the first with a row to the last, in seconds since 1970."""
        self.ends = [bound * SECOND - origin for bound in bounds[1:]]
        ends = np.array(self.ends, np.int64)
        self.windows = ends.searchsorted(times, "right").astype(np.int32)
        """Of each element."""
        self.sizes = np.bincount(self.windows, minlength=len(ends))
        has_rows = self.sizes > 0
        has_rows[ends.searchsorted(blanks, "right")] = True
        has_all = bool(scenario.window.rolling) or scenario.window.fill
        self.listed: list[int] = np.flatnonzero(has_rows | has_all).tolist()
        """The windows that the batch count has."""

        self._arrivals = times
        if scenario.stream.delay is not None:
            for positions in index_batches(0, len(times)):
                self._arrivals[positions] += _delays(
                    scenario.stream.delay, positions, scenario.seed
                )
        self._dues = ends + scenario.window.lateness
        last = max(self._arrivals.max(initial=0), self._dues.max(initial=0))
        self.dues: list[int] = [*self._dues.tolist(), int(last)]
        """When each window is to be reported; and last, when the stream is known to have ended."""
        self.late = int(np.count_nonzero(self._arrivals > self._dues[self.windows]))

    def feed(self, positions: Integers) -> "Feed":
        is_late = self._arrivals[positions] > self._dues[self.windows[positions]]
        late = np.sort(self._arrivals[positions[is_late]])
        if self._drops:
            positions, late = positions[~is_late], late[:0]
        positions = positions[self._arrivals[positions].argsort(kind="stable")]
        return Feed(self, positions.astype(np.int32), self._arrivals[positions], late)

    def by_window(self, positions: Integers) -> Iterator[tuple[int, Batch]]:
        """These elements in batches, each of one window, the earliest window first."""
        windows = self.windows[positions]
        edges = [0, len(positions)] if len(positions) else []
        if edges and (windows != windows[0]).any():
            order = windows.argsort(kind="stable")
            positions, windows = positions[order], windows[order]
            edges[1:1] = (np.flatnonzero(windows[1:] != windows[:-1]) + 1).tolist()
        for first, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            for start in range(first, stop, BATCH_SIZE):
                part = positions[start : min(start + BATCH_SIZE, stop)].astype(np.int64)
                yield int(windows[first]), self._stream.take(part)


class Feed:
    """A shard in the order of its arrival."""

    def __init__(
        self, timetable: Timetable, positions: np.ndarray, arrivals: Integers, late: Integers
    ) -> None:
        self._timetable, self._positions = timetable, positions
        self._arrivals, self._late = arrivals, late

    def arrived_by(self, time: int) -> int:
        return int(self._arrivals.searchsorted(time, "right"))

    def next_late(self, after: int) -> int | None:
        """When the next element arrives whose window was due already."""
        place = self._late.searchsorted(after, "right")
        return int(self._late[place]) if place < len(self._late) else None

    def parts(self, start: int, stop: int) -> Iterator[tuple[int, Batch]]:
        return self._timetable.by_window(self._positions[start:stop])


def _event_times(scenario: Scenario, stream: Stream) -> tuple[Integers, Integers, int]:
    """Of the elements, and of the rows that have no value; and when 0 is, since 1970."""
    if stream.length > MAX_ELEMENTS:
        raise scenario.error(
            ("window",), f"the limit is {MAX_ELEMENTS:,} elements; set stream.limit"
        )
    too_long = scenario.error(("stream",), "its times span more than the limit of 100 years")
    if (rate := scenario.stream.rate) is not None:
        if stream.length / rate * SECOND > _LONGEST:
            raise too_long
        times = np.rint(np.arange(stream.length) * (SECOND / rate)).astype(np.int64)
        return times, times[:0], 0
    assert isinstance(stream, StoredStream)
    times, blanks = stream.event_times()
    if not len(both := np.concatenate([times, blanks])):
        return times, blanks, 0
    origin = int(both.min())
    if int(both.max()) - origin > _LONGEST:
        raise too_long
    return times - origin, blanks - origin, origin


def _bounds(scenario: Scenario, origin: int, last: int) -> list[int]:
    assert scenario.window is not None
    calendar, last = scenario.window.calendar, int(last)
    windows = last // SECOND // calendar.step.seconds + 1
    if windows * scenario.processes > MAX_REPORTS:
        raise scenario.error(
            ("window", "every"),
            f"the stream lasts {format_duration(last)}, and {windows:,} windows on "
            f"{scenario.processes:,} processes make more than the limit of {MAX_REPORTS:,} "
            "reports; choose a longer step",
        )
    if calendar.step.seconds * SECOND > _LONGEST:
        raise scenario.error(("window", "every"), "the limit is 100 years")
    return calendar.bounds(origin // SECOND, (origin + last) // SECOND)


def _delays(delay: UniformLatency | LongTailedLatency, positions: Integers, seed: int) -> Integers:
    """They follow from the position, so an element is as late on every tree and in every shard."""

    def uniform(name: str) -> np.ndarray:
        return ((scramble(positions, derive_seed(seed, "delay", name)) >> 12) + 0.5) / 2.0**52

    if isinstance(delay, UniformLatency):
        drawn = delay.min + uniform("size") * (delay.max - delay.min)
    else:  # log-normal, by Box and Muller's transform
        normal = np.sqrt(-2 * np.log(uniform("size"))) * np.cos(2 * np.pi * uniform("angle"))
        drawn = delay.median * (delay.p99 / delay.median) ** (normal / _NORMAL_P99)
    delays: Integers = np.minimum(drawn, delay.max).astype(np.int64)
    return delays
