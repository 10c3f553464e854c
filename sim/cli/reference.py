"""The reference page, made from the commands' own help: `python -m sim.cli.reference > FILE`."""

import inspect
import sys
from collections.abc import Iterator

import click

from sim.cli.flags import grouped_options
from sim.cli.main import COMMANDS, distinctly
from sketches.internal import OPTIONS, READING

_OPENING = """# Command reference

Every command and flag. `make reference` writes this page from the text that `--help` prints.

A flag of `count` is also a keyword of `sketches.count`, and those that say how to read are keys of
a scenario's `stream`. The second column gives that name, with a star if it is a scenario key too.
"""


def reference() -> str:
    lines = [_OPENING]
    for name in COMMANDS:
        lines += _command_lines(name)
    return "\n".join(lines)


def _command_lines(name: str) -> Iterator[str]:
    command = distinctly.get_command(click.Context(distinctly), name)
    assert command is not None
    context = click.Context(command, info_name=name, **distinctly.context_settings)
    yield f"## {name}\n\n`distinctly {name} {' '.join(command.collect_usage_pieces(context))}`\n"
    yield inspect.cleandoc(command.help or "") + "\n"
    for heading, options in grouped_options(command, context).items():
        rows = [_row(option, context) for option in options if option.name != "help"]
        titles = [heading, "Keyword", ""] if name == "count" else [heading, ""]
        table = [titles, ["---"] * len(titles), *rows]
        yield "".join(f"| {' | '.join(row)} |\n" for row in table)


def _row(option: click.Option, context: click.Context) -> list[str]:
    usage, text = option.get_help_record(context) or ("", "")
    cells = [f"`{usage}`", " ".join(text.split())]
    if context.info_name == "count":
        is_key = option.name in READING and option.name not in ("by", "each")
        cells.insert(1, f"`{option.name}`{' *' * is_key}" if option.name in OPTIONS else "")
    return [cell.replace("|", r"\|") for cell in cells]


if __name__ == "__main__":
    sys.stdout.write(reference())
