"""`distinctly verify`: search for a case in which the bytes differ, and shrink it."""

import itertools
import os
import re
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

import sim
from sim.addresses import without_secrets
from sim.cli.flags import OUTPUT_FILE
from sim.cli.scenario_options import (
    MOST_JOBS,
    load,
    replay_command,
    scenario_options,
    show_progress,
    sketch_option,
)
from sim.cli.terminal import print_json, printable

if TYPE_CHECKING:
    from sim import Verification

_MOST_LINES, _WIDTH = 40, 100


@click.command("verify", short_help="Check that order, trees and faults never change the sketch.")
@scenario_options
@sketch_option
@click.option(
    "--examples",
    type=click.IntRange(min=1),
    default=100,
    show_default=True,
    help="How many variations to try.",
)
@click.option("--law", metavar="NAME", help="Try only this law, on the stream as it is written.")
@click.option(
    "--exhaustive",
    is_flag=True,
    help="In place of random variations, run every tree under every schedule of faults.",
)
@click.option(
    "--processes",
    type=click.IntRange(min=1),
    default=4,
    show_default=True,
    help="With --exhaustive: how many processes the trees have.",
)
@click.option(
    "--depth",
    type=click.IntRange(min=0),
    default=2,
    show_default=True,
    help="With --exhaustive: the most faults in one schedule.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, MOST_JOBS),
    help="With --exhaustive: how many cores to use.  [default: all]",
)
@click.option(
    "--output",
    type=OUTPUT_FILE,
    help="Where to write a counterexample.  [default: NAME-counterexample.yaml]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    source: str,
    seed: int | None,
    settings: tuple[str, ...],
    sketch: str | None,
    examples: int,
    law: str | None,
    exhaustive: bool,
    processes: int,
    depth: int,
    jobs: int | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Check the laws of a sketch, then vary a scenario's trees, orders, shardings and faults.

    SCENARIO is a YAML file, or the name of a shipped one. A violation is shrunk to a small
    scenario file, and the command that replays it is printed.
    """
    for name in () if exhaustive else ("processes", "depth", "jobs"):
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} goes with --exhaustive.")
    scenario = load(source, seed, settings)
    with tempfile.TemporaryDirectory() as scratch, show_progress() as progress:
        # Hypothesis would otherwise leave its caches in the working folder.
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)
        from sim.algorithms import import_sketch

        outside = import_sketch(sketch) if sketch else None
        outcome = sim.verify(
            scenario,
            sketch=outside,
            examples=examples,
            law=law,
            exhaustive=exhaustive,
            processes=processes,
            depth=depth,
            jobs=jobs,
            progress=progress,
        )

    path = replay = None
    if outcome.counterexample and (output or not law):
        path = output or _unused_path(outcome.counterexample.name)
        replay = replay_command(str(path), None, (), sketch, "verify" if outcome.law else "run")
        if outcome.law:
            replay += f" --law {outcome.law}"
        comments = [f"Found by distinctly verify: {outcome.violation}.", f"To replay: {replay}"]
        header = "".join(f"# {printable(comment)}\n" for comment in comments)
        path.write_text(header + outcome.counterexample.to_yaml(), encoding="utf-8")
    if as_json:
        coverage = {
            "trees": outcome.trees,
            "schedules": outcome.schedules,
            "covered": outcome.covered,
            "not_covered": outcome.not_covered,
        }
        print_json(
            {
                "passed": outcome.passed,
                "examples": outcome.examples,
                "counters": outcome.counters,
                "violation": outcome.violation,
                "counterexample": str(path) if path else None,
                "replay": replay,
                "law": outcome.law,
                "streams": outcome.streams,
                "largest": outcome.largest,
                "form_changes": outcome.form_changes,
                "tolerance": outcome.tolerance,
                "notes": outcome.notes,
            }
            | (coverage if exhaustive else {})
        )
    elif law and not path:
        held = f"Passed: the law {law} holds on this stream."
        click.echo(held if outcome.passed else printable(f"Violation: {outcome.violation}."))
    else:
        click.echo("\n".join(map(printable, _lines(outcome, path, replay))))
    if not outcome.passed:
        sys.exit(1)


def _unused_path(name: str) -> Path:
    stem = re.sub(r"[^\w.-]+", "-", name).lstrip(".-")[-100:]
    names = (f"{stem}{f'-{number}' * (number > 1)}.yaml" for number in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _lines(outcome: "Verification", path: Path | None, replay: str | None) -> list[str]:
    notes = [f"Note: {note}." for note in outcome.notes]
    if outcome.counterexample is None:
        changes = ", ".join(f"{size:,}" for size in outcome.form_changes)
        counts = (f"{n:,} {name.replace('_', ' ')}" for name, n in outcome.counters.items() if n)
        cases = f"{outcome.examples:,} cases"
        if outcome.trees:
            cases = f"{outcome.schedules:,} schedule{'s' * (outcome.schedules > 1)}"
            cases += f" on {outcome.trees:,} tree{'s' * (outcome.trees > 1)}"
        return [
            f"Passed: {cases} ended in the bytes of the sequential pass.",
            f"In all: {', '.join(counts) or 'no messages'}.",
            f"The laws held on {outcome.streams:,} streams of up to {outcome.largest:,} keys"
            + (f"; the form seems to change after {changes}." if changes else "."),
            f"The estimates followed the truth; the tolerance is {outcome.tolerance}.",
            *_listed("Covered in full:", outcome.covered),
            *_listed("Not covered:", outcome.not_covered),
            *notes,
        ]
    written = without_secrets(outcome.counterexample.to_yaml()).splitlines()
    if len(written) > _MOST_LINES:
        written[_MOST_LINES - 1 :] = ["..."]
    return [
        f"Violation in case {outcome.examples:,}: {outcome.violation}.",
        *notes,
        *_listed("Covered in full:", outcome.covered),
        f"The smallest case found is in {path}:",
        "",
        *(f"    {line}" for line in written),
        "",
        f"To replay: {replay}",
    ]


def _listed(heading: str, items: Sequence[str]) -> list[str]:
    lines = [heading] if items else []
    for item in items:
        lines += textwrap.wrap(item, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
    return lines
