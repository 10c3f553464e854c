"""`from_dask`: `count` for a Dask collection, which can also group a series by other series."""

from typing import Any, overload

from sketches.core.operations import init
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.counting.api import count
from sketches.errors import IncompatibleError
from sketches.groups.grouped import Groups
from sketches.keywords import ColumnNames
from sketches.values.plain import is_a


@overload
def from_dask(
    collection: object,
    seed: Seed | None = None,
    *,
    columns: ColumnNames | None = None,
    by: None = None,
) -> Sketch: ...
@overload
def from_dask(
    collection: object, seed: Seed | None = None, *, columns: ColumnNames | None = None, by: object
) -> Groups: ...
def from_dask(
    collection: Any, seed: Seed | None = None, *, columns: ColumnNames | None = None, by: Any = None
) -> Sketch | Groups:
    """Count a Dask collection on the current Dask scheduler, as `count` does.

    Args:
        collection: A Dask series, frame, bag or one-dimensional array.
        seed: From `sketches.init`. The default is `sketches.init()`.
        columns: A frame's columns, or the fields of a bag's dicts. With none, whole rows.
        by: The same, to group by. A series is grouped by other Dask series.

    Raises:
        InputError: As for `count`.
        IncompatibleError: The algorithm's sketches do not merge.

    Example:
        >>> import dask.array
        >>> sketches.from_dask(dask.array.arange(100, chunks=10)).estimate()
        100.0
    """
    seed = init() if seed is None else seed
    if not isinstance(seed, Seed):
        raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
    if not hasattr(collection, "__dask_graph__") or getattr(collection, "ndim", 1) > 1 + hasattr(
        collection, "columns"
    ):
        raise TypeError(
            "expected a Dask series, frame, bag or array of one dimension, "
            f"not {type(collection).__name__}"
        )
    if not seed.traits.mergeable:
        raise IncompatibleError(
            f"{seed.algorithm} cannot be shared out, as its sketches do not merge: "
            f"{seed.traits.why_no_merge}"
        )
    if by is not None and columns is None and is_a(collection, "dask.dataframe", "Series"):
        keys = list(by) if isinstance(by, list | tuple) else [by]
        if not all(is_a(key, "dask.dataframe", "Series") and key.name is not None for key in keys):
            raise TypeError("a series is grouped by other Dask series, each with a name")
        by = [str(key.name) for key in keys]
        columns = (
            "_".join(["value", *by]) if collection.name in (None, *by) else str(collection.name)
        )
        collection = collection.to_frame(name=columns).assign(**dict(zip(by, keys, strict=True)))
    counted: Sketch | Groups = count(collection, columns, by=by, seed=seed)
    return counted
