"""Sketching a Dask collection: each partition where it lies, then a tree of merges."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sketches.counting.dask_workers import FAN_IN, merge_results
from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.tables.adapters import adapt, pandas_label
from sketches.counting.tables.dict_columns import Layout, column_layout, has_maps, joined_layout
from sketches.counting.tables.slices import slices_of
from sketches.errors import InputError
from sketches.files.cells.fields import select_fields
from sketches.files.cells.names import EACH, is_position
from sketches.files.cells.nested import look_up
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, ColumnName, Message
from sketches.values.plain import is_a

_NAME = "the frame"
_KEEP_OBJECTS = Advice("Set dask.config 'dataframe.convert-string' to False first.")


@dataclass
class _Counted:
    """Some partitions' result, and what their columns of objects turned out to hold."""

    result: PartialResult
    layouts: dict[str, Layout]

    def __or__(self, other: "_Counted") -> "_Counted":
        names = self.layouts.keys() | other.layouts.keys()
        layouts = {n: joined_layout(self.layouts.get(n), other.layouts.get(n)) for n in names}
        return _Counted(self.result | other.result, layouts)


def count_collection(collection: Any, task: Task, options: ReadOptions) -> PartialResult:
    """The options apply to each partition as to any table."""
    changed: list[ReadWarning] = []
    if is_a(collection, "dask.dataframe", "Series", "Index"):
        collection = collection.to_frame(name=collection.name or "value")
    if is_a(collection, "dask.dataframe", "DataFrame"):
        names = _needed_columns(collection, options)
        changed = list(_changed_values(collection, names))
        if not any(map(is_position, options.mentioned)):
            collection = collection[names]
    elif not is_a(collection, "dask.bag", "Bag") and getattr(collection, "ndim", 0) != 1:
        raise InputError("a Dask collection must be a frame, a bag or an array of one dimension")
    counted = _reduce(collection, task, partial(_count_partition, options=options, layouts={}))
    # Only the whole column tells whether its dicts are structs. They are rare, so they cost a pass.
    if any(isinstance(layout, dict) or has_maps(layout) for layout in counted.layouts.values()):
        again = partial(_count_partition, options=options, layouts=counted.layouts)
        counted = _reduce(collection, task, again)
    counted.result.warnings.add(_NAME, changed)
    return counted.result


def _needed_columns(frame: Any, options: ReadOptions) -> list[Any]:
    described = tuple(name for name in options.mentioned if name not in options.named)
    if options.columns:  # a type may be given for a column that is not counted
        options = replace(options, columns=(*options.columns, *described))
    with naming(_NAME):
        try:
            routes = select_fields(adapt(frame._meta, {}).fields, options)[1]
        except InputError as error:
            if not any(_changed_values(frame, list(frame.columns))):
                raise
            raise InputError(
                error, " Dask has turned some objects into text.", _KEEP_OBJECTS
            ) from None
    wanted = {route[0] for route in routes}
    return [name for at, name in enumerate(frame.columns) if at in wanted]


def _reduce(collection: Any, task: Task, count: Callable[[Any, Task], _Counted]) -> _Counted:
    from dask.delayed import delayed

    # One task, so that each worker fetches the seed once.
    shared = delayed(Task, traverse=False)(task.seed, task.by, task.windows, task.each)
    parts = [delayed(count)(part, shared) for part in collection.to_delayed()]
    while len(parts) > 1:
        parts = [
            delayed(merge_results)(*parts[at : at + FAN_IN]) for at in range(0, len(parts), FAN_IN)
        ]
    counted: _Counted = parts[0].compute()
    return counted


def _count_partition(
    part: Any, task: Task, options: ReadOptions, layouts: Mapping[str, Layout]
) -> _Counted:
    result, found = task.empty(), {}
    if not hasattr(part, "shape"):  # a bag's
        part = _fields(list(part), options, result) if options.named else {"value": list(part)}
    table = adapt(part, layouts)
    slices = slices_of(table, options, 1)
    for piece in slices:
        result.add(piece)
    if is_a(part, "pandas", "DataFrame"):
        objects = {pandas_label(n): series for n, series in part.items() if series.dtype == object}
        selection = select_fields(table.fields, options)[0]
        whole = {n for at, n in enumerate(selection.names) if at not in selection.steps}
        found = {name: column_layout(objects[name].array) for name in objects.keys() & whole}
    return _Counted(result, found)


def _fields(
    records: list[Any], options: ReadOptions, result: PartialResult
) -> dict[str, list[Any]]:
    """A field that a record lacks is missing, as in JSON Lines."""
    for record in records:
        if not isinstance(record, Mapping):
            raise TypeError(f"`columns` needs a bag of dicts, not of {type(record).__name__}")
    records = [{str(key): value for key, value in record.items()} for record in records]
    names = dict.fromkeys(name.partition(EACH)[0] for name in options.mentioned)
    columns = {name: [next(look_up(record, name), None) for record in records] for name in names}
    if records:
        keyed = ((name, any(cell is not None for cell in cells)) for name, cells in columns.items())
        result.warnings.add_keyed(keyed)
    return columns


def _changed_values(collection: Any, names: Sequence[Any]) -> Iterator[ReadWarning]:
    """Dask turns object columns into strings, after which 1.0 is "1.0" and no longer 1."""
    from pandas.api.types import infer_dtype

    for node in collection.expr.walk():
        # Only `from_pandas` keeps the original, and Dask does not promise that it will.
        is_from_pandas = type(node).__name__ == "FromPandas"  # asking other nodes may fail
        if not (is_from_pandas and getattr(node, "pyarrow_strings_enabled", False)):
            continue
        original = getattr(getattr(node, "frame", None), "_data", None)
        if is_a(original, "pandas", "Series"):
            original = original.to_frame(original.name)  # type: ignore[union-attr]
        for name, column in original.items() if original is not None else ():
            changes = column.dtype == object and name in names
            if changes and infer_dtype(column) not in ("string", "integer", "date", "empty"):
                problem = " into strings, which may count differently."
                text = Message(
                    "Dask has turned the objects of ", ColumnName(str(name)), problem, _KEEP_OBJECTS
                )
                yield ReadWarning(f"strings {name}", 0, text)
