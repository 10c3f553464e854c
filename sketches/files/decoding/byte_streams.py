"""Byte streams that can be looked into before they are read, and read in blocks of whole rows."""

import io
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING, Protocol

from sketches.errors import InputError
from sketches.messages import Advice, Hint, LineNumber, Message

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Small enough to be still in the cache when it is scanned and hashed, and large enough that threads
# seldom wait for each other's turn in the interpreter.
BLOCK_SIZE = 1 << 20
MAX_ROW_SIZE = 1 << 26
_HEAD_SIZE = 1 << 16

Advance = Callable[[int], None]


class Readable(Protocol):
    def readinto(self, buffer: memoryview, /) -> int | None: ...


class Stream(io.RawIOBase):
    """At most `limit` bytes of a source. Reads are short only at the end, unless it is live.

    A live stream gives what has arrived, and waits only while there is nothing.
    """

    def __init__(
        self,
        source: Readable,
        limit: int | None = None,
        advance: Advance | None = None,
        is_live: bool = False,
    ) -> None:
        self._source = source
        self._limit = limit
        self._peeked = b""
        self.advance, self.is_live = advance, is_live

    def readable(self) -> bool:
        return True

    @property
    def has_ended(self) -> bool:
        """Whether it is known that nothing more will be read."""
        return self._limit == 0 and not self._peeked

    def decoded(self, chunks: Iterator[bytes]) -> "Stream":
        """A stream of what is made of this one's chunks."""
        return Stream(Chunks(chunks), is_live=self.is_live)

    def peek(self, size: int) -> bytes:
        if not (self.is_live and self._peeked):
            self._peek_further(max(size, _HEAD_SIZE) if self.is_live else size)
        return self._peeked[:size]

    def _peek_further(self, size: int) -> None:
        if size > len(self._peeked):
            more = memoryview(bytearray(size - len(self._peeked)))
            self._peeked += more[: self._fill(more)]

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer)
        size = min(len(view), len(self._peeked))
        view[:size], self._peeked = self._peeked[:size], self._peeked[size:]
        if not (self.is_live and size):
            size += self._fill(view[size:])
        if self.advance:
            self.advance(size)
        return size

    def heads(self) -> Iterator[tuple[bytes, bool]]:
        """Ever longer looks at the start, each with whether it is all there is."""
        size = _HEAD_SIZE
        while len(head := self.peek(size)) == size or (self.is_live and self._limit != 0):
            yield head, False
            if len(head) >= MAX_ROW_SIZE:
                raise _too_long("it starts with")
            size *= 4 if len(head) == size else 1
            self._peek_further(size)
        yield head, True

    def skip(self, size: int) -> None:
        self.readinto(bytearray(size))

    def chunks(self) -> Iterator[bytes]:
        while chunk := self.read(BLOCK_SIZE):
            yield chunk

    def _fill(self, view: memoryview) -> int:
        view, filled = view[: self._limit], 0
        while filled < len(view):
            size = self._source.readinto(view[filled:])
            if size is None:
                raise InputError("it is a pipe that does not wait for data; pass it through cat")
            if not size:
                self._limit = 0  # a terminal would wait for a second end of input
                return filled
            filled += size
            if self.is_live:
                break
        if self._limit is not None:
            self._limit -= filled
        return filled


class Chunks:
    """Makes a source of an iterator of bytes."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readinto(self, buffer: memoryview, /) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size


class RowBuffer:
    """The unread part of a stream, a block at a time, in one buffer that is used again."""

    def __init__(self, stream: Stream, size: int = 0) -> None:
        self._stream = stream
        self.size = min(max(size, BLOCK_SIZE), MAX_ROW_SIZE)  # at first
        # Clearing a whole block would take longer than reading a small file.
        if not stream.is_live and (known := len(stream.peek(_HEAD_SIZE))) < _HEAD_SIZE:
            self.size = min(self.size, known + 1)
        self._buffer = memoryview(bytearray(self.size))
        self.data = self._buffer[:0]
        self.final = False  # whether `data` reaches the end of the stream

    def consume(self, size: int) -> None:
        self.data = self.data[size:]

    def rest(self) -> Iterator[bytes]:
        yield bytes(self.data)
        yield from self._stream.chunks()

    def refill(self, line: int) -> None:
        """Read on after `data`, which is the start of a row that begins on `line`."""
        kept = len(self.data)
        if kept >= MAX_ROW_SIZE:
            raise _too_long(Message(LineNumber(line), " starts"))
        if kept > len(self._buffer) // 2:
            self._buffer = memoryview(bytearray(min(2 * len(self._buffer), MAX_ROW_SIZE)))
        self._buffer[:kept] = self.data
        size = kept + self._stream.readinto(self._buffer[kept:])
        self.data = self._buffer[:size]
        self.final = self._stream.has_ended if self._stream.is_live else size < len(self._buffer)


def expect(file: IO[bytes], steps: Iterable[Collection[range]]) -> None:
    """Tell a file that lies behind a network what will be read of it. See `RangedFile.expect`."""
    if hasattr(file, "expect"):
        file.expect(steps)


def windows(file: IO[bytes], offsets: Iterable[int], size: int) -> Iterator[bytes]:
    """So many bytes from each offset. Over a network, several are fetched at once."""
    if hasattr(file, "windows"):
        yield from file.windows(offsets, size)
        return
    for offset in offsets:
        file.seek(offset)
        yield file.read(size)


def without_last_lines(stream: Stream, lines: int, *, needs_all: bool) -> Iterator[bytes]:
    """Blank lines at the very end are not counted. With `needs_all`, too few are an error."""
    held, is_enough = b"", False
    for chunk in stream.chunks():
        held += chunk
        start = start_of_last_lines(held, lines)
        yield held[:start]
        held, is_enough = held[start:], is_enough or start > 0
    if needs_all and not is_enough:
        raise InputError("its footer starts before its last part.")


def start_of_last_lines(text: bytes, lines: int) -> int:
    kept = text.rstrip()
    return sum(map(len, kept.splitlines(keepends=True)[:-lines])) if lines else len(text)


def read_ahead(chunks: Iterator[bytes], stack: ExitStack) -> Iterator[bytes]:
    """Make each chunk on a second thread, which `stack` ends, while the last one is being used."""
    from concurrent.futures import ThreadPoolExecutor

    thread = stack.enter_context(ThreadPoolExecutor(1))
    coming = thread.submit(next, chunks, None)
    while (chunk := coming.result()) is not None:
        coming = thread.submit(next, chunks, None)
        yield chunk


def _too_long(place: str) -> InputError:
    return InputError(
        place,
        f" a row of more than {MAX_ROW_SIZE >> 20} MiB, the limit.",
        Advice("If a quote is left open there, pass ", Hint(quote="none"), "."),
    )
