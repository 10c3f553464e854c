"""Choosing among typed columns, whose structs have fields of their own, as in `user.id`."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from sketches.files.cells.selection import Selection, matches, select
from sketches.files.reading import ReadOptions


class Field(NamedTuple):
    name: str
    children: tuple["Field", ...] = ()
    is_row_label: bool = False  # it can be named, but is no part of a whole row


# Positions: of a column, and then of a field in each struct.
Route = tuple[int, ...]


def arrow_fields(fields: Iterable[Any]) -> tuple[Field, ...]:
    import pyarrow as pa

    return tuple(
        Field(
            field.name,
            arrow_fields(field.type) if pa.types.is_struct(field.type) else (),
            field.name.startswith("__index_level_"),
        )
        for field in fields
    )


def select_fields(fields: Iterable[Field], options: ReadOptions) -> tuple[Selection, list[Route]]:
    """A whole row is made of the fields of its structs. A struct that is named is one value."""
    found = list(_walk(fields, "", ()))
    usual = [(name, route) for name, route, is_usual in found if is_usual]
    names = [name for name, _ in usual]
    lacking = [name for name in options.named if not matches(name, names)]
    usual += [
        (name, route)
        for name, route, is_usual in found
        if not is_usual and any(matches(wanted, [name]) for wanted in lacking)
    ]
    selection = select([name for name, _ in usual], options)
    return selection, [usual[position][1] for position in selection.positions]


def descend(column: Any, route: Route) -> Any:
    """The field of an Arrow array of structs that lies at these positions."""
    for position in route:
        column = column.flatten()[position]  # unlike `field`, this keeps the struct's own nulls
    return column


def _walk(fields: Iterable[Field], prefix: str, above: Route) -> Iterator[tuple[str, Route, bool]]:
    for position, field in enumerate(fields):
        name, route = prefix + field.name, (*above, position)
        yield name, route, not (field.children or field.is_row_label)
        yield from _walk(field.children, f"{name}.", route)
