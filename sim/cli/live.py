"""Showing a count while it runs: in place on a terminal, and otherwise as the rows that changed."""

import io
import json
import re
import shutil
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

import click

import sketches
from sim.cli.flags import with_flags
from sim.cli.results import Output, figures, group_entries, print_result, print_rows
from sim.cli.tables import Layout
from sim.cli.terminal import note

if TYPE_CHECKING:
    from sketches.internal import Update

_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}
_SHORTEST_PERIOD = 0.01
_NO_WRAP, _WRAP = "\x1b[?7l", "\x1b[?7h"  # a wrapped line would spoil the count of lines


def period_of(text: str) -> float:
    match = re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]+)?)\s*(ms|s|min|h|)\s*", text)
    if not match or (seconds := float(match[1]) * _SECONDS[match[2] or "s"]) < _SHORTEST_PERIOD:
        raise sketches.InputError(
            f"--refresh takes a time from 10ms up, such as 500ms, 10s or 5min, not {text!r}."
        )
    return seconds


class LiveView:
    def __init__(self, output: Output, top: int | None, has_windows: bool) -> None:
        self._output, self._top, self._has_windows = output, top, has_windows
        self.is_in_place = output == "text" and sys.stdout.isatty()
        self._warned: set[str] = set()
        self._layout = Layout()
        self._height = 0  # of what is on the terminal

    def show(self, update: "Update") -> None:
        self.warn(update.warnings)
        if update.forgotten:
            self.erase()
            note(f"Late rows of {update.forgotten:,} forgotten groups went to the folder only.")
        if self.is_in_place:
            if update.changed is not None or (update.rows and not self._height):
                self._draw(update)
        elif update.changed is None:
            pass
        elif self._output != "json":
            print_rows(update.changed, self._output, self._layout)
        elif isinstance(update.changed, sketches.Sketch):
            click.echo(json.dumps(figures(update.changed)))
        else:
            sys.stdout.writelines(f"{json.dumps(one)}\n" for one in group_entries(update.changed))
        sys.stdout.flush()

    def erase(self) -> None:
        if self._height:
            sys.stdout.write(f"\r\x1b[{self._height}A\x1b[J")
            sys.stdout.flush()
            self._height = 0

    def warn(self, warnings: Iterable[str]) -> None:
        """Of each thing once. Its figures grow with the input, and do not make it another."""
        for text in map(with_flags, warnings):
            if (kind := re.sub(r"[0-9][0-9,]*|s\b", "", text)) not in self._warned:
                self._warned.add(kind)
                self.erase()
                note(f"Warning: {text}")

    def _draw(self, update: "Update") -> None:
        """What does not fit is left out: the smallest groups, or the first rows of windows."""
        room = max(shutil.get_terminal_size().lines - 1, 7)
        whole, top = update.whole(), self._top
        if not (isinstance(whole, sketches.Sketch) or self._has_windows) and len(whole) > room - 4:
            top = min(top or room, room - 4)
        with redirect_stdout(io.StringIO()) as printed:
            print_result(whole, "text", top=top)
        lines = printed.getvalue().splitlines()
        if (hidden := len(lines) - room + 1) > 1:
            lines[1 : hidden + 1] = [f"({hidden:,} rows above)"]
        self.erase()
        sys.stdout.write(_NO_WRAP + "\n".join(lines) + "\n" + _WRAP)
        self._height = len(lines)
