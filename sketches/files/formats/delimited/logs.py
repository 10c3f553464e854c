"""Logs that are being read as tables, whose columns would come out shifted. Each has its format."""

import re

from sketches.errors import InputError
from sketches.files.formats.delimited.sniffer import Layout
from sketches.files.options import WHITESPACE, ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, Hint, Message, OptionName, pass_one_of

_SYSLOG = (
    rb"(<[0-9]+>)?([A-Z][a-z]{2} [ 0-9][0-9] [0-9:]{8}|[0-9-]{10}T[0-9:.]{8,}\S*) \S+ [^\s,;|]+: "
)


def log_error(head: bytes, options: ReadOptions) -> InputError | None:
    """In place of the error that a table's reader gives, if the file starts as a log does."""
    from sketches.kernels.definitions.log_lines import ACCESS_FIELDS, ACCESS_LINE

    if options.format:
        return None
    first = next(filter(None, head[: 1 << 16].splitlines()[options.skip :]), b"")
    if re.search(rb"(?m)^#Fields: ", head[:4096]):
        return InputError(
            "it looks like a W3C log, as IIS writes them.", pass_one_of(Hint(format="w3c"))
        )
    if ACCESS_LINE.fullmatch(first):
        columns = f"Its columns are then {', '.join(ACCESS_FIELDS)}."
        problem = "it looks like an access log of Apache or nginx."
        return InputError(problem, pass_one_of(Hint(format="access")), Advice(columns))
    if re.match(_SYSLOG, first):
        words = Hint(delimiter=WHITESPACE, no_header=True)
        return InputError(
            "it looks like a syslog file, which has no header.",
            Advice("Pass ", words, " to name its words 1, 2, 3 and so on,"),
            Advice("or take columns out of its lines with ", OptionName("pattern"), "."),
        )
    return None


def check_table(head: bytes, layout: Layout, options: ReadOptions) -> list[ReadWarning]:
    """Refuses what would fail on its uneven rows anyway, and warns if those are allowed."""
    rows = layout.sample
    if all(len(row) == len(layout.names) for row in rows) or options.skip_bad_lines:
        return []
    has_runs = layout.dialect.delimiter == ord(" ") and any("" in row[:-1] for row in rows)
    if not options.ragged:
        if error := log_error(head, options):
            raise error
        return []
    if not has_runs or options.format:
        return []
    text = Message(
        "it has runs of spaces, and each space starts a cell, so columns may be shifted.",
        Advice(
            "Pass ",
            Hint(delimiter=WHITESPACE),
            " if a run parts two cells, or ",
            Hint(format="csv"),
            " if not.",
        ),
    )
    return [ReadWarning("runs", 0, text)]
