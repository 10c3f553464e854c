"""Which rows meet a condition. The column has already been read as its type."""

import math
import operator
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from sketches.core.operations import keys
from sketches.errors import InputError
from sketches.messages import ColumnName
from sketches.parsing.casting import BadValueError, cast
from sketches.parsing.columns import Column, decoded
from sketches.parsing.conditions import ORDERS, Condition
from sketches.parsing.numbers import to_boolean, to_decimal, to_number
from sketches.parsing.ticks import NO_TIME, ticks_of
from sketches.parsing.time_columns import TimeFindings
from sketches.parsing.times import to_instant
from sketches.parsing.type_names import AS_IS, Conventions
from sketches.values import columns as held
from sketches.values.plain import is_a
from sketches.values.sources import whole_column

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FEW_VALUES = 8  # up to so many, comparing with each is quicker than a search


def rows_that_meet(
    condition: Condition, column: Column, kind: str | None, conventions: Conventions, is_text: bool
) -> Any:
    """A NumPy mask. `is_text` says that the format has no types, so that 1 is not also `true`."""
    if condition.operator in ORDERS:
        is_time = str(kind).partition(":")[0] in ("date", "timestamp")
        if is_time != (condition.implied_type == "timestamp") or kind in ("folded", AS_IS):
            wanted = "time" if is_time else "number"
            raise ValueError(
                f"it is read as {kind}, and {condition.text!r} is no {wanted} to compare that with."
            )
        return (_times if is_time else _numbers)(condition, column, conventions)
    if condition.operator.endswith("~"):
        from sketches.parsing.patterns import search

        found = search(column, condition.text)
        wanted_bits = np.frombuffer(found.cast("uint8").buffers()[1] or b"", np.uint8, len(found))
        present = _keys(found)[1]
        return _and_present(wanted_bits.astype(bool) == (condition.operator == "~"), present)
    return _equal(condition, column, kind, conventions, is_text or _is_text(column))


def bound_in_seconds(condition: Condition, conventions: Conventions) -> Fraction:
    instant = to_instant(condition.text, "", conventions.for_bounds())
    assert instant is not None
    return instant.seconds + Fraction(instant.nanoseconds, 10**9)


def _keys(column: Column) -> tuple[Any, Any]:
    """Each row's key as int64, and which rows have one; None if all do."""
    own = whole_column(column)
    batch = own.keys(0, own.length, 0)
    present = None if batch.present is None else np.frombuffer(batch.present, bool)
    return np.frombuffer(batch.keys, np.int64), present


def _and_present(mask: Any, present: Any) -> Any:
    return mask if present is None else mask & present


def _is_text(column: Column) -> bool:
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        name = str(getattr(column.type, "value_type", column.type))
        return "string" in name or "binary" in name
    entries = column.dictionary.entries if isinstance(column, held.Coded) else column
    return isinstance(entries, held.Flat) and bool(entries.layout.buffers)


def _equal(
    condition: Condition, column: Column, kind: str | None, conventions: Conventions, is_text: bool
) -> Any:
    given = [value for value in condition.values if value is not None]
    if kind in (None, AS_IS):
        is_single = str(getattr(column, "type", "")) == "float"
        values = [one for value in given for one in _readings(value, is_text, is_single)]
        if getattr(getattr(column, "type", None), "tz", None) and conventions.has_zones:
            values = _instants(given, conventions)
    else:
        try:
            values = cast(given, str(kind), conventions.for_bounds())
        except BadValueError as error:
            raise ValueError(f"it is read as {kind}, which {given[error.row]!r} is not.") from None
    wanted, (found, present) = keys(values), _keys(column)
    if len(wanted) > _FEW_VALUES:
        equal = np.isin(found, wanted)
    else:
        equal = np.zeros(len(found), bool)
        for key in wanted:
            equal |= found == key
    if condition.operator == "!=":
        return _and_present(~equal, present)
    equal = _and_present(equal, present)
    return equal | ~present if len(given) < len(condition.values) and present is not None else equal


def _instants(given: list[Any], conventions: Conventions) -> list[Any]:
    """Those that are times, meant in the calendar's zone."""
    found: list[Any] = []
    for value in given:
        with suppress(BadValueError):
            found += cast([value], "timestamp", conventions.for_bounds())
    return found


def _readings(value: Any, is_text: bool, is_single: bool) -> tuple[Any, ...]:
    """A condition can only be written as text, so among typed cells it is also what it spells."""
    if not isinstance(value, str):
        return (value,)
    as_bytes = value.encode(errors="surrogateescape")
    return (as_bytes,) if is_text else (as_bytes, *_spelled(value, is_single))


@lru_cache(maxsize=4096)
def _spelled(text: str, is_single: bool) -> tuple[Any, ...]:
    readings: list[Any] = []
    if text.lower() in ("true", "false"):
        readings.append(to_boolean(text))
    # 007 is a code, and no number.
    if not (text[:1] in "0+" and text[1:2].isdigit()):
        with suppress(ValueError):
            readings += [to_number(text), to_decimal(text)]
            readings += [np.float32(to_number(text))] * is_single
    with suppress(BadValueError):
        readings += cast([text], "timestamp", Conventions())
    return tuple(readings)


def _numbers(condition: Condition, column: Column, conventions: Conventions) -> Any:
    """Integers and decimals are compared exactly, and doubles with the double of the bound."""
    compare, bound = COMPARISONS[condition.operator], Fraction(condition.text)
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        column = decoded(column)
        if str(column.type) == "double":
            column = column.to_numpy(zero_copy_only=False)
        elif str(column.type).startswith(("decimal", "uint64")):
            column = column.to_pylist()
    if isinstance(column, list):
        rounded = float(condition.text)
        return np.array(
            [
                cell is not None
                and cell == cell
                and compare(cell, rounded if isinstance(cell, float) else bound)
                for cell in column
            ],
            bool,
        )
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        return compare(column, float(condition.text))
    integers, present = _keys(column)  # an int64 is its own key
    return _and_present(_compare_whole(integers, condition.operator, bound), present)


def _times(condition: Condition, column: Column, conventions: Conventions) -> Any:
    ticks, scale = ticks_of(column)
    bound = bound_in_seconds(condition, conventions) * scale
    return _compare_whole(ticks, condition.operator, bound) & (ticks != NO_TIME)


def _compare_whole(integers: Any, order: str, bound: Fraction) -> Any:
    whole = math.ceil(bound) if order in ("<", ">=") else math.floor(bound)
    return COMPARISONS[order](integers, whole)


def labels_that_meet(
    condition: Condition, labels: list[Any], conventions: Conventions, findings: TimeFindings
) -> Any:
    """The same for the labels of saved groups, which have not been read as any type."""
    kind, conventions = condition.implied_type, conventions.for_calendar()
    are_instants = {type(label) for label in labels if label is not None} == {datetime}
    if kind is None and are_instants and conventions.has_zones:
        kind = "timestamp"
    try:
        column = labels if kind in (None, AS_IS) else cast(labels, str(kind), conventions, findings)
        return rows_that_meet(condition, column, kind, conventions, is_text=False)
    except BadValueError as error:
        problem = f"its label {str(labels[error.row])[:60]!r} is no {kind}."
    except (TypeError, ValueError) as error:
        problem = str(error)
    raise InputError(ColumnName(condition.column), f": {problem}")
