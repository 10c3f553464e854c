"""Groups as an Arrow table, and back. docs/groups.md has the columns."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sketches import kernels
from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import InputError
from sketches.groups.arrow_labels import label_array, label_column, narrowed
from sketches.groups.directory import Listing
from sketches.groups.members import Members
from sketches.groups.store import GroupStore
from sketches.groups.window_columns import StatedWindows, cover_columns, in_local_zone
from sketches.groups.window_dimension import WindowDimension
from sketches.values.batches import ROWS
from sketches.values.rule import is_a

FIGURES = ("estimate", "lower", "upper", "exact")
OWN_COLUMNS = (*FIGURES, "sketch", "sketch_keys")
_METADATA = b"distinctly"


def make_table(store: GroupStore, with_sketches: bool) -> Any:
    with store.lock:
        return _table(store, store.listing(), store.seed if with_sketches else None)


def to_pandas(table: Any) -> Any:
    """As a float beside a null, a large integer would be rounded into another."""
    import pandas as pd

    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_integer(column.type) and column.null_count:
            frame[name] = column.to_pandas(types_mapper=lambda _: pd.Int64Dtype())
    return frame


def _table(store: GroupStore, listing: Listing, seed: Seed | None) -> Any:
    """With a seed, the table has the sketches too."""
    by, directory, members = store.by, store.directory, store.members
    labels = {}
    for index, name in enumerate(by):
        data, sizes = directory.dimensions[index].labels(listing.codes[index])
        offsets = np.frombuffer(bytes(8) + kernels.running_sums(sizes, 0), np.int64)
        array = label_array(data, offsets)
        labels[name] = array.take(np.asarray(listing.ranks[index])) if listing.ranks else array
    own = dict(zip(FIGURES, _figures(members, listing.groups), strict=True))
    if seed is not None:
        each = members.sketches(listing.groups)
        own["sketch"] = pa.array([sketch.to_bytes() for sketch in each], pa.large_binary())
        if new(seed)._exact_keys() is None:
            alone = (listing.groups[place : place + 1] for place in range(len(listing.groups)))
            own["sketch_keys"] = pa.array(list(map(members.small_keys, alone)), pa.large_binary())
    if windows := store.windows:
        if seed is not None:
            own |= cover_columns(windows, labels[windows.column])
        elif windows.local:
            labels[windows.column] = in_local_zone(windows, labels[windows.column])
    return _named(labels, own, seed, windows)


def table_of_one(sketch: Sketch) -> Any:
    """The same columns for a sketch that is no group: one row, and no dimension."""
    figures = (*map(float, (sketch.estimate(), *sketch.bounds())), sketch.exact, sketch.to_bytes())
    own = {name: pa.array([cell]) for name, cell in zip(OWN_COLUMNS, figures, strict=False)}
    return _named({}, own, sketch.seed)


def _figures(members: Members, groups: memoryview) -> list[Any]:
    sizes, others = members.figures(groups)
    columns = [np.array(sizes, np.float64) for _ in range(3)] + [np.ones(len(sizes), bool)]
    for column, figures in zip(columns, zip(*others.values(), strict=True), strict=False):
        column[list(others)] = figures
    return list(map(pa.array, columns))


def _named(
    labels: Mapping[str, Any],
    own: Mapping[str, Any],
    seed: Seed | None,
    windows: WindowDimension | None = None,
) -> Any:
    """A column of ours gives way to a dimension of its name, in any case, as SQL ignores case."""
    columns, taken = dict(labels), {name.lower() for name in labels}
    for name, column in own.items():
        while name.lower() in taken:
            name += "_"
        columns[name] = column
    table = pa.table({name: narrowed(column) for name, column in columns.items()})
    if seed is None:
        return table
    note: dict[str, Any] = {"by": list(labels), "seed": base64.b64encode(seed.to_bytes()).decode()}
    if windows:
        note["window"] = windows.describe()
    return table.replace_schema_metadata({_METADATA: json.dumps(note)})


class StoredTable:
    """A table with sketches in it. It may have lost its metadata, columns or order on the way."""

    def __init__(self, table: Any, by: Sequence[str] | None) -> None:
        if is_a(table, "pandas", "DataFrame"):
            index = [name for name in table.index.names if name is not None]
            table = pa.Table.from_pandas(table, preserve_index=bool(index))
            ours_last = sorted(table.column_names, key=lambda name: name not in index)
            table = table.select(ours_last)
        if not hasattr(table, "__arrow_c_stream__"):
            raise TypeError(f"expected a table, not {type(table).__name__}")
        self._reader = pa.RecordBatchReader.from_stream(table)
        schema = self._reader.schema
        self._note = read_note(schema)
        dimensions = self._note.get("by", ()) if by is None else by
        # Ours follow the dimensions, so of several that could be ours it is the last.
        self._own = {
            name.rstrip("_"): name
            for name in schema.names
            if name.rstrip("_") in OWN_COLUMNS and name not in dimensions
        }
        if "sketch" not in self._own:
            raise InputError("the table has no column 'sketch'; to_arrow(sketches=True) makes one")
        others = [name for name in schema.names if name not in self._own.values()]
        self._stated = StatedWindows.among(others, dimensions)
        described = self._stated.names if self._stated else ()
        self.by = [name for name in others if name not in described] if by is None else list(by)
        if self._stated and self._stated.column not in self.by:
            self._stated = None
        if not self.by:
            raise InputError("the table has sketches, but no column to group them by")
        for name in self.by:
            if name not in others:
                raise InputError(f"the table has no column {name!r}, only {', '.join(others)}")

    def noted_seed(self) -> Seed:
        if not isinstance(self._note.get("seed"), str):
            raise InputError("the table holds no sketch, so its seed is unknown; give `seed`")
        return Seed.from_bytes(base64.b64decode(self._note["seed"]))

    def windows(self) -> WindowDimension | None:
        """What the batches have said of their windows."""
        return self._stated.dimension(self._note.get("window")) if self._stated else None

    def batches(self) -> Iterator[tuple[list[Any], list[bytes], list[bytes | None]]]:
        """The labels, sketches and small groups' keys of the rows that have a sketch."""
        for whole in self._reader:
            for start in range(0, len(whole), ROWS):
                batch = whole.slice(start, ROWS)
                if self._stated:
                    self._stated.read(batch)
                stored = batch[self._own["sketch"]].to_pylist()
                labels = [label_column(batch[name]) for name in self.by]
                keys: list[bytes | None] = [None] * len(stored)
                if "sketch_keys" in self._own:
                    keys = batch[self._own["sketch_keys"]].to_pylist()
                if None in stored:
                    rows = [row for row, data in enumerate(stored) if data is not None]
                    stored, keys, *labels = ([c[r] for r in rows] for c in (stored, keys, *labels))
                if stored and not isinstance(stored[0], bytes):
                    raise InputError(f"the column 'sketch' holds {type(stored[0]).__name__}")
                if stored:
                    yield labels, stored, keys


def read_note(schema: Any) -> dict[str, Any]:
    try:
        note = json.loads((schema.metadata or {})[_METADATA])
    except (KeyError, ValueError):
        return {}
    return note if isinstance(note, dict) and isinstance(note.get("by"), list) else {}
