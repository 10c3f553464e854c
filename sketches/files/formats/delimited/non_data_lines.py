"""Lines that are no rows of the table: comments, rules, footers and totals."""

import re

from sketches.files.read_warnings import ReadWarning, excerpt
from sketches.messages import Advice, Hint, Message

# These are compiled on use, as most files never need them.
_COMMENT = rb"(#)(?:[ #\t]|$)|(//) |(--) (?![0-9])"
_RULE = rb"(?=.*(?:--|==))[-=+|][-=+|,;:\t ]*"
_FOOTER = (
    rb"(?i)\s*(\([0-9,]+ (rows?|row\(s\))( affected| returned)?\)"
    rb"|[0-9,]+ (row|record)(s|\(s\))? (selected|in set|affected|returned|fetched|produced).*"
    rb"|no rows selected|(completion time|time taken|elapsed|time): [0-9].*|\\\.|query ok,.*)\s*"
)
_TOTAL = (
    r"(?i)\W*((grand|sub|overall)[ -]?)?"
    r"(totals?|totale|totaal|sum|summe|summa|gesamt|gesamtsumme|gesamtergebnis|suma|合计|合計|итого)"
    r"( (general|général|geral|result|rows|records|count))?\W*[0-9]*\W*"
)

# How such lines start. The scanner reports rows that start so.
PREFIXES = (b"# ", b"##", b"#\t", b"// ", b"-- ", b"---", b"===", b"+--")
FOOTER_PREFIXES = tuple(b"(%d" % digit for digit in range(10))


def is_footer(line: bytes) -> bool:
    return (b" " in line or line == rb"\.") and bool(re.fullmatch(_FOOTER, line))


def is_rule(line: bytes) -> bool:
    return line[:1] in b"-=+|" and bool(re.fullmatch(_RULE, line))


def is_total(cell: str) -> bool:
    return not cell.isdigit() and bool(re.fullmatch(_TOTAL, cell))


def classify(line: bytes, *, is_misfit: bool) -> tuple[str, str] | None:
    """What the line looks like, and the prefix that skips it. A misfit needs less proof."""
    if is_rule(line):
        return "a rule", line[: 3 if line[:3] in (b"---", b"===") else 2].decode()
    if comment := re.match(_COMMENT, line) or (is_misfit and re.match(rb"(#|//|--|%)", line)):
        return "a comment", comment[comment.lastindex or 0].decode()
    if is_footer(line):
        return "a footer", re.sub(r"(?<=\()[0-9].*", "", line.decode(errors="replace"))
    return None


def non_data_warning(line: bytes, number: int, *, is_misfit: bool) -> ReadWarning | None:
    if not (found := classify(line, is_misfit=is_misfit)):
        return None
    what, start = found
    advice = Advice(
        "Pass ", Hint(comment=start), " to skip such lines, or ", Hint(comment="none"), "."
    )
    return ReadWarning(what, number, Message(_read_as_a_row(line, what), advice))


def footer_lines(lines: list[bytes]) -> int:
    """How many of a file's last lines are a footer. The last is not blank."""
    size = 0
    for back, line in enumerate(reversed(lines), 1):
        if is_footer(line) or is_rule(line):
            size = back
        elif line.strip():
            break
    return size


def footer_warning(line: bytes, number: int, size: int, what: str) -> ReadWarning:
    advice = Advice("Pass ", Hint(skip_footer=size), " to skip it, or ", Hint(skip_footer=0), ".")
    return ReadWarning("footer", number, Message(_read_as_a_row(line, what), advice))


def _read_as_a_row(line: bytes, what: str) -> str:
    return f"looks like {what}, and is read as a row: {excerpt(line)}."
