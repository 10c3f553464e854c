"""`distinctly retention`: active, new and lost for each saved window, and the cohort table."""

from pathlib import Path
from typing import Any, Literal

import click

import sketches
from sim.addresses import without_secrets
from sim.cli.cells import FIGURES, cell_progress, figure_cells, print_json_list, print_remarks
from sim.cli.flags import GroupedCommand, report_option
from sim.cli.loading_flags import loading_flags
from sim.cli.results import chosen_output, json_label, label_cell, output_options
from sim.cli.tables import print_csv
from sim.cli.terminal import printable
from sketches import InputError, Retention


@click.command(
    "retention", cls=GroupedCommand, short_help="Estimate who came back, from saved windows."
)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@loading_flags
@click.option(
    "--cohort",
    type=click.Choice(["new", "active"]),
    default="new",
    show_default=True,
    help="Follow those first seen in a window, or all who were seen in it.",
)
@click.option("--periods", type=int, metavar="N", help="Follow each cohort for N windows only.")
@report_option
@output_options
def command(
    files: tuple[str, ...],
    cohort: Literal["new", "active"],
    periods: int | None,
    report: Path | None,
    as_json: bool,
    as_csv: bool,
    by: tuple[str, ...],
    **options: Any,
) -> None:
    """Active, new and lost for each window, and how many of each cohort came back.

    The FILEs are merged first. Each dimension that they have beside the windows, or that --by
    keeps, has cohorts of its own. For those of everyone, pass --by with the column of times.
    """
    output, names = chosen_output(as_json, as_csv), list(map(without_secrets, files))
    # Until the files are read, only --window tells which dimension must be kept beside these.
    windows = sketches.load(files, by=by if options["window"] else (), **options)
    try:
        with cell_progress() as progress:
            found = sketches.retention(
                windows, cohort=cohort, periods=periods, by=by, progress=progress
            )
    except sketches.IncompatibleError as error:
        raise InputError(error) from None
    if report:
        from sim.reports.overlap_pages import write_retention_report

        write_retention_report(found, report, names)
    {"json": _print_json, "csv": _print_csv, "text": _print_text}[output](found)


def _print_json(found: Retention) -> None:
    fields = {name: getattr(found, name) for name in ("by", "cohort", "exact", "confidence")}
    entries = (
        {
            "key": json_label(one.key),
            **{name: getattr(one, name)._asdict() for name in ("active", "new", "lost")},
            "retained": [figure._asdict() for figure in one.retained],
        }
        for one in found.cohorts
    )
    print_json_list(fields, "cohorts", entries)


def _print_csv(found: Retention) -> None:
    rows = (
        [*map(label_cell, key), measure, period, *figure_cells(figure), share and round(share, 6)]
        for key, measure, period, figure, share in found.figures()
    )
    print_csv([*found.by, "measure", "period", *FIGURES, "share"], rows)


def _print_text(found: Retention) -> None:
    from sim.results.table import Table

    names, rows = found.grid()
    cells = [list(map(printable, row)) for row in rows]
    click.echo("\n".join(Table(list(map(printable, names)), cells, len(found.by)).lines()))
    print_remarks(found.remarks())
