"""Sketches in SQL: functions of Arrow arrays, for DuckDB and for Spark."""

import hashlib
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import pyarrow as pa

from sketches.core.operations import init, new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch, from_bytes
from sketches.counting.tables.adapters import DUCKDB_TYPES_READ_AS_TEXT
from sketches.errors import CorruptError, IncompatibleError, InputError


def register(connection: Any, seed: Seed | None = None) -> None:
    """Give a DuckDB connection or a Spark session the SQL functions on sketches.

    They are `distinctly_estimate(sketch)`, `distinctly_merge(list of sketches)`,
    `distinctly_sketch(list of values)`, `distinctly_intersection(a, b)` and
    `distinctly_difference(a, b)`.

    Args:
        connection: A DuckDB connection or cursor, or a Spark session.
        seed: Of the sketches that `distinctly_sketch` makes. The default is `sketches.init()`.

    Raises:
        InputError: The algorithm's sketches do not merge in any order.

    Example:
        >>> import duckdb
        >>> connection = duckdb.connect()
        >>> sketches.register(connection)
        >>> connection.sql("select distinctly_estimate(distinctly_sketch([1, 2, 1]))").fetchall()
        [(2.0,)]
    """
    seed = init() if seed is None else seed
    if not isinstance(seed, Seed):
        raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
    if not (seed.traits.mergeable and seed.traits.history_independent):
        raise InputError(
            f"{seed.algorithm} cannot serve in SQL, which needs sketches that merge in any order"
        )
    if hasattr(connection, "create_function"):
        _register_in_duckdb(connection, seed)
    elif hasattr(type(connection), "udf"):
        for name, (function, result) in _functions(seed).items():
            _add_to_spark(connection, name, function, result)
    else:
        raise TypeError(
            f"expected a DuckDB connection or a Spark session, not {type(connection).__name__}"
        )


@cache
def _functions(seed: Seed) -> dict[str, tuple[Callable[..., Any], str]]:
    """Each with the type of its result.

    They are kept for good: DuckDB shares a function among all cursors of a database, and yet only
    the cursor that added it keeps it alive.
    """
    return {
        "distinctly_estimate": (lambda sketches: _estimate(sketches), "double"),
        "distinctly_merge": (lambda lists: _merge(lists), "binary"),
        "distinctly_sketch": (lambda lists: _sketch(lists, seed), "binary"),
        "distinctly_intersection": (lambda a, b: _overlap("intersection", a, b), "double"),
        "distinctly_difference": (lambda a, b: _overlap("difference", a, b), "double"),
    }


def _register_in_duckdb(connection: Any, seed: Seed) -> None:
    """A function that another cursor added cannot be replaced, so each seed has one of its own."""
    import duckdb

    functions = dict(_functions(seed))
    seeded = f"distinctly_sketch_{hashlib.sha256(seed.to_bytes()).hexdigest()[:16]}"
    functions[seeded] = functions["distinctly_sketch"]
    connection.execute("drop macro if exists temp.main.distinctly_sketch")
    with suppress(duckdb.InvalidInputException):  # this connection has not added it
        connection.remove_function("distinctly_sketch")
    listing = "select function_name from duckdb_functions() where function_type = 'scalar'"
    present = {name for (name,) in connection.execute(listing).fetchall()}
    for name, (function, result) in functions.items():
        if name not in present:
            # With no types given, it takes a list of anything. Only "special" may return a null.
            connection.create_function(
                name, function, None, result, type="arrow", null_handling="special"
            )
    # A macro in front of it still knows DuckDB's own types.
    lossy = ", ".join(f"'{kind}[]'" for kind in DUCKDB_TYPES_READ_AS_TEXT)
    connection.execute(
        "create or replace temp macro distinctly_sketch(items) as case "
        f"when lower(typeof(items)) in ({lossy}) then {seeded}(items::varchar[]) "
        f"else {seeded}(items) end"
    )


def _add_to_spark(connection: Any, name: str, function: Callable[..., Any], result: str) -> None:
    try:
        from pyspark.sql.functions import arrow_udf
    except ImportError:
        raise InputError("the SQL functions need PySpark 4.1 or later.") from None
    connection.udf.register(name, arrow_udf(function, result))


def _estimate(sketches: Any) -> Any:
    with _naming("distinctly_estimate"):
        if _is_list(sketches.type):
            raise InputError("it takes one sketch. Put distinctly_merge around a list of them")
        estimates = [None if s is None else s.estimate() for s in _loaded(sketches)]
    return pa.array(estimates, pa.float64())


def _overlap(kind: str, firsts: Any, seconds: Any) -> Any:
    from sketches.overlaps.expression import SetExpression

    combine = operator.and_ if kind == "intersection" else operator.sub
    with _naming(f"distinctly_{kind}"):
        if _is_list(firsts.type) or _is_list(seconds.type):
            raise InputError("it takes two sketches. Put distinctly_merge around a list of them")
        estimates = [
            None if a is None or b is None else combine(SetExpression(a), b).estimate()
            for a, b in zip(_loaded(firsts), _loaded(seconds), strict=True)
        ]
    return pa.array(estimates, pa.float64())


def _merge(lists: Any) -> Any:
    """Of no sketch at all the seed is unknown, so their union is null, as their sum would be."""
    unions = []
    with _naming("distinctly_merge"):
        for cells in _lists(lists, "sketches"):
            union = None
            for sketch in _loaded(cells.drop_null()) if cells else ():
                assert sketch is not None
                union = sketch if union is None else union.__ior__(sketch)
            unions.append(None if union is None else union.to_bytes())
    return pa.array(unions, pa.binary())


def _sketch(lists: Any, seed: Seed) -> Any:
    def of(values: Any) -> bytes:
        sketch = new(seed)
        sketch.update(values)
        return sketch.to_bytes()

    with _naming("distinctly_sketch"):
        made = [None if values is None else of(values) for values in _lists(lists, "values")]
    return pa.array(made, pa.binary())


def _is_list(kind: Any) -> bool:
    return "list" in str(kind).partition("<")[0]


def _lists(column: Any, items: str) -> Iterator[Any]:
    if column.null_count < len(column) and not _is_list(column.type):
        raise InputError(
            f"it takes a list of {items}, not {column.type}. "
            "Gather them with list() in DuckDB, or collect_list() in Spark"
        )
    return (row.values if row.is_valid else None for row in column)


def _loaded(cells: Any) -> Iterator[Sketch | None]:
    for cell in cells:
        if not isinstance(data := cell.as_py(), bytes | None):
            raise InputError(f"a sketch is binary, not {cells.type}")
        yield None if data is None else from_bytes(data)


@contextmanager
def _naming(function: str) -> Iterator[None]:
    try:
        yield
    except CorruptError as error:
        raise InputError(f"{function}: a sketch is damaged or unreadable: {error}") from None
    except IncompatibleError as error:
        raise InputError(f"{function}: the sketches do not go together: {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{function}: {error}") from None
