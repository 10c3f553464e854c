"""Files, and the parts of them that workers read on their own."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from sketches.errors import InputError
from sketches.files.archives import Member
from sketches.files.cells.batch import Batch
from sketches.files.formats.interface import FileReader, FolderReader, TextReader
from sketches.files.locations.paths import Location
from sketches.files.opening import Opened, open_file
from sketches.files.read_warnings import ReadContext
from sketches.messages import FileName


@dataclass(frozen=True)
class InspectedFile:
    """A file whose head has been read. It can be pickled, unless it is a pipe."""

    name: str  # for messages
    path: Location | Member  # absolute
    size: int  # 0 for a pipe
    format: str
    reader: FileReader | FolderReader
    origin: int | None  # where the contents start in the file; None unless they lie there as is
    pipe: Opened | None  # stays open, as it cannot be read again

    def whole(self) -> "Partition":
        return Partition(self, None, self.size)

    def split(self, size: int) -> list["Partition"]:
        """Partitions of about `size` stored bytes, as far as the format allows."""
        if isinstance(self.reader, FolderReader) or self.origin is None or self.size <= size:
            return [self.whole()]
        with naming(self.name), self.path.open("rb", 0) as file:
            parts = self.reader.split(file, self.origin, self.size, size)
        return [Partition(self, *part) for part in parts] if len(parts) > 1 else [self.whole()]


@dataclass(frozen=True)
class Partition:
    source: InspectedFile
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

    @property
    def start(self) -> int:
        """It orders the parts of a file."""
        return -1 if self.part is None else self.part.start

    def read(self, context: ReadContext) -> Generator[Batch, None, None]:
        source, reader = self.source, self.source.reader
        with naming(source.name), ExitStack() as stack:
            if isinstance(reader, FolderReader):
                yield from reader.read(context)
            elif self.part is None:
                in_order = source.origin is None or isinstance(reader, TextReader)
                opened = source.pipe or open_file(
                    source.path, reader.options, stack, context.ahead, in_order
                )
                yield from reader.read_whole(opened, context)
            else:
                file = stack.enter_context(source.path.open("rb", 0))
                yield from reader.read_part(file, self.part, context)


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(FileName(name), ": ", error) from None
    except OSError as error:
        raise InputError(FileName(name), f": {error.strerror or error}") from None
