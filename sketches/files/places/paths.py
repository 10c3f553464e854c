"""From what a user types to a list of files."""

import glob
import os
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.formats import FORMATS

STANDARD_INPUT = Path("-")

_FORMAT_OF_SUFFIX = {suffix: name for name, form in FORMATS.items() for suffix in form.suffixes}
COMPRESSED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz", ".zip")


Name = str | os.PathLike[str]
Names = Name | Iterable[Name]


class File(NamedTuple):
    path: Path
    depth: int | None  # folders between it and the folder or glob given; None if it was named


def find_files(names: Names) -> list[Path]:
    """Expand globs and folders. A file that is named twice is listed once."""
    return [file.path for file in locate(names)]


def locate(names: Names, base: Path | None = None, format: str | None = None) -> list[File]:
    """The root of a Delta table stays a folder, unless `format` names another."""
    found: dict[str, File] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(
                f"expected the name of a file, not {type(name).__name__}. "
                "To count values, use `update` on a sketch from `sketches.new()`."
            )
        for file in _expand(os.fspath(name), base, format in (None, "delta")):
            found.setdefault(os.path.realpath(file.path), file)
    if not found:
        raise InputError("the list of files is empty")
    return list(found.values())


def format_named(name: str) -> str | None:
    """The format that a file's name declares, under any compression."""
    stem, suffix = os.path.splitext(name.lower())
    return format_named(stem) if suffix in COMPRESSED_SUFFIXES else _FORMAT_OF_SUFFIX.get(suffix)


def label(path: Path) -> str:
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
            if not _is_bookkeeping(entry.name):
                yield from _walk(entry, above | {real}, keeps_tables)


def _is_bookkeeping(name: str) -> bool:
    """Hidden files, and the likes of _SUCCESS and _metadata that Spark leaves beside its data."""
    is_data = "=" in name or format_named(name) is not None
    return name.startswith(".") or (name.startswith("_") and not is_data)
