"""Arrow's own format, which Feather is too: as a file, or as a stream."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.fields import FieldSelection, tops
from sketches.files.formats.arrow_based import ArrowBasedReader, reporting_damage
from sketches.files.formats.interface import BinaryReader
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.messages import Advice, Hint, Message

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


@dataclass(frozen=True)
class IpcReader(ArrowBasedReader, BinaryReader):
    runs: int  # the batches of a file; a stream is one run
    size: int
    warnings: tuple[ReadWarning, ...] = ()
    guesses_parts = True  # a part does not know the numbers of its rows

    @property
    def run_sizes(self) -> list[int]:
        return [self.size // max(self.runs, 1)] * self.runs

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        return self.batches(self._pieces(file, part, context))

    def _pieces(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[list[Any]]:
        with reporting_damage("Arrow"):
            wanted = pa.ipc.IpcReadOptions(included_fields=tops(self.routes), use_threads=False)
            opened = _open(file, wanted)
            is_stream = isinstance(opened, pa.RecordBatchReader)
            for run in part:
                for batch in opened if is_stream else [opened.get_batch(run)]:
                    batch.validate(full=True)  # the format has no checksum, and is not checked
                    yield batch.columns
                if context.advance:
                    context.advance(self.size // self.runs)
        if is_stream and file.tell() != self.size:
            raise InputError("more follows the end of its Arrow stream. Count each stream apart.")


def inspect(opened: Opened, options: ReadOptions) -> IpcReader:
    assert opened.file is not None
    size = opened.file.seek(0, 2)
    with reporting_damage("Arrow"):
        reader = _open(opened.file, None)
    is_stream = isinstance(reader, pa.RecordBatchReader)
    opened.file.seek(max(size - len(_END_OF_STREAM), 0))
    warnings = []
    if is_stream and opened.file.read() != _END_OF_STREAM and not options.format:
        text = Message(
            "its Arrow stream has no end mark. Some writers leave that out, but it may be cut off.",
            Advice("If it is whole, pass ", Hint(format="arrow"), "."),
        )
        warnings.append(ReadWarning("end mark", 0, text))
    runs = 1 if is_stream else reader.num_record_batches
    return IpcReader(
        options, *FieldSelection.of(reader.schema, options), runs, size, tuple(warnings)
    )


def _open(file: IO[bytes], options: Any) -> Any:
    file.seek(0)
    is_file = file.read(6) == b"ARROW1"
    file.seek(0)
    return (pa.ipc.open_file if is_file else pa.ipc.open_stream)(file, options=options)
