"""Rows as aligned text or as CSV. A user's text can steer neither terminal nor spreadsheet.

rich lays out a whole table in memory, which a million groups do not allow.
"""

import csv
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from sim.cli.terminal import printable

Rows = Iterable[Sequence[object]]

_WIDEST_COLUMN = 60  # a longer cell sticks out, and does not widen every other row
_FORMULA = re.compile(r"['\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def print_table(header: Sequence[str], rows: Callable[[], Rows]) -> None:
    """Goes through the rows twice: to measure, then to print. Numbers stand to the right."""
    widths = [_width(_shown(name)) for name in header]
    numeric = [True] * len(header)
    for row in rows():
        for column, cell in enumerate(row):
            if (width := _width(_shown(cell))) > widths[column]:
                widths[column] = min(width, _WIDEST_COLUMN)
            if isinstance(cell, str | bool):
                numeric[column] = False
    for row in chain([header], rows()):
        cells = []
        for text, width, right in zip(map(_shown, row), widths, numeric, strict=True):
            padding = " " * (width - _width(text))
            cells.append(padding + text if right else text + padding)
        _write("  ".join(cells).rstrip() + "\n")
    sys.stdout.flush()


def _write(text: str) -> None:
    try:
        sys.stdout.write(text)
    except UnicodeEncodeError as error:
        sys.stdout.write(text.encode(error.encoding, "backslashreplace").decode(error.encoding))


def _shown(cell: object) -> str:
    if isinstance(cell, str):
        unclear = not cell or cell != cell.strip() or cell == "(missing)" or cell[0] == '"'
        return f'"{printable(cell)}"' if unclear else printable(cell)
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "(missing)" if cell is None else str(cell)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def print_csv(header: Sequence[str], rows: Rows) -> None:
    """UTF-8 with CRLF, as RFC 4180 has it. A missing cell is empty."""
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")  # type: ignore[union-attr]
    to_terminal = sys.stdout.isatty()

    def inert(cell: object) -> object:
        if isinstance(cell, str):
            text = printable(cell) if to_terminal else cell
            risky = _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text)
            return f"'{text}" if risky else text
        return str(cell).lower() if isinstance(cell, bool) else cell

    csv.writer(sys.stdout).writerows(map(inert, row) for row in chain([header], rows))
    sys.stdout.flush()
