"""ORC, a stripe at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from pyarrow import orc

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.fields import FieldSelection, tops
from sketches.files.formats.arrow_based import ArrowBasedReader, reporting_damage
from sketches.files.formats.interface import BinaryReader
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext

# The columns around each row of a table that Hive changes in transactions.
_TRANSACTIONAL = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction"]


@dataclass(frozen=True)
class OrcReader(ArrowBasedReader, BinaryReader):
    stripes: int
    stripe_size: int  # on average
    guesses_parts = True  # a part does not know the numbers of its rows

    @property
    def run_sizes(self) -> list[int]:
        return [self.stripe_size] * self.stripes

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        return self.batches(self._stripes(file, part, context))

    def _stripes(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[list[Any]]:
        with reporting_damage("ORC"):
            opened = orc.ORCFile(file)
            names = [opened.schema.names[top] for top in tops(self.routes)]
            # pyarrow takes a dot for a path, and its numbers for other things than columns.
            by_name = not any("." in name or opened.schema.names.count(name) > 1 for name in names)
            for stripe in part:
                batch = opened.read_stripe(stripe, names if by_name else None)
                yield batch.columns if by_name else [batch.column(at) for at in tops(self.routes)]
                if context.advance:
                    context.advance(self.stripe_size)


def inspect(opened: Opened, options: ReadOptions) -> OrcReader:
    with reporting_damage("ORC"):
        file = orc.ORCFile(opened.file)
        schema, stripes = file.schema, file.nstripes
    if schema.names[:5] == _TRANSACTIONAL:
        raise InputError(
            "it is part of a transactional Hive table, whose files also hold rows that were "
            "deleted. Export the table, or pass a Spark frame of it to sketches.count."
        )
    size = file.file_length // max(stripes, 1)
    return OrcReader(options, *FieldSelection.of(schema, options), stripes, size)
