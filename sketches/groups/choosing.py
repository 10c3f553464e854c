"""Choosing some of the groups: those whose labels meet conditions, or the largest."""

import heapq
import warnings
from collections.abc import Sequence
from itertools import count, islice
from typing import Any

from sketches.errors import DataWarning, InputError
from sketches.groups.store import GroupStore
from sketches.groups.window_dimension import label_of
from sketches.parsing.conditions import Condition
from sketches.parsing.type_names import Conventions


def meeting(
    store: GroupStore, conditions: Sequence[Condition], conventions: Conventions
) -> GroupStore:
    import numpy as np

    from sketches.parsing.filtering import labels_that_meet
    from sketches.parsing.time_columns import TimeFindings

    for condition in conditions:
        if condition.column not in store.by:
            known = ", ".join(map(repr, store.by))
            raise InputError(f"there is no dimension {condition.column!r}, only {known}")

    findings = {condition.column: TimeFindings() for condition in conditions}
    windows = store.windows if conventions.zone is None else None
    if windows and windows.calendar:  # its labels are shown in its own zone, and so are meant
        conventions = conventions._replace(zone=windows.calendar.zone)
    # A table that has lost its zone's name still has each label on the local clock.
    local = {label_of(s): label_of(c.local) for s, c in windows.stated.items()} if windows else {}

    def keep(labels: list[list[Any]]) -> Any:
        met = np.zeros(len(labels[0]), int)
        for condition in conditions:
            own = labels[store.by.index(condition.column)]
            if (
                windows
                and local
                and condition.column == windows.column
                and condition.has_local_times
            ):
                own = list(map(local.get, own))
            rows = labels_that_meet(condition, own, conventions, findings[condition.column])
            met[np.asarray(rows)] += 1
        return met == len(conditions)

    kept = store.subset(keep)
    for column, found in findings.items():
        for _, text in found.warnings(column, conventions.for_calendar()):
            warnings.warn(DataWarning(text), stacklevel=3)
    return kept


def largest(store: GroupStore, estimates: Sequence[float], number: int) -> GroupStore:
    """Of groups with equal estimates, those that come first are kept."""
    chosen = set(heapq.nlargest(number, range(len(estimates)), key=estimates.__getitem__))
    places = count()
    return store.subset(lambda labels: [at in chosen for at in islice(places, len(labels[0]))])
