"""Files that hold a sketch or a set of groups: the bytes of `to_bytes`, or a Parquet table."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sketches.core.sketch import Sketch, from_bytes
from sketches.encoding.envelope import Kind
from sketches.errors import CorruptError, InputError
from sketches.files.formats import FORMATS
from sketches.files.locations.names import is_url
from sketches.files.locations.paths import File, Location, Name, identity, label
from sketches.files.locations.urls import parse
from sketches.messages import Advice, FileName, OptionName

if TYPE_CHECKING:
    from sketches.groups.grouped import Groups

Counted: TypeAlias = "Sketch | Groups"


DRAFTS = ".distinctly-*.tmp"


def check_destination(name: Name, inputs: Iterable[Location] = (), table: bool = False) -> None:
    """Refuse a place that `save` cannot write to, before any work is done for it."""
    path = place_of(name)
    if table and not path.name.lower().endswith(FORMATS["parquet"].suffixes):
        raise InputError(f"cannot save to {path}: a table is Parquet, so end its name in .parquet")
    if not isinstance(path, Path):
        from sketches.files.locations.listings import check_writable

        with saving_to(path):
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


def save(counted: Counted, path: Name, *, table: bool = False) -> None:
    """Store a sketch or groups, atomically: the file holds its old content or all of the new.

    Args:
        counted: The sketch or the groups.
        path: A path or a URL.
        table: Write a Parquet file with a row for each group, which SQL can query.

    Raises:
        InputError: The place cannot be written to.

    Example:
        >>> sketches.save(sketches.count({"user": ["ann", "bob"]}), "users.sketch")
        >>> sketches.load("users.sketch").estimate()
        2.0
    """
    check_destination(path, table=table)
    if table:
        from sketches.files.sketch_tables import to_parquet
    place, data = place_of(path), to_parquet(counted) if table else counted.to_bytes()
    with saving_to(place):
        if not isinstance(place, Path):
            place.store.put(place, data)
        elif _is_stream(place):
            place.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(place)), data)


def place_of(name: Name) -> Location:
    if isinstance(name, str) and is_url(name):
        return parse(name)
    return Path(name) if isinstance(name, str | os.PathLike) else name


@contextmanager
def saving_to(place: Location) -> Iterator[None]:
    try:
        yield
    except (OSError, InputError) as error:
        raise InputError(f"cannot save to {place}: {getattr(error, 'strerror', error)}") from None


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which a rename would destroy."""
    return path.exists() and not path.is_file()


def draft_in(folder: Path) -> Path:
    """Hidden, so that a glob or a folder given to `merge` never takes in half a file."""
    return folder / DRAFTS.replace("*", os.urandom(8).hex())


def _replace(target: Path, data: bytes) -> None:
    draft = draft_in(target.parent)
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
        _sync_folder(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """So that the new name outlasts a power cut. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def load_one(file: File, asked: Sequence[str] = ()) -> "Counted | None":
    """What `save` or the library wrote; None for a table without sketches. `-` is standard input.

    `asked` names the dimensions that a table may take from its `key=value` folders.
    """
    path, depth = file
    try:
        with ExitStack() as stack:
            stored = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            magic = stored.read(len(Kind.SKETCH))
            if magic in (Kind.SKETCH, Kind.GROUPS):
                return _from_bytes(magic + stored.read())
            if magic and b"PAR1".startswith(magic):
                from sketches.files.locations.folders import folder_columns
                from sketches.files.sketch_tables import from_parquet

                whole = stored if stored.seekable() else io.BytesIO(magic + stored.read())
                return from_parquet(whole, folder_columns(path, depth or 0), asked)
    except CorruptError as error:
        raise InputError(FileName(label(path)), " is damaged or unreadable: ", error) from None
    except (ValueError, TypeError) as error:
        raise InputError(FileName(label(path)), ": ", error) from None
    # It may be huge, so no more of it was read.
    found = "is not a saved sketch" if magic else "is empty, so it holds no sketch"
    raise InputError(
        FileName(label(path)),
        f" {found}.",
        Advice("A count with ", OptionName("save"), " makes one."),
    )


def _from_bytes(data: bytes) -> Counted:
    if data.startswith(Kind.SKETCH):
        return from_bytes(data)
    from sketches.groups.grouped import Groups

    return Groups.from_bytes(data)
