"""Files that hold a sketch or a set of groups: exactly the bytes of `to_bytes`."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sketches.core.sketch import Sketch, from_bytes
from sketches.encoding.envelope import Kind
from sketches.errors import CorruptError, InputError
from sketches.files.places.paths import Name, label

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups

Counted: TypeAlias = "Sketch | Groups"


def check_destination(name: Name, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that `save` cannot write to, before any work is done for it."""
    path, target = Path(name), Path(os.path.realpath(name))
    if str(path) == "-":
        problem = "standard output carries the result; name a file"
    elif path.is_dir():
        problem = "it is a folder; name a file"
    elif _is_stream(path):
        return
    elif target.exists() and any(other.exists() and target.samefile(other) for other in inputs):
        problem = "it is one of the files to read, and would be overwritten"
    elif not target.parent.is_dir():
        problem = f"there is no folder {target.parent}"
    elif not all(os.access(place, os.W_OK) for place in (target, target.parent) if place.exists()):
        problem = "permission denied"
    else:
        return
    raise InputError(f"cannot save to {path}: {problem}")


def save(counted: Counted, path: Name) -> None:
    """Whatever happens meanwhile, the file holds either its old content or all of the new."""
    check_destination(path)
    path, data = Path(path), counted.to_bytes()
    try:
        if _is_stream(path):
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"cannot save to {path}: {error.strerror}") from None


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


def load_one(path: Path) -> Counted:
    """What `save` or the library wrote. The path `-` is standard input."""
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
        magic = file.read(len(Kind.SKETCH))
        if magic not in (Kind.SKETCH, Kind.GROUPS):  # it may be huge, so read no more of it
            found = "is not a saved sketch" if magic else "is empty, so it holds no sketch"
            raise InputError(
                f"{label(path)} {found}; `distinctly count DATA --save FILE` makes one"
            )
        data = magic + file.read()
    try:
        if magic == Kind.SKETCH:
            return from_bytes(data)
        from sketches.groups.grouped import Groups

        return Groups.from_bytes(data)
    except CorruptError as error:
        raise InputError(f"{label(path)} is damaged or unreadable: {error}") from None
