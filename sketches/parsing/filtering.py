"""Which rows meet a condition. The column has already been read as its type.

Text is compared with text without NumPy, whose import takes as long as a million rows.
"""

from array import array
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sketches import kernels
from sketches.errors import InputError
from sketches.messages import ColumnName
from sketches.parsing.columns import Column, row_keys
from sketches.parsing.conditions import Condition
from sketches.parsing.type_names import AS_IS, Conventions
from sketches.values import columns as held
from sketches.values.plain import is_a

if TYPE_CHECKING:
    from sketches.parsing.time_columns import TimeFindings


def rows_that_meet(
    condition: Condition, column: Column, kind: str | None, conventions: Conventions, is_text: bool
) -> memoryview:
    """Their 32-bit positions. `is_text` says that the format has no types: 1 is not also `true`."""
    if condition.operator in ("=", "!="):
        return _equal(condition, column, kind, conventions, is_text or _is_text(column))
    from sketches.parsing.comparing import in_order, matching

    if condition.operator.endswith("~"):
        mask = matching(condition, column)
    else:
        mask = in_order(condition, column, kind, conventions)
    return memoryview(mask.nonzero()[0].astype("uint32").tobytes()).cast("I")


def _is_text(column: Column) -> bool:
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        name = str(getattr(column.type, "value_type", column.type))
        return "string" in name or "binary" in name
    entries = column.dictionary.entries if isinstance(column, held.Coded) else column
    return isinstance(entries, held.Flat) and bool(entries.layout.buffers)


def _equal(
    condition: Condition, column: Column, kind: str | None, conventions: Conventions, is_text: bool
) -> memoryview:
    given = [value for value in condition.values if value is not None]
    if is_text and kind in (None, AS_IS):
        values = [v.encode(errors="surrogateescape") if isinstance(v, str) else v for v in given]
    else:
        from sketches.parsing.comparing import typed_values

        values = typed_values(given, column, kind, conventions)
    wanted = array("Q", sorted(row_keys(values).present_keys())).tobytes()
    found, is_inverted = row_keys(column), condition.operator == "!="
    with_missing = len(given) < len(condition.values) and not is_inverted
    rows = kernels.rows_among(found.keys, found.flags(), wanted, is_inverted, with_missing)
    return memoryview(rows).cast("I")


def labels_that_meet(
    condition: Condition, labels: list[Any], conventions: Conventions, findings: "TimeFindings"
) -> memoryview:
    """The same for the labels of saved groups, which have not been read as any type."""
    from sketches.parsing.casting import BadValueError, cast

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
