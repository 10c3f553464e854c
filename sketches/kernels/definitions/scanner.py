"""Finding the cells of delimited text where they lie.

- A row ends at LF, CRLF or CR, or at the end of the input.
- A cell that starts with a quote runs to the closing one, and a doubled quote within it stands
  for one. The delimiter or the row's end must follow. Any other quote is an ordinary character.
- An empty line is blank, and is left out. So is a row of the wrong width that has nothing in it
  but spaces, tabs and delimiters.
- Empty cells past the table's width are ignored.
- A cell is missing if it is empty or one of `nulls`.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import NamedTuple

NONE = -1  # as a delimiter or quote: there is none


class Dialect(NamedTuple):
    delimiter: int = NONE
    quote: int = NONE
    padded: bool = False  # spaces after a delimiter are no part of the cell
    width: int = 1
    ragged: bool = False  # absent cells are missing, and extra ones are ignored
    utf8: bool = True  # the wanted cells must be valid UTF-8
    wanted: tuple[int, ...] = (0,)
    counted: int = 1  # a row is missing if this many of the first wanted cells are
    nulls: tuple[bytes, ...] = ()


class Stop(IntEnum):
    """Why a scan went no further."""

    INPUT = 0  # no whole row is left
    FULL = 1
    RAGGED = 2
    OPEN_QUOTE = 3
    AFTER_QUOTE = 4
    NOT_UTF8 = 5


class Scan(NamedTuple):
    stop: int
    consumed: int  # bytes, up to the row at which it stopped
    lines: int  # line ends among them
    rows: int
    missing: int  # of those rows
    blank: int  # besides those rows


class Cell(NamedTuple):
    start: int
    end: int
    text: bytes


class Row(NamedTuple):
    cells: list[Cell]
    start: int
    end: int
    next: int  # where the row after it starts


class MalformedError(Exception):
    def __init__(self, stop: Stop) -> None:
        self.stop = stop


def scan_text(data: memoryview, final: bool, dialect: Dialect, spans: memoryview) -> Scan:
    """`final` says that no text follows. Doubled quotes in wanted cells are undone in place.

    `spans` is filled, in equal shares for the wanted columns, with each cell's start and end, or
    -1 twice if it is missing.
    """
    text = bytes(data)
    capacity = len(spans) // (2 * len(dialect.wanted))
    stop, consumed, rows, missing, blank = Stop.INPUT, 0, 0, 0, 0
    try:
        for row in split_rows(text, final, dialect):
            cells = _wanted_cells(row, text, dialect)
            if cells is None:
                blank += 1
            else:
                for column, cell in enumerate(cells):
                    at = 2 * (column * capacity + rows)
                    spans[at], spans[at + 1] = _settle(cell, data, dialect) if cell else (-1, -1)
                missing += not any(cells[: dialect.counted])
                rows += 1
            consumed = row.next
            if rows == capacity:
                stop = Stop.FULL
                break
    except MalformedError as error:
        stop = error.stop
    return Scan(stop, consumed, count_line_ends(text[:consumed]), rows, missing, blank)


def split_rows(text: bytes, final: bool, dialect: Dialect) -> Iterator[Row]:
    """The whole rows of `text`, of whatever width."""
    plain, quoted, spaces = _patterns(dialect.delimiter, dialect.quote)
    at = 0
    while at < len(text):
        start, cells = at, []
        while True:
            if at < len(text) and text[at] == dialect.quote:
                if not (match := quoted.match(text, at)):
                    if final:
                        raise MalformedError(Stop.OPEN_QUOTE)
                    return
                quote = text[at : at + 1]
                cells.append(Cell(*match.span(1), match[1].replace(2 * quote, quote)))
            else:
                match = plain.match(text, at)
                assert match
                cells.append(Cell(*match.span(), match[0]))
            at = match.end()
            if at == len(text) or text[at] in b"\r\n":
                break
            if text[at] != dialect.delimiter:
                raise MalformedError(Stop.AFTER_QUOTE)
            at += 1
            if dialect.padded and (match := spaces.match(text, at)):
                at = match.end()
        ending = text[at : at + 2]
        if not final and ending in (b"", b"\r"):  # more of the row, or an LF, may follow
            return
        end, at = at, at + (2 if ending == b"\r\n" else len(ending[:1]))
        yield Row(cells, start, end, at)


@cache
def _patterns(delimiter: int, quote: int) -> tuple[re.Pattern[bytes], ...]:
    d, q = (b"\\n" if byte == NONE else b"\\x%02x" % byte for byte in (delimiter, quote))
    plain = b"[^%b\r\n]*" % d
    quoted = b"%b((?:[^%b]++|%b%b)*+)%b" % (q, q, q, q, q)
    return re.compile(plain), re.compile(quoted), re.compile(b" +")


def _wanted_cells(row: Row, text: bytes, dialect: Dialect) -> list[Cell | None] | None:
    """The row's wanted cells, each None if missing; or None if the row is blank."""
    if row.start == row.end:
        return None
    if len(row.cells) != dialect.width:
        if all(byte in (*b" \t", dialect.delimiter) for byte in text[row.start : row.end]):
            return None
        short = len(row.cells) < dialect.width
        if not dialect.ragged and (short or any(c.text for c in row.cells[dialect.width :])):
            raise MalformedError(Stop.RAGGED)
    cells = [row.cells[i] if i < len(row.cells) else None for i in dialect.wanted]
    if dialect.utf8:
        try:
            for cell in filter(None, cells):
                cell.text.decode()
        except UnicodeDecodeError:
            raise MalformedError(Stop.NOT_UTF8) from None
    return [c if c and c.text and c.text not in dialect.nulls else None for c in cells]


def _settle(cell: Cell, data: memoryview, dialect: Dialect) -> tuple[int, int]:
    """Make the buffer hold the cell's text, and say where."""
    if spare := cell.end - cell.start - len(cell.text):
        data[cell.start : cell.end] = cell.text + bytes([dialect.quote]) * spare
    return cell.start, cell.start + len(cell.text)


def count_line_ends(data: bytes) -> int:
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
