"""Files, and the parts of them that workers read on their own."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import fold, listed
from sketches.files.formats.cuts import find_cuts
from sketches.files.formats.delimited.reader import DelimitedReader, lines_reader, table_reader
from sketches.files.formats.json.reader import JsonReader, json_reader
from sketches.files.formats.parquet import ParquetReader, parquet_reader
from sketches.files.opening import Opened, open_file
from sketches.files.packing.byte_streams import Advance, Stream
from sketches.files.packing.compression import seekable
from sketches.files.places.paths import STANDARD_INPUT, label
from sketches.files.reading import ReadOptions

Reader = DelimitedReader | JsonReader | ParquetReader


@dataclass(frozen=True)
class Source:
    """A file whose head has been read. It can be pickled, unless it is a pipe."""

    name: str  # for messages
    path: Path  # absolute
    size: int  # 0 for a pipe
    format: str
    reader: Reader
    origin: int | None  # where the contents start in the file; None unless they lie there as is
    pipe: Opened | None  # stays open, as it cannot be read again

    def describe_columns(self) -> str:
        """What follows the file's name in a message about the counted values."""
        columns = self.reader.columns
        if self.format == "lines" or not columns:
            return ""
        return f", column{'s' * (len(columns) > 1)} {listed(columns)}"

    def whole(self) -> "Partition":
        return Partition(self, None, self.size)

    def split(self, size: int) -> list["Partition"]:
        """Partitions of about `size` stored bytes, as far as the format allows."""
        if self.origin is None or self.size <= size:
            return [self.whole()]
        reader = self.reader
        parts = []
        if isinstance(reader, ParquetReader):
            parts = reader.split(size)
        elif reader.splittable:
            start = self.origin + reader.offset
            with self.path.open("rb", 0) as file:
                cuts = [start, *find_cuts(file, start, self.size, size, reader.dialect), self.size]
            parts = [(range(a, b), b - a) for a, b in pairwise(cuts)]
        return [Partition(self, *part) for part in parts] if len(parts) > 1 else [self.whole()]


@dataclass(frozen=True)
class Partition:
    source: Source
    part: range | None  # bytes of text, or row groups of Parquet; None for the whole file
    size: int  # in stored bytes

    @property
    def guessed(self) -> bool:
        """Whether its start is a guess. If so, its errors and their lines are not to be trusted."""
        return self.part is not None and self.source.format != "parquet"

    def read(
        self, advance: Advance | None = None, *, ahead: bool = False, as_set: bool = False
    ) -> Iterator[Batch]:
        """`advance` is told of stored bytes as they are read, and `ahead` allows a second thread.

        `as_set` says that neither repeats nor order matter, so that batches may drop them.
        """
        source, reader = self.source, self.source.reader
        with naming(source.name), ExitStack() as stack:
            if self.part is not None and not isinstance(reader, ParquetReader):
                file = stack.enter_context(source.path.open("rb", 0))
                file.seek(self.part.start)
                yield from reader.read(Stream(file, len(self.part), advance))
                if file.tell() != self.part.stop:
                    raise InputError("it shrank while it was read.")
                return
            opened = source.pipe or open_file(source.path, reader.options, stack, ahead)
            if isinstance(reader, ParquetReader):
                table = seekable(opened.contents, opened.file, stack)
                yield from reader.read(table, self.part, advance, as_set)
            else:
                opened.raw.advance = advance
                opened.contents.skip(reader.offset)
                yield from reader.read(opened.contents)


def inspect_files(paths: Sequence[Path], options: ReadOptions, stack: ExitStack) -> list[Source]:
    """Read every file's head, so that a wrong option fails before any long work is done.

    Files with no rows and no header are left out. `stack` closes the pipes.
    """
    sources: list[Source] = []
    for path in paths:
        with naming(label(path)):
            if source := _inspect(path, options, stack):
                if sources and not options.columns:
                    _check_same_columns(sources[0], source)
                sources.append(source)
    return sources


def read_batches(paths: Sequence[Path], options: ReadOptions) -> Iterator[Batch]:
    """The rows of the files, in order. Use each batch before asking for the next."""
    with ExitStack() as stack:
        for source in inspect_files(paths, options, stack):
            yield from source.whole().read()


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def _inspect(path: Path, options: ReadOptions, pipes: ExitStack) -> Source | None:
    is_pipe = path == STANDARD_INPUT or not path.is_file()
    with ExitStack() as stack:
        opened = open_file(path, options, pipes if is_pipe else stack)
        if is_pipe and opened.format == "parquet":
            opened = opened._replace(file=seekable(opened.contents, opened.file, pipes))
        reader = _reader_for(opened, options, stack)
    if reader is None:
        return None
    if is_pipe:
        return Source(label(path), path, 0, opened.format, reader, None, opened)
    origin = opened.origin if opened.file else None
    size = path.stat().st_size
    return Source(label(path), path.absolute(), size, opened.format, reader, origin, None)


def _reader_for(opened: Opened, options: ReadOptions, stack: ExitStack) -> Reader | None:
    if opened.format == "parquet":
        return parquet_reader(seekable(opened.contents, opened.file, stack), options)
    if not opened.contents.peek(1):
        return None
    if opened.format == "jsonl":
        return json_reader(opened.contents, options)
    if opened.format == "lines":
        return lines_reader(options)
    return table_reader(opened.contents, "\t" if opened.format == "tsv" else ",", options)


def _check_same_columns(first: Source, source: Source) -> None:
    """Whole rows are only comparable if they have the same columns, in the same order."""
    ours, theirs = source.reader.columns, first.reader.columns
    if max(len(ours), len(theirs)) > 1 and [*map(fold, ours)] != [*map(fold, theirs)]:
        raise InputError(
            f"its columns are {listed(ours)}, but those of {first.name} are {listed(theirs)}. "
            "Name the ones to count with -c."
        )
