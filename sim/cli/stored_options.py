"""What `merge` and `compare` share: bringing two stored files to the same parameters."""

from contextlib import suppress
from typing import Any, NamedTuple

import click

import sketches
from sketches import InputError

coarsen_option = click.option(
    "--coarsen", is_flag=True, help="Where epsilon or delta differ, use the coarsest file's."
)


class Named(NamedTuple):
    name: str
    counted: Any
    """A sketch, or groups: both have a seed and can be coarsened."""


def reconciled(first: Named, second: Named, coarsen: bool) -> tuple[Any, Any]:
    """The two with one seed, or an error that names both files, what differs and the cure."""
    ours, theirs = first.counted.seed, second.counted.seed
    if ours == theirs:
        return first.counted, second.counted
    common = _coarser(ours, theirs)
    if common and coarsen:
        one, other = (n.counted.coarsen(common.epsilon, common.delta) for n in (first, second))
        return one, other
    cure = "Count one of them again with the other's parameters."
    if common:
        cure = f"Pass --coarsen to bring both to epsilon {common.epsilon}, delta {common.delta}."
    raise InputError(f"{second.name} does not go with {first.name}: {_why(theirs, ours)}. {cure}")


def _coarser(ours: sketches.Seed, theirs: sketches.Seed) -> sketches.Seed | None:
    """The seed to which the other can be coarsened. The looser is tried first, in any order."""
    seeds = sorted((ours, theirs), key=lambda seed: (seed.epsilon, seed.delta))
    for fine, coarse in (seeds, seeds[::-1]):
        with suppress(ValueError):
            if sketches.new(fine).coarsen(coarse.epsilon, coarse.delta).seed == coarse:
                return coarse
    return None


def _why(ours: sketches.Seed, theirs: sketches.Seed) -> str:
    """The library's own account of what differs."""
    try:
        sketches.merge(sketches.new(ours), sketches.new(theirs))
    except sketches.IncompatibleError as error:
        return str(error)
    raise AssertionError("sketches of different seeds merged")
