"""Guessing where rows start in the middle of a file, so that workers can share it.

Only a reading from the start can prove that a line end is outside quotes. But a wrong guess cannot
pass unseen: the part before it then ends within a quote, which is an error.
"""

import re
from collections.abc import Iterator
from typing import IO

from sketches.files.decoding.byte_streams import windows
from sketches.kernels.definitions.scanner import NONE, Dialect

_WINDOW = 1 << 16
_LINE_END = re.compile(rb"\r\n|\n|\r(?=[^\n])")


def find_cuts(file: IO[bytes], start: int, stop: int, step: int, dialect: Dialect) -> Iterator[int]:
    """Increasing offsets between `start` and `stop`, about `step` apart, at which a row starts."""
    offsets = range(start + step, stop, step)
    for offset, window in zip(offsets, windows(file, offsets, _WINDOW), strict=True):
        cut = _first_row_start(window, dialect) if offset > start else None
        if cut is not None and offset + cut < stop:
            yield (start := offset + cut)


def _first_row_start(window: bytes, dialect: Dialect) -> int | None:
    ends = (
        end
        for end in _LINE_END.finditer(window, 1)
        if window[end.start() - 1] not in (dialect.escape, ord("\r"))
    )
    quote = b"" if dialect.quote == NONE else bytes([dialect.quote])
    if not quote or quote not in window:
        return next((end.end() for end in ends), None)
    inside, at = _starts_inside_quotes(window, dialect), 0
    for end in ends:
        inside ^= window.count(quote, at, end.start()) % 2 == 1
        if not inside:
            return end.end()
        at = end.end()
    return None


def _starts_inside_quotes(window: bytes, dialect: Dialect) -> bool:
    """A quote with ordinary text on one side only has that side inside the cell."""
    quote = b"\\x%02x" % dialect.quote
    special = b"%b\\x%02x\r\n%b" % (quote, dialect.delimiter, b" " * dialect.padded)
    closing = b"(?<=[^%b])(%b)(?=[%b])" % (special, quote, special)
    opening = b"(?<=[%b])%b(?=[^%b])" % (special, quote, special)
    telling = re.search(closing + b"|" + opening, window)
    if not telling:
        return False
    inside_before = telling[1] is not None
    return inside_before ^ (window.count(dialect.quote, 0, telling.start()) % 2 == 1)
