"""`distinctly algorithms`: what each algorithm guarantees and allows."""

import shutil
import textwrap
from dataclasses import asdict
from typing import Any

import click

import sketches
from sim.cli.results import json_option
from sim.cli.tables import print_table
from sim.cli.terminal import print_json

_TRAITS = {
    "mergeable": "merges",
    "idempotent": "idempotent",
    "history_independent": "history-independent",
    "deletions": "deletions",
}


@click.command("algorithms", short_help="List the algorithms, their guarantees and options.")
@click.argument("names", nargs=-1, type=click.Choice(sketches.algorithms()), metavar="[NAME]...")
@json_option
def command(names: tuple[str, ...], as_json: bool) -> None:
    """List the algorithms with their guarantees and options, or only those named."""
    entries = [_entry(name) for name in names or sketches.algorithms()]
    if as_json:
        print_json({"algorithms": entries})
        return
    width = max(min(shutil.get_terminal_size().columns, 100), 40)
    wrapper = textwrap.TextWrapper(width, "  ", "    ", break_on_hyphens=False)
    for entry in entries:
        click.echo(entry["name"])
        options = "; ".join(f"{name} ({values})" for name, values in entry["options"].items())
        lines = {
            "": entry["summary"],
            "Guarantee: ": entry["guarantee"],
            "Does not merge: ": entry["why_no_merge"],
            "Options: ": options,
        }
        for title, text in lines.items():
            if text:
                click.echo(wrapper.fill(title + text))
        click.echo()
    rows = [[entry["name"], *(entry[trait] for trait in _TRAITS)] for entry in entries]
    print_table(["algorithm", *_TRAITS.values()], lambda: rows)


def _entry(name: str) -> dict[str, Any]:
    return {"name": name, **asdict(sketches.traits(name)), "options": sketches.options(name)}
