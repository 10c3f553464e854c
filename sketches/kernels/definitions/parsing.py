"""Reading cells in the commonest spellings of numbers and instants.

Each fills `out` with a word for each span, and gives the number of missing or empty cells; or -1,
if some cell is spelled otherwise or does not fit.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

MISSING_INTEGER = -(2**63)

_INTEGER = re.compile(rb"[-+]?[0-9]{1,19}")
_DOUBLE = re.compile(rb"[-+]?(?=\.?[0-9])[0-9]*(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?")
_LONGEST_DOUBLE = 64
_INSTANT = re.compile(
    rb"([0-9]{4})([-/])([0-9]{2})\2([0-9]{2})"
    rb"(?:[T ]([0-9]{2}):([0-9]{2})(?::([0-9]{2})(?:\.([0-9]{1,9}))?)?"
    rb"(?: ?(?:Z|UTC|([-+])([01][0-9]|2[0-3])(?::?([0-5][0-9]))?))?)?"
)


def parse_integers(data: memoryview, spans: memoryview, out: memoryview) -> int:
    def parse(cell: bytes) -> int | None:
        return int(cell) if _INTEGER.fullmatch(cell) and abs(int(cell)) < 2**63 else None

    return _fill(data, spans, out.cast("B").cast("q") if out else out, parse, MISSING_INTEGER)


def parse_doubles(data: memoryview, spans: memoryview, out: memoryview) -> int:
    """Below 2⁵³, as a larger one may be an integer that a double would round."""

    def parse(cell: bytes) -> float | None:
        is_number = len(cell) <= _LONGEST_DOUBLE and _DOUBLE.fullmatch(cell)
        return float(cell) if is_number and abs(float(cell)) < 2**53 else None

    return _fill(data, spans, out.cast("B").cast("d") if out else out, parse, float("nan"))


def parse_instants(data: memoryview, spans: memoryview, out: memoryview, in_ns: bool) -> int:
    """As microseconds since 1970, or as nanoseconds.

    In place of the number of missing cells, it gives the forms that were met: the sum of 1 for
    times with an offset, 2 for times without, and 4 for dates.
    """
    forms = set()

    def parse(cell: bytes) -> int | None:
        if not (parts := _INSTANT.fullmatch(cell)):
            return None
        forms.add(4 if not parts[5] else 1 if parts[9] or cell[-1:].isalpha() else 2)
        year, month, day, hour, minute, second, hours, minutes = (
            int(parts[group] or 0) for group in (1, 3, 4, 5, 6, 7, 10, 11)
        )
        try:
            since = datetime(year, month, day, hour, minute, second) - datetime(1970, 1, 1)
        except ValueError:
            return None
        offset = (hours * 60 + minutes) * (-60 if parts[9] == b"-" else 60)
        seconds, nanoseconds = (
            since // timedelta(seconds=1) - offset,
            (parts[8] or b"").ljust(9, b"0"),
        )
        if in_ns:
            return seconds * 10**9 + int(nanoseconds) if abs(seconds) < 9_223_372_036 else None
        return seconds * 10**6 + int(nanoseconds[:6]) if nanoseconds[6:] == b"000" else None

    missing = _fill(data, spans, out.cast("B").cast("q") if out else out, parse, MISSING_INTEGER)
    return -1 if missing < 0 else sum(forms)


def _fill(
    data: memoryview,
    spans: memoryview,
    out: "memoryview[Any]",
    parse: Callable[[bytes], float | None],
    absent: float,
) -> int:
    missing, bounds = 0, spans.tolist()
    for row, (start, end) in enumerate(zip(bounds[::2], bounds[1::2], strict=True)):
        if start < 0 or start == end:
            out[row], missing = absent, missing + 1
        elif (value := parse(bytes(data[start:end]))) is None:
            return -1
        else:
            out[row] = value
    return missing
