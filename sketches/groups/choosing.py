"""Choosing some of the groups: those whose labels meet conditions, or the largest."""

import heapq
from collections.abc import Sequence
from itertools import count, islice
from typing import Any

from sketches.errors import InputError
from sketches.groups.store import GroupStore
from sketches.parsing.conditions import Condition
from sketches.parsing.type_names import Conventions


def meeting(
    store: GroupStore, conditions: Sequence[Condition], conventions: Conventions
) -> GroupStore:
    import numpy as np

    from sketches.parsing.filtering import labels_that_meet

    for condition in conditions:
        if condition.column not in store.by:
            known = ", ".join(map(repr, store.by))
            raise InputError(f"there is no dimension {condition.column!r}, only {known}")

    def keep(labels: list[list[Any]]) -> Any:
        meets = np.ones(len(labels[0]), bool)
        for condition in conditions:
            meets &= labels_that_meet(
                condition, labels[store.by.index(condition.column)], conventions
            )
        return meets

    return store.subset(keep)


def largest(store: GroupStore, estimates: Sequence[float], number: int) -> GroupStore:
    """Of groups with equal estimates, those that come first are kept."""
    chosen = set(heapq.nlargest(number, range(len(estimates)), key=estimates.__getitem__))
    places = count()
    return store.subset(lambda labels: [at in chosen for at in islice(places, len(labels[0]))])
