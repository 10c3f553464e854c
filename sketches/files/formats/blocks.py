"""Running the scanner over a stream."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sketches import kernels
from sketches.errors import InputError
from sketches.files.decoding.byte_streams import RowBuffer, Stream
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.scanner import (
    NONE,
    Dialect,
    MalformedError,
    Scan,
    Stop,
    count_line_ends,
    split_rows,
)
from sketches.messages import Advice, Hint, LineNumber, Message

# Spans for about this many cells are kept at a time, so that they stay in the cache too.
_CELLS = 1 << 18
# A wide table gets more, as each of its columns costs a call for each block.
_MIN_ROWS, _MAX_ROWS = 1 << 10, 1 << 16
_MAX_CELLS = 1 << 22


class Block(NamedTuple):
    data: memoryview
    spans: list[memoryview]  # for each wanted column
    line: int  # on which `data` starts
    scan: Scan
    written: bytes | memoryview  # `data` with its line ends as they were before the scan

    def line_at(self, offset: int) -> int:
        return self.line + count_line_ends(bytes(self.written[:offset]))


class StoppedError(InputError):
    """The scanner met a row that it cannot read. The format knows best how to say so."""

    def __init__(self, stop: Stop, text: bytes, line: int, final: bool) -> None:
        super().__init__(LineNumber(line), " cannot be read.")
        self.stop, self.text, self.first_line, self.final = stop, text, line, final


def scan_blocks(
    stream: Stream,
    dialect: Dialect,
    line: int,
    context: ReadContext,
    width: int = 1,
    *,
    may_be_western: bool,
    skips_bad_rows: bool = False,
) -> Iterator[Block]:
    """With `may_be_western`, text that is not UTF-8 is tried as Windows-1252 from there on.

    `width` is the number of columns that a row will make, if that is more than are wanted here.
    """
    columns = max(len(dialect.wanted), width)
    window, has_utf8 = RowBuffer(stream, 256 * columns), False
    rows = max(min(_CELLS // columns, _MAX_ROWS), min(_MIN_ROWS, _MAX_CELLS // columns), 1)
    share = 2 * min(rows, window.size)
    spans = memoryview(bytearray(8 * share * len(dialect.wanted))).cast("q")
    while not window.final:
        window.refill(line)
        stop: int = Stop.FULL
        while stop == Stop.FULL:
            written = window.data if dialect.escape == NONE else bytes(window.data)
            scan = Scan(*kernels.scan_text(window.data, window.final, dialect, spans))
            if scan.consumed:
                found = [spans[at : at + 2 * scan.rows] for at in range(0, len(spans), share)]
                yield Block(window.data[: scan.consumed], found, line, scan, written)
            window.consume(scan.consumed)
            stop, line, has_utf8 = scan.stop, line + scan.lines, has_utf8 or scan.non_ascii
            context.lines += scan.lines
            if skips_bad_rows and stop in (Stop.RAGGED, Stop.OPEN_QUOTE, Stop.AFTER_QUOTE):
                size = _bad_row_size(window.data, dialect, is_ragged=stop == Stop.RAGGED)
                if size == len(window.data) and not window.final:  # its end may be still to come
                    stop = Stop.INPUT
                    break
                row = bytes(window.data[:size])
                context.skip_line(line, row.rstrip(b"\r\n"))
                window.consume(size)
                stop, line = Stop.FULL, line + count_line_ends(row)
                context.lines += count_line_ends(row)
        if stop == Stop.NOT_UTF8:
            from sketches.files.decoding.code_pages import from_western, mixed, not_utf8

            if not may_be_western:
                raise not_utf8(line, bytes(window.data))
            if has_utf8:
                raise mixed(line)
            context.warn(western_warning(line))
            window = RowBuffer(stream.decoded(from_western(window.rest(), line)), 256 * columns)
        elif stop != Stop.INPUT:
            raise StoppedError(Stop(stop), bytes(window.data), line, window.final)


def _bad_row_size(data: memoryview, dialect: Dialect, is_ragged: bool) -> int:
    """Where quotes are broken, only the first line is known to be bad."""
    end = re.search(rb"\r\n?|\n", data)
    size = end.end() if end else len(data)
    line = bytes(data[:size])
    if is_ragged and any(mark != NONE and mark in line for mark in (dialect.quote, dialect.escape)):
        with suppress(MalformedError):
            if row := next(split_rows(line + b"?", False, dialect), None):
                return row.next
            return next(split_rows(bytes(data), True, dialect)).next
    return size


def western_warning(line: int) -> ReadWarning:
    return ReadWarning(
        "encoding",
        line,
        Message(
            "is not UTF-8, so the file is read as Windows-1252, which Excel saves on Windows.",
            Advice("Pass ", Hint(encoding="cp1252"), " if that is right, or name another."),
        ),
    )
