"""Finding a table's delimiter and header from its first rows.

Where the rows allow two readings, the message names the option that picks one.
"""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.cells.selection import UnknownColumnError, is_position, matches, position_of
from sketches.files.formats.blocks import explain
from sketches.files.packing.charsets import not_utf8
from sketches.files.reading import ReadOptions
from sketches.kernels.definitions.scanner import (
    NONE,
    Dialect,
    MalformedError,
    count_line_ends,
    split_rows,
)

DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 60
_DELIMITER_LINE = re.compile(rb'"?sep=([^\r\n\0\x80-\xff])"?(?:\r\n?|\n)')  # as Excel reads it
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")


class Layout(NamedTuple):
    dialect: Dialect  # without the wanted columns
    names: tuple[str, ...]
    offset: int  # of the first row of data
    line: int  # on which that is
    notes: tuple[str, ...]


class _Row(NamedTuple):
    cells: list[str]
    start: int
    next: int

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell.strip())


class _Reading(NamedTuple):
    """The head under one delimiter, from the header down."""

    dialect: Dialect
    header: _Row
    below: list[_Row]  # without blank rows
    titled: bool  # whether text above the header was passed over

    @property
    def fits(self) -> bool:
        """Whether most rows are as wide as the header."""
        widths = Counter(len(row.cells) for row in self.below)
        return 2 * widths[len(self.header.cells)] >= len(self.below)


def find_layout(head: bytes, final: bool, usual: str, options: ReadOptions) -> Layout | None:
    """None if `head` has no header yet. `usual` is the delimiter that the file's name suggests."""
    start, delimiters = 0, [usual, *DELIMITERS.replace(usual, "")]
    if declared := _DELIMITER_LINE.match(head):
        start, delimiters = declared.end(), [declared[1].decode()]
    if options.header:
        start = sum(map(len, head.splitlines(keepends=True)[: options.header - 1]))
        if final and start == len(head) > 0:
            raise InputError(f"it ends before line {options.header}, where --header points.")
    if options.delimiter:
        delimiters = [options.delimiter]

    readings, errors = [], []
    for delimiter in delimiters:
        try:
            if reading := _read(head, start, final, delimiter, options):
                readings.append(reading)
        except InputError as error:
            errors.append(error)
    if readings:
        return _lay_out(_choose(readings, options), head, options)
    if errors:
        raise errors[0]
    return None


def _read(
    head: bytes, start: int, final: bool, delimiter: str, options: ReadOptions
) -> _Reading | None:
    quote = NONE if options.quote in (None, delimiter[0]) else ord(str(options.quote))
    dialect = Dialect(ord(delimiter[0]), quote, padded=len(delimiter) > 1)
    rows = _sample(head, start, final, dialect)
    if not any(row.filled for row in rows):
        return None
    at = _find_header(rows, options)
    if options.delimiter is None and _is_padded(rows[at:]):
        dialect = dialect._replace(padded=True)
        rows[at:] = _sample(head, rows[at].start, final, dialect)
    below = [row for row in rows[at + 1 :] if row.filled]
    return _Reading(dialect, rows[at], below, any(row.filled for row in rows[:at]))


def _sample(head: bytes, start: int, final: bool, dialect: Dialect) -> list[_Row]:
    text = head[start:].lstrip(b"\r\n")
    start, rows = len(head) - len(text), []
    try:
        for row in islice(split_rows(text, final, dialect), _SAMPLE_ROWS):
            cells = [cell.text.decode(errors="surrogateescape") for cell in row.cells]
            rows.append(_Row(cells, start + row.start, start + row.next))
    except MalformedError as error:
        if not rows:  # later rows are reported when they are read
            raise explain(error.stop, text, dialect, _line_at(head, start)) from None
    return rows


