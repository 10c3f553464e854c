"""`distinctly compare`: how the sets behind two stored sketches overlap."""

import math

import click

import sketches
from sim.addresses import without_secrets
from sim.cli.results import chosen_output, output_options, percent
from sim.cli.tables import print_csv, print_table
from sim.cli.terminal import note, print_json
from sketches import InputError

_COUNTS = ("first", "second", "union", "intersection", "only_first", "only_second")
_HEADER = ("measure", "estimate", "lower", "upper")
_JACCARD_STEPS = 10_000


@click.command("compare", short_help="Estimate the overlap of two saved sketches.")
@click.argument("first")
@click.argument("second")
@click.option("--coarsen", is_flag=True, help="Where epsilon or delta differ, use the coarser.")
@output_options
def command(first: str, second: str, coarsen: bool, as_json: bool, as_csv: bool) -> None:
    """Intersection, differences and Jaccard similarity of two saved sketches."""
    output = chosen_output(as_json, as_csv)
    try:
        overlap = sketches.compare(_whole(first), _whole(second), coarsen=coarsen)
    except sketches.IncompatibleError as error:
        raise InputError(without_secrets(f"{first} does not go with {second}: "), error) from None
    if output == "json":
        ranges = {name: getattr(overlap, name)._asdict() for name in (*_COUNTS, "jaccard")}
        print_json({**ranges, "exact": overlap.exact, "confidence": overlap.confidence})
    elif output == "csv":
        print_csv(_HEADER, _rows(overlap))
    else:
        _print_text(overlap)


def _whole(path: str) -> sketches.Sketch:
    counted: sketches.Sketch | sketches.Groups = sketches.load(path)
    if isinstance(counted, sketches.Sketch):
        return counted
    note(f"{without_secrets(path)} holds groups; they are compared as a whole.")
    return counted.total()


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
