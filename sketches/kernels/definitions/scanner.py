"""Finding the cells of delimited text where they lie.

- A row ends at LF, CRLF or CR, or at the end of the input.
- A cell that starts with a quote runs to the closing one, and a doubled quote within it stands
  for one. The delimiter or the row's end must follow. Any other quote is an ordinary character.
- An empty line is blank, and is left out. So is a row of the wrong width that has nothing in it
  but spaces, tabs and delimiters.
- Empty cells past the table's width are ignored.
- A cell is missing if it is empty or one of `nulls`.
- The `escape` makes an ordinary character of a delimiter, quote, CR, LF or escape after it. Among
  tabs, as in the dumps of databases, it also spells those three with n, r and t. Before anything
  else it is itself ordinary. A cell that an escape changes is no null.
- A line that starts with `comment` where a row would is passed over, whatever it holds.
"""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from sketches.errors import PicklableError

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
    escape: int = NONE
    comment: bytes = b""
    # The rest says what to report, and `Odd` explains it.
    suspicious: bool = False
    header: tuple[bytes, ...] = ()
    skip_header: bool = False
    prefixes: tuple[bytes, ...] = ()  # none is empty
    markers: tuple[bytes, ...] = ()  # none is shorter than two bytes
    whole_numbers: tuple[int, ...] = ()  # places in `wanted`


class Odd(IntEnum):
    """What a row may have that casts doubt on how it was read."""

    HEADER = 0  # its cells are `header`, after any byte-order mark
    PREFIX = 1  # it starts with one of `prefixes`
    RAGGED = 2  # if `suspicious`: only `ragged` lets it pass
    SWALLOWING = 3  # if `suspicious`: it spans lines, and each has the delimiters of a row
    MARKER = 4  # a wanted cell that is no null is, with any quotes, one of `markers`
    POINT_ZERO = 5  # a cell of `whole_numbers` ends in .0, and is no null


# How many of each kind one scan reports.
MOST_ODD = 8
BYTE_ORDER_MARK = b"\xef\xbb\xbf"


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
    non_ascii: bool  # whether `utf8` had anything to check in them
    odd: list[tuple[int, int, int, int]]  # the kind, start, end and column or -1; sorted


class Cell(NamedTuple):
    start: int
    end: int
    text: bytes
    quoted: bool = False
    escaped: bool = False


class Row(NamedTuple):
    cells: list[Cell]  # none if it is a comment
    start: int
    end: int
    next: int  # where the row after it starts


class MalformedError(PicklableError):
    def __init__(self, stop: Stop) -> None:
        self.stop = stop


def scan_text(data: memoryview, final: bool, dialect: Dialect, spans: memoryview) -> Scan:
    """`final` says that no text follows. Quoting in wanted cells is undone in place.

    `spans` is filled, in equal shares for the wanted columns, with each cell's start and end, or
    -1 twice if it is missing.
    """
    text = bytes(data)
    capacity = len(spans) // (2 * len(dialect.wanted))
    stop, consumed, rows, missing, blank = Stop.INPUT, 0, 0, 0, 0
    non_ascii, odd = False, []
    try:
        for row in split_rows(text, final, dialect):
            if not row.cells:
                pass
            elif _is_blank(row, text, dialect):
                blank += 1
            elif (is_header := _is_header(row, text, dialect)) and dialect.skip_header:
                odd.append((Odd.HEADER, row.start, row.end, NONE))
            else:
                cells = _wanted_cells(row, dialect)
                odd += [(Odd.HEADER, row.start, row.end, NONE)] * is_header
                odd += _oddities(row, cells, text, dialect)
                for column, cell in enumerate(cells):
                    at = 2 * (column * capacity + rows)
                    spans[at], spans[at + 1] = _settle(cell, data) if cell else (-1, -1)
                non_ascii |= dialect.utf8 and not all(
                    row.cells[i].text.isascii() for i in dialect.wanted if i < len(row.cells)
                )
                missing += not any(cells[: dialect.counted])
                rows += 1
            consumed = row.next
            if rows == capacity:
                stop = Stop.FULL
                break
    except MalformedError as error:
        stop = error.stop
    kept = [one for kind in Odd for one in [o for o in odd if o[0] == kind][:MOST_ODD]]
    lines = count_line_ends(text[:consumed])
    return Scan(stop, consumed, lines, rows, missing, blank, non_ascii, sorted(kept))


def split_rows(text: bytes, final: bool, dialect: Dialect) -> Iterator[Row]:
    """The whole rows of `text`, of whatever width."""
    at = 0
    while at < len(text):
        start, cells = at, list[Cell]()
        if dialect.comment and text.startswith(dialect.comment, at):
            at = _match(_REST_OF_LINE, text, at).end()
        else:
            try:
                cells, at = _split_row(text, at, dialect)
            except MalformedError as error:
                if error.stop == Stop.OPEN_QUOTE and not final:
                    return
                raise
        ending = text[at : at + 2]
        if not final and ending in (b"", b"\r"):  # more of the row, or an LF, may follow
            return
        end, at = at, at + (2 if ending == b"\r\n" else len(ending[:1]))
        yield Row(cells, start, end, at)


