"""A folder to which any number of writers add tables of sketches, with no lock.

A part is named by its digest and never changes. It is deleted only once a part that holds all of
it has been written. Merging is idempotent, so a part that is written or read twice does no harm.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

from sketches.core.seed import Seed
from sketches.errors import IncompleteError, InputError
from sketches.files import saved
from sketches.files.locations.names import is_bookkeeping
from sketches.files.locations.paths import File, Location, Name, for_each, identity
from sketches.files.saved import Counted
from sketches.files.shapes import Shape
from sketches.messages import Advice, FileName, OptionName

_Read = TypeVar("_Read")

_PART = re.compile(r"part-[0-9a-f]{32}\.parquet")
_MOST_LISTINGS = 100
_TRIES_OF_A_PART = 3  # one that is deleted may be written again
_ABANDONED_AFTER = 24 * 3600  # seconds, for the draft of a writer that was killed


def is_part(location: Location) -> bool:
    return _PART.fullmatch(location.name) is not None


def require_idempotent(seed: Seed, option: str) -> None:
    if not (seed.traits.mergeable and seed.traits.idempotent and seed.traits.history_independent):
        raise InputError(
            OptionName(option),
            " needs sketches that may be merged twice and in any order, "
            f"and those of {seed.algorithm} may not.",
        )


class _MisfitError(InputError):
    pass


class SketchFolder:
    def __init__(self, name: Name) -> None:
        self._root = root = saved.place_of(name)
        self._fitting: set[str] = set()  # the parts that are known to merge with ours
        if not isinstance(root, Path) and root.signed:
            raise InputError(FileName(str(root)), ": a web server has no folders to add to.")

    def __str__(self) -> str:
        return str(self._root)

    def check(self, empty: Counted, inputs: Sequence[Location] = ()) -> None:
        """Refuse what `add` would, before any work is done for it."""
        require_idempotent(empty.seed, "into")
        if (windows := Shape.of(empty).windows) and windows.is_rolled:
            raise InputError(
                OptionName("into"),
                " takes plain windows, which merge with any others.",
                Advice("Give ", OptionName("rolling"), " when the folder is merged."),
            )
        if any(
            is_part(one) and identity(one) == identity(self._location(one.name)) for one in inputs
        ):
            raise InputError(FileName(str(self)), ": its parts are among the files to count.")
        self._make()
        saved.check_destination(self._location("part.parquet"), table=True)
        self._require_fit(empty)

    def add(self, counted: Counted) -> Location:
        self.check(counted)
        known = set(self._fitting)
        part = self._write(counted)
        try:
            self._require_fit(counted)  # another writer may have started at the same moment
        except _MisfitError:
            if part.name not in known:
                self._delete(part)
            raise
        return part

    def compact(self, unite: Callable[[Iterable[tuple[str, Counted]]], "Counted | None"]) -> None:
        """`unite` merges the parts, which come with their names. Other files are left alone."""
        merged: list[Location] = []

        def parts() -> Iterator[tuple[str, Counted]]:
            for file, part in read_all(self._parts, saved.load_one):
                if part is not None:
                    require_idempotent(part.seed, "compact")
                    merged.append(file.path)
                    yield str(file.path), part

        if isinstance(self._root, Path) and not self._root.is_dir():
            raise InputError(
                OptionName("compact"), " takes folders, and ", FileName(str(self)), " is none."
            )
        union = unite(parts())
        if union is not None and len(merged) > 1:
            whole = self._write(union)
            for old in merged:
                if old.name != whole.name:
                    self._delete(old)
        if isinstance(self._root, Path):
            for draft in self._root.glob(saved.DRAFTS):
                with suppress(OSError):
                    if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER:
                        draft.unlink()

    def _make(self) -> None:
        if isinstance(self._root, Path):
            with saved.saving_to(self._root):
                self._root.mkdir(parents=True, exist_ok=True)

    def _write(self, counted: Counted) -> Location:
        part = self._location(f"part-{counted.digest()[:32]}.parquet")
        saved.save(counted, part, table=True)
        self._fitting.add(part.name)
        return part

    def _require_fit(self, counted: Counted) -> None:
        """The parts merge with each other, so one that is new to us stands for all."""

        def some_new_part() -> list[File]:
            new = [file for file in self._files() if file.path.name not in self._fitting]
            unseen[:] = [file.path.name for file in new]
            return new[:1]

        unseen: list[str] = []
        for _, theirs in read_all(some_new_part, Shape.stored, lists_twice=False):
            if theirs and (difference := theirs.difference(Shape.of(counted))):
                raise _MisfitError(
                    FileName(str(self)),
                    f": what it holds has {difference}.",
                    Advice("Count into another folder."),
                )
        self._fitting.update(unseen)

    def _parts(self) -> list[File]:
        return [file for file in self._files() if is_part(file.path)]

    def _files(self) -> list[File]:
        """Those right in it."""
        root = self._root
        if isinstance(root, Path):
            with saved.saving_to(root):
                found: list[Location] = [p for p in sorted(root.iterdir()) if not p.is_dir()]
        else:
            objects = root.bucket.entries(root.key.rstrip("/"))[0]
            found = [root.at(key, version=version) for key, version in objects if version.size]
        return [File(one, 0) for one in found if not is_bookkeeping(one.name)]

    def _location(self, name: str) -> Location:
        root = self._root
        return (
            root / name
            if isinstance(root, Path)
            else root.at(f"{root.key.rstrip('/')}/{name}".lstrip("/"))
        )

    def _delete(self, part: Location) -> None:
        with saved.saving_to(part):
            if isinstance(part, Path):
                part.unlink(missing_ok=True)
            else:
                part.bucket.delete(part)


def read_all(
    listing: Callable[[], list[File]], read: Callable[[File], _Read], lists_twice: bool = True
) -> Iterator[tuple[File, _Read]]:
    """Each file with what is read of it, also while parts are being compacted.

    A part that has gone is within a newer one, which the next listing shows. A listing is not
    atomic, and may miss both, so a folder of parts is always listed a second time.
    """

    def attempt(file: File) -> tuple[_Read | None, Exception | None]:
        try:
            return read(file), None
        except (InputError, OSError) as error:
            if not is_part(file.path) or failures[identity(file.path)] >= _TRIES_OF_A_PART:
                raise
            return None, error

    done, failures = set[str](), Counter[str]()
    for number in range(_MOST_LISTINGS):
        files = listing()
        is_settled = number > 0 or not (lists_twice and any(is_part(file.path) for file in files))
        new = [file for file in files if identity(file.path) not in done]
        for file, (found, error) in zip(
            new, for_each(attempt, new, [f.path for f in new], 8), strict=True
        ):
            if error:
                failures[identity(file.path)] += 1
                is_settled = False
            else:
                done.add(identity(file.path))
                yield file, cast(_Read, found)
        if is_settled:
            return
    raise IncompleteError("the folder's parts are replaced faster than they can be read.")
