"""Finding a table's delimiter and header from its first rows.

Where the rows allow two readings, the message names the option that picks one.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.cells.names import column_and_steps, is_position, matches
from sketches.files.cells.selection import (
    MAX_COLUMNS,
    UnknownColumnError,
    named_in_file,
    position_of,
    too_wide,
)
from sketches.files.decoding.byte_streams import start_of_last_lines
from sketches.files.formats import CONTROL_DELIMITERS
from sketches.files.formats.blocks import StoppedError, western_warning
from sketches.files.formats.delimited import headers, non_data_lines
from sketches.files.formats.delimited.errors import explain
from sketches.files.formats.delimited.shapes import usual_shapes
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.kernels.definitions.scanner import (
    NONE,
    Dialect,
    MalformedError,
    count_line_ends,
    split_rows,
)
from sketches.messages import Advice, Hint, Message, OptionName, pass_one_of

DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 60
_DELIMITER_LINE = re.compile(rb'"?sep=([^\r\n\0\x80-\xff])"?(?:\r\n?|\n)')  # as Excel reads it


class Layout(NamedTuple):
    dialect: Dialect  # without the wanted columns
    names: tuple[str, ...]
    offset: int  # of the first row of data
    line: int  # on which that is
    notes: tuple[str, ...] = ()
    warnings: tuple[ReadWarning, ...] = ()
    header: tuple[bytes, ...] = ()  # the names as they are written
    sample: tuple[list[str], ...] = ()  # the first rows of data
    shapes: tuple[str, ...] = ()
    has_proper_quotes: bool = False  # some that no stray quote could explain
    quotes_all: bool = False  # so that quotes say nothing about a cell


class _Row(NamedTuple):
    cells: list[str]
    start: int
    next: int
    is_all_quoted: bool
    filled: int  # how many cells are not blank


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
    if final and options.skip_footer:
        head = head[: start_of_last_lines(head, options.skip_footer)]
    start, delimiters = _after_lines(head, options.skip), [usual]
    delimiters += [other for other in DELIMITERS if other != usual and ord(other) in head]
    delimiters += [
        control for control in CONTROL_DELIMITERS if ord(control) in head[: start + 4096]
    ]
    # One that it lacks gives the reading as a single column, and so would any other.
    delimiters += [other for other in DELIMITERS if other not in delimiters][:1]
    if declared := _DELIMITER_LINE.match(head):
        start, delimiters = max(start, declared.end()), [declared[1].decode()]
    if b"\x1e" in head and b"\x1f" in head and not re.search(rb"[\r\n].", head):
        raise InputError(
            r"its rows end in ASCII's record separator. Pass it through tr '\036' '\n'."
        )
    if options.header:
        start = _after_lines(head, options.header - 1)
        if final and start == len(head) > 0:
            raise InputError(
                f"it ends before line {options.header}, where ", OptionName("header"), " points."
            )
    if options.delimiter:
        delimiters = [options.delimiter]

    first = _first_line(head[start:].lstrip(b"\r\n"))
    if any(first.count(ord(delimiter[0])) >= MAX_COLUMNS for delimiter in delimiters):
        raise too_wide()
    readings: list[_Reading] = []
    errors = []
    for delimiter in delimiters:
        if ord(delimiter[0]) not in head and any(_is_the_table(r, options) for r in readings):
            continue  # a single column would lose to it
        try:
            if reading := _read(head, start, final, delimiter, options):
                readings.append(reading)
        except InputError as error:
            errors.append(error)
    if readings:
        return _lay_out(_choose(readings, options), head, start, usual, options)
    if errors:
        raise errors[0]
    return None


def _is_the_table(reading: _Reading, options: ReadOptions) -> bool:
    cells = reading.header.cells
    named = all(matches(name, cells) for name in named_in_file(options))
    return named and len(cells) > 1 and reading.fits


def _read(
    head: bytes, start: int, final: bool, delimiter: str, options: ReadOptions
) -> _Reading | None:
    quote = options.quote_character.replace(delimiter[0], "")
    escape = (options.escape or "").replace(delimiter[0], "")
    dialect = Dialect(
        ord(delimiter[0]),
        ord(quote) if quote else NONE,
        padded=len(delimiter) > 1,
        escape=ord(escape) if escape not in ("", quote) else NONE,
        comment=(options.comment or "").encode(errors="surrogateescape"),
    )
    rows = _sample(head, start, final, dialect, bool(options.header))
    if not any(row.filled for row in rows):
        return None
    at = _find_header(rows, options)
    if options.delimiter is None and _is_padded(rows[at:], delimiter[0]):
        dialect = dialect._replace(padded=True)
        rows[at:] = _sample(head, rows[at].start, final, dialect, bool(options.header))
    below = [row for row in rows[at + 1 :] if row.filled]
    return _Reading(dialect, rows[at], below, any(row.filled for row in rows[:at]))


def _sample(head: bytes, start: int, final: bool, dialect: Dialect, at_header: bool) -> list[_Row]:
    """`at_header` says that the first line is no comment, however it starts."""
    text = head[start:].lstrip(b"\r\n")
    start = len(head) - len(text)
    if at_header and dialect.comment and text.startswith(dialect.comment):
        first = _sample(head, start, final, dialect._replace(comment=b""), False)[:1]
        return first and first + _sample(head, first[0].next, final, dialect, False)
    if rows := [*islice(_plain_rows(head, start, dialect), _SAMPLE_ROWS)]:
        start, text = rows[-1].next, head[rows[-1].next :]
    try:
        others = (row for row in split_rows(text, final, dialect) if row.cells)
        for row in islice(others, _SAMPLE_ROWS - len(rows)):
            cells = [cell.text.decode(errors="surrogateescape") for cell in row.cells]
            is_all_quoted = all(cell.quoted or not cell.text for cell in row.cells)
            rows.append(_row(cells, start + row.start, start + row.next, is_all_quoted))
    except MalformedError as error:
        if not rows:  # later rows are reported when they are read
            stopped = StoppedError(error.stop, text, _line_at(head, start), final)
            raise explain(stopped, dialect._replace(width=0)) from None
    return rows


def _plain_rows(head: bytes, at: int, dialect: Dialect) -> Iterator[_Row]:
    """The leading rows that only need splitting. In a small file, the head is most of the work."""
    if dialect.padded or dialect.comment:
        return
    special = re.escape(bytes(byte for byte in (dialect.quote, dialect.escape) if byte != NONE))
    plain = re.compile(rb"([^\r\n%b]*+)(?:\r?\n|\r(?=.))" % special)
    delimiter = bytes([dialect.delimiter])
    while line := plain.match(head, at):
        cells = [cell.decode("utf-8", "surrogateescape") for cell in line[1].split(delimiter)]
        yield _row(cells, at, line.end(), is_all_quoted=not any(cells))
        at = line.end()


def _row(cells: list[str], start: int, after: int, is_all_quoted: bool) -> _Row:
    return _Row(cells, start, after, is_all_quoted, len([*filter(str.strip, cells)]))


def _find_header(rows: list[_Row], options: ReadOptions) -> int:
    """The first row under any title; of several, one that has the named columns."""
    filled = [at for at, row in enumerate(rows) if row.filled]
    if options.header is not None:
        return filled[0]
    names = [name for name in named_in_file(options) if not is_position(name)]
    if not names:
        return next((at for at in filled[1:] if _follows_title(rows, at, sure=True)), filled[0])
    found = [
        at
        for at in filled
        if (at == filled[0] or _follows_title(rows, at, sure=False))
        and all(matches(name, rows[at].cells) for name in names)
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
    narrower = all(other.filled < row.filled for other in reversed(above))
    parted = not above[-1].filled
    if not sure:
        return narrower or parted
    if not narrower:
        return False
    padded = all(
        len(other.cells) == len(row.cells) and not any(other.cells[1:])
        for other in above
        if other.filled
    )
    return parted or padded


def _is_padded(rows: list[_Row], delimiter: str) -> bool:
    """Whether a space follows every delimiter, in the header and in the data alike."""
    header, data = ([c for r in part for c in r.cells[1:] if c] for part in (rows[:1], rows[1:]))
    data = [cell for cell in data if delimiter not in cell]  # those had quotes
    return bool(header and data) and all(cell.startswith(" ") for cell in header + data)


def _choose(readings: list[_Reading], options: ReadOptions) -> _Reading:
    def merit(reading: _Reading) -> tuple[bool, bool, bool]:
        cells = reading.header.cells
        named = all(matches(name, cells) for name in named_in_file(options))
        return named, len(cells) > 1 and reading.fits, len(cells) > 1 and bool(options.named)

    best = max(map(merit, readings))
    first, *rivals = (reading for reading in readings if merit(reading) == best)
    # No name has a tab or the like, so a header that those split is not split by its commas.
    tabbed = [r for r in (first, *rivals) if r.dialect.delimiter < ord(" ")]
    if rivals and best[1] and not (best[0] and options.named):
        if tabbed:
            return tabbed[0]
        marks = [chr(reading.dialect.delimiter) for reading in (first, *rivals)]
        raise InputError(
            f"{' and '.join(map(repr, marks))} each split it into a table.",
            pass_one_of(*(Hint(delimiter=mark) for mark in marks)),
        )
    return first


def _lay_out(
    reading: _Reading, head: bytes, start: int, usual: str, options: ReadOptions
) -> Layout:
    dialect, header, below, titled = reading
    line, names = _line_at(head, header.start), header.cells
    notes = [f"the header is taken from line {line}, and the text above it is skipped"] * titled
    if dialect.padded and options.delimiter is None:
        notes.append("every delimiter is followed by spaces, which are skipped")
    sample = [row.cells for row in below]
    if options.header == 0:
        sample, names, offset = [names, *sample], [str(i + 1) for i in range(len(names))], start
    else:
        # A delimiter that ends every row adds no column.
        used, rows = len(names), (names, *sample)
        while used > 1 and not any(used <= len(row) and row[used - 1].strip() for row in rows):
            used -= 1
        names, offset = names[:used], header.next
    warnings, shapes = [], usual_shapes(sample, len(names))
    written = tuple(name.encode(errors="surrogateescape") for name in names)
    if options.header != 0:
        if not options.encoding and (western := _western(names)):
            names, warnings = western, [western_warning(line)]
        _check_header(names, line, reading, head, options)
    if options.header is None:
        first = _first_line(head[header.start :])
        warnings += headers.if_no_header(names, first, line, sample, shapes, options)
        if titled and dialect.delimiter != ord(usual):
            title = head[start : header.start]
            warnings += headers.if_no_title(
                title, _line_at(head, start), names, line, shapes, usual, options
            )
    if options.header == 0:
        warnings += headers.if_header(sample, line, options)
    elif below and options.comment != "":
        written_row = _first_line(head[below[0].start :])
        warnings += headers.if_types(sample, written_row, _line_at(head, below[0].start))
    if (
        below
        and options.comment != ""
        and non_data_lines.is_rule(rule := _first_line(head[below[0].start :]))
    ):
        at = _line_at(head, below[0].start)
        warnings += filter(None, [non_data_lines.non_data_warning(rule, at, is_misfit=False)])
    quote = re.escape(options.quote_character.encode())
    proper = re.search(rb"(?m)^%b[^\r\n]*%b\r?$" % (quote, quote), head[header.start :])
    may_be_data = any(warning.kind == "header" for warning in warnings)
    return Layout(
        dialect._replace(width=len(names)),
        tuple(names),
        offset,
        _line_at(head, offset),
        tuple(notes),
        tuple(warnings),
        () if options.header == 0 or may_be_data else written,
        tuple(sample),
        tuple(shapes),
        bool(proper),
        all(row.is_all_quoted for row in (header, *below)),
    )


def _western(names: list[str]) -> list[str] | None:
    """The names in Windows-1252, if they are not UTF-8 and look Western."""
    if not re.search("[\udc80-\udcff]", "".join(names)):
        return None
    from sketches.files.decoding.code_pages import WESTERN, is_western

    written = [name.encode(errors="surrogateescape") for name in names]
    return [name.decode(WESTERN) for name in written] if is_western(b",".join(written)) else None


def _check_header(
    names: list[str], line: int, reading: _Reading, head: bytes, options: ReadOptions
) -> None:
    headers.refuse_numbers(names, line, options)
    for name in named_in_file(options):
        try:
            position_of(column_and_steps(name, names, ())[0], names)
        except UnknownColumnError as error:
            if re.search("[\udc80-\udcff]", "".join(names)):
                from sketches.files.decoding.code_pages import not_utf8

                raise not_utf8(line, head[reading.header.start :]) from None
            if later := next((row for row in reading.below if matches(name, row.cells)), None):
                at = _line_at(head, later.start)
                advice = Advice(f"If line {at} is the header, pass ", Hint(header=at), ".")
                if options.header is None or not options.allow_missing_columns:
                    raise InputError(error, advice) from None
            if not options.allow_missing_columns:
                settings = Message(OptionName("header"), " and ", OptionName("delimiter"))
                advice = Advice(f"They were read from line {line}; ", settings, " change how.")
                raise UnknownColumnError(error, advice) from None


def _after_lines(head: bytes, lines: int) -> int:
    return sum(map(len, head.splitlines(keepends=True)[:lines])) if lines else 0


def _first_line(text: bytes) -> bytes:
    return re.split(rb"[\r\n]", text, maxsplit=1)[0]


def _line_at(head: bytes, offset: int) -> int:
    return 1 + count_line_ends(head[:offset])
