"""Sketching a Spark frame: each partition on its executor, through Arrow, then a tree of merges."""

import pickle
import re
import secrets
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.errors import PySparkException
from pyspark.sql import functions, types

from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.tables.slices import Slice
from sketches.errors import InputError
from sketches.files.cells.fields import Field, Route, select_fields
from sketches.files.cells.selection import Selection
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.messages import ColumnName

_NAME = "the frame"
_SCHEMA = "branch int, result binary"
# The most tasks at each level of the tree. A task takes in one result at a time, however many come.
_LEVELS = (32, 1)
_LEVELS_OF_GROUPS = (64, 8, 1)  # whose merges take longer than a stage takes to start
_LARGEST_CELL = 2**31 - 2**10


def count_frame(frame: Any, task: Task, options: ReadOptions) -> PartialResult:
    """Only the frame's own operations are used, so nothing runs twice and no RDD is needed."""
    if frame.isStreaming:
        raise InputError("a streaming frame has no end, and so no report. Give it to `count`.")
    selection, chosen = chosen_columns(frame, options)
    # Spark hands back only the text of an executor's exception, so ours travels within that. The
    # mark is random, so that no cell which Spark quotes can pass for it.
    mark = secrets.token_hex(16)
    sketch = partial(_sketch, task=task, options=options, selection=selection, mark=mark)
    results = chosen.mapInArrow(sketch, _SCHEMA)
    for width in _LEVELS_OF_GROUPS if task.by or task.each else _LEVELS:
        # Given no number of partitions, Spark joins small ones, and so starts few tasks.
        sharing = functions.col("branch") % width if width > 1 else 1
        results = results.repartition(sharing).mapInArrow(_merge, _SCHEMA)
    try:
        rows = results.collect()
    except PySparkException as error:
        if found := re.search(f"{mark}([0-9a-f]+){mark}", str(error)):
            raise pickle.loads(bytes.fromhex(found[1])) from None
        if "No module named 'sketches" in str(error):
            raise InputError("Spark's executors need distinctly too. Install it there.") from None
        raise
    return _union(row.result for row in rows) or task.empty()


def chosen_columns(frame: Any, options: ReadOptions) -> tuple[Selection, Any]:
    """With the frame of those that must be read."""
    with naming(_NAME):
        selection, routes = select_fields(_fields(frame.schema), options)
        columns = [_column(frame.schema, route).alias(f"v{at}") for at, route in enumerate(routes)]
    # By position, as names may repeat or need quoting.
    return selection, frame.toDF(*(f"c{at}" for at in range(len(frame.columns)))).select(columns)


def _fields(struct: Any) -> tuple[Field, ...]:
    return tuple(
        Field(
            f.name,
            _fields(f.dataType) if isinstance(f.dataType, types.StructType) else (),
            is_map=isinstance(f.dataType, types.MapType),
        )
        for f in struct.fields
    )


def _column(schema: Any, route: Route) -> Any:
    """A field is asked for alone, so that Spark reads none of its neighbours."""
    column, field = functions.col(f"c{route[0]}"), schema.fields[route[0]]
    for position in route[1:]:
        field = field.dataType.fields[position]
        column = column.getField(field.name)
    if _has_variant(field.dataType):
        raise InputError(
            ColumnName(field.name),
            " holds variants, whose equal values may be stored differently. "
            "Cast it, or pick a field with variant_get.",
        )
    return column


def _has_variant(kind: Any) -> bool:
    inner = [field.dataType for field in getattr(kind, "fields", ())]
    inner += [getattr(kind, name) for name in ("elementType", "valueType") if hasattr(kind, name)]
    return kind.typeName() == "variant" or any(map(_has_variant, inner))


def _sketch(
    batches: Iterable[Any], task: Task, options: ReadOptions, selection: Selection, mark: str
) -> Iterator[Any]:
    routes: list[Route] = [(at,) for at in range(len(selection.positions))]
    result = task.empty()
    try:
        result.add(Slice(_NAME, options, selection, routes, (batch.columns for batch in batches)))
    except InputError as error:  # rows are numbered within their partition
        placed = InputError(f"partition {_partition()} of ", error)
        raise InputError(f"{placed} [{mark}{pickle.dumps(placed).hex()}{mark}]") from None
    yield _row(result)


def _merge(batches: Iterable[Any]) -> Iterator[Any]:
    if result := _union(cell.as_py() for batch in batches for cell in batch["result"]):
        yield _row(result)


def _union(pickles: Iterable[bytes]) -> PartialResult | None:
    results: Iterator[PartialResult] = map(pickle.loads, pickles)
    if union := next(results, None):
        for result in results:
            union |= result
    return union


def _row(result: PartialResult) -> Any:
    if len(data := pickle.dumps(result)) > _LARGEST_CELL:
        raise InputError(
            "the groups take more than 2 GiB, Spark's limit for a cell. "
            "Keep them in a table instead, with distinctly_sketch."
        )
    return pa.record_batch({"branch": pa.array([_partition()], pa.int32()), "result": [data]})


def _partition() -> int:
    context = TaskContext.get()
    assert context is not None
    return int(context.partitionId())
