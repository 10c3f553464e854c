"""From what a user types to a list of files."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from sketches.errors import InputError
from sketches.files.formats import FORMATS

STANDARD_INPUT = Path("-")

_FORMAT_OF_SUFFIX = {suffix: name for name, form in FORMATS.items() for suffix in form.suffixes}
COMPRESSED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz", ".zip")


Name = str | os.PathLike[str]
Names = Name | Iterable[Name]


def find_files(names: Names, base: Path | None = None) -> list[Path]:
    """Expand globs and folders, relative to `base`. A file named twice is read once."""
    found: dict[str, Path] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(
                f"expected the name of a file, not {type(name).__name__}. "
                "To count values, use `update` on a sketch from `sketches.new()`."
            )
        for path in _expand(os.fspath(name), base):
            found.setdefault(os.path.realpath(path), path)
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


def _expand(pattern: str, base: Path | None) -> list[Path]:
    if pattern == "-" and base is None:
        return [STANDARD_INPUT]
    if not pattern:
        raise InputError("a file's name is empty")
    root, pattern = base or Path(), os.path.expanduser(pattern)
    # A name such as "data [old].csv" is a file before it is a glob.
    if (root / pattern).exists():
        matches = [root / pattern]
    else:
        matches = [root / m for m in sorted(glob.glob(pattern, root_dir=root, recursive=True))]
    if not matches:
        problem = "no file matches" if glob.has_magic(pattern) else "no such file or folder"
        raise InputError(f"{root / pattern}: {problem}")
    files = [file for match in matches for file in _walk(match, frozenset())]
    if not files:
        raise InputError(f"{root / pattern}: the folder has no files to read")
    return files


def _walk(path: Path, above: frozenset[Path]) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    elif (real := path.resolve()) not in above:  # a link may lead back up
        for entry in sorted(path.iterdir()):
            if not _is_bookkeeping(entry.name):
                yield from _walk(entry, above | {real})


def _is_bookkeeping(name: str) -> bool:
    """Hidden files, and the likes of _SUCCESS and _metadata that Spark leaves beside its data."""
    return name.startswith(".") or (name.startswith("_") and format_named(name) is None)
