"""The flags for windows, which `count` and `merge` share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from sim.cli.terminal import note

_Command = TypeVar("_Command", bound=Callable[..., Any])


def pairs(
    _ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    parts = [text.rpartition("=") for text in texts]
    for text, (name, _, _) in zip(texts, parts, strict=True):
        if not name:
            raise click.BadParameter(f"{text!r} is not of the form {option.metavar}")
    return tuple((name, value) for name, _, value in parts)


def window_options(command: _Command) -> _Command:
    """Adds the parameters `window`, `rolling` and `zone`."""
    window = click.option(
        "--window",
        multiple=True,
        metavar="COLUMN=STEP",
        callback=pairs,
        help="Count apart for each window of time, as in ts=1d. Units: s, min, h, d, w, mo.",
    )
    rolling = click.option(
        "--rolling", metavar="SPAN", help="Let each window cover so long, as in 7d."
    )
    zone = click.option(
        "--zone", metavar="NAME", help="The windows' clocks, as in Europe/Paris.  [default: UTC]"
    )
    return window(rolling(zone(command)))


def note_if_rolled_and_saved(rolling: str | None, save: object) -> None:
    if rolling and save:
        note("The saved windows overlap. To widen or roll them later, save without --rolling.")
