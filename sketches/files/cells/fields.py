"""Choosing among typed columns, whose structs have fields of their own, as in `user.id`."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.names import matches
from sketches.files.cells.nested import field_of
from sketches.files.cells.selection import Selection, select
from sketches.files.cells.spellings import Spelling, of_arrow_type
from sketches.files.options import ReadOptions


class Field(NamedTuple):
    name: str
    children: tuple["Field", ...] = ()
    is_row_label: bool | None = False  # None if that is unsure
    is_map: bool = False  # its rows have keys of their own


# Positions: of a column, and then of a field in each struct.
Route = tuple[int, ...]

_LABEL_NAMES = ("__index_level_", "__null_dask_index__")


def arrow_fields(fields: Iterable[Any]) -> tuple[Field, ...]:
    """From a schema or a struct type."""
    import pyarrow as pa

    index = _pandas_index(fields)
    return tuple(
        Field(
            field.name,
            arrow_fields(field.type) if pa.types.is_struct(field.type) else (),
            field.name.startswith(_LABEL_NAMES) or (None if field.name in index else False),
            pa.types.is_map(field.type),
        )
        for field in fields
    )


def select_fields(fields: Iterable[Field], options: ReadOptions) -> tuple[Selection, list[Route]]:
    """A whole row is made of the fields of its structs. A struct that is named is one value.

    The routes lead to the selection's `positions`.
    """
    found = list(_walk(fields, "", ()))
    offered = [one for one in found if not one[2].children]
    names = [name for name, _, _ in offered]
    lacking = [name for name in options.named if not matches(name, names)]
    offered += [
        one for one in found if one[2].children and any(matches(n, one[:1]) for n in lacking)
    ]
    if not offered:
        raise InputError("it has no columns.")
    labels = {
        at: bool(field.is_row_label)
        for at, (_, _, field) in enumerate(offered)
        if field.is_row_label is not False
    }
    maps = [at for at, (_, _, field) in enumerate(offered) if field.is_map]
    structs = range(len(names), len(offered))
    selection = select([name for name, _, _ in offered], options, labels, structs, maps)
    return selection, [offered[position][1] for position in selection.positions]


class FieldSelection(NamedTuple):
    """What to read of a table with an Arrow schema."""

    selection: Selection
    spellings: dict[int, list[Spelling]]
    routes: tuple[Route, ...]

    @classmethod
    def of(cls, schema: Any, options: ReadOptions) -> "FieldSelection":
        selection, routes = select_fields(arrow_fields(schema), options)
        spellings = {
            column: of_arrow_type(type_at(schema, route))
            for column, route in zip(selection.stored, routes, strict=False)
        }
        return cls(selection, spellings, tuple(routes))


def tops(routes: Iterable[Route]) -> list[int]:
    """The columns in which the routes start."""
    return sorted({route[0] for route in routes})


def follow(columns: Sequence[Any], routes: Sequence[Route]) -> list[Any]:
    """Where the routes lead, given the columns of their `tops`."""
    starts = dict(zip(tops(routes), columns, strict=True))
    return [descend(starts[route[0]], route[1:]) for route in routes]


def type_at(schema: Any, route: Route) -> Any:
    for position in route:
        schema = schema.field(position).type
    return schema


def descend(column: Any, route: Route) -> Any:
    """The field of structs, or of a `DictColumn`, that lies at these positions."""
    for position in route:
        column = column.child(position) if hasattr(column, "child") else field_of(column, position)
    return column


def _walk(fields: Iterable[Field], prefix: str, above: Route) -> Iterator[tuple[str, Route, Field]]:
    for position, field in enumerate(fields):
        name, route = prefix + field.name, (*above, position)
        yield name, route, field
        yield from _walk(field.children, f"{name}.", route)


def _pandas_index(schema: Any) -> list[Any]:
    """The names that pandas noted as its index. With a name, that may well be data."""
    try:
        return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (AttributeError, TypeError, KeyError, ValueError):
        return []
