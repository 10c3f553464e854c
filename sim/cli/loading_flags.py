"""The flags of `sketches.load`, for the commands that read saved sketches."""

from collections.abc import Callable
from typing import Any, TypeVar

from sim.cli.flags import flag, library_flags
from sketches.internal import OPTIONS, Form, Option, Section

_Command = TypeVar("_Command", bound=Callable[..., Any])

_BY = Option(Section.CHOOSING, Form.TEXTS, "COLUMN", "Keep only this dimension of saved groups.")
_WHERE = OPTIONS["where"]._replace(
    help="Keep only the groups whose labels meet this condition, as in land=NZ."
)
_SAVED_STEP = Option(
    Section.WINDOWS, Form.TEXT, "STEP", "The step of saved windows that are not a table."
)
_COARSEN = Option(
    Section.SKETCH, Form.SWITCH, "", "Where epsilon or delta differ, use the coarsest file's."
)
_EPSILON = Option(Section.SKETCH, Form.REAL, "SHARE", "Coarsen every file to this relative error.")
_DELTA = Option(
    Section.SKETCH, Form.REAL, "SHARE", "Coarsen every file to this chance of a larger error."
)


def loading_flags(command: _Command) -> _Command:
    """Adds all but --total."""
    adders: list[Callable[[_Command], _Command]] = [
        flag("by", _BY),
        flag("where", _WHERE),
        library_flags("window", "rolling", "zone", "origin", "fill", "local", "input_zone", "year"),
        flag("saved_step", _SAVED_STEP),
        flag("coarsen", _COARSEN),
        flag("epsilon", _EPSILON),
        flag("delta", _DELTA),
    ]
    for add in reversed(adders):
        command = add(command)
    return command
