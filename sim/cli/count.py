"""`distinctly count`: the distinct values of files."""

import atexit
import gc
import re
import sys
from collections.abc import Sequence
from typing import Any

import click

import sketches
from sim.cli.progress import progress
from sim.cli.results import chosen_output, output_options, print_result
from sim.cli.terminal import note
from sim.cli.window_options import note_if_rolled_and_saved, pairs, window_options
from sketches import InputError

_MOST_NOTES = 5


@click.command("count", short_help="Count the distinct values of files or standard input.")
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "-c",
    "--column",
    "columns",
    multiple=True,
    metavar="COLUMN",
    help="Count this column. Repeat it to count combinations.  [default: whole rows]",
)
@click.option("--by", multiple=True, metavar="COLUMN", help="Count apart for each of its values.")
@window_options
@click.option("--weight", metavar="COLUMN", help="Signed weights, for algorithms with deletions.")
@click.option(
    "--null", "nulls", multiple=True, metavar="TEXT", help="Text that means no value, such as NA."
)
@click.option(
    "--type",
    "types",
    multiple=True,
    metavar="COLUMN=TYPE",
    callback=pairs,
    help="Count what it means: number, decimal, boolean, date, timestamp, folded, or as-is. "
    "Times take a pattern or a unit, as in date:%d/%m/%Y and timestamp:ms.",
)
@click.option("--decimal", metavar="CHAR", help="The decimal mark. Thousands may then be grouped.")
@click.option("--allow-missing-columns", is_flag=True, help="A file may lack a named column.")
@click.option("--row-labels", metavar="skip|count", help="For a frame's index, in whole rows.")
@click.option("--strict", is_flag=True, help="Stop at doubtful input, instead of warning.")
@click.option(
    "--format", metavar="NAME", help="lines, csv, tsv, jsonl, parquet, orc, arrow or delta."
)
@click.option("--encoding", metavar="NAME", help="Such as cp1252; or bytes, to decode nothing.")
@click.option("--delimiter", metavar="CHAR", help="A character, or tab.  [default: by the header]")
@click.option("--quote", metavar="CHAR", help='A character, or none.  [default: "]')
@click.option("--escape", metavar="CHAR", help="Makes the next character ordinary; or none.")
@click.option("--comment", metavar="TEXT", help="Skip the lines that start so; or none.")
@click.option("--skip", type=click.IntRange(min=0), metavar="N", help="Skip the first N lines.")
@click.option("--skip-footer", type=click.IntRange(min=0), metavar="N", help="Skip N last lines.")
@click.option("--repeated-headers", metavar="skip|count", help="For rows that equal the header.")
@click.option(
    "--header",
    type=click.IntRange(min=0),
    metavar="LINE",
    help="The line with the column names. With 0 there is none, and they are 1, 2, 3...",
)
@click.option("--ragged", is_flag=True, help="Allow rows with too few or too many cells.")
@click.option("--algorithm", default="karayel", show_default=True, metavar="NAME")
@click.option("--epsilon", default=0.02, show_default=True, help="The relative error to allow.")
@click.option("--delta", default=0.05, show_default=True, help="The chance of a larger error.")
@click.option("--seed", default=0, show_default=True, help="Only sketches of one seed merge.")
@click.option(
    "--option",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=pairs,
    help="An option of the algorithm, such as universe=1000.",
)
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="How many workers.  [default: one for each core]",
)
@click.option(
    "--engine",
    type=click.Choice(["threads", "dask"]),
    help="Count on this machine's threads, or on Dask workers.  [default: threads]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Join this Dask cluster; else start one here.")
@click.option("--save", metavar="FILE", help="Store the sketch, for merge and compare.")
@click.option("--output", metavar="FILE.parquet", help="Store it as a table of sketches, for SQL.")
@output_options
def command(
    files: tuple[str, ...],
    algorithm: str,
    epsilon: float,
    delta: float,
    seed: int,
    settings: tuple[tuple[str, str], ...],
    as_json: bool,
    as_csv: bool,
    **how: Any,
) -> None:
    """Count the distinct lines, rows or column values of files, folders or standard input.

    Reads lines, CSV, TSV, JSON, Parquet, ORC, Arrow and Delta; plain, or packed with gzip, zstd,
    bz2, xz or zip.
    """
    output = chosen_output(as_json, as_csv)
    if not files and sys.stdin.isatty():
        raise click.UsageError("name a file, or pipe data in.")
    atexit.register(gc.freeze)  # spares the exit a search for garbage
    made = _make_seed(algorithm, epsilon, delta, seed, settings)
    with progress() as show:
        report = sketches.count_with_report(files or "-", seed=made, progress=show, **how)
    _show_notes(report.notes)
    for text in report.warnings:
        note(f"Warning: {text}")
    if report.missing:
        note(f"Skipped {report.missing:,} of {report.rows:,} rows, as they have no value.")
    extra = {"rows": report.rows, "missing": report.missing, "warnings": report.warnings}
    if how["window"]:
        extra["untimed"] = report.untimed
    if report.untimed:
        fate = "left out of the rolling windows" if how["rolling"] else "a group of their own"
        note(f"{report.untimed:,} of {report.rows:,} rows have no time, and are {fate}.")
    note_if_rolled_and_saved(how["rolling"], how["save"] or how["output"])
    print_result(report.counted, output, extra)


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
