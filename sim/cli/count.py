"""`distinctly count`: the distinct values of files."""

import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import click

import sketches
from sim.cli.progress import progress
from sim.cli.results import chosen_output, output_options, print_result
from sim.cli.terminal import note
from sketches import InputError
from sketches.counting.sharing import Engine, count_files
from sketches.counting.tally import Task
from sketches.counting.threads import usable_cores
from sketches.files import saved as stored
from sketches.files.formats import FORMATS
from sketches.files.partitions import Source, inspect_files
from sketches.files.places.paths import find_files
from sketches.files.reading import TYPES, ReadOptions

_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " "}
_MOST_NOTES = 5


def _pairs(
    _ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    pairs = [text.rpartition("=") for text in texts]
    for text, (name, _, _) in zip(texts, pairs, strict=True):
        if not name:
            raise click.BadParameter(f"{text!r} is not of the form {option.metavar}")
    return tuple((name, value) for name, _, value in pairs)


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
@click.option("--weight", metavar="COLUMN", help="Signed weights, for algorithms with deletions.")
@click.option(
    "--null", "nulls", multiple=True, metavar="TEXT", help="Text that means no value, such as NA."
)
@click.option(
    "--type",
    "types",
    multiple=True,
    metavar=f"COLUMN={'|'.join(TYPES)}",
    callback=_pairs,
    help="Count what the text means, so that 1.0 and 1.00 are one.",
)
@click.option("--format", type=click.Choice(FORMATS), help="The files' format.  [default: by name]")
@click.option("--encoding", metavar="NAME", help="Such as cp1252; or bytes, to decode nothing.")
@click.option("--delimiter", metavar="CHAR", help="A character, or tab.  [default: by the header]")
@click.option("--quote", metavar="CHAR", default='"', help='A character, or none.  [default: "]')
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
    callback=_pairs,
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
@click.option("--save", type=Path, metavar="FILE", help="Store the sketch, for merge and compare.")
@output_options
def command(
    files: tuple[str, ...],
    algorithm: str,
    epsilon: float,
    delta: float,
    seed: int,
    settings: tuple[tuple[str, str], ...],
    jobs: int | None,
    engine: str | None,
    scheduler: str | None,
    save: Path | None,
    as_json: bool,
    as_csv: bool,
    **reading: Any,
) -> None:
    """Count the distinct lines, rows or column values of files, folders or standard input.

    Reads lines, CSV, TSV, JSON Lines and Parquet, plain or packed with gzip, zstd, bz2, xz or zip.
    """
    output, options = chosen_output(as_json, as_csv), _read_options(**reading)
    task = _make_task(_make_seed(algorithm, epsilon, delta, seed, settings), options)
    chosen = _choose_engine(engine, scheduler, task)
    if not files and sys.stdin.isatty():
        raise click.UsageError("name a file, or pipe data in.")
    paths = find_files(files or ["-"])
    if save:
        stored.check_destination(save, inputs=paths)
    with ExitStack() as stack:
        sources = inspect_files(paths, options, stack)
        _show_notes(sources)
        sizes = [source.size for source in sources]
        advance = stack.enter_context(progress(sum(sizes) if all(sizes) else None))
        tally = count_files(
            sources, task, jobs=jobs or usable_cores(), advance=advance, engine=chosen
        )
    if tally.missing:
        note(f"Skipped {tally.missing:,} of {tally.rows:,} rows, as they have no value.")
    if save:
        stored.save(save, tally.sketch)
    print_result(tally.sketch, output, {"rows": tally.rows, "missing": tally.missing})


def _make_task(seed: sketches.Seed, options: ReadOptions) -> Task:
    if options.weight is not None and not seed.traits.deletions:
        raise InputError(
            f"{seed.algorithm} takes no weights. Pass --algorithm knw-l0 with --weight."
        )
    task = Task(seed, options.by)
    try:
        task.empty()  # refuses here what every worker would
    except ValueError as error:
        raise InputError(f"--by: {error}") from None
    return task


def _choose_engine(name: str | None, scheduler: str | None, task: Task) -> Engine | None:
    if scheduler and name == "threads":
        raise click.UsageError("--scheduler goes with --engine dask.")
    if not scheduler and name != "dask":
        return None
    if not task.seed.traits.mergeable:
        raise InputError(
            f"{task.seed.algorithm} sketches do not merge, so Dask cannot share out the work. "
            "Leave out --engine dask."
        )
    from sketches.counting.dask_workers import count_partitions

    return partial(count_partitions, scheduler=scheduler)


def _read_options(delimiter: str | None, quote: str, **others: Any) -> ReadOptions:
    return ReadOptions(
        delimiter=delimiter and _DELIMITER_NAMES.get(delimiter, delimiter),
        quote=None if quote in ("none", "") else quote,
        **others,
    )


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


def _show_notes(sources: Sequence[Source]) -> None:
    notes = [f"{source.name}: {text}." for source in sources for text in source.reader.notes]
    for text in notes[:_MOST_NOTES]:
        note(text)
    if len(notes) > _MOST_NOTES:
        note(f"There are {len(notes) - _MOST_NOTES} more such notes.")
