"""From a URL to the objects that it names, by the rules for paths."""

import glob
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import islice, takewhile
from operator import itemgetter
from threading import Event

from sketches.errors import InputError
from sketches.files.locations.names import format_named, is_bookkeeping
from sketches.files.locations.objects import (
    Allowance,
    DeniedError,
    OddKeyError,
    Version,
    in_parallel,
    odd_key,
)
from sketches.files.locations.ranges import head_size
from sketches.files.locations.urls import Url, parse
from sketches.messages import Advice, FileName

# Beyond so many, one listing of everything takes fewer requests than one for each folder.
_MOST_FOLDERS = 64
_TEXT = ("csv", "tsv", "jsonl")
_LARGEST_MARKER = 1 << 10
_ODD_KEY = re.compile(r"(^|/)\.{0,2}(/|$)|[\x00-\x1f\x7f]")
# A table may have so many manifests that a short listing ends before its first metadata file.
_ICEBERG_FILE = re.compile(
    r"[^/]*\.metadata\.json[^/]*|[0-9a-f-]{36}-m\d+\.avro|snap-\d+-\d+-[0-9a-f-]{36}\.avro"
)

_Objects = Iterable[tuple[str, Version]]
_Found = tuple[Url, int | None]  # with its depth, as in `paths.File`


def expand_all(texts: Sequence[str], keeps_tables: bool) -> dict[str, list[_Found]]:
    allowance, given_up = Allowance(), Event()

    def expand(text: str) -> list[_Found]:
        url = parse(text, allowance)
        try:
            return _on_the_web(url, given_up) if url.signed else _in_a_bucket(url, keeps_tables)
        except InputError as error:
            raise InputError(FileName(str(url)), ": ", error) from None

    try:
        return dict(zip(texts, in_parallel(expand, texts), strict=True))
    finally:
        given_up.set()  # after an error or an interrupt, no download goes on


def _on_the_web(url: Url, given_up: Event) -> list[_Found]:
    site = url.site
    try:
        if not url.name and url.key and "?" not in url.signed:
            raise InputError("it is a folder.")
        return [(site.find(url, head_size(url), given_up), None)]
    except InputError as error:
        if url.name and "*" not in url.key:
            raise
        raise InputError(error, Advice("A web server lists no files, so name each.")) from None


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
        try:
            objects = list(_candidates(url, given, pattern))
        except OddKeyError:  # it may lie in a folder that the glob does not reach
            objects = list(_reachable(url, "/".join(given), len(given), pattern))
    files = _without_markers(_matching(url, objects, len(given), pattern, keeps_tables), objects)
    if version and not files:
        return [(url.at(url.key, version=version), None)]
    if not files:
        problem = "the folder has no files to read" if objects else "no such object or folder"
        raise denied or InputError("no object matches" if pattern else problem)
    return files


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


def _reachable(url: Url, folder: str, given: int, pattern: list[str]) -> _Objects:
    """With a request for each folder, and so only where one listing has failed."""
    objects, folders = url.bucket.entries(folder)
    yield from objects
    for name in folders:
        parts = name.split("/")[given:]
        is_on_the_way = any(len(parts) in _matches(parts, pattern[:n]) for n in range(len(pattern)))
        if is_on_the_way or _matches(parts, pattern):
            yield from _reachable(url, name, given, pattern)


def _without_markers(files: list[_Found], objects: _Objects) -> list[_Found]:
    """The marker of a folder, `a/`, is listed as `a`. Only asking for `a` tells them apart."""
    folders = {key[: at.start()] for key, _ in objects for at in re.finditer("/", key)}

    def checked(found: Url) -> Url | None:
        if found.key and _ODD_KEY.search(found.key):
            if found.size or found.is_table:
                raise odd_key(found.key)
            return None
        is_small = found.size <= (0 if format_named(found.name) else _LARGEST_MARKER)
        if found.is_table or not (is_small or found.key in folders):
            return found
        version = found.bucket.version(found.key)
        return found.at(found.key, version=version) if version else None

    real = in_parallel(checked, [found for found, _ in files])
    return [(found, depth) for found, (_, depth) in zip(real, files, strict=True) if found]


def _matching(
    url: Url, objects: _Objects, given: int, pattern: list[str], keeps_tables: bool
) -> list[_Found]:
    listed = [(tuple(key.split("/")), version) for key, version in objects]
    listed.sort(key=itemgetter(0))
    folders = {parts[:depth] for parts, _ in listed for depth in range(len(parts))}
    tables = {f[:-1] for f in folders if f[-1:] == ("_delta_log",)} if keeps_tables else set()
    files: dict[tuple[str, ...], _Found] = {}
    for parts, version in listed:
        is_marker = len(parts) <= given or parts[-1].endswith("_$folder$")
        if is_marker or (parts in folders and not version.size):  # consoles and Hadoop make these
            continue
        for end in (given + size for size in _matches(parts[given:], pattern)):
            if "_temporary" in parts[given:end] or (end == len(parts) and not url.name):
                continue
            root = next((n for n in range(end, len(parts)) if parts[:n] in tables), len(parts))
            if not any(map(is_bookkeeping, parts[end:root])):
                is_table = root < len(parts)
                found = url.at("/".join(parts[:root]), version=version, is_table=is_table)
                files.setdefault(parts[:root], (found, root - given - 1 if root > given else None))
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
        return any(_ICEBERG_FILE.fullmatch(key[len(log) + 1 :]) for key in islice(keys, 500))
    except (DeniedError, OddKeyError):
        return False
    except InputError as error:
        raise InputError(FileName(f"{root}/{folder}"), ": ", error) from None
