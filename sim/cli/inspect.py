"""`distinctly inspect`: what a stored file holds."""

from collections.abc import Mapping

import click

import sketches
from sim.cli.results import figures, group_figures, json_option
from sim.cli.terminal import print_json, printable


@click.command("inspect", short_help="Check and describe a saved file.")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> None:
    """Check a saved file, and show its parameters, sizes and estimate."""
    counted = sketches.load(file)
    if isinstance(counted, sketches.Sketch):
        kind, counts = "sketch", figures(counted)
    else:
        kind, counts = "groups", group_figures(counted)
    facts = {
        "kind": kind,
        **counted.describe(),
        "guarantee": counted.seed.traits.guarantee,
        **counts,
        "bytes": len(counted.to_bytes()),
    }
    if as_json:
        print_json(facts)
        return
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"{name:{width}}  {printable(_text(value))}")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(round(value)) if 1000 <= value < 2**64 else f"{value:.6g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {_text(part)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return str(value)
