"""The files in a zip or tar archive, which is read as a folder. Nothing is written to disk."""

import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, Any, cast

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import BLOCK_SIZE, Chunks, Stream
from sketches.files.decoding.compression import (
    compression_of,
    decompress,
    open_zip,
    seekable,
    zip_contents,
)
from sketches.files.locations.names import is_bookkeeping
from sketches.files.locations.paths import Location

MAX_FILES = 100_000
TAR_MAGIC = rb"(?s).{257}ustar(\x0000|  \0)"
_TABLE_LOGS = ("_delta_log", ".hoodie")


class ArchiveError(InputError):
    """It holds files, which are to be read one by one."""


class _Archive:
    """Each thread keeps it open, so that a tar's files, taken in order, are read in one pass."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Archive, (self.location,)

    @property
    def cursor(self) -> "_Cursor":
        if not hasattr(self._local, "cursor"):
            self._local.cursor = _Cursor(self.location)
        cursor: _Cursor = self._local.cursor
        return cursor


class _Cursor:
    def __init__(self, location: Location) -> None:
        self._location, self._stack = location, ExitStack()
        self._rewind()

    def __del__(self) -> None:
        self._stack.close()

    def _rewind(self) -> None:
        self._stack.close()
        self._file: IO[bytes] | None = self._stack.enter_context(self._location.open("rb", 0))
        self._stream, self._at, self.zip = Stream(self._file), 0, None  # type: ignore[arg-type]
        kind = compression_of(self._stream, self._location.name)
        if kind == "zip":
            self.zip = open_zip(seekable(self._stream, self._file, self._stack, in_memory=True))
        elif kind:
            self._stream, self._file = Stream(Chunks(decompress(kind, self._stream))), None

    def entries(self) -> Iterator[tuple[str, int, int]]:
        """Each file's name, place and size."""
        if self.zip:
            infos = enumerate(self.zip.infolist())
            yield from ((i.filename, at, i.file_size) for at, i in infos if not i.is_dir())
            return
        self._at = -1  # the stream is used up
        yield from _tar_entries(self._stream)

    def contents(self, place: int, size: int) -> Iterator[bytes]:
        if self.zip:
            yield from zip_contents(self.zip, self.zip.infolist()[place])
            return
        if not 0 <= self._at <= place:
            self._rewind()
        if self._file is not None and self._file.seekable():
            self._at = self._file.seek(place)
            self._stream = Stream(self._file)  # type: ignore[arg-type]
        while self._at < place + size:
            wanted = min((place if self._at < place else place + size) - self._at, BLOCK_SIZE)
            if len(chunk := self._stream.read(wanted) or b"") < wanted:
                raise InputError("the tar archive is cut off. Fetch it again.")
            self._at += wanted
            if self._at > place:
                yield chunk


def _tar_entries(stream: Stream) -> Iterator[tuple[str, int, int]]:
    import tarfile

    class Strict(tarfile.TarInfo):
        """tarfile takes a damaged header, or none, for the end of the archive."""

        @classmethod
        def fromtarfile(cls, tar: tarfile.TarFile) -> Any:
            try:
                return super().fromtarfile(tar)
            except tarfile.EOFHeaderError:  # type: ignore[attr-defined]
                raise
            except tarfile.HeaderError as error:
                raise tarfile.ReadError(error) from None

    try:
        with tarfile.open(
            fileobj=cast(IO[bytes], stream), mode="r|", bufsize=1 << 16, tarinfo=Strict
        ) as tar:
            for entry in tar:
                if entry.issparse():
                    raise InputError(f"its file {entry.name!r} is sparse. Extract it first.")
                if entry.isfile():  # a link repeats another, or leads outside
                    yield entry.name, entry.offset_data, entry.size
            # Reading to the end also checks the checksum of its compression.
            while rest := tar.fileobj.read(BLOCK_SIZE):
                if rest.strip(b"\0"):
                    raise InputError("more follows the end of the tar archive. Extract it first.")
    except tarfile.TarError as error:
        raise InputError(
            f"the tar archive is damaged or cut off ({error}). Fetch it again."
        ) from None


@dataclass(frozen=True)
class Member:
    """A file in an archive. Like a path, it has a `name` and can be opened."""

    archive: _Archive
    key: str  # its path within the archive
    place: int
    size: int

    def __str__(self) -> str:
        return f"{self.archive.location}/{self.key}"

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    def open(self, mode: str = "rb", buffering: int = 0) -> IO[bytes]:
        return cast(IO[bytes], Stream(Chunks(self.archive.cursor.contents(self.place, self.size))))


def is_data(name: str) -> bool:
    """As in a folder, hidden files and the likes of _SUCCESS are not."""
    return not any(is_bookkeeping(part) for part in name.split("/") if part not in (".", ".."))


def members_of(location: Location) -> list[Member]:
    """In their stored order."""
    archive, members = _Archive(location), dict[str, Member]()
    for number, (name, place, size) in enumerate(archive.cursor.entries()):
        if number >= MAX_FILES:
            raise InputError(f"the archive holds more than {MAX_FILES:,} files, the limit.")
        if any(part in _TABLE_LOGS for part in name.split("/")) or re.search(
            r"metadata/.*\.metadata\.json", name
        ):
            raise InputError(
                "it holds a table whose files also have deleted rows. Extract it first."
            )
        if is_data(name):
            key = name.removeprefix("./").lstrip("/")
            members[key] = Member(archive, key, place, size)  # a later one replaces it, as on disk
    if not members:
        raise InputError("the archive has no files to read.")
    return sorted(members.values(), key=lambda member: member.place)
