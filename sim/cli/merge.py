"""`distinctly merge`: the union of stored sketches, or of stored groups."""

from pathlib import Path
from typing import Any

import click

import sketches
from sim.cli.flags import GroupedCommand, flag, library_flags, report_option
from sim.cli.loading_flags import loading_flags
from sim.cli.results import (
    chosen_output,
    note_if_rolled_and_saved,
    output_options,
    print_result,
    write_report,
)
from sketches.internal import Form, Option, Section, check_top


@click.command("merge", cls=GroupedCommand, short_help="Merge saved sketches or groups.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@loading_flags
@flag("total", Option(Section.CHOOSING, Form.SWITCH, "", "Merge all saved groups into one sketch."))
@library_flags("save", "output", "into", "top")
@flag(
    "compact",
    Option(
        Section.OUTPUT,
        Form.SWITCH,
        "",
        "Replace the parts that --into wrote to a folder by their union.",
    ),
)
@report_option
@output_options
def command(
    files: tuple[str, ...],
    save: str | None,
    output: str | None,
    as_json: bool,
    as_csv: bool,
    top: int | None,
    report: Path | None,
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
    write_report(report, merged, files)
    print_result(merged, form, {"files": len(paths)}, top)
