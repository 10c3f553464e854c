"""Warnings about a table's first rows: whether a header or a title is what it is taken for."""

import re
from collections.abc import Sequence

from sketches.errors import InputError
from sketches.files.cells.names import is_position, matches
from sketches.files.cells.selection import UnknownColumnError, named_in_file
from sketches.files.formats.delimited import non_data_lines
from sketches.files.formats.delimited.shapes import looks_like_data, shape, usual_shapes
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning, excerpt
from sketches.messages import Advice, ColumnName, Hint, LineNumber, Message

_NUMBER = r"[-+]?[0-9]+([.,][0-9]+)?"
# As ClickHouse, SQL databases, pandas, Polars and R name them.
_TYPE = (
    r"(?i)<?((nullable|lowcardinality|array|map|tuple|list)[(<\[].*|(fixed)?string|str|text|utf8"
    r"|n?(var)?char(acter( varying)?)?|chr|u?(tiny|small|big)?int(eger)?|[uif](8|16|32|64)|long"
    r"|float|double( precision)?|dbl|real|numeric|number|decimal|bool(ean)?|logical|lgl|factor"
    r"|object|category|enum|uuid|ipv[46]|date(time)?|timestamp(tz)?)[0-9]{0,3}([(\[].*[)\]])?>?"
)


def refuse_numbers(names: Sequence[str], line: int, options: ReadOptions) -> None:
    is_numbers = all(re.fullmatch(_NUMBER, name) for name in names[:1000])
    if is_numbers and options.header is None and not options.named:
        raise InputError(
            LineNumber(line),
            " has only numbers, so it may not be a header.",
            _or_header(Hint(header=0), "if it is data", line),
        )


def if_no_header(
    names: list[str],
    text: bytes,
    line: int,
    sample: list[list[str]],
    shapes: list[str],
    options: ReadOptions,
) -> list[ReadWarning]:
    if any(not is_position(name) and not shape(name) for name in named_in_file(options)):
        return []  # it has a word that was asked for
    if options.comment != "" and (found := non_data_lines.classify(text, is_misfit=False)):
        problem = f"looks like {found[0]}, and is taken as the header."
        advice = _or_header(Hint(comment=found[1]), "to skip such lines", line)
    elif looks_like_data(names, sample, shapes):
        problem = f"looks like data, and is taken as the header: {excerpt(text)}."
        advice = _or_header(Hint(header=0), "if it is data", line)
    else:
        return []
    return [ReadWarning("header", line, Message(problem, advice))]


def if_header(rows: list[list[str]], line: int, options: ReadOptions) -> list[ReadWarning]:
    """For header 0, by which users of pandas mean the first line, and we mean none."""
    first, *below = rows
    advice = Advice(
        "Lines count from 1. Pass ",
        Hint(header=line),
        " if it names the columns; if it is data, ",
        Hint(no_header=True),
        ".",
    )
    words = [name for name in named_in_file(options) if not re.fullmatch("#?[0-9]+", name)]
    if words and all(matches(name, first) for name in words):
        said = Message(", as ", Hint(header=0), " says that there is no header.")
        raise UnknownColumnError(
            "no ",
            ColumnName(words[0]),
            said,
            " The first line has that name.",
            Advice("Lines count from 1. Pass ", Hint(header=line), "."),
        )
    if options.no_header or options.skip or not _is_evident(first, usual_shapes(below, len(first))):
        return []
    problem = f"looks like a header, and is counted as a row: {excerpt(', '.join(first))}."
    return [ReadWarning("no header", line, Message(problem, advice))]


def if_no_title(
    title: bytes,
    start: int,
    names: list[str],
    line: int,
    shapes: list[str],
    usual: str,
    options: ReadOptions,
) -> list[ReadWarning]:
    """One column whose first cell is empty reads like a title above a table of its other cells."""
    lines = title.splitlines()
    filled = [number for number, text in enumerate(lines, start) if text.strip()]
    is_padded = any(mark in title for mark in b",;\t|")
    if (
        named_in_file(options)
        or options.delimiter
        or is_padded
        or len(filled) > 1
        or _is_evident(names, shapes)
    ):
        return []
    as_one = Hint(header=filled[0], delimiter=usual)
    text = Message(
        f"is taken as a title, but may be the header of one column: {excerpt(title.strip())}.",
        Advice("Pass ", as_one, " if it is, or ", Hint(header=line), " if it is a title."),
    )
    return [ReadWarning("title", filled[0], text)]


def if_types(rows: list[list[str]], written: bytes, line: int) -> list[ReadWarning]:
    """Some exports have the columns' types under their names. In a data dictionary all rows may."""

    def has_types(row: list[str]) -> bool:
        return all(re.fullmatch(_TYPE, cell.strip()) for cell in row[:1000])

    if len(rows[0]) < 2 or not has_types(rows[0]) or any(map(has_types, rows[1:])):
        return []
    skipped = Hint(comment=written.decode(errors="surrogateescape").replace("\t", r"\t"))
    text = Message(
        f"looks like the columns' types, and is read as a row: {excerpt(written)}.",
        Advice("Pass ", skipped, " to skip it, or ", Hint(comment="none"), "."),
    )
    return [ReadWarning("types", line, text)]


def _is_evident(first: Sequence[str], shapes: Sequence[str]) -> bool:
    """Whether it has words, and words only, where the rows below have numbers, times or codes."""
    pairs = [
        (shape(cell), usual) for cell, usual in zip(first, shapes, strict=False) if usual and cell
    ]
    return bool(pairs) and all(
        own != usual and own not in ("number", "time") for own, usual in pairs
    )


def _or_header(otherwise: Hint, purpose: str, line: int) -> Advice:
    return Advice(
        "Pass ", otherwise, f" {purpose}, or ", Hint(header=line), " if it names the columns."
    )