def _split_row(text: bytes, at: int, dialect: Dialect) -> tuple[list[Cell], int]:
    plain, quoted, pair = _patterns(dialect.delimiter, dialect.quote, dialect.escape)
    cells = []
    while True:
        is_quoted = at < len(text) and text[at] == dialect.quote
        if not (match := (quoted if is_quoted else plain).match(text, at)):
            raise MalformedError(Stop.OPEN_QUOTE)
        pieces, escaped = pair[is_quoted].split(match[1]), False  # text and pairs take turns
        if pairs := pieces[1::2]:
            escaped = any(piece[0] == dialect.escape for piece in pairs)
            pieces[1::2] = [_SPELLED.get(piece[1:], piece[1:]) for piece in pairs]
        cells.append(Cell(match.start(1), match.end(1), b"".join(pieces), is_quoted, escaped))
        at = match.end()
        if at == len(text) or text[at] in b"\r\n":
            return cells, at
        if text[at] != dialect.delimiter:
            raise MalformedError(Stop.AFTER_QUOTE)
        at = _match(_SPACES, text, at + 1).end() if dialect.padded else at + 1


_REST_OF_LINE, _SPACES = re.compile(b"[^\r\n]*"), re.compile(b" *")
_SPELLED = {b"n": b"\n", b"r": b"\r", b"t": b"\t"}


def _match(pattern: re.Pattern[bytes], text: bytes, at: int) -> re.Match[bytes]:
    match = pattern.match(text, at)
    assert match
    return match


@cache
def _patterns(delimiter: int, quote: int, escape: int) -> tuple[Any, ...]:
    """For a plain cell, a quoted one, and the pairs of bytes that stand for one in each."""
    d, q, e = (b"\\n" if b == NONE else b"\\x%02x" % b for b in (delimiter, quote, escape))
    spelled = b"nrt" * (delimiter == ord("\t"))
    escaped = b"(?!)" if escape == NONE else b"%b[%b%b%b\r\n%b]" % (e, d, q, e, spelled)
    plain = b"((?:%b|[^%b%b\r\n]++|[^%b\r\n])*+)" % (escaped, d, e, d)
    quoted = b"%b((?:%b|[^%b%b]++|[^%b]|%b%b)*+)%b" % (q, escaped, q, e, q, q, q, q)
    pairs = re.compile(b"(%b)" % escaped), re.compile(b"(%b|%b%b)" % (escaped, q, q))
    return re.compile(plain), re.compile(quoted), pairs


def _is_blank(row: Row, text: bytes, dialect: Dialect) -> bool:
    spacing = (*b" \t", dialect.delimiter)
    return row.start == row.end or (
        len(row.cells) != dialect.width and all(b in spacing for b in text[row.start : row.end])
    )


def _is_header(row: Row, text: bytes, dialect: Dialect) -> bool:
    """Names are compared as they are written, less any quotes around them."""
    if len(row.cells) < dialect.width or not dialect.header:
        return False
    names = [text[cell.start - cell.quoted : cell.end + cell.quoted] for cell in row.cells]
    names[0] = names[0].removeprefix(BYTE_ORDER_MARK)
    return all(
        name == wanted or (name[1:-1] == wanted and {*name[:1], *name[-1:]} == {dialect.quote})
        for name, wanted in zip(names, dialect.header, strict=False)
    )


def _is_ragged(row: Row, dialect: Dialect) -> bool:
    return len(row.cells) < dialect.width or any(c.text for c in row.cells[dialect.width :])


def _oddities(
    row: Row, cells: list[Cell | None], text: bytes, dialect: Dialect
) -> Iterator[tuple[Odd, int, int, int]]:
    written = text[row.start : row.end]
    if text.startswith(dialect.prefixes, row.start):
        yield Odd.PREFIX, row.start, row.end, NONE
    if dialect.suspicious and _is_ragged(row, dialect):
        yield Odd.RAGGED, row.start, row.end, NONE
    if dialect.suspicious and _swallows_rows(written, dialect):
        yield Odd.SWALLOWING, row.start, row.end, NONE
    for column, cell in enumerate(cells):
        if cell and not cell.escaped:
            start, end = cell.start - cell.quoted, cell.end + cell.quoted
            if len(cell.text) == cell.end - cell.start > 1 and text[start:end] in dialect.markers:
                yield Odd.MARKER, start, end, column
            if column in dialect.whole_numbers and cell.text.endswith(b".0"):
                yield Odd.POINT_ZERO, cell.start, cell.start + len(cell.text), column


def _swallows_rows(written: bytes, dialect: Dialect) -> bool:
    """A delimiter with a space after it is likelier to be prose, and is not counted."""
    least = min(dialect.width - 1, 1) if dialect.ragged else dialect.width - 1
    lines = re.split(b"[\r\n]", written)

    def delimiters(line: bytes) -> int:
        return sum(
            byte == dialect.delimiter and (dialect.padded or line[at + 1 : at + 2] != b" ")
            for at, byte in enumerate(line)
        )

    return len(lines) > 1 and all(delimiters(line) >= least for line in lines if line)


def _wanted_cells(row: Row, dialect: Dialect) -> list[Cell | None]:
    """Each is None if it is missing."""
    if not dialect.ragged and _is_ragged(row, dialect):
        raise MalformedError(Stop.RAGGED)
    cells = [row.cells[i] if i < len(row.cells) else None for i in dialect.wanted]
    if dialect.utf8:
        try:
            for cell in filter(None, cells):
                cell.text.decode()
        except UnicodeDecodeError:
            raise MalformedError(Stop.NOT_UTF8) from None
    return [
        c if c and c.text and (c.escaped or c.text not in dialect.nulls) else None for c in cells
    ]


def _settle(cell: Cell, data: memoryview) -> tuple[int, int]:
    """Make the buffer hold the cell's text, and say where. Spaces fill what is freed."""
    if len(cell.text) < cell.end - cell.start:
        data[cell.start : cell.end] = cell.text.ljust(cell.end - cell.start)
    return cell.start, cell.start + len(cell.text)


def count_line_ends(data: bytes) -> int:
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
