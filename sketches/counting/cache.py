"""Each file's result, kept in a folder so that a later count reads only what is new or changed."""

import hashlib
import json
import stat
import time
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from sketches.core.sketch import from_bytes
from sketches.counting.partial_result import PartialResult, Task
from sketches.counting.plain_data import from_data, to_data
from sketches.errors import InputError
from sketches.files.agreement import Summary
from sketches.files.inspection import options_for
from sketches.files.locations.names import is_url
from sketches.files.locations.paths import File, identity, label
from sketches.files.options import ReadOptions
from sketches.files.partitions import naming
from sketches.files.saved import draft_in
from sketches.keywords import Destination
from sketches.messages import OptionName
from sketches.version import __version__

# A file that changes again within one tick of its clock would keep its times.
_SETTLED_NS, _FINE_TICK_NS = 2 * 10**9, 20 * 10**6
_CHECKSUM_SIZE = 32

Version = list[Any]


class Entry(NamedTuple):
    summaries: list[Summary]
    result: PartialResult


def version_of(file: File) -> Version | None:
    """What changes when the file does. None if that is not certain, and it is then never cached."""
    path = file.path
    if not isinstance(path, Path):
        is_known = path.version and path.version.tag and path.has_ranges and not path.is_table
        return list(path.version or ()) if is_known else None
    try:
        facts, now = path.stat(), time.time_ns()
    except OSError:
        return None
    tick = _FINE_TICK_NS if facts.st_ctime_ns % 10**9 else _SETTLED_NS
    is_settled = now - facts.st_mtime_ns >= _SETTLED_NS and now - facts.st_ctime_ns >= tick
    if str(path) == "-" or not (stat.S_ISREG(facts.st_mode) and is_settled):
        return None
    return [facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino]


class Cache:
    """One entry for each file and set of options. A new version of the file replaces it."""

    def __init__(self, folder: Destination, task: Task, options: ReadOptions) -> None:
        if not (task.seed.traits.mergeable and task.seed.traits.history_independent):
            problem = f" needs sketches that merge in any order, unlike {task.seed.algorithm}'s."
            raise InputError(OptionName("cache"), problem)
        if is_url(str(folder)):
            raise InputError(OptionName("cache"), " takes a folder on this machine.")
        self._folder, self._task, self._options = Path(folder).expanduser(), task, options
        windows = task.windows and task.windows.dimension.describe()  # parts are plain windows
        self._settings = repr((__version__, task.seed.to_bytes(), task.by, windows, options))
        self._failure: OSError | None = None
        with naming(str(folder)):
            self._folder.mkdir(parents=True, exist_ok=True)

    def empty(self) -> PartialResult:
        return self._task.empty()

    def notes(self) -> list[str]:
        if self._failure is None:
            return []
        return [f"Some results could not be kept in {self._folder}: {self._failure.strerror}."]

    def get(self, file: File, version: Version) -> Entry | None:
        try:
            data = self._path(file).read_bytes()
        except OSError:
            return None
        checksum, body = data[:_CHECKSUM_SIZE], data[_CHECKSUM_SIZE:]
        if checksum != hashlib.sha256(body).digest():
            return None
        facts, _, counted = body.partition(b"\n")
        try:
            stored_version, summaries, figures = from_data(json.loads(facts))
            if stored_version != version:
                return None
            return Entry(
                summaries,
                PartialResult(self._counted(counted), windows=self._task.windows, **figures),
            )
        except (ValueError, TypeError, LookupError):
            return None

    def put(self, file: File, version: Version, entry: Entry) -> None:
        """Unless the file has changed since it had that version. A failure costs only time."""
        if version_of(file) != version:
            return
        result = entry.result
        figures = {
            f.name: getattr(result, f.name)
            for f in fields(result)
            if f.name not in ("sketch", "windows")
        }
        facts = json.dumps(to_data((version, entry.summaries, figures))).encode()
        body = b"\n".join([facts, result.sketch.to_bytes()])
        draft = draft_in(self._folder)
        try:
            draft.write_bytes(hashlib.sha256(body).digest() + body)
            draft.replace(self._path(file))
        except OSError as error:
            self._failure = error
            with suppress(OSError):
                draft.unlink()

    def _counted(self, data: bytes) -> Any:
        if not (self._task.by or self._task.each):
            return from_bytes(data)
        from sketches.groups.store import GroupStore

        groups = GroupStore.from_bytes(data)
        groups.windows = self._task.windows.dimension if self._task.windows else None
        return groups

    def _path(self, file: File) -> Path:
        """With a leading underscore, so that a folder which holds the cache can be counted."""
        folders = options_for(file, self._options).folders
        key = repr((self._settings, identity(file.path), label(file.path), folders))
        return self._folder / f"_{hashlib.sha256(key.encode()).hexdigest()[:40]}.entry"
