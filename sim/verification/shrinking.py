"""Makes the keys on which a law is broken few and small."""

from collections.abc import Callable

import numpy as np

from sim.verification.sketch_under_test import Keys

MOST_LISTED = 1_000
_TRIES = 400


def least(size: int, fails: Callable[[int], bool]) -> int:
    """A size that fails while the one below it does not, given that `size` fails."""
    for small in range(min(size, 5)):
        if fails(small):
            return small
    passes = min(size - 1, 4)
    while size - passes > 1:
        middle = (passes + size) // 2
        passes, size = (passes, middle) if fails(middle) else (middle, size)
    return size


def shrink(keys: Keys, fails: Callable[[Keys], bool]) -> Keys:
    """A long stream stays the start of what it was, since that takes one line to write down."""
    whole = keys
    keys = whole[: least(len(whole), lambda size: fails(whole[:size]))]
    if len(keys) > MOST_LISTED:
        return keys
    tries, step = 0, len(keys) // 2
    while step and tries < _TRIES:
        start = 0
        while start < len(keys) and tries < _TRIES:
            fewer = keys[np.delete(np.arange(len(keys)), slice(start, start + step))]
            tries += 1
            keys, start = (fewer, start) if fails(fewer) else (keys, start + step)
        step //= 2
    ranks = np.unique(keys.keys, return_inverse=True)[1].astype(np.int64)
    plain = Keys(ranks, keys.weights)
    return plain if fails(plain) else keys