def _find_header(rows: list[_Row], options: ReadOptions) -> int:
    """The first row under any title; of several, one that has the named columns."""
    filled = [at for at, row in enumerate(rows) if row.filled]
    if options.header is not None:
        return filled[0]
    names = [name for name in options.named if not is_position(name)]
    if not names:
        return next((at for at in filled[1:] if _follows_title(rows, at, sure=True)), filled[0])
    found = [
        at
        for at in filled
        if all(matches(name, rows[at].cells) for name in names)
        and (at == filled[0] or _follows_title(rows, at, sure=False))
    ]
    if not found:
        return _find_header(rows, ReadOptions())
    # A title may be the very name of a column.
    return next((at for at in found[1:] if _follows_title(rows, at, sure=True)), found[0])


def _follows_title(rows: list[_Row], at: int, *, sure: bool) -> bool:
    """Whether the rows above this one are not of its table.

    They are if they are all narrower, or if a blank row parts them from it. To be `sure` takes
    both, or else rows that a spreadsheet padded out from one cell.
    """
    row, above = rows[at], rows[:at]
    narrower = all(other.filled < row.filled for other in above)
    parted = not above[-1].filled
    if not sure:
        return narrower or parted
    padded = all(
        len(other.cells) == len(row.cells) and not any(other.cells[1:])
        for other in above
        if other.filled
    )
    return narrower and (parted or padded)


def _is_padded(rows: list[_Row]) -> bool:
    """Whether a space follows every delimiter, in the header and in the data alike."""
    header, data = ([c for r in part for c in r.cells[1:] if c] for part in (rows[:1], rows[1:]))
    return bool(header and data) and all(cell.startswith(" ") for cell in header + data)


def _choose(readings: list[_Reading], options: ReadOptions) -> _Reading:
    def merit(reading: _Reading) -> tuple[bool, bool, bool]:
        cells = reading.header.cells
        named = all(matches(name, cells) for name in options.named)
        return named, len(cells) > 1 and reading.fits, len(cells) > 1 and bool(options.named)

    best = max(map(merit, readings))
    first, *rivals = (reading for reading in readings if merit(reading) == best)
    # A tab is in no name, so a header that tabs split is not split by its commas.
    tabbed = [r for r in (first, *rivals) if r.dialect.delimiter == ord("\t")]
    if rivals and best[1] and not (best[0] and options.named):
        if tabbed:
            return tabbed[0]
        both = " and ".join(repr(chr(r.dialect.delimiter)) for r in (first, *rivals))
        raise InputError(f"{both} each split it into a table. Choose with --delimiter.")
    return first


def _lay_out(reading: _Reading, head: bytes, options: ReadOptions) -> Layout:
    dialect, header, below, titled = reading
    line, names = _line_at(head, header.start), header.cells
    notes = [f"the header is taken from line {line}, and the text above it is skipped"] * titled
    if dialect.padded and options.delimiter is None:
        notes.append("every delimiter is followed by spaces, which are skipped")
    if options.header == 0:
        names, offset = [str(i + 1) for i in range(len(names))], 0
        if declared := _DELIMITER_LINE.match(head):
            offset = declared.end()
    else:
        # A delimiter that ends every row adds no column.
        while not names[-1].strip() and not any(any(r.cells[len(names) - 1 :]) for r in below):
            names = names[:-1]
        _check_header(names, line, reading, head, options)
        offset = header.next
    dialect = dialect._replace(width=len(names))
    return Layout(dialect, tuple(names), offset, _line_at(head, offset), tuple(notes))


def _check_header(
    names: list[str], line: int, reading: _Reading, head: bytes, options: ReadOptions
) -> None:
    if options.header is None and not options.named and all(map(_NUMBER.fullmatch, names)):
        raise InputError(
            f"line {line} has only numbers, so it may not be a header. "
            f"Pass --header 0 if it is data, or --header {line} if it names the columns."
        )
    for name in options.named:
        try:
            position_of(name, names)
        except UnknownColumnError as error:
            if re.search("[\udc80-\udcff]", "".join(names)):
                raise not_utf8(line) from None
            later = next((row for row in reading.below if matches(name, row.cells)), None)
            if later:
                at = _line_at(head, later.start)
                cure = f"If line {at} is the header, pass --header {at}."
            else:
                cure = f"They were read from line {line}; --header and --delimiter change how."
            raise InputError(f"{error} {cure}") from None


def _line_at(head: bytes, offset: int) -> int:
    return 1 + count_line_ends(head[:offset])
