"""Files that hold a sketch or a set of groups: exactly the bytes of `to_bytes`."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sketches.core.sketch import Sketch, from_bytes
from sketches.encoding.envelope import Kind
from sketches.errors import CorruptError, InputError
from sketches.files.places.paths import Name, Place, identity, is_url, label

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups

Counted: TypeAlias = "Sketch | Groups"


def check_destination(name: Name, inputs: Iterable[Place] = ()) -> None:
    """Refuse a place that `save` cannot write to, before any work is done for it."""
    if not isinstance(path := _place(name), Path):
        from sketches.files.places.listings import check_writable

        with _saving_to(path):
            if identity(path) in map(identity, inputs):
                raise InputError("it is one of the files to read, and would be overwritten")
            return check_writable(path)
    target, inputs = Path(os.path.realpath(path)), (p for p in inputs if isinstance(p, Path))
    if str(path) == "-":
        problem = "standard output carries the result; name a file"
    elif path.is_dir():
        problem = "it is a folder; name a file"
    elif _is_stream(path):
        return None
    elif target.exists() and any(other.exists() and target.samefile(other) for other in inputs):
        problem = "it is one of the files to read, and would be overwritten"
    elif not target.parent.is_dir():
        problem = f"there is no folder {target.parent}"
    elif not all(os.access(place, os.W_OK) for place in (target, target.parent) if place.exists()):
        problem = "permission denied"
    else:
        return None
    raise InputError(f"cannot save to {path}: {problem}")


def save(counted: Counted, path: Name) -> None:
    """Whatever happens meanwhile, the file holds either its old content or all of the new."""
    check_destination(path)
    place, data = _place(path), counted.to_bytes()
    with _saving_to(place):
        if not isinstance(place, Path):
            place.store.put(place, data)
        elif _is_stream(place):
            place.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(place)), data)


def _place(name: Name) -> Place:
    if isinstance(name, str) and is_url(name):
        from sketches.files.places.urls import parse

        return parse(name)
    return Path(name) if isinstance(name, str | os.PathLike) else name


@contextmanager
def _saving_to(place: Place) -> Iterator[None]:
    try:
        yield
    except (OSError, InputError) as error:
        raise InputError(f"cannot save to {place}: {getattr(error, 'strerror', error)}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which a rename would destroy."""
    return path.exists() and not path.is_file()


def _replace(target: Path, data: bytes) -> None:
    # Hidden, so that a glob or a folder given to `merge` never takes in half a file.
    draft = target.with_name(f".distinctly-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _reading(place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label(place)}: {error}") from None


def load_one(path: Place) -> Counted:
    """What `save` or the library wrote. The path `-` is standard input."""
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
        with _reading(path):
            magic = file.read(len(Kind.SKETCH))
        if magic not in (Kind.SKETCH, Kind.GROUPS):  # it may be huge, so read no more of it
            found = "is not a saved sketch" if magic else "is empty, so it holds no sketch"
            raise InputError(
                f"{label(path)} {found}; `distinctly count DATA --save FILE` makes one"
            )
        with _reading(path):
            data = magic + file.read()
    try:
        if magic == Kind.SKETCH:
            return from_bytes(data)
        from sketches.groups.grouped import Groups

        return Groups.from_bytes(data)
    except CorruptError as error:
        raise InputError(f"{label(path)} is damaged or unreadable: {error}") from None
