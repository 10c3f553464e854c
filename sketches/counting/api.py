"""`count`: one way in for files, frames and streams."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast, overload

from sketches.core.sketch import Sketch
from sketches.counting.run import Report, Run
from sketches.errors import DataWarning, InputError
from sketches.files.locations.urls import Url
from sketches.keywords import ColumnNames, CountKeywords, Destination, check_top, listing_keywords
from sketches.messages import OptionName

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups


@overload
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: None = None,
    window: None = None,
    each: Literal[False] = False,
    **options: Unpack[CountKeywords],
) -> Sketch: ...
@overload
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> "Groups": ...
@overload
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str],
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> "Groups": ...
@overload
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: Literal[True],
    **options: Unpack[CountKeywords],
) -> "Groups": ...
@overload
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> "Sketch | Groups": ...
@overload
def count(
    source: object,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    checkpoint: Destination,
    **options: Unpack[CountKeywords],
) -> Any: ...
@listing_keywords
def count(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    checkpoint: Destination | None = None,
    **options: Unpack[CountKeywords],
) -> Any:
    """Count the distinct values of files or a table. Every source gives an identical sketch.

    Args:
        source: A path, glob, folder or URL, or a list of those; a table or column of pandas,
            Polars, Arrow, NumPy, DuckDB, Dask or Spark; a dict of columns; or an Arrow stream.
            None, with `sql`.
        columns: The column to count, or several to count their combinations. With none, whole
            rows are counted.
        by: Columns to group by. The result then has a sketch for each group.
        window: A column of times and a step, as in `{"ts": "1d"}`, to group by windows of time.
        each: Count each of `columns`, or every column, on its own. The first dimension is `column`.
        checkpoint: For a streaming Spark frame, Spark's folder for its progress. It needs `into`.
        **options: How to read, such as `nulls`, `types` and `delimiter`; the sketch, such as
            `epsilon` and `seed`; where to run, such as `jobs`; and `save` or `output` to store the
            result. `progress` is called with the amount read and its total.
            docs/reference.md lists them all.

    Returns:
        A `Sketch`; or `Groups`, with `by`, `window` or `each`. For a streaming Spark frame, the
        query that was started.

    Raises:
        InputError: The source or an option is wrong. Its `hints` are keywords that settle it.
        IncompleteError: A cluster dropped the work.
        TypeError: There is no option of that name.

    Warns:
        DataWarning: The input can be read in two ways. With `strict`, that is an `InputError`.

    Example:
        >>> visits = {"user": ["ann", "bob", "ann"], "country": ["NZ", "FR", "FR"]}
        >>> sketches.count(visits, "user").estimate()
        2.0
        >>> sketches.count(visits, "user", by="country")["NZ"].estimate()
        1.0
    """
    if checkpoint is not None or (
        hasattr(type(source), "mapInArrow") and cast(Any, source).isStreaming
    ):
        from sketches.counting.spark_streams import start_query

        arguments = {"columns": columns, "by": by, "window": window, "each": each, **options}
        return start_query(source, checkpoint, arguments, count)
    report = count_with_report(source, columns, by=by, window=window, each=each, **options)
    for message in report.warnings:
        warnings.warn(DataWarning(message), stacklevel=2)
    if report.untimed and options.get("rolling"):
        text = f"{report.untimed:,} rows have no time, and are left out of the rolling windows"
        warnings.warn(text, DataWarning, stacklevel=2)
    return report.counted


@overload
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: None = None,
    window: None = None,
    each: Literal[False] = False,
    **options: Unpack[CountKeywords],
) -> Report[Sketch]: ...
@overload
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> Report["Groups"]: ...
@overload
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str],
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> Report["Groups"]: ...
@overload
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: Literal[True],
    **options: Unpack[CountKeywords],
) -> Report["Groups"]: ...
@overload
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> Report["Sketch | Groups"]: ...
@listing_keywords
def count_with_report(
    source: object = None,
    columns: ColumnNames | None = None,
    *,
    by: ColumnNames | None = None,
    window: Mapping[str, str] | None = None,
    each: bool = False,
    **options: Unpack[CountKeywords],
) -> Report["Sketch | Groups"]:
    """As `count`, with the numbers of rows beside the result, and warnings listed, not raised.

    Args:
        source, columns, by, window, each, **options: As for `count`.

    Raises:
        InputError, IncompleteError, TypeError: As for `count`.

    Example:
        >>> report = sketches.count_with_report({"land": ["fr", "FR"], "n": [1, 2]}, "n", by="land")
        >>> report.rows, report.warnings[0].hints[0]
        (2, {'types': {'land': 'folded'}})
    """
    run = Run.of({"columns": columns, "by": by, "window": window, "each": each, **options})
    top, sql = options.get("top"), options.get("sql")
    check_top(top, has_groups=bool(run.task.by or each))
    report = _run_on(run, source) if sql is None else _run_on_query(run, source, sql)
    run.destinations.store(report.counted)
    return report if top is None else replace(report, counted=report.counted.top(top))


def _run_on(run: Run, source: Any) -> Report[Any]:
    return run.files(source) if _is_names(source) else run.table(source)


def _run_on_query(run: Run, source: object, sql: str) -> Report[Any]:
    from sketches.counting.queries import query_result

    if source is not None:
        raise InputError(
            OptionName("sql"),
            " takes the place of files. Name them in the query, as in from 'events.csv'.",
        )
    with query_result(sql) as relation:
        return run.table(relation)


def _is_names(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return True
    # Path.glob gives an iterator, whose kind depends on the version of Python.
    return (
        isinstance(source, list | tuple | set | frozenset)
        or (hasattr(source, "__next__") and not hasattr(source, "__arrow_c_stream__"))
        or isinstance(source, Url)
    )
