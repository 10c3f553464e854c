"""Files, and the parts of them that workers read on their own."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import fold, listed
from sketches.files.formats import FORMATS
from sketches.files.formats.interface import Reader
from sketches.files.opening import Opened, open_file
from sketches.files.packing.byte_streams import Advance
from sketches.files.places.paths import STANDARD_INPUT, label
from sketches.files.reading import ReadOptions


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

    def whole(self) -> "Partition":
        return Partition(self, None, self.size)

    def split(self, size: int) -> list["Partition"]:
        """Partitions of about `size` stored bytes, as far as the format allows."""
        if self.origin is None or self.size <= size:
            return [self.whole()]
        with self.path.open("rb", 0) as file:
            parts = self.reader.split(file, self.origin, self.size, size)
        return [Partition(self, *part) for part in parts] if len(parts) > 1 else [self.whole()]


@dataclass(frozen=True)
class Partition:
    source: Source
    part: range | None  # in the reader's units; None for the whole file
    size: int  # in stored bytes

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def columns(self) -> tuple[str, ...]:
        return () if self.source.format == "lines" else self.source.reader.columns

    @property
    def guessed(self) -> bool:
        """Whether its start is a guess. If so, its errors and their lines are not to be trusted."""
        return self.part is not None and self.source.reader.guesses_parts

    def read(
        self, advance: Advance | None = None, *, ahead: bool = False, as_set: bool = False
    ) -> Iterator[Batch]:
        """`advance` is told of stored bytes as they are read, and `ahead` allows a second thread.

        `as_set` says that neither repeats nor order matter, so that batches may drop them.
        """
        source, reader = self.source, self.source.reader
        with naming(source.name), ExitStack() as stack:
            if self.part is None:
                opened = source.pipe or open_file(source.path, reader.options, stack, ahead)
                yield from reader.read_whole(opened, advance, as_set)
            else:
                file = stack.enter_context(source.path.open("rb", 0))
                yield from reader.read_part(file, self.part, advance, as_set)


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
        if opened.file is None and not opened.contents.peek(1):
            return None
        module = import_module(f"sketches.files.formats.{FORMATS[opened.format].module}")
        reader: Reader | None = module.inspect(opened, options)
    if reader is None:
        return None
    if is_pipe:
        return Source(label(path), path, 0, opened.format, reader, None, opened)
    origin = opened.origin if opened.in_place else None
    size = path.stat().st_size
    return Source(label(path), path.absolute(), size, opened.format, reader, origin, None)


def _check_same_columns(first: Source, source: Source) -> None:
    """Whole rows are only comparable if they have the same columns, in the same order."""
    ours, theirs = source.reader.columns, first.reader.columns
    if max(len(ours), len(theirs)) > 1 and [*map(fold, ours)] != [*map(fold, theirs)]:
        raise InputError(
            f"its columns are {listed(ours)}, but those of {first.name} are {listed(theirs)}. "
            "Name the ones to count with -c."
        )
