"""ORC, a stripe at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa
from pyarrow import orc

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.fields import FieldSelection, follow, tops, type_at
from sketches.files.formats import spark_orc
from sketches.files.formats.arrow_based import ArrowBasedReader, reporting_damage
from sketches.files.formats.interface import BinaryReader
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning

# The columns around each row of a table that Hive changes in transactions.
_TRANSACTIONAL = ["operation", "originalTransaction", "bucket", "rowId", "currentTransaction"]


@dataclass(frozen=True)
class OrcReader(ArrowBasedReader, BinaryReader):
    stripes: int
    stripe_size: int  # on average
    warnings: tuple[ReadWarning, ...] = ()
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
                batch = batch if by_name else batch.select(tops(self.routes))
                if spark_orc.is_from_spark(opened):
                    yield self._as_spark_means(batch, opened.schema, context)
                else:
                    yield batch.columns
                if context.advance:
                    context.advance(self.stripe_size)

    def _as_spark_means(self, batch: Any, schema: Any, context: ReadContext) -> list[Any]:
        meant = (spark_orc.as_meant(schema.field(top)).type for top in tops(self.routes))
        columns = [column.cast(kind) for column, kind in zip(batch.columns, meant, strict=True)]
        for column in follow(columns, self.routes):
            for warning in spark_orc.calendar_warnings(column):
                context.warn(warning)
        return columns


def inspect(opened: Opened, options: ReadOptions) -> OrcReader | None:
    assert opened.file is not None
    if opened.contents.peek(4) in (b"", b"ORC"):  # Hive writes these for a bucket without rows
        return None
    with reporting_damage("ORC"):
        file = orc.ORCFile(opened.file)
        schema, stripes = file.schema, file.nstripes
    if not (stripes or schema.names):  # and Spark this
        return None
    if schema.names[:5] == _TRANSACTIONAL:
        raise InputError(
            "it is part of a transactional Hive table, whose files also hold rows that were "
            "deleted. Export the table, or pass a Spark frame of it to sketches.count."
        )
    size = file.file_length // max(stripes, 1)
    if not (stripes and spark_orc.is_from_spark(file)):
        return OrcReader(options, *FieldSelection.of(schema, options), stripes, size)
    schema = pa.schema(map(spark_orc.as_meant, schema))
    choice = FieldSelection.of(schema, options)
    kinds = [type_at(schema, route) for route in choice.routes]
    warnings = spark_orc.zone_warnings(file, opened.file, kinds)
    return OrcReader(options, *choice, stripes, size, warnings)
