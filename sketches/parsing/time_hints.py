"""The units and patterns that an unreadable time may be in, the likeliest first."""

import re
from collections.abc import Iterator

COUNT = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?")
_THREE_NUMBERS = re.compile(
    r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})"
    r"(?:([ T]|, )[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?([.,][0-9]{1,6})?( ?[AaPp][Mm])?"
    r"( ?(?:Z|[-+][0-9]{2}:?[0-9]{2}))?)?"
)
# By the number of digits.
_COMPACT = {
    6: ("%Y%m", "%y%m%d"),
    8: ("%Y%m%d",),
    10: ("%Y%m%d%H",),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
    17: ("%Y%m%d%H%M%S%f",),
}
_TICKS_OF_1900_TO_2100 = range(599 * 10**15, 663 * 10**15)


def readings(text: str) -> tuple[str, list[str]]:
    """Why it cannot be read as it is, and what may read it. Not all of those will."""
    if parts := _THREE_NUMBERS.fullmatch(text):
        return "its order of day and month must be given.", list(_orders(parts))
    if not COUNT.fullmatch(text):
        reason = "a time is written as in 2024-01-31T09:30:00Z or 31 Jan 2024, or else needs a "
        return f"{reason}pattern.", []
    size = abs(float(text))
    is_compact = re.fullmatch("(19|20)[0-9]+|[0-9]{6}", text)
    details = list(_COMPACT.get(len(text), ())) if is_compact else []
    if size < 1e5:
        return "it may be a spreadsheet's count of days. Format it as a date, and save again.", []
    if text.isdigit() and int(text) in _TICKS_OF_1900_TO_2100:
        details.append("ticks")
    details.append("s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns")
    return "a bare number needs its unit or its pattern.", details


def _orders(parts: re.Match[str]) -> Iterator[str]:
    first, mark, _, last, gap, seconds, fraction, half, offset = parts.groups()
    clock = ""
    if gap:
        clock = f"{gap}%{'I' if half else 'H'}:%M{':%S' * bool(seconds)}"
        clock += f"{fraction[0]}%f" if fraction else ""
        clock += f"{half[:-2]}%p" if half else ""
        clock += f"{' ' * offset.startswith(' ')}%z" if offset else ""
    year = "%Y" if len(last) == 4 else "%y"
    orders = [("%d", "%m", year), ("%m", "%d", year)]
    if len(first) == len(last) == 2:
        orders.append((year, "%m", "%d"))
    return (mark.join(order) + clock for order in orders)
