"""From a URL to the objects that it names, by the rules for paths."""

import glob
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import islice, takewhile

from sketches.errors import InputError
from sketches.files.locations.names import format_named, is_bookkeeping
from sketches.files.locations.objects import Allowance, DeniedError, Version, in_parallel
from sketches.files.locations.ranges import head_size
from sketches.files.locations.urls import Url, parse

# Beyond so many, one listing of everything takes fewer requests than one for each folder.
_MOST_FOLDERS = 64
_TEXT = ("csv", "tsv", "jsonl")

_Objects = Iterable[tuple[str, Version]]
_Found = tuple[Url, int | None]  # with its depth, as in `paths.File`


def expand_all(texts: Sequence[str], keeps_tables: bool) -> dict[str, list[_Found]]:
    allowance = Allowance()

    def expand(text: str) -> list[_Found]:
        url = parse(text, allowance)
        try:
            return _on_the_web(url) if url.signed else _in_a_bucket(url, keeps_tables)
        except InputError as error:
            raise InputError(f"{url}: {error}") from None

    return dict(zip(texts, in_parallel(expand, texts), strict=True))


def _on_the_web(url: Url) -> list[_Found]:
    site = url.site
    try:
        if not url.name and url.key and "?" not in url.signed:
            raise InputError("it is a folder.")
        return [(site.find(url, head_size(url)), None)]
    except InputError as error:
        cure = " A web server lists no files, so name each." * ("*" in url.key or not url.name)
        raise InputError(f"{error}{cure}") from None


def _in_a_bucket(url: Url, keeps_tables: bool) -> list[_Found]:
    bucket, is_glob, version, denied = url.bucket, glob.has_magic(url.key), None, None
    # As with paths, "data [old].csv" is an object before it is a glob.
    if url.name and "*" not in url.key:
        try:
            version = bucket.version(url.key)
        except DeniedError as error:  # the right to list may start below it
            denied = error
        if version and version.size:  # an empty one may stand for a folder
            return [(url.at(url.key, version=version), None)]
    parts = [part for part in url.key.split("/") if part]
    objects = [] if "*" in url.key else list(bucket.below("/".join(parts)))
    given, pattern = parts, list[str]()
    if is_glob and not objects and not version:
        given = list(takewhile(lambda part: not glob.has_magic(part), parts))
        pattern = parts[len(given) :]
        objects = list(_candidates(url, given, pattern))
    files = _matching(url, objects, len(given), pattern, keeps_tables)
    # In a listing, the marker of an empty folder looks like an empty object.
    empty = [found.key for found, _ in files if not (found.size or found.is_table)]
    markers = {k for k, v in zip(empty, in_parallel(bucket.version, empty), strict=True) if not v}
    files = [(found, depth) for found, depth in files if found.key not in markers]
    if version and not files:
        return [(url.at(url.key, version=version), None)]
    if not files:
        problem = "the folder has no files to read" if objects else "no such object or folder"
        raise denied or InputError("no object matches" if pattern else problem)
    return [*files]


def _candidates(url: Url, given: list[str], pattern: list[str]) -> _Objects:
    """`bucket/2024-*` should not list the whole bucket."""
    bucket, folder = url.bucket, "/".join(given)
    if pattern[0] == "**":
        return bucket.below(folder)
    objects, folders = bucket.entries(folder)
    folders = [name for name in folders if _fits(name.rpartition("/")[2], pattern[0])]
    if len(folders) > _MOST_FOLDERS:
        return bucket.below(folder)
    for found in in_parallel(lambda name: list(bucket.below(name)), folders):
        objects += found
    return objects


def _matching(
    url: Url, objects: _Objects, given: int, pattern: list[str], keeps_tables: bool
) -> list[tuple[Url, int]]:
    """Each with its depth."""
    listed = sorted((tuple(key.split("/")), version) for key, version in objects)
    folders = {parts[:depth] for parts, _ in listed for depth in range(len(parts))}
    tables = {f[:-1] for f in folders if f[-1:] == ("_delta_log",)} if keeps_tables else set()
    files: dict[tuple[str, ...], tuple[Url, int]] = {}
    for parts, version in listed:
        is_marker = parts in folders or len(parts) <= given or parts[-1].endswith("_$folder$")
        if is_marker and not version.size:  # consoles and Hadoop make one for each folder
            continue
        for end in (given + size for size in _matches(parts[given:], pattern)):
            if "_temporary" in parts[given:end] or (end == len(parts) and not url.name):
                continue
            root = next((n for n in range(end, len(parts)) if parts[:n] in tables), len(parts))
            if not any(map(is_bookkeeping, parts[end:root])):
                is_table = root < len(parts)
                found = url.at("/".join(parts[:root]), version=version, is_table=is_table)
                files.setdefault(parts[:root], (found, max(root - given - 1, 0)))
    return list(files.values())


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> set[int]:
    """The lengths of those beginnings of a key that the glob matches."""
    sizes = {0}
    for wanted in pattern:
        if wanted == "**":
            for size, part in enumerate(parts):
                if size in sizes and not part.startswith("."):
                    sizes.add(size + 1)
        else:
            sizes = {n + 1 for n in sizes if n < len(parts) and _fits(parts[n], wanted)}
    return sizes


def _fits(name: str, wanted: str) -> bool:
    return fnmatchcase(name, wanted) and (wanted.startswith(".") or not name.startswith("."))


def check_writable(url: Url) -> None:
    """As far as that can be told without writing."""
    _ = url.store  # its library may be missing
    if not url.name:
        raise InputError("it is a folder; name a file")
    if not url.signed:
        with suppress(DeniedError):  # one may be allowed to write and not to list
            if any(key != url.key for key, _ in url.bucket.below(url.key)):
                raise InputError("it is a folder; name a file")


def tables_above(urls: Iterable[Url]) -> dict[Url, tuple[str, str]]:
    """For those that lie in a table with a log: its kind and its root."""
    above = {
        url: [url.key.rsplit("/", up)[0] + "/" for up in range(1, url.key.count("/") + 1)] + [""]
        for url in urls
        if not (url.signed or url.is_table or format_named(url.name) in _TEXT)
    }
    roots = {(url.root, folder) for url, folders in above.items() for folder in folders}
    if len(roots) > _MOST_FOLDERS:  # so many are partitions, and each would cost three requests
        roots = {(root, f) for root, f in roots if "=" not in f[:-1].rpartition("/")[2]}
    asked = [(*root, kind) for root in sorted(roots) for kind in ("Delta", "Hudi", "Iceberg")]
    answers = in_parallel(lambda question: _is_table(*question), asked)
    kinds = {
        (root, folder): kind
        for (root, folder, kind), yes in zip(asked, answers, strict=True)
        if yes
    }
    return {
        url: (kinds[url.root, folder], f"{url.root}/{folder}".rstrip("/"))
        for url, folders in above.items()
        for folder in reversed(folders)
        if (url.root, folder) in kinds
    }


def _is_table(root: str, folder: str, kind: str) -> bool:
    log = folder + {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata"}[kind]
    try:
        keys = (key for key, _ in Url(root, log).bucket.below(log))
        if kind != "Iceberg":
            return any(keys)
        return any(".metadata.json" in key or key.endswith(".avro") for key in islice(keys, 500))
    except DeniedError:
        return False
    except InputError as error:
        raise InputError(f"{root}/{folder}: {error}") from None
