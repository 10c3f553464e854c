"""Saying what is wrong with a row at which the scanner stopped, and what cures it."""

from sketches.errors import InputError
from sketches.files.formats.blocks import StoppedError
from sketches.files.formats.delimited.non_data_lines import classify, footer_lines, skipping
from sketches.files.read_warnings import excerpt
from sketches.kernels.definitions.scanner import NONE, Dialect, MalformedError, Stop, split_rows

BACKSLASH = ord("\\")
ESCAPE_CURE = r"Pass --escape '\'"


def explain(stopped: StoppedError, dialect: Dialect) -> InputError:
    text, line = stopped.text, stopped.line
    first = text[: 1 << 20].splitlines()[0]
    if stopped.stop == Stop.RAGGED:
        cells = width_of(text, dialect)
        problem = (
            f"line {line} has {cells} {'cell' if cells == 1 else 'cells'}, but the table has "
            f"{dialect.width} (split at {chr(dialect.delimiter)!r})."
        )
    else:
        how = (
            "is never closed"
            if stopped.stop == Stop.OPEN_QUOTE
            else "closes in the middle of a cell"
        )
        problem = f"the row on line {line} opens a quote that {how}."

    rest = text.rstrip().splitlines() if stopped.final else []
    if needs_escape(text, dialect):
        cure = f"It seems to escape with backslashes. {ESCAPE_CURE}."
    elif rest and footer_lines(rest) == len(rest):
        cure = f"{excerpt(first)} looks like a footer. Pass --skip-footer {len(rest)}."
    elif found := classify(first, is_misfit=True):
        footer = f" --skip-footer {size}" if (size := footer_lines(rest)) else ""
        cure = f"{excerpt(first)} looks like {found[0]}. Pass {skipping(found[1])}{footer}."
    elif stopped.stop != Stop.RAGGED:
        cure = (
            "The file is damaged or cut off; or, if its quotes are ordinary characters, "
            "pass --quote none."
        )
    elif width_of(text, dialect._replace(quote=NONE)) == dialect.width:
        cure = "Its quotes seem to be ordinary characters. Pass --quote none."
    else:
        cure = (
            "Pass --ragged to read such rows as they are, or --delimiter or --header LINE if the "
            "table was misread."
        )
        if 0 < len(rest) <= 3 and line > 2:
            cure += f" If it starts a footer, pass --skip-footer {len(rest)}."
    return InputError(f"{problem} {cure}")


def needs_escape(text: bytes, dialect: Dialect) -> bool:
    """Whether backslashes mend the faulty row that starts `text`. Width 0 allows any."""
    if dialect.escape != NONE or dialect.delimiter == BACKSLASH or b"\\" not in text:
        return False
    width = width_of(text, dialect._replace(escape=BACKSLASH))
    return width != width_of(text, dialect) and width > 0 and dialect.width in (0, width)


def width_of(text: bytes, dialect: Dialect) -> int:
    """Of the first row; 0 if it is malformed."""
    try:
        return len(next(split_rows(text, True, dialect)).cells)
    except MalformedError:
        return 0
