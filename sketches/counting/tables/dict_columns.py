"""Columns of dicts, which is how pandas holds structs. No type is inferred for their values.

Dicts that all have the same keys in the same order are structs, and count as those of Parquet do.
Any others are maps, as they are for `update`.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from sketches.files.cells.fields import Field
from sketches.values.plain import DEEPEST, is_a

Layout: TypeAlias = "dict[Any, Layout] | list[Layout] | Literal['plain', 'maps'] | None"
"""The keys of structs; the items of lists; no dicts; dicts that are maps; or no value so far."""


def layout_of(cells: Iterable[Any], depth: int = 0) -> Layout:
    values = [cell for cell in cells if not _is_missing(cell)]
    if not values:
        return None
    if depth > DEEPEST:
        return "plain"  # and is refused when it is counted
    if all(isinstance(value, dict) for value in values):
        keys = list(values[0])
        if not keys or any(list(value) != keys for value in values):
            return "maps"
        return {key: layout_of((value[key] for value in values), depth + 1) for key in keys}
    if all(map(_is_list, values)):
        return [layout_of((item for value in values for item in value), depth + 1)]
    return "maps" if any(isinstance(value, dict) for value in values) else "plain"


def column_layout(cells: Sequence[Any]) -> Layout:
    """Most columns of objects hold text, and are told quickly."""
    kinds = set(map(type, cells))
    if any(issubclass(kind, dict | list) or kind.__name__ == "ndarray" for kind in kinds):
        return layout_of(cells)
    return None if all(map(_is_missing, cells)) else "plain"


def joined_layout(one: Layout, other: Layout) -> Layout:
    """That of two parts of a column together."""
    if one is None or other is None:
        return other if one is None else one
    if isinstance(one, dict) and isinstance(other, dict) and list(one) == list(other):
        return {key: joined_layout(one[key], other[key]) for key in one}
    if isinstance(one, list) and isinstance(other, list):
        return [joined_layout(one[0], other[0])]
    return (
        "maps" if any(isinstance(own, dict) or own == "maps" for own in (one, other)) else "plain"
    )


def has_maps(layout: Layout, in_struct: bool = False) -> bool:
    """Whether dicts in it are counted as maps. Those in a list are, unless a struct holds it."""
    if isinstance(layout, dict):
        return any(has_maps(inner, in_struct=True) for inner in layout.values())
    if isinstance(layout, list):
        return has_maps(layout[0], in_struct) or (isinstance(layout[0], dict) and not in_struct)
    return layout == "maps"


def field_of_layout(name: str, layout: Layout) -> Field:
    if not isinstance(layout, dict):
        return Field(name, is_map=True)
    return Field(name, tuple(field_of_layout(str(key), inner) for key, inner in layout.items()))


class DictColumn:
    """Structs as dicts, or a field of those."""

    def __init__(self, cells: Sequence[Any], layout: Layout) -> None:
        self._cells, self._layout = cells, layout

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, rows: slice) -> "DictColumn":
        return DictColumn(self._cells[rows], self._layout)

    def child(self, position: int) -> "DictColumn":
        assert isinstance(self._layout, dict)
        key, layout = list(self._layout.items())[position]
        return DictColumn([c[key] if isinstance(c, dict) else None for c in self._cells], layout)

    def values(self, with_keys: bool) -> list[Any]:
        """A struct is the tuple of its fields, unless their names are still needed."""
        if with_keys or not isinstance(self._layout, dict | list):
            return list(self._cells)
        return [_as_tuples(cell, self._layout) for cell in self._cells]


def _as_tuples(cell: Any, layout: Layout) -> Any:
    if isinstance(layout, dict) and isinstance(cell, dict):
        return tuple(_as_tuples(cell[key], inner) for key, inner in layout.items())
    if isinstance(layout, list) and _is_list(cell):
        return [_as_tuples(item, layout[0]) for item in cell]
    return cell


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list) or (is_a(cell, "numpy", "ndarray") and cell.ndim == 1)


def _is_missing(cell: Any) -> bool:
    is_nan = isinstance(cell, float) and cell != cell
    return cell is None or is_nan or type(cell).__name__ in ("NAType", "NaTType")
