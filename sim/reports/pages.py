"""Fills the templates. They escape all that is not marked as markup, so users' text stays text."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from sim.addresses import without_secrets
from sim.reports import run_charts, sweep_charts, window_charts
from sim.reports.figures import COLOURS
from sim.reports.playback import clock_stops, playback
from sim.reports.timelines import states_figure, timeline_figure
from sim.reports.views import view_of
from sim.results import Result
from sim.results.summary import each_window_table, faults_table, runs_table, setting, windows_table
from sim.scenario.values import format_duration
from sim.sweeps import Sweep, tables

MOST_RUNS_DRAWN = 12
_MOST_STREAMS_DRAWN, _MOST_WINDOWS_LISTED = 4, 400


def write_run_report(result: Result, path: Path, command: str) -> None:
    drawn = result.runs[:MOST_RUNS_DRAWN]
    is_gossip = result.scenario.protocol.mode == "gossip"
    streamed = [run for run in drawn[:_MOST_STREAMS_DRAWN] if run.windows]
    # A stream's messages take milliseconds out of hours, which no one clock can play.
    still = [replace(run, trace=None) if result.scenario.window else run for run in drawn]
    views = [view_of(run, is_gossip) for run in still]
    traced = [view for view in views if view.run.trace]
    write_page(
        path,
        "run.html",
        result=result,
        scenario=result.scenario,
        verdict=result.verdict,
        ok=result.ok,
        setting=setting(result),
        runs=runs_table(result),
        faults=faults_table(result.runs),
        windows=windows_table(result.runs),
        streams=[
            (run, window_charts.charts(result, run), each_window_table(run, _MOST_WINDOWS_LISTED))
            for run in streamed
        ],
        views=views,
        is_gossip=is_gossip,
        playback={"stops": clock_stops(traced), "runs": [playback(v, is_gossip) for v in traced]},
        timelines=[
            (view, timeline_figure(view), view.is_summary and states_figure(view))
            for view in traced
        ],
        charts=list(run_charts.charts(result, drawn)),
        command=command,
    )


def write_sweep_report(sweep: Sweep, path: Path, command: str) -> None:
    write_page(
        path,
        "sweep.html",
        scenario=sweep.grid.scenario,
        verdict=sweep.verdict,
        ok=sweep.ok,
        setting=sweep.extent,
        results=tables.results_table(sweep),
        measured=sweep.measurements and tables.measured_table(sweep),
        calibration=sweep.measurements and tables.calibration_note(sweep),
        charts=list(sweep_charts.charts(sweep)),
        command=command,
    )


def write_page(path: Path, template: str, **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"duration": format_duration, "grouped": "{:,}".format}
    environment.filters["unsigned"] = without_secrets
    page = environment.get_template(template).render(colours=COLOURS, **content)
    path.write_text(page, encoding="utf-8", errors="backslashreplace")
