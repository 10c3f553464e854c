"""Bringing sketches of two seeds to one, and saying why when that cannot be done."""

from contextlib import suppress

from sketches.core.operations import merge, new
from sketches.core.seed import Seed
from sketches.errors import IncompatibleError
from sketches.messages import Advice, Hint, Message


def common_seed(ours: Seed, theirs: Seed) -> Seed | None:
    """The one to which the other can be coarsened. The looser is tried first, in any order."""
    seeds = sorted((ours, theirs), key=lambda seed: (seed.epsilon, seed.delta))
    for fine, coarse in (seeds, seeds[::-1]):
        with suppress(ValueError):
            if new(fine).coarsen(coarse.epsilon, coarse.delta).seed == coarse:
                return coarse
    return None


def difference(ours: Seed, theirs: Seed) -> Message:
    """What differs between two unequal seeds, and what to do about it."""
    advice = Advice("Count one of them again with the other's parameters.")
    if common := common_seed(ours, theirs):
        outcome = f" to bring both to epsilon {common.epsilon}, delta {common.delta}."
        advice = Advice("Pass ", Hint(coarsen=True), outcome)
    try:
        merge(new(ours), new(theirs))
    except IncompatibleError as error:
        return Message(error, ".", advice)
    raise AssertionError("sketches of different seeds merged")
