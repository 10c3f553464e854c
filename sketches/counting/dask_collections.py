"""Sketching a Dask collection: each partition where it lies, then a tree of merges."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, overload

from sketches.core.operations import init, new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.tables.adapters import adapt
from sketches.counting.tables.slices import slices_of
from sketches.errors import DataWarning, IncompatibleError, InputError
from sketches.files.cells.fields import select_fields
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.groups.grouped import Groups
from sketches.groups.windows.windowing import Windows
from sketches.values.containers import Columns
from sketches.values.rule import is_a

_FAN_IN = 8


@overload
def from_dask(
    collection: Any, seed: Seed | None = None, *, columns: Any = None, by: None = None
) -> Sketch: ...
@overload
def from_dask(
    collection: Any, seed: Seed | None = None, *, columns: Any = None, by: Any
) -> Groups: ...
def from_dask(
    collection: Any, seed: Seed | None = None, *, columns: Any = None, by: Any = None
) -> Sketch | Groups:
    """Count a Dask series, frame, bag or one-dimensional array on the current Dask scheduler.

    `columns` and `by` name a frame's columns, or the fields of a bag's dicts. Without `columns`,
    all those that are not in `by` are counted, as rows. A series is grouped by other series.
    """
    seed = init() if seed is None else seed
    if not isinstance(seed, Seed):
        raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
    if not seed.traits.mergeable:
        raise IncompatibleError(
            f"{seed.algorithm} cannot be shared out, as its sketches do not merge: "
            f"{seed.traits.why_no_merge}"
        )
    collection, columns, by = _selected(collection, _listed(columns), _listed(by))
    _empty(seed, by)  # refuses here what every worker would

    counted: Sketch | Groups = _reduce(collection, seed, partial(_sketch, columns=columns, by=by))
    return counted


def count_collection(
    collection: Any,
    task: Task,
    options: ReadOptions,
    advancing: Callable[[list[int]], Callable[[int], None]],
) -> PartialResult:
    """The same for `count`, whose options apply to each partition as to any table."""
    if any(is_a(collection, "dask.dataframe", kind) for kind in ("Series", "Index")):
        collection = collection.to_frame(name=collection.name or "value")
    if is_a(collection, "dask.dataframe", "DataFrame"):
        with naming("the frame"):
            routes = select_fields(adapt(collection._meta).fields, options)[1]
        wanted = {route[0] for route in routes}
        names = [name for at, name in enumerate(collection.columns) if at in wanted]
        _warn_of_changed_values(collection, names)
        if not any(name.startswith("#") for name in options.named):
            collection = collection[names]
    elif not is_a(collection, "dask.bag", "Bag") and getattr(collection, "ndim", 0) != 1:
        raise InputError("a Dask collection must be a frame, a bag or an array of one dimension")
    result: PartialResult = _reduce(
        collection, task.seed, partial(_partial_result, options=options, windows=task.windows)
    )
    advancing([result.rows])(result.rows)
    return result


def _reduce(collection: Any, seed: Seed, sketch: Callable[[Any, Seed], Any]) -> Any:
    from dask.delayed import delayed

    shared = delayed(Seed.from_bytes)(seed.to_bytes())  # one task, so each worker fetches it once
    parts = [delayed(sketch)(part, shared) for part in collection.to_delayed()]
    while len(parts) > 1:
        parts = [delayed(_merge)(*parts[at : at + _FAN_IN]) for at in range(0, len(parts), _FAN_IN)]
    return parts[0].compute()


def _listed(names: Any) -> list[Any]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def _selected(
    collection: Any, columns: list[Any], by: list[Any]
) -> tuple[Any, list[Any], list[Any]]:
    """The collection cut down to what is needed, with the names of its values and keys."""
    if is_a(collection, "dask.dataframe", "Series") and not columns:
        if not all(is_a(key, "dask.dataframe", "Series") and key.name is not None for key in by):
            raise TypeError("a series is grouped by other Dask series, each with a name")
        keys = {str(key.name): key for key in by}
        value = "_".join(["value", *keys])  # a name that no key has
        _warn_of_changed_values(collection, [collection.name, *(key.name for key in by)])
        return (
            collection.to_frame(name=value).assign(**keys),
            [value],
            [str(key.name) for key in by],
        )
    if is_a(collection, "dask.dataframe", "DataFrame"):
        known = list(collection.columns)
        for name in (*columns, *by):
            if not isinstance(name, str | int):
                raise TypeError(f"expected the name of a column, not {type(name).__name__}")
            if name not in known:
                raise ValueError(f"there is no column {name!r}, only {known}")
        if not (columns := columns or [name for name in known if name not in by]):
            raise ValueError("no column is left to count; name one in `columns`")
        _warn_of_changed_values(collection, [*columns, *by])
        return collection[list(dict.fromkeys([*columns, *by]))], columns, by
    if is_a(collection, "dask.bag", "Bag"):
        if by and not columns:
            raise TypeError("to group a bag of dicts, name the fields to count in `columns`")
        return collection, columns, by
    if is_a(collection, "dask.array", "Array") and collection.ndim == 1 and not columns + by:
        return collection, [], []
    raise TypeError(
        "expected a Dask series, frame, bag or array of one dimension, with `columns` only for a "
        f"frame or a bag and no `by` for an array; this is {type(collection).__name__}"
    )


def _warn_of_changed_values(collection: Any, names: Sequence[Any]) -> None:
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
                warnings.warn(
                    f"Dask has turned the objects of column {name!r} into strings, which may count "
                    "differently; set dask.config 'dataframe.convert-string' to False first",
                    DataWarning,
                    stacklevel=4,
                )


def _empty(seed: Seed, by: Sequence[Any]) -> Sketch | Groups:
    return Groups(seed, [str(name) for name in by]) if by else new(seed)


def _sketch(part: Any, seed: Seed, columns: Sequence[Any], by: Sequence[Any]) -> Sketch | Groups:
    if columns and not is_a(part, "pandas", "DataFrame"):
        part = _fields(part, [*columns, *by])
    values = Columns(*(part[name] for name in columns)) if columns else part
    counted = _empty(seed, by)
    if isinstance(counted, Groups):
        counted.update(values, [part[name] for name in by])
    else:
        counted.update(values)
    return counted


def _partial_result(
    part: Any, seed: Seed, options: ReadOptions, windows: Windows | None
) -> PartialResult:
    if not hasattr(part, "shape"):  # a bag's
        part = _fields(part, options.named) if options.named else {"value": list(part)}
    result = Task(seed, options.by, windows).empty()
    for piece in slices_of(adapt(part), options, 1):
        result.add(piece)
    return result


def _fields(records: Iterable[Any], names: Sequence[Any]) -> dict[Any, list[Any]]:
    """A field that a record lacks is missing, as in JSON Lines."""
    records = list(records)
    for record in records:
        if not isinstance(record, Mapping):
            raise TypeError(f"`columns` needs a bag of dicts, not of {type(record).__name__}")
    return {name: [record.get(name) for record in records] for name in names}


def _merge(first: Any, *others: Any) -> Any:
    """Into a copy: Dask may use the inputs again, as when a worker is lost."""
    if not others:
        return first
    union = first | others[0]
    for other in others[1:]:
        union |= other
    return union
