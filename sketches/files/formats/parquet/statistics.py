"""Whether a row group can be skipped, by the least and the greatest value of a column in it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.parsing.conditions import ORDERS, Condition, is_number
from sketches.parsing.type_names import AS_IS

_ANY_ZONE = 26 * 3600  # seconds by which the zones of a cell and of a condition may differ


class Extremes(NamedTuple):
    family: str  # text, as bytes; number; or timestamp, in seconds
    least: Any
    greatest: Any


def may_match(
    extremes: Sequence[Extremes | None], selection: Selection, options: ReadOptions
) -> bool:
    """`extremes` has an entry for each stored column; None where nothing is known."""
    known = dict(zip(selection.stored, extremes, strict=False))
    for column, condition in enumerate(options.where, selection.counted + len(options.by)):
        own = None if column in selection.steps else known.get(column)
        is_as_stored = own and selection.types[column] in (None, AS_IS, own.family)
        if own and is_as_stored and not _may_meet(condition, own):
            return False
    return True


def _may_meet(condition: Condition, extremes: Extremes) -> bool:
    family, least, greatest = extremes
    if condition.operator in ORDERS and condition.implied_type == family:
        if family == "timestamp":
            least, greatest = least - _ANY_ZONE, greatest + _ANY_ZONE
        bound = _comparable(condition.text, family)
        # Not strictly, as a double that equals the bound is compared with the bound's double.
        low, high = sorted([bound, float(bound)]) if abs(bound) < 1e300 else (bound, bound)
        return bool(least <= high if condition.operator.startswith("<") else greatest >= low)
    if condition.operator != "=" or not all(isinstance(v, str | int) for v in condition.values):
        return True
    margin = _ANY_ZONE if family == "timestamp" else 0
    try:
        values = [
            _comparable(str(int(v) if isinstance(v, int) else v), family) for v in condition.values
        ]
    except ValueError:
        return True
    if family == "text":
        return any(least <= value <= greatest for value in values)
    return isinstance(least, float) or any(least - margin <= v <= greatest + margin for v in values)


def _comparable(text: str, family: str) -> Any:
    if family == "text":
        return text.encode(errors="surrogateescape")
    if family == "number":
        if not is_number(text):
            raise ValueError(text)
        return Fraction(text)
    from sketches.parsing.times import to_instant

    instant = to_instant(text)
    assert instant is not None
    return instant.seconds
