"""An object as a file: read in any order, in few requests and in bounded memory.

A reader that knows what it will read says so with `expect`, and those bytes are fetched ahead, and
no others. Any other read fetches a block, which grows for as long as reads follow each other.
"""

import io
import os
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, NamedTuple

from sketches.errors import InputError
from sketches.files.locations.names import format_named
from sketches.files.locations.objects import RemoteObject, in_parallel

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PIECE_SIZE = 1 << 21
_AHEAD_SIZE = 2 * PIECE_SIZE
_AHEAD_PIECES = 8
_MIN_PIECE_SIZE = 1 << 16
_ALL_COLUMNS_SIZE = 1 << 25
_BLOCK_SIZE = 1 << 16  # enough for most footers
_SMALL_SIZE = 1 << 17
_MAGIC_SIZE = 1 << 10
_GAP_SIZE = 1 << 12  # bytes between two ranges that cost less than another request


class _Piece(NamedTuple):
    start: int
    stop: int
    first_step: int
    last_step: int
    continues: bool  # the range of the piece before it


def head_size(url: RemoteObject) -> int:
    """What to fetch first: enough to tell the format, and for text its header."""
    is_large = url.version is None or url.size > _SMALL_SIZE
    return _MAGIC_SIZE if is_large and format_named(url.name) in ("parquet", "orc") else _SMALL_SIZE


class RangedFile(io.RawIOBase):
    def __init__(self, url: RemoteObject, fetch: Callable[[RemoteObject, int, int], bytes]) -> None:
        self._url, self._fetch, self._size, self._at = url, fetch, url.size, 0
        self._block = 0, b""  # the last that was fetched unexpectedly, with its offset
        self._pieces: list[_Piece] = []
        self._coming: dict[int, Future[bytes]] = {}
        self._asked: set[int] = set()  # a piece is fetched ahead only once
        self._threads = ThreadPoolExecutor(_AHEAD_PIECES)
        self._failure: InputError | None = None
        self._keeps = True  # what is read before anything is expected: heads and footers

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if (at := offset + (0, self._at, self._size)[whence]) < 0:
            raise OSError("a seek before the start")
        self._at = at
        return at

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view, filled = memoryview(buffer).cast("B"), 0
        wanted = min(len(view), self._size - self._at)
        while filled < wanted:
            start, data = self._around(self._at, wanted - filled, is_first=not filled)
            part = memoryview(data)[self._at - start :][: wanted - filled]
            view[filled : filled + len(part)] = part
            filled += len(part)
            self._at += len(part)
        return filled

    def readall(self) -> bytes:
        self.expect([[range(self._at, self._size)]])
        return self.read(max(self._size - self._at, 0))

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.close()
        if self._failure and isinstance(error, InputError):  # a library may have called it damage
            raise self._failure from None

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._coming, self._block = {}, (0, b"")
        super().close()

    def expect(self, steps: Iterable[Collection[range]]) -> None:
        """The steps are read in turn, and a step's ranges side by side, each from its start."""
        self._pieces, self._coming, self._asked, self._keeps = [], {}, set(), False
        for step, ranges in enumerate(steps):
            size = min(max(_ALL_COLUMNS_SIZE // max(len(ranges), 1), _MIN_PIECE_SIZE), PIECE_SIZE)
            for wanted in sorted(ranges, key=lambda wanted: wanted.start):
                self._plan(*self._not_kept(wanted), step, size)

    def windows(self, offsets: Iterable[int], size: int) -> Iterator[bytes]:
        def window(at: int) -> bytes:
            return self._fetch(self._url, at, min(at + size, self._size))

        return in_parallel(window, offsets)

    def _not_kept(self, wanted: range) -> tuple[int, int]:
        start, stop = wanted.start, min(wanted.stop, self._size)
        for at, data in sorted(self._url.kept, key=lambda block: block[0]):
            if at <= start < at + len(data):
                start = at + len(data)
            elif at < stop <= at + len(data):
                stop = at
        return start, stop

    def _plan(self, start: int, stop: int, step: int, size: int) -> None:
        last = self._pieces[-1] if self._pieces else _Piece(-size, -size, 0, 0, True)
        if start < last.stop or start >= stop:
            return  # out of order, it is fetched when it is read
        if start - last.stop <= _GAP_SIZE and stop - last.start <= size and not last.continues:
            self._pieces[-1] = last._replace(stop=stop, last_step=step)
        else:
            cuts = range(start, stop, size)
            self._pieces += [
                _Piece(at, min(at + size, stop), step, step, at > start) for at in cuts
            ]

    def _around(self, at: int, size: int, is_first: bool) -> tuple[int, bytes]:
        """Bytes that include the one at `at`, and their offset."""
        # Readers that fall back on another take an error for damage, and so would ask again.
        if self._failure:
            raise self._failure
        for start, data in (self._block, *self._url.kept):
            if start <= at < start + len(data):
                return start, data
        index = bisect_right(self._pieces, at, key=lambda piece: piece.start) - 1
        try:
            if index >= 0 and at < self._pieces[index].stop:
                return self._pieces[index].start, self._piece(index, is_first)
            return self._unexpected(at, size)
        except InputError as error:
            self._failure = error
            raise

    def _piece(self, index: int, is_first: bool) -> bytes:
        pieces, coming = self._pieces, self._coming
        # A read that runs on into this piece may be a look ahead, and be followed by a step back.
        needed = index if is_first or not pieces[index].continues else index - 1
        if pieces[needed].continues:
            coming.pop(needed - 1, None)
        for other in [o for o in coming if pieces[o].last_step < pieces[index].first_step]:
            del coming[other]
        self._ask(index)
        ahead = 0
        for later in range(index + 1, min(index + 1 + _AHEAD_PIECES, len(pieces))):
            ahead += pieces[later].stop - pieces[later].start
            if ahead > _AHEAD_SIZE:
                break
            if later not in self._asked:
                self._ask(later)
        return coming[index].result()

    def _ask(self, index: int) -> None:
        if index not in self._coming:
            start, stop = self._pieces[index][:2]
            self._coming[index] = self._threads.submit(self._fetch, self._url, start, stop)
            self._asked.add(index)

    def _unexpected(self, at: int, size: int) -> tuple[int, bytes]:
        before, last = self._block
        start, end = at, self._size
        if self._size <= _SMALL_SIZE or at < head_size(self._url):
            start, size = 0, max(at + size, head_size(self._url))
        elif at >= end - _BLOCK_SIZE:
            start, size = end - _BLOCK_SIZE, _BLOCK_SIZE
        elif last and at == before + len(last):
            size = max(size, min(4 * len(last), PIECE_SIZE))
        stop = start + (size if start == 0 else max(size, _BLOCK_SIZE))
        for other, data in (self._block, *self._url.kept):
            if at < other < stop:
                stop = other
            elif start < other + len(data) <= at:
                start = other + len(data)
        self._block = start, self._fetch(self._url, start, min(stop, end))
        if self._keeps and (start < _SMALL_SIZE or stop >= end - _BLOCK_SIZE):
            self._url.keep(*self._block)
        return self._block
