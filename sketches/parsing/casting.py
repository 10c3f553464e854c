"""Reading a column as the type that was asked for, or as weights.

numbers.py and times.py are the definitions. A batch of ordinary text goes through the kernels,
which agree with them; any other batch goes through them one value at a time.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sketches import kernels
from sketches.kernels.definitions.parsing import MISSING_INTEGER
from sketches.kernels.spelling import date_text
from sketches.messages import Advice, Hint, Message, pass_one_of
from sketches.parsing.columns import Cells, Column, decoded, missing_rows
from sketches.parsing.numbers import to_boolean, to_decimal, to_number
from sketches.parsing.type_names import (
    IS_ALREADY,
    NANOSECONDS_IN,
    AmbiguousTimeError,
    Conventions,
    fold_text,
)
from sketches.values.columns import Coded, Flat
from sketches.values.plain import Instant, is_a, plain

_DAY = 86_400


class BadValueError(Exception):
    """A value that its column's type cannot hold. Only the caller knows the column and the line."""

    def __init__(
        self, row: int, reason: str | Exception, value: object = None, kind: str = ""
    ) -> None:
        super().__init__(reason)
        self.row, self._reason, self._value, self._kind = row, reason, value, kind.partition(":")[0]

    def explained(self, column: str) -> Message:
        message = Message(self._reason)
        if self._value is None:
            return message
        if isinstance(self._reason, AmbiguousTimeError):
            details = self._reason.details
            hints = [Hint(types={column: f"{self._kind}:{detail}"}) for detail in details]
            message = Message(message, pass_one_of(*hints))
        text = str(self._value)
        if not message.hints and len(text) <= 60:
            as_null = Advice("If it means no value, pass ", Hint(nulls=[text]), ".")
            message = Message(message, as_null)
        return Message(f"cannot read {text[:60]!r}: ", message)


def cast(column: Column, kind: str, conventions: Conventions) -> Column:
    name, _, detail = kind.partition(":")
    mark = conventions.decimal
    if isinstance(column, Flat | Coded):  # pages are read only where they have the type already
        return column

    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        column, is_done, was_text = _from_arrow(decoded(column), name, detail)
        if is_done:
            return column
        mark = mark if was_text else None
    if isinstance(column, Cells):
        if (parsed := _parse(column, name, detail, mark)) is not None:
            return parsed
    elif name == "number" and isinstance(column, np.ndarray):
        return column
    values = column if isinstance(column, list) else column.tolist()
    return _convert_each(values, _converter(name, detail, mark), kind)


