"""`distinctly overlap`: the regions of a Venn diagram, or each pair of saved groups."""

from pathlib import Path
from typing import Any

import click

import sketches
from sim.addresses import without_secrets
from sim.cli.cells import FIGURES, cell_progress, figure_cells, print_json_list, print_remarks
from sim.cli.flags import GroupedCommand, flag, report_option
from sim.cli.loading_flags import loading_flags
from sim.cli.results import Output, chosen_output, json_label, label_cell, output_options
from sim.cli.tables import print_csv, print_table
from sim.cli.terminal import note
from sketches import InputError, Pairs, Regions
from sketches.internal import OPTIONS, check_top, key_namer

_MOST_SETS = 4


@click.command(
    "overlap", cls=GroupedCommand, short_help="Estimate what saved sketches or groups share."
)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@loading_flags
@flag("top", OPTIONS["top"]._replace(help="Compare only the N largest groups."))
@report_option
@output_options
def command(
    files: tuple[str, ...],
    top: int | None,
    report: Path | None,
    as_json: bool,
    as_csv: bool,
    **options: Any,
) -> None:
    """Each region of the Venn diagram of two to four FILEs, or each pair of one FILE's groups.

    A FILE may be a glob, a folder or a URL, whose files are merged. With --by or --window, all
    FILEs are merged, and the pairs are those of the groups that result.
    """
    output, names = chosen_output(as_json, as_csv), list(map(without_secrets, files))
    if len(files) == 1 or options["by"] or options["window"]:
        pairs = _pairs(sketches.load(files, **options), names[0], top)
        if report:
            from sim.reports.overlap_pages import write_pairs_report

            write_pairs_report(pairs, report, names)
        _print_pairs(pairs, output)
        return
    if len(files) > _MOST_SETS or top is not None:
        raise InputError(
            f"a Venn diagram takes 2 to {_MOST_SETS} files, and no --top. "
            "To merge the files and compare each pair of their groups, pass --by."
        )
    sets = [_whole(file, options) for file in files]
    try:
        regions = sketches.overlap(*sets, coarsen=options["coarsen"])
    except sketches.IncompatibleError as error:
        raise InputError(f"{', '.join(names)}: ", error) from None
    if report:
        from sim.reports.overlap_pages import write_regions_report

        write_regions_report(regions, report, names)
    _print_regions(regions, names, output)


def _whole(file: str, options: dict[str, Any]) -> sketches.Sketch:
    counted: sketches.Sketch | sketches.Groups = sketches.load(file, **options)
    if isinstance(counted, sketches.Sketch):
        return counted
    note(f"{without_secrets(file)} holds groups; they are compared as a whole.")
    return counted.total()


def _pairs(counted: sketches.Sketch | sketches.Groups, name: str, top: int | None) -> Pairs:
    if isinstance(counted, sketches.Sketch):
        raise InputError(
            f"{name} is one sketch. Name another beside it, or count the data with --by or --each."
        )
    check_top(top, has_groups=True)
    try:
        with cell_progress() as progress:
            return sketches.overlap(counted, top=top, progress=progress)
    except sketches.IncompatibleError as error:
        raise InputError(f"{name}: ", error) from None


def _print_regions(found: Regions, names: list[str], output: Output) -> None:
    if output == "json":
        entries = ({"in": inside, **one._asdict()} for inside, one in found.regions.items())
        fields = {"sets": names, "exact": found.exact, "confidence": found.confidence}
        print_json_list(fields, "regions", entries)
        return
    rows = [(*inside, *figure_cells(one)) for inside, one in found.regions.items()]
    if output == "csv":
        print_csv([*found.columns, *FIGURES], rows)
    else:
        print_table([*names, *FIGURES], lambda: rows)
        print_remarks(found.remarks())


def _print_pairs(found: Pairs, output: Output) -> None:
    if output == "json":
        entries = (
            one._asdict() | {"first": json_label(one.first), "second": json_label(one.second)}
            for one in found.pairs
        )
        fields = {"by": found.groups.by, "exact": found.exact, "confidence": found.confidence}
        print_json_list(fields, "pairs", entries)
    elif output == "csv":
        print_csv(
            [*found.columns, *FIGURES, "jaccard", "containment"],
            (
                [
                    *map(label_cell, (*one.first, *one.second)),
                    *figure_cells(one.figure),
                    round(one.jaccard, 6),
                    round(one.containment, 6),
                ]
                for one in found.pairs
            ),
        )
    else:
        name, ranked = key_namer(found.groups), found.ranked()
        print_table(
            ["first", "second", *FIGURES, "jaccard", "containment"],
            lambda: (
                [
                    name(one.first),
                    name(one.second),
                    *figure_cells(one.figure),
                    f"{one.jaccard:.3f}",
                    f"{one.containment:.3f}",
                ]
                for one in ranked
            ),
        )
        print_remarks(found.remarks())
