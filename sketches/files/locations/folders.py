"""What the folders above a file say about it: its `key=value` columns, and whose table it is."""

import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from sketches.files.locations.paths import STANDARD_INPUT, Location
from sketches.files.options import Folder

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def folder_columns(path: Location, depth: int | None) -> tuple[Folder, ...]:
    """`depth` is that of a `File`. The folders below what was given belong to whole rows."""
    whole = os.path.abspath(path) if isinstance(path, Path) else path.key
    if "=" not in whole:
        return ()
    if path.is_dir() if isinstance(path, Path) else path.is_table:  # a Delta table's own folder
        above, below_given = whole, 0 if depth is None else depth + 1
    else:
        above, below_given = os.path.dirname(whole), depth or 0
    from urllib.parse import unquote

    is_on_the_web = not isinstance(path, Path) and path.signed  # where names are quoted once more
    names = Path(unquote(above) if is_on_the_web else above).parts
    return named_folders(names, below_given)


def named_folders(names: Sequence[str], below_given: int) -> tuple[Folder, ...]:
    """Those of the form `key=value`. The last `below_given` of the names belong to whole rows."""
    from urllib.parse import unquote

    columns = {}
    for at, name in enumerate(names):
        key, equals, value = (unquote(s, errors="surrogateescape") for s in name.partition("="))
        if key and equals:
            is_null = value in ("", _HIVE_NULL)
            columns[key] = Folder(key, None if is_null else value, at >= len(names) - below_given)
    return tuple(columns.values())


def enclosing_tables(places: Sequence[Location]) -> Iterator[tuple[str, Path | str] | None]:
    """For each file: the kind and the root of the table with a log that it is in, if any.

    Such a table keeps files that are no longer part of it, and notes deleted rows elsewhere.
    """

    @cache
    def find(folder: Path) -> tuple[str, Path] | None:
        if kind := _kind_of_table(folder):
            return kind, folder
        return None if folder == folder.parent else find(folder.parent)

    remote = {}
    if urls := [place for place in places if not isinstance(place, Path)]:
        from sketches.files.locations.listings import tables_above

        remote = tables_above(urls)
    for place in places:
        if not isinstance(place, Path):
            yield remote.get(place)
        else:
            yield None if place == STANDARD_INPUT else find(Path(os.path.realpath(place.parent)))


def _kind_of_table(folder: Path) -> str | None:
    if os.path.isdir(folder / "_delta_log"):
        return "Delta"
    if os.path.isdir(folder / ".hoodie"):
        return "Hudi"
    if os.path.isdir(folder / "metadata") and any(folder.glob("metadata/*.metadata.json*")):
        return "Iceberg"
    return None
