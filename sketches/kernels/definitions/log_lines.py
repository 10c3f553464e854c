"""Finding the fields of lines of logs, where they lie."""

import re
from enum import IntEnum

ACCESS_FIELDS = (
    "ip",
    "user",
    "time",
    "method",
    "path",
    "protocol",
    "status",
    "bytes",
    "referrer",
    "agent",
)
_QUOTED = rb'"((?:[^"\\]|\\.)*+)"'
# The common log format, and what the combined one adds. Some servers add still more after those.
ACCESS_LINE = re.compile(
    rb"([^ ]+) [^ ]+ (?>(.+?) \[)([^\]]*)\] %b ([0-9]{3}|-) ([0-9]+|-)"
    rb"(?: %b %b(?: .*)?| [^\"].*| ?)" % (_QUOTED, _QUOTED, _QUOTED),
    re.DOTALL,
)


class Splitting(IntEnum):
    WORDS = 0  # at runs of spaces and tabs
    W3C = 1  # the same, and a dash is missing
    ACCESS = 2  # into ACCESS_FIELDS, and a dash is missing


def split_lines(
    splitting: int,
    data: memoryview,
    lines: memoryview,
    wanted: memoryview,
    spans: memoryview,
    widths: memoryview,
) -> int:
    """Fills `spans` in equal shares for the `wanted` fields, with -1 twice for one that is missing.

    `widths` gets each line's number of fields, which is 0 if it is no line of an access log.
    Gives the number of lines that lack the first wanted field.
    """
    text, share, missing = bytes(data), len(spans) // len(wanted), 0
    for row, (start, end) in enumerate(zip(lines[::2], lines[1::2], strict=True)):
        if splitting == Splitting.ACCESS:
            fields = _access_fields(text, start, end)
        else:
            fields = [word.span() for word in re.compile(rb"[^ \t]+").finditer(text, start, end)]
        widths[row] = len(fields)
        for column, position in enumerate(wanted):
            first, last = fields[position] if position < len(fields) else (-1, -1)
            if first == last or (splitting != Splitting.WORDS and text[first:last] == b"-"):
                first = last = -1
            spans[column * share + 2 * row], spans[column * share + 2 * row + 1] = first, last
            missing += column == 0 and first < 0
    return missing


def _access_fields(text: bytes, start: int, end: int) -> list[tuple[int, int]]:
    if not (line := ACCESS_LINE.fullmatch(text, start, end)):
        return []
    ip, user, time, request, *rest = map(line.span, range(1, 9))
    return [ip, user, time, *_request_fields(text, *request), *rest]


def _request_fields(text: bytes, start: int, end: int) -> list[tuple[int, int]]:
    """A path may have spaces. A request without any, as scanners send, has none of the three."""
    first, last = text.find(b" ", start, end), text.rfind(b" ", start, end)
    if first < 0:
        return [(-1, -1)] * 3
    if last > first and text.startswith(b"HTTP/", last + 1, end):
        return [(start, first), (first + 1, last), (last + 1, end)]
    return [(start, first), (first + 1, end), (-1, -1)]
