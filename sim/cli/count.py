"""`distinctly count`: the distinct values of files."""

import atexit
import gc
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click

import sketches
from sim.cli.flags import GroupedCommand, flag, library_flags, report_option, with_flags
from sim.cli.progress import progress
from sim.cli.results import (
    chosen_output,
    note_if_rolled_and_saved,
    output_options,
    print_result,
    write_report,
)
from sim.cli.terminal import note
from sketches import InputError
from sketches.internal import OPTIONS, Form, Option, Section, check_top

_MOST_NOTES = 5


_ALGORITHM_OPTION = Option(
    Section.SKETCH, Form.PAIRS, "NAME=VALUE", "A parameter of the algorithm, as in universe=1000."
)


_REFRESH = Option(
    Section.OUTPUT,
    Form.TEXT,
    "PERIOD",
    "While a pipe is read, show and store what has changed this often, as in 10s.",
)
_KEEP = Option(
    Section.OUTPUT,
    Form.TEXT,
    "SPAN",
    "With --refresh and --into, forget windows that are so much older than the newest, as in 1h.",
)


@click.command(
    "count", cls=GroupedCommand, short_help="Count the distinct values of files or standard input."
)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@library_flags(*OPTIONS)
@flag("option", _ALGORITHM_OPTION)
@flag("refresh", _REFRESH)
@flag("keep", _KEEP)
@report_option
@output_options
def command(
    files: tuple[str, ...],
    algorithm: str,
    epsilon: float,
    delta: float,
    seed: int,
    option: tuple[tuple[str, str], ...],
    as_json: bool,
    as_csv: bool,
    top: int | None,
    refresh: str | None,
    keep: str | None,
    **options: Any,
) -> None:
    """Count the distinct lines, rows or column values of files, folders or standard input.

    Reads lines, logs, CSV, TSV, JSON, Excel, Parquet, ORC, Arrow, Avro and Delta. Files may be
    compressed with gzip, zstd, bz2, xz, lz4 or snappy, or lie in a zip or tar archive.
    """
    output, page = chosen_output(as_json, as_csv), options.pop("report")
    if not (files or options["sql"]) and sys.stdin.isatty():
        raise click.UsageError("name a file, or pipe data in.")
    atexit.register(gc.freeze)  # spares the exit a search for garbage
    made = _make_seed(algorithm, epsilon, delta, seed, option)
    check_top(top, has_groups=any(options[name] for name in ("by", "window", "each")))
    source = files or (None if options["sql"] is not None else "-")
    if refresh is None:
        if keep is not None:
            raise InputError("--keep goes with --refresh.")
        with progress() as show:
            report = sketches.count_with_report(source, seed=made, progress=show, **options)
        _show_notes(report.notes)
        for message in report.warnings:
            note(f"Warning: {with_flags(message)}")
        extra = _remarks(report, options)
        write_report(page, report.counted, files, report.total_leaves_out)
        print_result(report.counted, output, extra, top)
        return
    from sim.cli.live import LiveView, period_of
    from sketches.internal import LiveCount

    view = LiveView(output, top, bool(options["window"]))
    live = LiveCount({**options, "seed": made}, period_of(refresh), keep, top, view.show)
    report = live.count(source or "-")
    view.erase()
    _show_notes(report.notes)
    view.warn(report.warnings)
    extra = _remarks(report, options)
    write_report(page, report.counted, files, report.total_leaves_out)
    if view.is_in_place:
        print_result(report.counted, output, extra, top)
    if live.has_forgotten:
        note(f"Earlier windows were forgotten. To see all, merge {options['into']}.")


def _remarks(report: "sketches.Report[Any]", options: Mapping[str, Any]) -> dict[str, Any]:
    """Notes what became of the rows, and gives the same as fields for JSON."""
    warnings = [with_flags(message) for message in report.warnings]
    matched = report.rows - report.unmatched
    if options["where"]:
        note(f"{matched:,} of the {report.rows:,} rows that were read match.")
    if report.missing:
        note(f"Skipped {report.missing:,} of {matched:,} rows, as they have no value.")
    extra = {"rows": report.rows, "missing": report.missing, "warnings": warnings}
    if options["where"]:
        extra["matched"] = matched
    if options["skip_bad_lines"]:
        extra["bad_lines"] = report.bad_lines
    if options["each"]:
        extra["each"] = True
    if report.total_leaves_out:
        extra["total_leaves_out"] = report.total_leaves_out
    if options["window"]:
        extra["untimed"] = report.untimed
    if report.untimed:
        fate = "left out of the rolling windows" if options["rolling"] else "a group of their own"
        note(f"{report.untimed:,} of {report.rows:,} rows have no time, and are {fate}.")
    note_if_rolled_and_saved(options["rolling"], options["save"] or options["output"])
    return extra


def _make_seed(
    algorithm: str, epsilon: float, delta: float, seed: int, settings: Sequence[tuple[str, str]]
) -> sketches.Seed:
    for name, _ in settings:
        if name in ("algorithm", "epsilon", "delta", "seed"):
            raise InputError(f"{name} has a flag of its own: pass --{name}.")
    try:
        options = {name: _option_value(text) for name, text in settings}
        return sketches.init(algorithm, epsilon, delta, seed, **options)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None


def _option_value(text: str) -> int | str:
    if re.fullmatch(r"-?[0-9][0-9_]*", text):
        return int(text)
    return text


def _show_notes(notes: Sequence[str]) -> None:
    for text in notes[:_MOST_NOTES]:
        note(text)
    if len(notes) > _MOST_NOTES:
        note(f"There are {len(notes) - _MOST_NOTES} more such notes.")
