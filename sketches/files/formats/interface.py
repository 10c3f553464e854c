"""What a format must offer: its module's `inspect(opened, options)` gives one of these readers.

`inspect` reads no more than the head or the footer, and gives None for a file with nothing in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import IO

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import Spelling
from sketches.files.decoding.byte_streams import Chunks, Stream, expect, without_last_lines
from sketches.files.formats.split_points import find_cuts
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.scanner import Dialect

# The end of a text is looked at for footers, so it is not cut.
TAIL_SIZE = 1 << 12

# Some of a file, in the reader's own units, and its size in stored bytes.
Part = tuple[range, int]


class Reader:
    """All that is known of a file from its head. It is pickled for Dask workers."""

    options: ReadOptions
    selection: Selection
    spellings: Mapping[int, Sequence[Spelling]]  # for columns of the selection
    notes: tuple[str, ...] = ()
    warnings: tuple[ReadWarning, ...] = ()
    guesses_parts = False

    @property
    def columns(self) -> tuple[str, ...]:
        """The counted ones, as the file spells them."""
        return self.selection.names[: self.selection.counted]


class FolderReader(Reader, ABC):
    """A table of many files, which its own library finds and reads."""

    @abstractmethod
    def read(self, context: ReadContext) -> Iterator[Batch]: ...


class FileReader(Reader, ABC):
    @abstractmethod
    def split(self, file: IO[bytes], origin: int, end: int, size: int) -> list[Part]:
        """Parts of about `size` stored bytes. The contents lie from `origin` to `end`."""

    @abstractmethod
    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]: ...

    @abstractmethod
    def read_whole(self, opened: Opened, context: ReadContext) -> Iterator[Batch]:
        """For a file that was not split, which may be compressed or a pipe."""


class BinaryReader(FileReader):
    """A format made of runs of rows that are found from a footer, such as row groups."""

    @property
    @abstractmethod
    def run_sizes(self) -> list[int]:
        """The stored bytes of each run."""

    def split(self, file: IO[bytes], origin: int, end: int, size: int) -> list[Part]:
        parts, first, stored, sizes = [], 0, 0, self.run_sizes
        for stop, run_size in enumerate(sizes, 1):
            stored += run_size
            if stored >= size or stop == len(sizes):
                parts.append((range(first, stop), stored))
                first, stored = stop, 0
        return parts

    def read_whole(self, opened: Opened, context: ReadContext) -> Iterator[Batch]:
        assert opened.file is not None
        return self.read_part(opened.file, range(len(self.run_sizes)), context)


class TextReader(FileReader):
    """A format of lines. Its parts are ranges of bytes."""

    dialect: Dialect
    offset: int  # of the first row of data
    guesses_parts = True

    @property
    def splittable(self) -> bool:
        return True

    @abstractmethod
    def read(
        self, stream: Stream, context: ReadContext, *, is_last: bool, may_be_western: bool
    ) -> Iterator[Batch]:
        """The stream starts at a row, and with `is_last` it reaches the end of the data."""

    def split(self, file: IO[bytes], origin: int, end: int, size: int) -> list[Part]:
        if not self.splittable:
            return []
        start = origin + self.offset
        cuts = [start, *find_cuts(file, start, end - TAIL_SIZE, size, self.dialect), end]
        return [(range(a, b), b - a) for a, b in pairwise(cuts)]

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        is_last = file.seek(0, 2) <= part.stop
        expect(file, [[part]])
        file.seek(part.start)
        stream = Stream(file, len(part), context.advance)  # type: ignore[arg-type]
        stream = self._without_footer(stream, needs_all=True) if is_last else stream
        # Only a reading from the start can tell another encoding from a mix of two.
        yield from self.read(stream, context, is_last=is_last, may_be_western=False)
        if file.tell() != part.stop:
            raise InputError("it shrank while it was read.")

    def read_whole(self, opened: Opened, context: ReadContext) -> Iterator[Batch]:
        opened.raw.advance = context.advance
        opened.contents.skip(self.offset)
        stream = self._without_footer(opened.contents, needs_all=False)
        return self.read(stream, context, is_last=True, may_be_western=not opened.knows_encoding)

    def _without_footer(self, stream: Stream, needs_all: bool) -> Stream:
        if not (lines := self.options.skip_footer):
            return stream
        return Stream(Chunks(without_last_lines(stream, lines, needs_all=needs_all)))


def skip_lines(stream: Stream, lines: int) -> int:
    """Where the text starts that follows so many lines."""
    for head, final in stream.heads() if lines else ():
        found = head.splitlines(keepends=True)
        if final or len(found) > lines:
            return sum(map(len, found[:lines]))
    return 0
