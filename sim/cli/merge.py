"""`distinctly merge`: the union of stored sketches, or of stored groups."""

from typing import Any

import click

import sketches
from sim.cli.flags import GroupedCommand, flag, library_flags
from sim.cli.results import chosen_output, note_if_rolled_and_saved, output_options, print_result
from sketches.internal import OPTIONS, Form, Option, Section, check_top


@click.command("merge", cls=GroupedCommand, short_help="Merge saved sketches or groups.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@flag(
    "by",
    Option(Section.CHOOSING, Form.TEXTS, "COLUMN", "Keep only this dimension of saved groups."),
)
@flag(
    "where",
    OPTIONS["where"]._replace(
        help="Keep only the groups whose labels meet this condition, as in land=NZ."
    ),
)
@flag("total", Option(Section.CHOOSING, Form.SWITCH, "", "Merge all saved groups into one sketch."))
@library_flags("window", "rolling", "zone", "origin", "fill", "local", "input_zone", "year")
@flag(
    "saved_step",
    Option(Section.WINDOWS, Form.TEXT, "STEP", "The step of saved windows that are not a table."),
)
@flag(
    "coarsen",
    Option(
        Section.SKETCH, Form.SWITCH, "", "Where epsilon or delta differ, use the coarsest file's."
    ),
)
@flag(
    "epsilon",
    Option(Section.SKETCH, Form.REAL, "SHARE", "Coarsen every file to this relative error."),
)
@flag(
    "delta",
    Option(
        Section.SKETCH, Form.REAL, "SHARE", "Coarsen every file to this chance of a larger error."
    ),
)
@library_flags("save", "output", "top")
@output_options
def command(
    files: tuple[str, ...],
    save: str | None,
    output: str | None,
    as_json: bool,
    as_csv: bool,
    top: int | None,
    **options: Any,
) -> None:
    """Merge saved sketches or groups, as if their data had been counted together.

    A FILE may be a glob, a folder, a URL, or - for standard input. The result may be saved over
    one of the files.
    """
    form = chosen_output(as_json, as_csv)
    paths = sketches.find_files(files)
    merged = sketches.load(files, **options)
    check_top(top, has_groups=not isinstance(merged, sketches.Sketch))
    if save:
        sketches.save(merged, save)
    if output:
        sketches.save(merged, output, table=True)
    note_if_rolled_and_saved(options["rolling"], save or output)
    print_result(merged, form, {"files": len(paths)}, top)
