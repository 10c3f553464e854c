"""Regular expressions on columns, by RE2, whose time is linear whatever the pattern."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketches.parsing.columns import Cells, Column, decoded
from sketches.values.plain import Instant, plain

# An escape or a class, which are passed over; or the opening of a group.
_OPENING = re.compile(
    r"\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|(\((?!\?))|(\(\?<)(?=\w)", re.DOTALL
)


def check_pattern(pattern: str) -> None:
    try:
        pc.match_substring_regex(pa.array([""]), pattern)
    except (pa.ArrowInvalid, UnicodeError) as error:
        reason = str(error).removeprefix("Invalid regular expression: ")
        raise ValueError(f"the regular expression is not valid RE2 ({reason}).") from None


def with_named_groups_only(pattern: str) -> str:
    """Arrow extracts only from a pattern whose groups all have names."""
    return _OPENING.sub(
        lambda found: "(?:" if found[1] else "(?P<" if found[2] else found[0], pattern
    )


def search(column: Column, pattern: str) -> Any:
    """An Arrow array: whether each cell has a match, or null if it has no value."""
    return pc.match_substring_regex(texts_of(column), pattern)


def texts_of(column: Column) -> Any:
    """As Arrow's strings; or its bytes, if some are not UTF-8."""
    if isinstance(column, Cells):
        texts = _gathered(column)
    elif isinstance(column, list | np.ndarray):
        texts = pa.array(list(map(_text, column)), pa.large_binary())
    else:
        texts = decoded(column)
        if (
            pa.types.is_floating(texts.type)
            or pa.types.is_timestamp(texts.type)
            or texts.type.num_fields
            or isinstance(texts.type, pa.BaseExtensionType)
        ):
            return texts_of(list(texts))
    try:
        return texts.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return texts if "binary" in str(texts.type) else texts_of(list(texts))


def _gathered(cells: Cells) -> Any:
    """Taken as offsets, the spans make an array in which cells and gaps take turns."""
    spans = np.frombuffer(cells.spans, np.int64)
    bounds = np.concatenate([[0], np.maximum(spans, 0), [len(cells.data)]])
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(cells.data)]
    pieces = pa.Array.from_buffers(pa.large_binary(), len(bounds) - 1, buffers)
    present = pa.py_buffer(np.packbits(spans[::2] >= 0, bitorder="little"))
    odd = pa.py_buffer(np.arange(1, len(spans), 2))
    return pieces.take(pa.Array.from_buffers(pa.int64(), len(cells), [present, odd]))


def _text(cell: Any) -> bytes | None:
    value = plain(cell)
    if value is None or isinstance(value, bytes):
        return value
    if isinstance(value, Instant):
        fraction = f".{value.nanoseconds:09}".rstrip("0").rstrip(".")
        return f"{np.datetime64(value.seconds, 's')}{fraction}Z".encode()
    if isinstance(value, tuple | list):
        raise ValueError("a regular expression needs text, and this is a list or a struct.")
    return str(value).encode()
