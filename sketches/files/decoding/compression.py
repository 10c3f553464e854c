"""Decompressing, by a file's first bytes. A damaged archive is never read as a short one."""

import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Protocol

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import BLOCK_SIZE, Stream
from sketches.files.locations.names import COMPRESSED_SUFFIXES

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_HELD_SIZE = 1 << 30  # of a file in an archive that cannot be read from its start to its end


class _Member(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # pzstd starts with a skippable frame
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "lz4": rb"\x04\x22\x4d\x18",
    "snappy": rb"\xff\x06\0\0sNaPpY",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_MAGIC_SIZE = 10


def compression_of(stream: Stream, name: str) -> str | None:
    head = stream.peek(_MAGIC_SIZE)
    for kind, magic in _MAGIC.items():
        if re.match(magic, head):
            return kind
    suffix = name.lower().rpartition(".")[2]
    if suffix in ("lz4", "snappy") and head[:1] == b"\0":  # the top byte of a block's size
        return f"Hadoop {suffix}"
    if not head and suffix in ("lz4", "snappy"):
        return None
    # Longer files with such a name are read as they are: browsers decompress without renaming.
    if len(head) < _MAGIC_SIZE and name.lower().endswith(COMPRESSED_SUFFIXES):
        raise InputError(f"the archive is cut off after {len(head)} bytes. Fetch it again.")
    return None


def decompress(kind: str, stream: Stream) -> Iterator[bytes]:
    """For any kind but zip."""
    if kind in _DECOMPRESSORS:
        return _checked(kind, _DECOMPRESSORS[kind](stream))
    from sketches.files.decoding import blockwise

    if kind.startswith("Hadoop"):
        return _checked(kind, blockwise.hadoop_blocks(stream, kind.split()[1]))
    frames = blockwise.lz4_frames if kind == "lz4" else blockwise.snappy_frames
    return _checked(kind, frames(stream))


def open_zip(file: IO[bytes]) -> "ZipFile":
    import zipfile

    try:
        return zipfile.ZipFile(file)
    except (zipfile.BadZipFile, UnicodeError, NotImplementedError) as error:
        raise _damaged("zip", 0, error) from None


def zip_contents(
    archive: "ZipFile", info: "ZipInfo", advance: Callable[[int], None] | None = None
) -> Iterator[bytes]:
    """Of one of its files. `advance` is told of the stored bytes."""

    def chunks() -> Iterator[bytes]:
        try:
            contents = archive.open(info)
        except (RuntimeError, UnicodeError) as error:  # a password, or a method such as Deflate64
            raise InputError(
                f"the zip archive cannot be read ({error}). Extract it first."
            ) from None
        with contents:
            while chunk := contents.read(BLOCK_SIZE):
                if advance:
                    advance(len(chunk) * info.compress_size // info.file_size)
                yield chunk

    return _checked("zip", chunks())


def seekable(
    stream: Stream, file: IO[bytes] | None, stack: ExitStack, in_memory: bool = False
) -> IO[bytes]:
    """`file` if it can be read in any order, or else a temporary copy of `stream`."""
    if file is not None and file.seekable():
        return file
    if in_memory:
        held = io.BytesIO()
        for chunk in stream.chunks():
            held.write(chunk)
            check_held_size(held.tell())
        return held
    import tempfile

    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(stream.chunks())
    return copy


def check_held_size(size: int) -> None:
    if size > MAX_HELD_SIZE:
        limit = f"{MAX_HELD_SIZE >> 20:,} MiB"
        raise InputError(
            f"it must be held in memory, and is past the limit of {limit}. Extract it first."
        )


def _checked(kind: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    import lzma
    import zipfile
    import zlib

    size = 0
    try:
        for chunk in chunks:
            size += len(chunk)
            yield chunk
    except (EOFError, OSError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
        raise _damaged(kind, size, error) from None


def _damaged(kind: str, size: int, error: Exception) -> InputError:
    place = f" after about {size:,} decompressed bytes" if size else ""
    return InputError(f"the {kind} archive is damaged or cut off{place} ({error}). Fetch it again.")


def _gzip(stream: Stream) -> Iterator[bytes]:
    try:
        from isal.igzip import IGzipFile as GzipFile
        from isal.isal_zlib import error as damage
    except ImportError:  # it has no build for some processors
        from gzip import GzipFile  # type: ignore[assignment]
        from zlib import error as damage  # type: ignore[assignment]

    try:
        with GzipFile(fileobj=stream, mode="rb") as file:  # type: ignore[no-untyped-call]
            yield from iter(lambda: file.read(BLOCK_SIZE), b"")
    except damage as error:  # type: ignore[misc]
        raise OSError(error) from None


def _zstd(stream: Stream) -> Iterator[bytes]:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    # The default refuses what zstd's long mode writes. Memory is taken only as a frame asks for it.
    options = {int(zstd.DecompressionParameter.window_log_max): 31 if sys.maxsize > 2**32 else 30}
    try:
        yield from _members(stream, lambda: zstd.ZstdDecompressor(options=options))
    except zstd.ZstdError as error:
        raise OSError(error) from None


def _bz2(stream: Stream) -> Iterator[bytes]:
    from bz2 import BZ2Decompressor

    return _members(stream, BZ2Decompressor)


def _xz(stream: Stream) -> Iterator[bytes]:
    from lzma import FORMAT_XZ, LZMADecompressor

    return _members(stream, lambda: LZMADecompressor(FORMAT_XZ))


def _members(stream: Stream, start: Callable[[], _Member]) -> Iterator[bytes]:
    """Members laid end to end. bz2.open and lzma.open drop a damaged one without a word."""
    member = start()
    for data in stream.chunks():
        while data or not (member.eof or member.needs_input):
            if member.eof:
                if not (data := data.lstrip(b"\0")):  # padding
                    break
                member = start()
            yield member.decompress(data, BLOCK_SIZE)
            data = member.unused_data
    if not member.eof:
        raise EOFError("it ends before its end marker")


_DECOMPRESSORS = {"gzip": _gzip, "zstd": _zstd, "bz2": _bz2, "xz": _xz}
