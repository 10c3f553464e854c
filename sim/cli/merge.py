"""`distinctly merge`: the union of stored sketches, or of stored groups."""

from typing import Any

import click

import sketches
from sim.cli.results import chosen_output, output_options, print_result
from sim.cli.window_options import note_if_rolled_and_saved, window_options


@click.command("merge", short_help="Merge saved sketches or groups.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--by", multiple=True, metavar="COLUMN", help="Roll saved groups up to these dimensions."
)
@window_options
@click.option("--saved-step", metavar="STEP", help="Of the saved windows, if it is in doubt.")
@click.option("--total", is_flag=True, help="Roll saved groups up to one sketch.")
@click.option(
    "--coarsen", is_flag=True, help="Where epsilon or delta differ, use the coarsest file's."
)
@click.option("--epsilon", type=float, help="Coarsen every file to this relative error.")
@click.option("--delta", type=float, help="Coarsen every file to this chance of a larger error.")
@click.option("--save", metavar="FILE", help="Store the result. It may be an input.")
@click.option(
    "--output", "table", metavar="FILE.parquet", help="Store it as a table of sketches, for SQL."
)
@output_options
def command(
    files: tuple[str, ...],
    save: str | None,
    table: str | None,
    as_json: bool,
    as_csv: bool,
    **how: Any,
) -> None:
    """Merge saved sketches or groups, as if their data had been counted together.

    A FILE may be a glob, a folder, a URL, or - for standard input.
    """
    output = chosen_output(as_json, as_csv)
    paths = sketches.find_files(files)
    merged = sketches.load(files, **how)
    if save:
        sketches.save(merged, save)
    if table:
        sketches.save(merged, table, table=True)
    note_if_rolled_and_saved(how["rolling"], save or table)
    print_result(merged, output, {"files": len(paths)})
