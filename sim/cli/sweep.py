"""`distinctly sweep`: run a scenario many times, with keys varied and seeds repeated."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sim.cli.results import Output, chosen_output, output_options
from sim.cli.scenario_options import (
    load,
    replay_command,
    report_option,
    scenario_options,
    show_progress,
    sketch_option,
)
from sim.cli.tables import print_csv
from sim.cli.terminal import note, print_json, printable
from sketches import InputError

if TYPE_CHECKING:
    from sim.scenario import Scenario
    from sim.sweeps import Sweep

_MOST_JOBS = 1024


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
    "--jobs", type=click.IntRange(1, _MOST_JOBS), help="How many cores to use.  [default: all]"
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

    SCENARIO is a YAML file, or the name of a shipped one. Three of those bring their own keys to
    vary: speedup, accuracy and loss.
    """
    from sim.sweeps import Grid, label, run_sweep

    output = chosen_output(as_json, as_csv)
    scenario = load(source, seed, settings)
    axes = _axes(scenario, vary)
    grid = Grid(scenario, axes, repeats or scenario.sweep.repeats, sketch)
    if not axes and grid.repeats == 1 and not (measure or calibrate or scenario.sweep.measure):
        raise InputError("nothing to sweep: add --vary KEY=V1,V2,... or --repeats N")
    if calibrate and (measure is False or {"costs", "costs.build_rate"} & axes.keys()):
        raise InputError("--calibrate measures costs.build_rate: neither vary it nor --no-measure")
    measured = scenario.sweep.measure if measure is None else measure
    with show_progress() as progress:
        sweep = run_sweep(grid, jobs, measured=measured, calibrated=calibrate, progress=progress)

    _print(sweep, output)
    if report:
        from sim.reports import write_sweep_report

        flags = [word for axis in vary for word in ("--vary", axis)]
        flags += ["--repeats", str(repeats)] if repeats else []
        flags += (
            ["--calibrate"]
            if calibrate
            else {True: ["--measure"], False: ["--no-measure"], None: []}[measure]
        )
        opening = replay_command(source, seed, settings, sketch).replace("run", "sweep", 1)
        write_sweep_report(sweep, report, f"{opening} {shlex.join(flags)}".rstrip())
    if not sweep.ok:
        row, trial = next((row, t) for row in sweep.rows for t in row.trials if not t.ok)
        failing = sweep.replay_settings(row, trial)
        chosen = [*settings, *(f"{key}={label(value)}" for key, value in failing.items())]
        note(f"To replay the first failure: {replay_command(source, None, chosen, sketch)}")
        sys.exit(1)


def _axes(scenario: "Scenario", vary: tuple[str, ...]) -> dict[str, Any]:
    """The scenario's, less the keys that --set fixes, and those of --vary."""
    from sim.sweeps import parse_axis

    given = dict(map(parse_axis, vary))
    if len(given) < len(vary):
        raise InputError("--vary names a key twice; list all of its values in one --vary")
    fixed = {".".join(map(str, path)) for path in scenario.document.overridden}
    return {key: values for key, values in scenario.sweep.vary.items() if key not in fixed} | given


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
