"""The library's options as flags: in commands, in their grouped help, and in hints."""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from sketches.internal import OPTIONS, Form, Message, Option, Part, Section

_Command = TypeVar("_Command", bound=Callable[..., Any])

# A flag that is repeated is named in the singular.
_SINGULARS = {"columns": "column", "nulls": "null", "types": "type"}
_SHORT = {"columns": "-c", "jobs": "-j"}


class Flag(click.Option):
    """An option that has its place under a heading of the help."""

    def __init__(self, *arguments: Any, section: Section, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, options in grouped_options(self, ctx).items():
            with formatter.section(heading):
                formatter.write_dl(
                    list(filter(None, (o.get_help_record(ctx) for o in options))), 24
                )


class _OutputFile(click.Path):
    """Refused before the work is done, if its folder is not there."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not os.path.isdir(folder := os.path.dirname(value) or "."):
            self.fail(f"there is no folder {folder!r}", param, ctx)
        return super().convert(value, param, ctx)


OUTPUT_FILE = _OutputFile(dir_okay=False, writable=True, path_type=Path)


report_option = click.option(
    "--report", type=OUTPUT_FILE, metavar="FILE.html", help="Write a self-contained page."
)


def grouped_options(command: click.Command, ctx: click.Context) -> dict[str, list[click.Option]]:
    """By heading. Options that name no section come last, under Output if there are sections."""
    options = [one for one in command.get_params(ctx) if isinstance(one, click.Option)]
    if not isinstance(command, GroupedCommand):
        return {"Options": options}
    groups: dict[str, list[click.Option]] = {section: [] for section in Section}
    for option in options:
        groups[option.section if isinstance(option, Flag) else Section.OUTPUT].append(option)
    return {heading: members for heading, members in groups.items() if members}


def flag_name(keyword: str) -> str:
    return "--" + _SINGULARS.get(keyword, keyword).replace("_", "-")


def flag(keyword: str, option: Option) -> Callable[[_Command], _Command]:
    """Adds a flag, whose value the command gets under the keyword's name."""
    forms: dict[Form, dict[str, Any]] = {
        Form.SWITCH: {"is_flag": True},
        Form.TEXT: {},
        Form.WHOLE: {"type": int},
        Form.REAL: {"type": float},
        Form.TEXTS: {"multiple": True},
        Form.PAIRS: {"multiple": True, "callback": _pairs},
    }
    settings = forms[option.form]
    if option.form is not Form.SWITCH and option.default is not None:
        settings |= {"default": option.default, "show_default": True}
    names = filter(None, [_SHORT.get(keyword), flag_name(keyword), keyword])
    return click.option(
        *names,
        cls=Flag,
        section=option.section,
        metavar=option.metavar,
        help=option.help,
        **settings,
    )


def library_flags(*keywords: str) -> Callable[[_Command], _Command]:
    """Adds the flags of these options of `sketches.count`."""

    def add(command: _Command) -> _Command:
        for keyword in reversed(keywords):
            command = flag(keyword, OPTIONS[keyword])(command)
        return command

    return add


def with_flags(*parts: Part) -> str:
    """The text of an error or a warning, with its options spelled as they are typed here."""
    return Message(*parts).spelled(_as_flags)


def _as_flags(options: Mapping[str, Any]) -> str:
    return " ".join(word for name, value in options.items() for word in _words(name, value))


def _words(keyword: str, value: Any) -> Iterator[str]:
    name = _SHORT["columns"] if keyword == "columns" else flag_name(keyword)
    if value is ... or value is True:
        yield name
        return
    if isinstance(value, Mapping):
        value = [f"{key}={one}" for key, some in value.items() for one in _listed(some)]
    for text in map(str, _listed(value)):
        if text.startswith("-"):  # on its own it would look like a flag
            yield f"{flag_name(keyword)}={shlex.quote(text)}"
        else:
            yield f"{name} {shlex.quote(text)}"


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _pairs(
    _ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    parts = [text.rpartition("=") for text in texts]
    for text, (name, _, _) in zip(texts, parts, strict=True):
        if not name:
            raise click.BadParameter(f"{text!r} is not of the form {option.metavar}")
    return tuple((name, value) for name, _, value in parts)
