"""From what a user types to a list of files."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from sketches.errors import InputError
from sketches.files.locations.names import is_bookkeeping, is_url
from sketches.files.locations.objects import in_parallel
from sketches.files.locations.urls import Url

_Item = TypeVar("_Item")
_Made = TypeVar("_Made")

STANDARD_INPUT = Path("-")

Location: TypeAlias = Path | Url
Name: TypeAlias = str | os.PathLike[str] | Url
Names: TypeAlias = Name | Iterable[Name]


class File(NamedTuple):
    path: Location
    depth: int | None  # folders between it and the folder or glob given; None if it was named


def find_files(names: Names) -> list[Location]:
    """Expand globs and folders. A file that is named twice is listed once.

    Args:
        names: A path, glob, folder or URL, or a list of those.

    Raises:
        InputError: A name matches no file.

    Example:
        >>> sketches.save(sketches.new(), "empty.sketch")
        >>> [path.name for path in sketches.find_files("empty.*")]
        ['empty.sketch']
    """
    return [file.path for file in locate(names)]


def locate(names: Names, base: Path | None = None, format: str | None = None) -> list[File]:
    """The root of a Delta table stays a folder, unless `format` names another."""
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    keeps_tables, remote = format in (None, "delta"), {}
    if urls := [name for name in names if isinstance(name, str) and is_url(name)]:
        from sketches.files.locations.listings import expand_all

        remote = expand_all(list(dict.fromkeys(urls)), keeps_tables)
    found: dict[str, File] = {}
    for name in names:
        if isinstance(name, str) and name in remote:
            files = [File(*found) for found in remote[name]]
        elif isinstance(name, str | os.PathLike):
            files = _expand(os.fspath(name), base, keeps_tables)
        elif isinstance(name, Url):
            files = [File(name, None)]
        else:
            raise InputError(
                f"expected the name of a file, not {type(name).__name__}. "
                "To count values, use `update` on a sketch from `sketches.new()`."
            )
        for file in files:
            found.setdefault(identity(file.path), file)
    if not found:
        raise InputError("the list of files is empty")
    return list(found.values())


def identity(place: Location) -> str:
    """Equal for two names of one file. It is not to be shown."""
    return os.path.realpath(place) if isinstance(place, Path) else place.signed or str(place)


def for_each(
    work: Callable[[_Item], _Made],
    items: Iterable[_Item],
    places: Sequence[Location],
    at_once: int = 32,
) -> Iterator[_Made]:
    """As `map`. If the work is on objects of a store, several requests are under way at once."""
    if len(places) < 2 or all(isinstance(place, Path) for place in places):
        return map(work, items)
    return in_parallel(work, items, at_once)


def label(path: Location) -> str:
    """What messages call the file."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def _expand(pattern: str, base: Path | None, keeps_tables: bool) -> list[File]:
    if pattern == "-" and base is None:
        return [File(STANDARD_INPUT, None)]
    if not pattern:
        raise InputError("a file's name is empty")
    root, pattern = base or Path(), os.path.expanduser(pattern)
    # A name such as "data [old].csv" is a file before it is a glob.
    if (root / pattern).exists():
        given, matches = root / pattern, [root / pattern]
    else:
        matches = [root / m for m in sorted(glob.glob(pattern, root_dir=root, recursive=True))]
        given = root.joinpath(
            *takewhile(lambda part: not glob.has_magic(part), Path(pattern).parts)
        )
        # Where Hadoop and Spark keep the files of jobs that have not ended, or that failed.
        matches = [m for m in matches if "_temporary" not in m.parts[len(given.parts) :]]
    if not matches:
        problem = "no file matches" if glob.has_magic(pattern) else "no such file or folder"
        raise InputError(f"{root / pattern}: {problem}")
    files = [file for match in matches for file in _walk(match, frozenset(), keeps_tables)]
    if not files:
        raise InputError(f"{root / pattern}: the folder has no files to read")
    return [File(f, None if f == given else len(f.parts) - len(given.parts) - 1) for f in files]


def _walk(path: Path, above: frozenset[Path], keeps_tables: bool) -> Iterator[Path]:
    if not path.is_dir() or (keeps_tables and (path / "_delta_log").is_dir()):
        yield path
    elif (real := path.resolve()) not in above:  # a link may lead back up
        for entry in sorted(path.iterdir()):
            if not is_bookkeeping(entry.name):
                yield from _walk(entry, above | {real}, keeps_tables)
