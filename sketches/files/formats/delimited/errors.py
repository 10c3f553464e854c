"""Saying what is wrong with a row at which the scanner stopped, and what to do about it."""

from sketches.errors import InputError
from sketches.files.formats.blocks import StoppedError
from sketches.files.formats.delimited.non_data_lines import classify, footer_lines
from sketches.files.options import WHITESPACE
from sketches.files.read_warnings import excerpt
from sketches.kernels.definitions.scanner import NONE, Dialect, MalformedError, Stop, split_rows
from sketches.messages import Advice, Hint, LineNumber, Message, OptionName

BACKSLASH = ord("\\")


def explain(stopped: StoppedError, dialect: Dialect) -> InputError:
    line = LineNumber(stopped.first_line)
    if stopped.stop == Stop.RAGGED:
        cells = width_of(stopped.text, dialect)
        problem = Message(
            line,
            f" has {cells} {'cell' if cells == 1 else 'cells'}, but the table has "
            f"{dialect.width} (split at {chr(dialect.delimiter)!r}).",
        )
    elif stopped.stop == Stop.OPEN_QUOTE:
        problem = Message("the row on ", line, " opens a quote that is never closed.")
    else:
        problem = Message(
            "the row on ", line, " opens a quote that closes in the middle of a cell."
        )
    return InputError(problem, _advice(stopped, dialect))


def _advice(stopped: StoppedError, dialect: Dialect) -> Advice:
    text = stopped.text
    first = text[: 1 << 20].splitlines()[0]
    rest = text.rstrip().splitlines() if stopped.final else []
    if needs_escape(text, dialect):
        return Advice("It seems to escape with backslashes. Pass ", Hint(escape="\\"), ".")
    if rest and footer_lines(rest) == len(rest):
        hint = Hint(skip_footer=len(rest))
        return Advice(f"{excerpt(first)} looks like a footer. Pass ", hint, ".")
    if found := classify(first, is_misfit=True):
        hint = Hint(comment=found[1])
        if size := footer_lines(rest):
            hint["skip_footer"] = size
        return Advice(f"{excerpt(first)} looks like {found[0]}. Pass ", hint, ".")
    if stopped.stop != Stop.RAGGED:
        return Advice(
            "The file is damaged or cut off; or, if its quotes are ordinary characters, pass ",
            Hint(quote="none"),
            ".",
        )
    if width_of(text, dialect._replace(quote=NONE)) == dialect.width:
        return Advice("Its quotes seem to be ordinary characters. Pass ", Hint(quote="none"), ".")
    ragged = Message("Pass ", Hint(ragged=True), " to read such rows as they are, or ")
    misread = Message(
        OptionName("delimiter"), " or ", OptionName("header"), " if the table was misread."
    )
    if dialect.delimiter == ord(" "):
        runs = Message("If runs of spaces part its cells, pass ", Hint(delimiter=WHITESPACE), ".")
        return Advice(runs, " ", ragged, misread)
    misread = Message(misread, " To leave such lines out, pass ", Hint(skip_bad_lines=True), ".")
    if 0 < len(rest) <= 3 and stopped.first_line > 2:
        footer = Message(" If it starts a footer, pass ", Hint(skip_footer=len(rest)), ".")
        return Advice(ragged, misread, footer)
    return Advice(ragged, misread)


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
