"""Rows as aligned text or as CSV. A user's text can steer neither terminal nor spreadsheet.

rich lays out a whole table in memory, which a million groups do not allow.
"""

import dataclasses
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from sim.cli.terminal import printable

Rows = Iterable[Sequence[object]]
Columns = Sequence[Sequence[Any]]


class Part(NamedTuple):
    """Some rows, as columns. Plain ones are formatted without a step for each cell.

    Where the last columns have few kinds of row, each kind is formatted once: `endings` has those
    cells, and `kinds` names the ending of each row.
    """

    columns: Columns
    kinds: Sequence[Hashable] = ()
    endings: Mapping[Any, Sequence[object]] = {}

    def ending_columns(self) -> Columns:
        return list(zip(*self.endings.values(), strict=True))


Parts = Iterable[Part]

_WIDEST_COLUMN = 60  # a longer cell sticks out, and does not widen every other row
_FORMULA = re.compile(r"['\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


@dataclasses.dataclass
class Layout:
    """Of a table that is printed in several calls. Only the first prints the header."""

    widths: list[int] = dataclasses.field(default_factory=list)


def _parts(rows: Rows) -> Iterator[Part]:
    remaining = iter(rows)
    while part := list(islice(remaining, 1024)):
        yield Part(list(zip(*part, strict=True)))


def _lines(
    part: Part, texts: Callable[[int, Sequence[Any]], Iterable[str]], comma: str, end: str
) -> str:
    """`texts` formats the column at an index. Spaces that only pad the last cell are left out."""

    def joined(columns: Columns, first: int) -> Iterable[str]:
        cells = [texts(index, column) for index, column in enumerate(columns, first)]
        return cells[0] if len(cells) == 1 else map(comma.join, zip(*cells, strict=True))

    trimmed = str.rstrip if comma.isspace() else str
    if not part.kinds:
        return end.join(map(trimmed, joined(part.columns, 0))) + end
    last = (
        comma + trimmed(text) + end for text in joined(part.ending_columns(), len(part.columns))
    )
    endings = dict(zip(part.endings, last, strict=True))
    pieces = [""] * (2 * len(part.kinds))
    pieces[::2], pieces[1::2] = joined(part.columns, 0), map(endings.__getitem__, part.kinds)
    return "".join(pieces)


def _all_integers(column: Sequence[Any]) -> bool:
    return set(map(type, column)) == {int}


def _is_plain_text(column: Sequence[Any], unwanted: str) -> bool:
    """Whether all is printable text that starts with a letter or digit and has none of these."""
    try:
        joined = "".join(column)
    except TypeError:
        return False
    if not joined.isprintable() or any(character in joined for character in unwanted):
        return False
    return all(column) and "".join(map(itemgetter(0), column)).isalnum()


def print_table(header: Sequence[str], rows: Callable[[], Rows]) -> None:
    print_table_in_parts(header, lambda: _parts(rows()))


def print_table_in_parts(
    header: Sequence[str], parts: Callable[[], Parts], layout: Layout | None = None
) -> None:
    """Goes through the rows twice: to measure, then to print. Numbers stand to the right."""
    heading, widths = _heading(header, layout)
    numeric = [True] * len(header)
    for part in parts():
        for index, column in enumerate([*part.columns, *part.ending_columns()]):
            widest, is_numeric = _measure(column)
            widths[index] = max(widths[index], min(widest, _WIDEST_COLUMN))
            numeric[index] &= is_numeric

    def padded(index: int, column: Sequence[Any]) -> Iterable[str]:
        return _all_padded(_all_shown(column), widths[index], numeric[index])

    for part in chain(heading, parts()):
        _write(_lines(part, padded, "  ", "\n"))
    sys.stdout.flush()


def _heading(header: Sequence[str], layout: Layout | None) -> tuple[Parts, list[int]]:
    """The header as a part, unless it has been printed, and the widths so far."""
    layout = layout or Layout()
    if layout.widths:
        return [], layout.widths
    layout.widths += [_width(_shown(name)) for name in header]
    return [Part([[name] for name in header])], layout.widths


def _measure(column: Sequence[Any]) -> tuple[int, bool]:
    """The width of the widest cell, and whether all are numbers."""
    texts, kinds = _all_shown(column), set(map(type, column))
    return max(map(len if "".join(texts).isascii() else _width, texts)), not kinds & {str, bool}


def _all_padded(texts: Sequence[str], width: int, right: bool) -> Iterable[str]:
    if "".join(texts).isascii():
        return map(str.rjust if right else str.ljust, texts, repeat(width))
    return [_padded(text, width, right) for text in texts]


def _padded(text: str, width: int, right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if right else text + padding


def _all_shown(column: Sequence[Any]) -> Sequence[str]:
    if _is_plain_text(column, " "):
        return column
    return list(map(str if _all_integers(column) else _shown, column))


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
    print_csv_in_parts(header, _parts(rows))


def print_csv_in_parts(
    header: Sequence[str], parts: Iterable[Part | str], layout: Layout | None = None
) -> None:
    """UTF-8 with CRLF, as RFC 4180 has it. A missing cell is empty. A str is finished lines."""
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")  # type: ignore[union-attr]
    to_terminal = sys.stdout.isatty()

    def field(cell: object) -> str:
        if not isinstance(cell, str):
            return "" if cell is None else str(cell).lower() if type(cell) is bool else str(cell)
        text = printable(cell) if to_terminal else cell
        if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
            text = f"'{text}"
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    def fields(_: int, column: Sequence[Any]) -> Sequence[str]:
        if _is_plain_text(column, ',"'):
            return column
        return list(map(str if _all_integers(column) else field, column))

    for part in chain(_heading(header, layout)[0], parts):
        sys.stdout.write(part if isinstance(part, str) else _lines(part, fields, ",", "\r\n"))
    sys.stdout.flush()
