"""Conditions that need NumPy: orders, patterns, and the typed values that a text may stand for."""

import math
import operator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from sketches.parsing.casting import BadValueError, cast
from sketches.parsing.columns import Column, decoded, row_keys
from sketches.parsing.conditions import Condition
from sketches.parsing.numbers import to_boolean, to_decimal, to_number
from sketches.parsing.ticks import NO_TIME, ticks_of
from sketches.parsing.times import to_instant
from sketches.parsing.type_names import AS_IS, Conventions
from sketches.values.plain import is_a

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def in_order(
    condition: Condition, column: Column, kind: str | None, conventions: Conventions
) -> Any:
    """A NumPy mask, for one of the ORDERS."""
    is_time = str(kind).partition(":")[0] in ("date", "timestamp")
    if is_time != (condition.implied_type == "timestamp") or kind in ("folded", AS_IS):
        wanted = "time" if is_time else "number"
        raise ValueError(
            f"it is read as {kind}, and {condition.text!r} is no {wanted} to compare that with."
        )
    return (_times if is_time else _numbers)(condition, column, conventions)


def matching(condition: Condition, column: Column) -> Any:
    """A NumPy mask, for a pattern."""
    from sketches.parsing.patterns import search

    found = search(column, condition.text)
    wanted_bits = np.frombuffer(found.cast("uint8").buffers()[1] or b"", np.uint8, len(found))
    present = _keys(found)[1]
    return _and_present(wanted_bits.astype(bool) == (condition.operator == "~"), present)


def _bound_in_seconds(condition: Condition, conventions: Conventions) -> Fraction:
    instant = to_instant(condition.text, "", conventions.for_bounds())
    assert instant is not None
    return instant.seconds + Fraction(instant.nanoseconds, 10**9)


def _keys(column: Column) -> tuple[Any, Any]:
    """Each row's key as int64, and which rows have one; None if all do."""
    batch = row_keys(column)
    present = None if batch.present is None else np.frombuffer(batch.present, bool)
    return np.frombuffer(batch.keys, np.int64), present


def _and_present(mask: Any, present: Any) -> Any:
    return mask if present is None else mask & present


def typed_values(
    given: list[Any], column: Column, kind: str | None, conventions: Conventions
) -> Any:
    """What the cells may be equal to."""
    if kind not in (None, AS_IS):
        try:
            return cast(given, str(kind), conventions.for_bounds())
        except BadValueError as error:
            raise ValueError(f"it is read as {kind}, which {given[error.row]!r} is not.") from None
    if getattr(getattr(column, "type", None), "tz", None) and conventions.has_zones:
        return _instants(given, conventions)
    is_single = str(getattr(column, "type", "")) == "float"
    return [one for value in given for one in _readings(value, is_single)]


def _instants(given: list[Any], conventions: Conventions) -> list[Any]:
    """Those that are times, meant in the calendar's zone."""
    found: list[Any] = []
    for value in given:
        with suppress(BadValueError):
            found += cast([value], "timestamp", conventions.for_bounds())
    return found


def _readings(value: Any, is_single: bool) -> tuple[Any, ...]:
    """A condition can only be written as text, so among typed cells it is also what it spells."""
    if not isinstance(value, str):
        return (value,)
    return value.encode(errors="surrogateescape"), *_spelled(value, is_single)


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
    bound = _bound_in_seconds(condition, conventions) * scale
    return _compare_whole(ticks, condition.operator, bound) & (ticks != NO_TIME)


def _compare_whole(integers: Any, order: str, bound: Fraction) -> Any:
    whole = math.ceil(bound) if order in ("<", ">=") else math.floor(bound)
    return COMPARISONS[order](integers, whole)
