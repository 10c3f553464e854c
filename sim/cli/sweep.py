"""`distinctly sweep`: run a scenario many times, with keys varied and seeds repeated."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

import sim
from sim.cli.flags import report_option
from sim.cli.results import Output, chosen_output, output_options
from sim.cli.scenario_options import (
    MOST_JOBS,
    load,
    replay_command,
    scenario_options,
    show_progress,
    sketch_option,
)
from sim.cli.tables import print_csv
from sim.cli.terminal import note, print_json, printable
from sketches import InputError

if TYPE_CHECKING:
    from sim.sweeps import Sweep


@click.command("sweep")
@scenario_options
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2,...",
    help="Try each value of a key, such as processes=1,8,64. Several give every combination.",
)
@click.option(
    "--repeats",
    type=click.IntRange(min=1),
    help="Run each combination with this many seeds, of both scenario and sketch.",
)
@click.option(
    "--measure/--no-measure",
    default=None,
    help="Also time the work on this machine's real cores.",
)
@click.option("--calibrate", is_flag=True, help="Measure, and let the model build at that rate.")
@click.option(
    "--jobs", type=click.IntRange(1, MOST_JOBS), help="How many cores to use.  [default: all]"
)
@sketch_option
@report_option
@output_options
def command(
    source: str,
    seed: int | None,
    settings: tuple[str, ...],
    vary: tuple[str, ...],
    repeats: int | None,
    measure: bool | None,
    calibrate: bool,
    jobs: int | None,
    sketch: str | None,
    report: Path | None,
    as_json: bool,
    as_csv: bool,
) -> None:
    """Compare trees, sketches and networks over many runs.

    SCENARIO is a YAML file, or the name of a shipped one. Four shipped scenarios bring their own
    keys to vary: speedup, accuracy, loss and lateness.
    """
    from sim.algorithms import import_sketch
    from sim.sweeps import label, parse_axis

    output = chosen_output(as_json, as_csv)
    axes = dict(map(parse_axis, vary))
    if len(axes) < len(vary):
        raise InputError("--vary names a key twice; list all of its values in one --vary")
    with show_progress() as progress:
        sweep = sim.sweep(
            load(source, seed, settings),
            vary=axes,
            repeats=repeats,
            sketch=import_sketch(sketch) if sketch else None,
            measure=measure,
            calibrate=calibrate,
            jobs=jobs,
            progress=progress,
        )

    _print(sweep, output)
    if report:
        from sim.reports import write_sweep_report

        flags = [word for axis in vary for word in ("--vary", axis)]
        flags += ["--repeats", str(repeats)] if repeats else []
        if calibrate:
            flags.append("--calibrate")
        elif measure is not None:
            flags.append("--measure" if measure else "--no-measure")
        opening = replay_command(source, seed, settings, sketch, "sweep")
        write_sweep_report(sweep, report, f"{opening} {shlex.join(flags)}".rstrip())
    if not sweep.ok:
        row, trial = next((row, t) for row in sweep.rows for t in row.trials if not t.ok)
        failing = sweep.replay_settings(row, trial)
        chosen = [*settings, *(f"{key}={label(value)}" for key, value in failing.items())]
        note(f"To replay the first failure: {replay_command(source, None, chosen, sketch)}")
        sys.exit(1)


def _print(sweep: "Sweep", output: Output) -> None:
    from sim.sweeps import tables

    if output == "json":
        print_json(sweep.to_json())
    elif output == "csv":
        print_csv(*tables.csv_table(sweep))
    else:
        name = sweep.grid.scenario.name
        lines = [f"{name}: {sweep.extent}", "", *tables.results_table(sweep).lines(), ""]
        if sweep.measurements:
            lines += [*tables.measured_table(sweep).lines(), tables.calibration_note(sweep), ""]
        click.echo("\n".join(map(printable, [*lines, sweep.verdict])))
