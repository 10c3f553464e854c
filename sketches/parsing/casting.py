"""Reading a column as the type that was asked for, or as weights.

numbers.py and times.py are the definitions. A batch of ordinary text goes through the kernels,
which agree with them; any other batch goes through them one value at a time.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sketches import kernels
from sketches.errors import PicklableError
from sketches.kernels.definitions.parsing import MISSING_INTEGER
from sketches.kernels.spelling import date_text
from sketches.messages import Advice, Hint, Message, joined
from sketches.parsing.columns import Cells, Column, decoded, missing_rows
from sketches.parsing.numbers import to_boolean, to_decimal, to_number
from sketches.parsing.ticks import UNIT_OF_SCALE, holds_dates, ticks_of
from sketches.parsing.time_columns import TimeFindings, how_written, placed
from sketches.parsing.type_names import (
    IS_ALREADY,
    NANOSECONDS_IN,
    AmbiguousTimeError,
    Conventions,
    IncompleteTimeError,
    Written,
    fold_text,
)
from sketches.parsing.zones import DAY, zone_name
from sketches.values.columns import Coded, Flat
from sketches.values.plain import Instant, is_a, plain

_TIMES = ("date", "timestamp")


class BadValueError(PicklableError):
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
            offers = (
                Message(Hint(types={column: f"{self._kind}:{detail}"}), f" if it is {shown}")
                for detail, shown in self._reason.readings.items()
            )
            message = Message(message, Advice("Pass ", joined(", or ", offers), "."))
        text = str(self._value)
        if not (message.hints or isinstance(self._reason, IncompleteTimeError)) and len(text) <= 60:
            as_null = Advice("If it means no value, pass ", Hint(nulls=[text]), ".")
            message = Message(message, as_null)
        return Message(f"cannot read {text[:60]!r}: ", message)


def cast(
    column: Column, kind: str, conventions: Conventions, findings: TimeFindings | None = None
) -> Column:
    """For a calendar, dates become the instants at which they start."""
    name, _, detail = kind.partition(":")
    mark, findings = conventions.decimal, findings or TimeFindings()
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        column = decoded(column)
    if name in _TIMES and (times := _typed_times(column, name, conventions, findings)) is not None:
        return times
    if isinstance(column, Flat | Coded):  # pages are read only where they have the type already
        return column

    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        column, is_done, was_text = _from_arrow(column, name, detail)
        if is_done:
            return column
        mark = mark if was_text else None
    if isinstance(column, Cells):
        if name == "number" and mark != "," and (numbers := parse_numbers(column)) is not None:
            return numbers
        if name in _TIMES and (found := _parse_times(column, detail, conventions)):
            return placed(*found, name, conventions, findings)
    elif name == "number" and isinstance(column, np.ndarray):
        return column
    values = column if isinstance(column, list) else column.tolist()
    if name in _TIMES:
        return _convert_each(values, _time_converter(name, detail, conventions, findings), kind)
    return _convert_each(values, _converter(name, mark), kind)


def as_datetime64(column: Column) -> Any:
    """Timestamps or dates, from Arrow or from a page of Parquet."""
    ticks, scale = ticks_of(column)
    return ticks.view(f"M8[{UNIT_OF_SCALE[scale]}]")


def _typed_times(
    column: Column, name: str, conventions: Conventions, findings: TimeFindings
) -> Column | None:
    """None, unless the column has a type of time and something must be done about its zone."""
    kind = str(getattr(column, "type", ""))
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        is_date = np.datetime_data(column.dtype)[0] in ("Y", "M", "W", "D")
        written = Written.DATE if is_date else Written.LOCAL
        return placed(column, written, name, conventions, findings)
    if isinstance(column, Flat | Coded):  # its reader has seen to timestamps without a zone
        if not holds_dates(column) or (name == "date" and not conventions.has_zones):
            return None
        return placed(as_datetime64(column), Written.DATE, name, conventions, findings)
    if kind.startswith("timestamp"):
        findings.carries(column.type.tz)
        written = Written.INSTANT if column.type.tz else Written.LOCAL
    elif kind.startswith("date"):
        written = Written.DATE
    else:
        return None
    if not conventions.has_zones:
        return None
    return placed(as_datetime64(column), written, name, conventions, findings)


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


def _parse_times(cells: Cells, detail: str, conventions: Conventions) -> tuple[Any, Any] | None:
    """As if all were in UTC, and how they are written. The missing integer is NumPy's NaT."""
    ticks = np.empty(len(cells), np.int64)
    buffers = cells.data, cells.spans, ticks.data
    if detail in NANOSECONDS_IN and kernels.parse_integers(*buffers) >= 0:
        return ticks.view(f"M8[{detail}]"), Written.INSTANT
    if detail and detail not in NANOSECONDS_IN:
        return None
    for unit in ("us", "ns"):
        if (forms := kernels.parse_instants(*buffers, unit == "ns")) >= 0:
            written = how_written(cells, forms) if conventions.has_zones else Written.INSTANT
            return ticks.view(f"M8[{unit}]"), written
    return None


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


def _converter(name: str, mark: str | None) -> Callable[[Any], object]:
    if name in ("number", "decimal"):
        return partial(to_number if name == "number" else to_decimal, mark=mark)
    if name == "boolean":
        return to_boolean
    return lambda value: _folded(value) if isinstance(value, str) else value


def _time_converter(
    name: str, detail: str, conventions: Conventions, findings: TimeFindings
) -> Callable[[Any], object]:
    from sketches.parsing.times import Time, day_meant, instant_meant, read_time, zone_of_value

    latest: int | None = None  # of the times that have no year

    def convert(value: Any) -> object:
        nonlocal latest
        if (time := read_time(value, detail, conventions)) is None:
            return None
        if time.lacks_year:
            findings.passes_new_year |= latest is not None and latest - time.instant[0] > 335 * DAY
            latest = time.instant[0]
        if zone := zone_of_value(value):  # a mere offset says nothing of the calendar
            own = zone if isinstance(zone, str) else zone_name(zone) or ""
            findings.carries(own if "/" in own else None)
        if name == "date":
            day = day_meant(time, conventions)
            if not conventions.is_for_calendar:
                return date_text(day)
            time = Time(Instant(day * DAY, 0), Written.DATE)
        findings.lacks_zone |= time.written == Written.LOCAL
        return _as_value(instant_meant(time, conventions))

    return convert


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
