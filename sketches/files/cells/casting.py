"""Reading a column as numbers, timestamps or weights, on request.

`to_number` and `to_timestamp` are the definitions. A batch of ordinary text goes through Arrow's
casts, which agree with them; any other batch goes through them one value at a time.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketches.files.cells.columns import Column, decoded, missing_rows

# Up to here, every integer is a double.
_EXACT_IN_DOUBLE = 2**53

_INTEGER = re.compile(r"([-+]?[0-9]+)(\.0*)?")
_DECIMAL = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_FLOAT = re.compile(rf"{_DECIMAL}|[-+]?(inf|infinity|nan)", re.IGNORECASE)
_TIMESTAMP = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
    r"([T ][0-9]{2}(:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,6}(?P<nanoseconds>[0-9]{0,3}))?)?)?"
    r"(Z|[-+][0-9]{2}(:?[0-9]{2})?)?)?"
)


class BadValueError(Exception):
    def __init__(self, row: int, reason: str) -> None:
        super().__init__(reason)
        self.row = row


def cast(column: Column, kind: str) -> Column:
    convert, convert_texts, is_already = _KINDS[kind]
    if not isinstance(column, list):
        column = decoded(column)
        if is_already(column.type):
            return column
        if column.type in (pa.string(), pa.large_string(), pa.binary()):
            with suppress(pa.ArrowInvalid):
                return convert_texts(column.cast(pa.string()))
        column = column.to_pylist()
    return _convert_each(column, convert)


def to_weights(column: Column, counted: Sequence[Column]) -> Any:
    """One int64 a row. A row may lack its weight only if it has no value."""
    numbers = cast(column, "number")
    absent = missing_rows([numbers])
    if absent.any() and (lacking := absent & ~missing_rows(counted)).any():
        raise BadValueError(int(lacking.argmax()), "the weight is missing. Fill it in.")
    if not isinstance(numbers, list):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return numbers.cast(pa.int64()).fill_null(0).to_numpy()
        numbers = numbers.to_pylist()
    numbers = [0 if gone else number for number, gone in zip(numbers, absent, strict=True)]
    return np.array(_convert_each(numbers, _to_weight), np.int64)


def to_number(value: object) -> object:
    if isinstance(value, int | float | Decimal):
        return value
    text = value.strip() if isinstance(value, str) else ""
    if whole := _INTEGER.fullmatch(text):
        return int(whole[1])
    if _FLOAT.fullmatch(text):
        return float(text)
    raise ValueError("a number is written as 12, -0.5 or 1e6")


def to_timestamp(value: object) -> object:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    text = re.sub(" UTC$", "Z", value.strip()) if isinstance(value, str) else ""
    if not (parts := _TIMESTAMP.fullmatch(text)):
        raise ValueError("a timestamp is written as in ISO 8601, such as 2024-01-31T09:30:00Z")
    instant = datetime.fromisoformat(text)
    if not (nanoseconds := int((parts["nanoseconds"] or "").ljust(3, "0"))):
        return instant
    try:
        return np.datetime64(pa.scalar(instant, pa.timestamp("ns")).value + nanoseconds, "ns")
    except pa.ArrowInvalid:
        raise ValueError("nanoseconds reach only from 1678 to 2261") from None


def _to_weight(number: Any) -> int:
    if not (-(2**63) <= number < 2**63 and number == int(number)):
        raise ValueError("a weight is a whole number of 64 bits")
    return int(number)


def _convert_each(values: list[Any], convert: Callable[[Any], object]) -> list[object]:
    converted: list[object] = []
    for row, value in enumerate(values):
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        try:
            converted.append(None if value is None or value == "" else convert(value))
        except ValueError as error:
            raise BadValueError(
                row, f"cannot read {str(value)[:60]!r}: {error}. If it means no value, use --null."
            ) from None
    return converted


def _texts_to_numbers(texts: Any) -> Any:
    # Arrow alone would read 0x10 as 16.
    if pc.all(pc.match_substring_regex(texts, f"^{_DECIMAL}$"), min_count=0).as_py():
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.int64())
        doubles = texts.cast(pa.float64())
        if fits_doubles(doubles):
            return doubles
    raise pa.ArrowInvalid


def _texts_to_timestamps(texts: Any) -> Any:
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC"), pa.timestamp("ns")):
        with suppress(pa.ArrowInvalid):
            return texts.cast(kind)
    return texts.cast(pa.timestamp("ns", "UTC"))


def fits_doubles(doubles: Any) -> bool:
    """Whether no integer can have been rounded on its way into this array."""
    return bool(pc.all(pc.less(pc.abs(doubles), float(_EXACT_IN_DOUBLE)), min_count=0).as_py())


def _is_numeric(kind: Any) -> bool:
    return any(
        is_a(kind) for is_a in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    )


_KINDS = {
    "number": (to_number, _texts_to_numbers, _is_numeric),
    "timestamp": (to_timestamp, _texts_to_timestamps, pa.types.is_timestamp),
}
