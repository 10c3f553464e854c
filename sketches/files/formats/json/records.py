"""Lines of JSON as Python values, and the values of one key. This is the definition."""

import json
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

from sketches.errors import InputError
from sketches.files.cells.nested import look_up
from sketches.files.formats.blocks import Block
from sketches.messages import Advice, ColumnName, Hint, LineNumber


class Record(NamedTuple):
    value: Any
    offset: int


class WrittenFloat(float):
    """A number that a double may have rounded, with the digits that it was written with."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number


def _float(text: str) -> float:
    """Up to 15 digits come back from a double as they went in."""
    return float(text) if len(text) <= 16 and "e" not in text.lower() else WrittenFloat(text)


def read_records(block: Block, skipped: list[int] | None = None) -> Iterator[Record]:
    """`skipped`, if given, gets the offsets of lines that are no JSON, in place of an error."""
    spans, decode = block.spans[0], json.JSONDecoder(parse_float=_float).decode
    for start, end in zip(spans[::2], spans[1::2], strict=True):
        text = str(block.data[start:end], "utf-8", "surrogateescape")
        try:
            yield Record(decode(text), start)
        except (ValueError, RecursionError) as error:
            if text.isspace():
                continue
            if skipped is None:
                raise _malformed(text, error, block.line_at(start)) from None
            skipped.append(start)


def _malformed(text: str, error: Exception, line: int) -> InputError:
    reason = str(error)
    if isinstance(error, json.JSONDecodeError):
        reason = f"{error.msg}: column {error.colno}"
    advice = Advice(
        "Pass ",
        Hint(skip_bad_lines=True),
        " to leave such lines out, or ",
        Hint(format="lines"),
        " to count text.",
    )
    if line == 1:
        advice = Advice("To count its lines as text, pass ", Hint(format="lines"), ".")
    if comment := re.match("#|//|```", text):
        advice = Advice("To skip such lines, pass ", Hint(comment=comment[0]), ".")
    return InputError(LineNumber(line), f" is not one whole JSON value ({reason}).", advice)


def values_of(records: Sequence[Record], name: str | None, block: Block) -> list[Any]:
    """`name` is None where each line is itself the value."""
    if name is None:
        values = [record.value for record in records]
    elif "." in name:
        values = [_one_value(record, name, block) for record in records]
    else:
        values = [r.value.get(name) if isinstance(r.value, dict) else None for r in records]
    for row, value in enumerate(values):
        if isinstance(value, str):
            if not value.isascii():
                values[row] = _utf8(value, block, records[row].offset)
        elif isinstance(value, dict):
            raise InputError(
                LineNumber(block.line_at(records[row].offset)),
                f": {name or 'value'!r} is an object, which cannot be counted.",
                Advice("Name a key with plain values, such as user.id."),
            )
    return values


def with_all_digits(value: Any) -> Any:
    """For a column that is parsed: a type is applied to what was written, not to its double."""
    if isinstance(value, WrittenFloat):
        return Decimal(value.text)
    if isinstance(value, list):
        return list(map(with_all_digits, value))
    if isinstance(value, dict):
        return {key: with_all_digits(inner) for key, inner in value.items()}
    return value


def _one_value(record: Record, name: str, block: Block) -> Any:
    first, *others = [*look_up(record.value, name)] or [None]
    if any(other != first for other in others):
        raise InputError(
            LineNumber(block.line_at(record.offset)),
            " has two different values for ",
            ColumnName(name),
            ": under a key with a dot, and nested.",
        )
    return first


def _utf8(text: str, block: Block, offset: int) -> bytes:
    try:
        return text.encode(errors="surrogateescape")  # gives back what the encoding "bytes" let in
    except UnicodeEncodeError:
        raise InputError(
            LineNumber(block.line_at(offset)),
            " has half of a surrogate pair, which is no character.",
        ) from None
