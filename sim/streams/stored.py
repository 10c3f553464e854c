"""Streams from files or listed values, read once and held as 64-bit keys."""

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

import sketches
from sim.scenario import Scenario
from sim.scenario.hints import with_keys
from sim.scenario.values import SECOND
from sim.streams.indexing import Integers
from sim.streams.stream import Batch
from sketches import InputError
from sketches.internal import NO_TIME, Message, locate, read_batches, ticks_of

MAX_ROWS = 200_000_000
_FARTHEST = 9 * 10**9  # seconds from 1970, which 64 bits of nanoseconds hold


class Times(NamedTuple):
    """Of every row that was read, in nanoseconds since 1970."""

    ticks: Integers
    is_element: Any
    """Whether the row has both a value and a time."""


class StoredStream:
    def __init__(
        self, keys: Integers, weights: Integers | None, times: Times | None = None
    ) -> None:
        self._times = times
        self._keys, ranks = np.unique(keys, return_inverse=True)
        self._ranks = ranks.astype(np.int32)
        self._weights = weights
        self.length = len(keys)
        self.population = len(self._keys)
        self.weighted = weights is not None

    def take(self, positions: Integers) -> Batch:
        ranks = self._ranks[positions].astype(np.int64)
        weights = None if self._weights is None else self._weights[positions]
        return Batch(self._keys[ranks], weights, ranks)

    def event_times(self) -> tuple[Integers, Integers]:
        """Of the elements, and of the rows among them that have a time and no value."""
        ticks, is_element = self._rows()
        return ticks[is_element], ticks[~is_element & (ticks != NO_TIME)]

    @property
    def untimed(self) -> int:
        return 0 if self._times is None else int((self._rows().ticks == NO_TIME).sum())

    def _rows(self) -> Times:
        """Those before the first element that is cut off."""
        assert self._times is not None
        stop = self._times.is_element.cumsum().searchsorted(self.length, "right")
        return Times(self._times.ticks[:stop], self._times.is_element[:stop])

    def head(self, limit: int | None) -> Self:
        head = copy.copy(self)
        head.length = self.length if limit is None else min(limit, self.length)
        return head


def read_stream(
    scenario: Scenario, hash_seed: int, advance: Callable[[int], None]
) -> tuple[StoredStream, int]:
    """The stream, and how many missing values were left out of it."""
    stream = scenario.stream
    parts: Iterable[tuple[Any, Any, Any]] = _read_files(scenario)
    if stream.values is not None:
        rows = [tuple(value) if isinstance(value, list) else value for value in stream.values]
        parts = [(rows, stream.weights, None)]
    key_parts, weight_parts = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    time_parts = [Times(np.empty(0, np.int64), np.empty(0, bool))]
    length = missing = 0
    for values, weights, ticks in parts:
        try:
            keys = sketches.keys(values, hash_seed, masked=True)
        except (TypeError, ValueError) as error:
            path = ("stream", "files" if stream.files else "values")
            raise scenario.error(path, str(error)) from error
        missing += int(np.ma.getmaskarray(keys).sum())
        if ticks is not None:
            keys = np.ma.masked_where(ticks == NO_TIME, keys)
            time_parts.append(Times(ticks, ~np.ma.getmaskarray(keys)))
        key_parts.append(np.ma.compressed(keys))
        if weights is not None:
            weight_parts.append(np.asarray(weights, np.int64)[~np.ma.getmaskarray(keys)])
        length += len(key_parts[-1])
        advance(length)
        if stream.limit is not None and length >= stream.limit:
            break
        if length > MAX_ROWS:
            raise scenario.error(
                ("stream", "files"),
                f"more than the limit of {MAX_ROWS:,} rows; set stream.limit, "
                "or use `distinctly count`",
            )
    weighted = stream.weight is not None or stream.weights is not None
    all_weights = np.concatenate(weight_parts)[: stream.limit] if weighted else None
    times = Times(*map(np.concatenate, zip(*time_parts, strict=True))) if stream.time else None
    return StoredStream(np.concatenate(key_parts)[: stream.limit], all_weights, times), missing


def _read_files(scenario: Scenario) -> Iterator[tuple[Any, Any, Any]]:
    def warn(message: Message) -> None:
        warnings.warn(sketches.DataWarning(with_keys(message)), stacklevel=1)

    try:
        files = locate(
            scenario.stream.files or (), scenario.document.folder, scenario.stream.format
        )
        for batch in read_batches(files, scenario.stream.read_options(scenario.window), warn):
            yield batch.values, batch.weights, _nanoseconds(batch.by[0]) if batch.by else None
    except InputError as error:
        raise scenario.error(("stream", "files"), error) from error


def _nanoseconds(column: Any) -> Integers:
    try:
        ticks, scale = ticks_of(column)
    except ValueError as error:
        raise InputError(str(error)) from None
    timed = ticks != NO_TIME
    if (np.abs(ticks[timed] // scale) > _FARTHEST).any():
        raise InputError("a time lies outside the years 1685 to 2255; is its unit right?")
    nanoseconds: Integers = np.where(timed, ticks * (SECOND // scale), NO_TIME)
    return nanoseconds
