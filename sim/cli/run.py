"""`distinctly run`: simulate a scenario."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sim.cli.flags import OUTPUT_FILE, report_option
from sim.cli.scenario_options import (
    load,
    replay_command,
    scenario_options,
    show_progress,
    sketch_option,
)
from sim.cli.terminal import note, print_json, printable

if TYPE_CHECKING:
    from sim.results import Result


@click.command("run", short_help="Simulate a scenario, and check it against one pass.")
@scenario_options
@sketch_option
@click.option(
    "--engine",
    type=click.Choice(["trio", "dask"]),
    help="Simulate on Trio, or merge for real on Dask workers.  [default: trio]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Join this Dask cluster; else start one here.")
@report_option
@click.option("--trace", type=OUTPUT_FILE, help="Write every event to this file, as JSON Lines.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    source: str,
    seed: int | None,
    settings: tuple[str, ...],
    sketch: str | None,
    engine: str | None,
    scheduler: str | None,
    report: Path | None,
    trace: Path | None,
    as_json: bool,
) -> None:
    """Simulate a scenario, and check each tree against one sequential pass.

    SCENARIO is a YAML file, or the name of a shipped one, such as quickstart.
    """
    from sim.algorithms import import_sketch
    from sim.engines.dask import run_on_dask
    from sim.results.summary import summary
    from sim.running import run

    if scheduler and engine == "trio":
        raise click.UsageError("--scheduler goes with --engine dask.")
    on_dask = bool(scheduler) or engine == "dask"
    if on_dask and (sketch or trace):
        raise click.UsageError(f"--{'sketch' if sketch else 'trace'} goes with --engine trio.")
    scenario = load(source, seed, settings)
    with show_progress() as progress:
        if on_dask:
            result = run_on_dask(scenario, scheduler=scheduler, progress=progress)
        else:
            outside = import_sketch(sketch) if sketch else None
            result = run(scenario, sketch=outside, progress=progress)

    if as_json:
        print_json(result.to_json())
    else:
        click.echo("\n".join(map(printable, summary(result))))
    _note_faults_that_came_too_late(result)
    if trace:
        _write_trace(result, trace)
    replay = replay_command(source, seed, settings, sketch) + " --engine dask" * on_dask
    if report:
        from sim.reports import write_run_report

        write_run_report(result, report, replay)
    if scenario.sketch.seed is None:
        note("The sketch's seed was drawn from the system, so this run cannot be replayed.")
    elif not result.ok:
        note(f"To replay: {replay}")
    if not result.ok:
        sys.exit(1)


def _note_faults_that_came_too_late(result: "Result") -> None:
    from sim.scenario.network_keys import MessageFault
    from sim.scenario.values import format_duration

    sent = max(run.messages for run in result.runs)
    end = max((run.trace.events[-1].time for run in result.runs if run.trace), default=0)
    for number, fault in enumerate(result.scenario.faults):
        if isinstance(fault, MessageFault):
            if getattr(fault, fault.key_names()[0]) >= sent:
                note(
                    f"faults[{number}] never struck: no run sent more than {sent:,} messages, "
                    "and they are numbered from 0."
                )
        elif (at := getattr(fault, "at", 0)) > end:
            note(
                f"faults[{number}] at {format_duration(at)} never struck: "
                f"every run had ended by {format_duration(end)}."
            )


def _write_trace(result: "Result", path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for run in result.runs:
            if run.trace:
                file.writelines(run.trace.json_lines(run.topology))
