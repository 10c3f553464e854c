"""What a format must offer: its module's `inspect(opened, options)` gives one of these readers.

`inspect` reads no more than the head or the footer, and gives None for a file with nothing in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import IO

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.formats.cuts import find_cuts
from sketches.files.opening import Opened
from sketches.files.packing.byte_streams import Advance, Stream
from sketches.files.reading import ReadOptions
from sketches.kernels.definitions.scanner import Dialect

# Some of a file, in the reader's own units, and its size in stored bytes.
Part = tuple[range, int]


class Reader(ABC):
    """All that is known of a file from its head. It is pickled for Dask workers."""

    options: ReadOptions
    notes: tuple[str, ...] = ()
    guesses_parts = False

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]:
        """The counted ones, as the file spells them."""

    @abstractmethod
    def split(self, file: IO[bytes], origin: int, end: int, size: int) -> list[Part]:
        """Parts of about `size` stored bytes. The contents lie from `origin` to `end`."""

    @abstractmethod
    def read_part(
        self, file: IO[bytes], part: range, advance: Advance | None, as_set: bool
    ) -> Iterator[Batch]:
        """With `as_set`, batches may leave out repeats and change the order."""

    @abstractmethod
    def read_whole(self, opened: Opened, advance: Advance | None, as_set: bool) -> Iterator[Batch]:
        """The same for a file that was not split, which may be packed or a pipe."""


class BinaryReader(Reader):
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

    def read_whole(self, opened: Opened, advance: Advance | None, as_set: bool) -> Iterator[Batch]:
        assert opened.file is not None
        return self.read_part(opened.file, range(len(self.run_sizes)), advance, as_set)


class TextReader(Reader):
    """A format of lines. Its parts are ranges of bytes."""

    dialect: Dialect
    offset: int  # of the first row of data
    guesses_parts = True

    @property
    def splittable(self) -> bool:
        return True

    @abstractmethod
    def read(self, stream: Stream) -> Iterator[Batch]:
        """The stream starts at a row."""

    def split(self, file: IO[bytes], origin: int, end: int, size: int) -> list[Part]:
        if not self.splittable:
            return []
        start = origin + self.offset
        cuts = [start, *find_cuts(file, start, end, size, self.dialect), end]
        return [(range(a, b), b - a) for a, b in pairwise(cuts)]

    def read_part(
        self, file: IO[bytes], part: range, advance: Advance | None, as_set: bool
    ) -> Iterator[Batch]:
        file.seek(part.start)
        yield from self.read(Stream(file, len(part), advance))  # type: ignore[arg-type]
        if file.tell() != part.stop:
            raise InputError("it shrank while it was read.")

    def read_whole(self, opened: Opened, advance: Advance | None, as_set: bool) -> Iterator[Batch]:
        opened.raw.advance = advance
        opened.contents.skip(self.offset)
        return self.read(opened.contents)
