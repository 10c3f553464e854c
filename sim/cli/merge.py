"""`distinctly merge`: the union of stored sketches, or of stored groups."""

from collections.abc import Sequence
from pathlib import Path

import click

import sketches
from sim.cli.results import chosen_output, output_options, print_result
from sim.cli.stored_options import Named, coarsen_option, reconciled
from sketches import InputError
from sketches.files import saved as stored
from sketches.files.places.paths import find_files


@click.command("merge", short_help="Merge saved sketches or groups.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--by", multiple=True, metavar="COLUMN", help="Roll saved groups up to these dimensions."
)
@click.option("--total", is_flag=True, help="Roll saved groups up to one sketch.")
@coarsen_option
@click.option("--epsilon", type=float, help="Coarsen every file to this relative error.")
@click.option("--delta", type=float, help="Coarsen every file to this chance of a larger error.")
@click.option("--save", type=Path, metavar="FILE", help="Store the result. It may be an input.")
@output_options
def command(
    files: tuple[str, ...],
    by: tuple[str, ...],
    total: bool,
    coarsen: bool,
    epsilon: float | None,
    delta: float | None,
    save: Path | None,
    as_json: bool,
    as_csv: bool,
) -> None:
    """Merge saved sketches or groups, as if their data had been counted together.

    A FILE may be a glob, a folder, or - for standard input.
    """
    output = chosen_output(as_json, as_csv)
    if by and total:
        raise InputError("--by and --total exclude each other; give one")
    if save:
        stored.check_destination(save)
    paths = find_files(files)
    parts = (_prepared(path, by, total, epsilon, delta) for path in paths)
    merged = next(parts)
    for part in parts:
        merged = _merged(merged, part, coarsen)
    if save:
        stored.save(save, merged.counted)
    print_result(merged.counted, output, {"files": len(paths)})


def _prepared(
    path: Path, by: Sequence[str], total: bool, epsilon: float | None, delta: float | None
) -> Named:
    name, counted = stored.name_of(path), stored.load(path)
    try:
        if isinstance(counted, sketches.Sketch):
            if by:
                raise ValueError("it was counted without --by, so it has no groups to roll up")
        elif total:
            counted = counted.total()
        elif by and by != counted.by:
            counted = counted.roll_up(*by)
        if epsilon is not None or delta is not None:
            counted = counted.coarsen(epsilon, delta)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return Named(name, counted)


def _merged(first: Named, second: Named, coarsen: bool) -> Named:
    _require_same_dimensions(first, second)
    union, other = reconciled(first, second, coarsen)
    try:
        union |= other
    except sketches.IncompatibleError as error:
        raise InputError(f"{second.name} does not go with {first.name}: {error}") from None
    return Named(first.name, union)


def _require_same_dimensions(first: Named, second: Named) -> None:
    ours, theirs = (getattr(named.counted, "by", ()) for named in (first, second))
    if ours != theirs:
        shapes = [f"groups by {', '.join(by)}" if by else "one sketch" for by in (ours, theirs)]
        cure = " ".join(f"--by {name}" for name in ours if name in theirs) or "--total"
        raise InputError(
            f"{second.name} holds {shapes[1]} and {first.name} holds {shapes[0]}. "
            f"Pass {cure} to merge what they have in common."
        )
