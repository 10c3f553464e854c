"""What the commands that take a scenario share: their options, and a display of progress."""

import shlex
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sim.addresses import without_secrets
from sim.cli.terminal import note, printable

if TYPE_CHECKING:
    from sim.engines.workload import Progress
    from sim.scenario import Scenario

_Command = TypeVar("_Command", bound=Callable[..., Any])

MOST_JOBS = 1024
_FIRST_BAR_SECONDS, _BAR_SECONDS, _LINE_SECONDS = 0.7, 0.1, 5.0


def scenario_options(command: _Command) -> _Command:
    """Adds the parameters `source`, `seed` and `settings`."""
    command = click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key, such as network.loss=0.1 or 'topology=[star, chain]'.",
    )(command)
    command = click.option(
        "--seed", type=int, help="The seed of streams, sharding, trees and faults."
    )(command)
    return click.argument("source", metavar="SCENARIO")(command)


sketch_option = click.option(
    "--sketch",
    metavar="FILE.py:CLASS",
    help="Use your own sketch class, from a file or from MODULE:CLASS.",
)


def load(source: str, seed: int | None, settings: Sequence[str]) -> "Scenario":
    from sim.scenario import load_scenario, parse_override

    overrides = dict(map(parse_override, settings))
    return load_scenario(source, overrides if seed is None else overrides | {"seed": seed})


def replay_command(
    source: str, seed: int | None, settings: Sequence[str], sketch: str | None, command: str = "run"
) -> str:
    words = ["distinctly", command, source]
    for flag, value in [("--seed", seed), *(("--set", s) for s in settings), ("--sketch", sketch)]:
        if value is not None:
            words += [flag, without_secrets(str(value))]
    return shlex.join(words)


@contextmanager
def show_progress() -> Iterator["Progress"]:
    """A bar on a terminal, and elsewhere a line now and then. Quick work shows neither."""
    from rich import progress as bars
    from rich.console import Console

    on_terminal = sys.stderr.isatty()
    due = time.monotonic() + (_FIRST_BAR_SECONDS if on_terminal else _LINE_SECONDS)
    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("")

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal due
        if (now := time.monotonic()) < due:
            return
        due = now + (_BAR_SECONDS if on_terminal else _LINE_SECONDS)
        share = min(done / total, 0.99) if total else 0
        text = printable(f"{stage}: {share:.0%}" if total else f"{stage}: {done:,}")
        if on_terminal:
            bar.update(task, description=text, completed=100 * share)
            bar.start()
        else:
            note(text)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
