"""The three columns in which a table of windows says what each row covers."""

import warnings
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sketches.errors import DataWarning, InputError
from sketches.groups.window_dimension import Cover, WindowDimension
from sketches.messages import ColumnName
from sketches.parsing.casting import BadValueError, cast
from sketches.parsing.ticks import NO_TIME, ticks_of
from sketches.parsing.type_names import Conventions
from sketches.parsing.zones import zone_name

_SUFFIXES = ("_from", "_until", "_local")


def cover_columns(windows: WindowDimension, labels: Any) -> dict[str, Any]:
    """For an Arrow array of the windows' starts."""
    seconds = _seconds(labels)
    starts, places = np.unique(seconds, return_inverse=True)
    covers = np.zeros((len(starts), len(_SUFFIXES)), np.int64)
    if (is_timed := starts != NO_TIME).any():
        covers[is_timed] = windows.covers(starts[is_timed].tolist())
    unit, is_missing = getattr(labels.type, "unit", "us"), seconds == NO_TIME
    return {
        windows.column + suffix: pa.array(own[places], pa.timestamp("s"), mask=is_missing).cast(
            pa.timestamp(unit, zone)
        )
        for suffix, own, zone in zip(_SUFFIXES, covers.T, ("UTC", "UTC", None), strict=True)
    }


def in_local_zone(windows: WindowDimension, labels: Any) -> Any:
    zone = windows.calendar and zone_name(windows.calendar.zone)
    is_possible = zone and pa.types.is_timestamp(labels.type)
    return labels.cast(pa.timestamp(labels.type.unit, zone)) if is_possible else labels


class StatedWindows:
    """Those columns as a table has them, read a batch at a time."""

    def __init__(self, column: str, names: Sequence[str]) -> None:
        self.column, self.names = column, names
        self._covers: dict[int, Cover] = {}
        self._is_whole = True  # every row with a time says what it covers
        self._has_clash = False

    @staticmethod
    def among(names: Sequence[str], dimensions: Container[str]) -> "StatedWindows | None":
        # Ours give way to a dimension of their name, and so are the last of those that could be.
        free = {name.rstrip("_").lower(): name for name in names if name not in dimensions}
        for column in names:
            own = [free.get(column.lower() + suffix, "") for suffix in _SUFFIXES]
            if all(own):
                return StatedWindows(column, own)
        return None

    def read(self, batch: Any) -> None:
        if not pa.types.is_timestamp(batch[self.column].type):
            self._is_whole &= batch[self.column].null_count == len(batch)
            return
        columns = []
        for name in (self.column, *self.names):
            try:
                columns.append(_seconds(batch[name]))
            except BadValueError:
                raise InputError(
                    ColumnName(name), f" must hold times, as it describes {self.column!r}."
                ) from None
        for start, since, until, local in set(zip(*(c.tolist() for c in columns), strict=True)):
            if start == NO_TIME:
                continue
            self._is_whole &= NO_TIME < since <= start < until and local != NO_TIME
            known = self._covers.setdefault(start, Cover(since, until, local))
            if known[:2] != (since, until):
                self._has_clash = True
                self._covers[start] = Cover(min(since, known.since), max(until, known.until), local)

    def dimension(self, noted: Any) -> WindowDimension | None:
        if not self._is_whole:
            return None
        if self._has_clash:
            warning = DataWarning(
                "rows of the table with one label in ",
                ColumnName(self.column),
                " cover different times, and are merged. Keep a table for each calendar.",
            )
            warnings.warn(warning, stacklevel=3)
        return WindowDimension.described(self.column, noted, self._covers)


def _seconds(column: Any) -> Any:
    ticks, scale = ticks_of(cast(column, "timestamp", Conventions()))
    return np.where(ticks == NO_TIME, NO_TIME, ticks // scale)
