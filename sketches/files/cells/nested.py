"""What lies within a column: the items of its lists, and the values of its keys."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sketches.errors import InputError
from sketches.files.cells.names import EACH, Steps, matches
from sketches.messages import ColumnName
from sketches.parsing.columns import Column, decoded, take
from sketches.values.plain import is_a, plain

MOST_ITEMS = 2**27  # of the rows that are read at one time


def follow_steps(
    columns: dict[int, Column], steps: Mapping[int, Steps], names: Sequence[str]
) -> Any:
    """Gives the columns a row for each item. Returns the row that each came from, or None."""
    origins = None
    left = {index: list(own) for index, own in steps.items()}
    while True:
        parents = None
        for index, own in left.items():
            if own and own[0] != EACH:
                columns[index] = _values_of(columns[index], own.pop(0), names[index])
        listed = [index for index, own in left.items() if own]
        for index in listed:
            del left[index][0]
            columns[index], parents = _items(columns[index], names[index])
        if parents is None:
            return origins
        if len(parents) > MOST_ITEMS:
            raise InputError(
                f"a batch of its rows has {len(parents):,} items in its lists, "
                f"past the limit of {MOST_ITEMS:,}."
            )
        parents = parents.astype("uint32")
        for index in columns.keys() - {*listed}:
            columns[index] = take(columns[index], parents.data)
        origins = parents if origins is None else origins[parents]


def look_up(record: Any, name: str) -> Iterator[Any]:
    """The values under a name, whose dots may be in a key or between keys. Usually one or none."""
    if not isinstance(record, dict):
        return
    if (value := record.get(name)) is not None:
        yield value
    dot = name.find(".")
    while dot >= 0:
        yield from look_up(record.get(name[:dot]), name[dot + 1 :])
        dot = name.find(".", dot + 1)


def field_of(structs: Any, position: int) -> Column:
    """One field of Arrow's structs, null where the struct is. `flatten` aborts beside a union."""
    import pyarrow as pa

    if isinstance(structs, pa.ChunkedArray):
        structs = structs.combine_chunks()
    field = structs.field(position)
    if not structs.null_count:
        return field
    if pa.types.is_union(field.type) or pa.types.is_run_end_encoded(field.type):
        return [cell if row.is_valid else None for cell, row in zip(field, structs, strict=True)]
    return pa.StructArray.from_arrays([field], [""], mask=structs.is_null()).flatten()[0]


def _values_of(column: Column, key: str, name: str) -> Column:
    if not is_a(column, "pyarrow", "Array", "ChunkedArray"):
        return [_value_of(cell, key) for cell in _cells(column)]
    import pyarrow as pa
    import pyarrow.compute as pc

    column = decoded(column)
    kind = column.type
    if pa.types.is_null(kind):
        return column
    if pa.types.is_map(kind):
        first, _, rest = key.partition(".") if kind.item_type.num_fields else (key, "", "")
        try:
            wanted = pa.scalar(first).cast(kind.key_type)
            values = pc.map_lookup(column, wanted, "last")
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return [_value_of(entries, key) for entries in column.to_pylist()]
        return _values_of(values, rest, name) if rest else values
    fields = [field.name for field in kind] if pa.types.is_struct(kind) else []
    parts = key.split(".")
    for size in range(len(parts), 0, -1):
        if len(found := matches(".".join(parts[:size]), fields)) == 1:
            values = field_of(column, found[0])
            return _values_of(values, ".".join(parts[size:]), name) if parts[size:] else values
    raise InputError("no ", ColumnName(name), f": there is no field {key!r} in {kind}.")


def _value_of(cell: Any, key: str) -> Any:
    """pandas holds a map as a list of pairs."""
    if isinstance(cell, list) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in cell):
        cell = {str(name): value for name, value in cell}
    elif isinstance(cell, Mapping) and not all(isinstance(name, str) for name in cell):
        cell = {str(name): value for name, value in cell.items()}
    return next(look_up(cell, key), None)


def _items(column: Column, name: str) -> tuple[Column, Any]:
    """With the row of each. A map's items are its entries, which have a `key` and a `value`."""
    import numpy as np

    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        import pyarrow as pa
        import pyarrow.compute as pc

        column = decoded(column)
        if pa.types.is_map(column.type):
            column = column.cast(pa.list_(column.type.field(0)))
        if "list" in str(column.type).partition("<")[0]:
            sizes = np.asarray(pc.list_value_length(column).fill_null(0))
            return column.flatten(), np.arange(len(column)).repeat(sizes)
    lists = [_as_list(cell, name) for cell in _cells(column)]
    parents = np.arange(len(lists)).repeat([len(items) for items in lists])
    return [item for items in lists for item in items], parents


def _as_list(cell: Any, name: str) -> Any:
    if isinstance(cell, list | tuple) or is_a(cell, "numpy", "ndarray"):
        return cell
    if is_a(cell, "polars", "Series"):
        return cell.to_list()
    if plain(cell) is None:
        return ()
    shown = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    raise InputError(ColumnName(name), f" needs lists, and {str(shown)[:60]!r} is none.")


def _cells(column: Column) -> list[Any]:
    if isinstance(column, list):
        return column
    cells: list[Any] = column.to_pylist() if hasattr(column, "to_pylist") else column.tolist()
    return cells
