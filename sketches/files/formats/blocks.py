"""Running the scanner over a stream, and saying what is wrong where it stops."""

from collections.abc import Iterator
from typing import NamedTuple

from sketches import kernels
from sketches.errors import InputError
from sketches.files.packing.byte_streams import Stream, Window
from sketches.files.packing.charsets import not_utf8
from sketches.kernels.definitions.scanner import Dialect, Stop, count_line_ends, split_rows

# Spans for about this many cells are kept at a time, so that they stay in the cache too.
_CELLS = 1 << 16
_MIN_ROWS = 1 << 10


class Block(NamedTuple):
    data: memoryview
    spans: list[memoryview]  # for each wanted column
    line: int  # on which `data` starts
    rows: int
    missing: int
    blank: int

    def line_at(self, offset: int) -> int:
        return self.line + count_line_ends(bytes(self.data[:offset]))


def scan_blocks(stream: Stream, dialect: Dialect, line: int) -> Iterator[Block]:
    window = Window(stream)
    columns = len(dialect.wanted)
    share = 2 * max(_CELLS // columns, _MIN_ROWS)
    spans = memoryview(bytearray(8 * share * columns)).cast("q")
    while not window.final:
        window.refill(line)
        stop: int = Stop.FULL
        while stop == Stop.FULL:
            stop, consumed, lines, rows, missing, blank, _, _ = kernels.scan_text(
                window.data, window.final, dialect, spans
            )
            if consumed:
                found = [spans[at : at + 2 * rows] for at in range(0, len(spans), share)]
                yield Block(window.data[:consumed], found, line, rows, missing, blank)
            window.consume(consumed)
            line += lines
        if stop != Stop.INPUT:
            raise explain(Stop(stop), bytes(window.data), dialect, line)


def explain(stop: Stop, text: bytes, dialect: Dialect, line: int) -> InputError:
    """The error for the row that starts `text`."""
    if stop == Stop.NOT_UTF8:
        return not_utf8(line)
    if stop == Stop.RAGGED:
        cells = len(next(split_rows(text, True, dialect)).cells)
        return InputError(
            f"line {line} has {cells} {'cell' if cells == 1 else 'cells'}, but the table has "
            f"{dialect.width} (split at {chr(dialect.delimiter)!r}). Pass --ragged to read such "
            "rows as they are, or --delimiter or --header LINE if the table was misread."
        )
    problem = "is never closed" if stop == Stop.OPEN_QUOTE else "closes in the middle of a cell"
    return InputError(
        f"the row on line {line} opens a quote that {problem}. The file is damaged or cut off; or, "
        "if its quotes are ordinary characters, pass --quote none."
    )