def to_weights(column: Column, counted: Sequence[Column], conventions: Conventions) -> Any:
    """One int64 a row. A row may lack its weight only if it has no value."""
    numbers = cast(column, "number", conventions)
    absent = missing_rows([numbers])
    if absent.any() and (lacking := absent & ~missing_rows(counted)).any():
        raise BadValueError(int(lacking.argmax()), "the weight is missing. Fill it in.")
    if is_a(numbers, "pyarrow", "Array"):
        numbers = numbers.to_pylist() if numbers.null_count else np.asarray(numbers)
    if isinstance(numbers, np.ndarray):
        numbers = np.where(absent, 0, np.ma.getdata(numbers))
        if numbers.dtype.kind in "ib" or (
            (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
        ):
            return numbers.astype(np.int64)
        numbers = numbers.tolist()
    numbers = [0 if gone else number for number, gone in zip(numbers, absent, strict=True)]
    return np.array(_convert_each(numbers, _to_weight, ""), np.int64)


def parse_numbers(cells: Cells) -> Any:
    """An array of integers or of doubles, or None if one cannot hold them exactly."""
    numbers = np.empty(len(cells), np.int64)
    if (missing := kernels.parse_integers(cells.data, cells.spans, numbers.data)) >= 0:
        return np.ma.masked_equal(numbers, MISSING_INTEGER, copy=False) if missing else numbers
    doubles = numbers.view(np.float64)
    return doubles if kernels.parse_doubles(cells.data, cells.spans, doubles.data) >= 0 else None


def _parse(cells: Cells, name: str, detail: str, mark: str | None) -> Any:
    if name == "number" and mark != ",":
        return parse_numbers(cells)
    if name not in ("date", "timestamp"):
        return None
    ticks = np.empty(len(cells), np.int64)
    buffers = cells.data, cells.spans, ticks.data
    if detail in NANOSECONDS_IN and kernels.parse_integers(*buffers) >= 0:
        unit = detail
    elif detail and detail not in NANOSECONDS_IN:
        return None
    elif kernels.parse_instants(*buffers, False) >= 0:
        unit = "us"
    elif kernels.parse_instants(*buffers, True) >= 0:
        unit = "ns"
    else:
        return None
    instants = ticks.view(f"M8[{unit}]")  # the missing integer is NumPy's NaT
    return instants.astype("M8[D]") if name == "date" else instants


def _from_arrow(array: Any, name: str, detail: str) -> tuple[Column, bool, bool]:
    """The column on its way, whether it has arrived, and whether it was text."""
    import pyarrow as pa

    kind, types = array.type, pa.types
    if kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        return Cells.of_arrow(array), False, True
    if name == "folded" or any(getattr(types, f"is_{t}")(kind) for t in IS_ALREADY[name]):
        return array, True, False
    if name == "date" and types.is_timestamp(kind):
        return array.cast(pa.timestamp(kind.unit)).to_numpy(False).astype("M8[D]"), True, False
    if name == "timestamp" and types.is_date(kind):
        return array.cast(pa.date32(), safe=False).cast(pa.timestamp("s")), True, False
    is_float = kind in (pa.float32(), pa.float64())
    if types.is_integer(kind) or types.is_decimal(kind) or (is_float and not detail):
        array = pa.array(array.to_numpy(False), from_pandas=True) if is_float else array  # NaN
        # As a writer would print it, so that a float32 of 0.1 meets the text 0.1.
        return Cells.of_arrow(array.cast(pa.string())), False, False
    try:
        return array.to_pylist(), False, False
    except (OverflowError, ValueError):
        raise BadValueError(0, f"it holds {kind}, which cannot be read as {name}.") from None


def _converter(name: str, detail: str, mark: str | None) -> Callable[[Any], object]:
    if name in ("number", "decimal"):
        return partial(to_number if name == "number" else to_decimal, mark=mark)
    if name == "boolean":
        return to_boolean
    if name == "folded":
        return lambda value: _folded(value) if isinstance(value, str) else value
    from sketches.parsing.times import to_instant

    if name == "timestamp":
        return lambda value: (instant := to_instant(value, detail)) and _as_value(instant)
    return lambda value: (instant := to_instant(value, detail)) and date_text(instant[0] // _DAY)


def _as_value(instant: Instant) -> object:
    """In the coarsest unit that holds it, since the finer reach fewer years."""
    since = instant.seconds * NANOSECONDS_IN["s"] + instant.nanoseconds
    unit = next(unit for unit, size in NANOSECONDS_IN.items() if since % size == 0)
    if abs(ticks := since // NANOSECONDS_IN[unit]) >= 2**63:
        raise ValueError("it is too far from 1970 for so many digits; nanoseconds reach 292 years.")
    return np.datetime64(ticks, unit)  # type: ignore[call-overload]


def _folded(text: str) -> bytes | None:
    return fold_text(text).encode(errors="surrogateescape") or None


def _to_weight(number: Any) -> int:
    if not (-(2**63) <= number < 2**63 and number == int(number)):
        raise ValueError("a weight is a whole number of 64 bits.")
    return int(number)


def _convert_each(values: list[Any], convert: Callable[[Any], object], kind: str) -> list[object]:
    converted: list[object] = []
    known: dict[object, object] = {b"": None, "": None}
    for row, value in enumerate(values):
        is_text = isinstance(value, str | bytes)
        if is_text and value in known:
            converted.append(known[value])
            continue
        given = value.decode(errors="surrogateescape") if isinstance(value, bytes) else value
        try:
            is_missing = not is_text and plain(given) is None
            converted.append(None if is_missing else convert(given))
        except (ValueError, TypeError) as error:
            raise BadValueError(row, error, given, kind) from None
        if is_text:
            known[value] = converted[-1]
    return converted
