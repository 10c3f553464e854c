"""What `overlap` and `retention` share: progress through their cells, and printing them."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import click

from sim.cli.flags import with_flags
from sim.cli.scenario_options import show_progress
from sim.cli.terminal import printable
from sketches.internal import Estimate, Part

FIGURES = ("estimate", "lower", "upper", "exact")


@contextmanager
def cell_progress() -> Iterator[Callable[[int, int | None], None]]:
    with show_progress() as show:
        yield lambda done, total: show("Estimating overlaps", done, total)


def figure_cells(figure: Estimate) -> tuple[int, int, int, bool]:
    estimate, lower, upper = figure
    return round(estimate), math.floor(lower), math.ceil(upper), lower == upper


def print_remarks(remarks: Iterable[Part]) -> None:
    click.echo()
    for remark in remarks:
        click.echo(printable(with_flags(remark)))


def print_json_list(fields: Mapping[str, object], name: str, entries: Iterable[object]) -> None:
    """An object with these fields and a list, which is streamed with an entry on each line."""
    opening = json.dumps(fields, indent=2).removesuffix("\n}")
    sys.stdout.write(f'{opening},\n  "{name}": [')
    for number, entry in enumerate(entries):
        sys.stdout.write(f"{',' * (number > 0)}\n    {json.dumps(entry, allow_nan=False)}")
    click.echo("\n  ]\n}")
