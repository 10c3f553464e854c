"""`distinctly compare`: how the sets behind two stored sketches overlap."""

import math
from pathlib import Path

import click

import sketches
from sim.cli.results import chosen_output, output_options, percent
from sim.cli.stored_options import Named, coarsen_option, reconciled
from sim.cli.tables import print_csv, print_table
from sim.cli.terminal import note, print_json
from sketches import InputError
from sketches.files import saved as stored

_COUNTS = ("first", "second", "union", "intersection", "only_first", "only_second")
_HEADER = ("measure", "estimate", "lower", "upper")
_JACCARD_STEPS = 10_000


@click.command("compare", short_help="Estimate the overlap of two saved sketches.")
@click.argument("first", type=Path)
@click.argument("second", type=Path)
@coarsen_option
@output_options
def command(first: Path, second: Path, coarsen: bool, as_json: bool, as_csv: bool) -> None:
    """Intersection, differences and Jaccard similarity of two saved sketches."""
    output = chosen_output(as_json, as_csv)
    one, other = _whole(first), _whole(second)
    try:
        overlap = sketches.compare(*reconciled(one, other, coarsen))
    except sketches.IncompatibleError as error:
        raise InputError(f"{one.name} and {other.name}: {error}") from None
    if output == "json":
        ranges = {name: getattr(overlap, name)._asdict() for name in (*_COUNTS, "jaccard")}
        print_json({**ranges, "exact": overlap.exact, "confidence": overlap.confidence})
    elif output == "csv":
        print_csv(_HEADER, _rows(overlap))
    else:
        _print_text(overlap)


def _whole(path: Path) -> Named:
    name, counted = stored.name_of(path), stored.load(path)
    if isinstance(counted, sketches.Sketch):
        return Named(name, counted)
    note(f"{name} holds groups; they are compared as a whole.")
    return Named(name, counted.total())


def _rows(overlap: sketches.Overlap) -> list[tuple[object, ...]]:
    def rounded(name: str, steps: int) -> tuple[int, int, int]:
        estimate, lower, upper = (steps * number for number in getattr(overlap, name))
        if lower == upper:
            return (round(estimate),) * 3
        return round(estimate), math.floor(lower), math.ceil(upper)

    jaccard = (steps / _JACCARD_STEPS for steps in rounded("jaccard", _JACCARD_STEPS))
    return [*((name, *rounded(name, 1)) for name in _COUNTS), ("jaccard", *jaccard)]


def _print_text(overlap: sketches.Overlap) -> None:
    print_table(_HEADER, lambda: _rows(overlap))
    if overlap.exact:
        click.echo("\nAll are exact.")
        return
    click.echo(f"\nEach range holds the truth with {percent(overlap.confidence)} confidence.")
    if not overlap.intersection.lower and overlap.intersection.upper:
        click.echo("The sets may have nothing in common; a smaller epsilon would tell more.")
