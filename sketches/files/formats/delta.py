"""Delta tables, through deltalake, which follows the log and applies deletions."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.fields import FieldSelection, tops
from sketches.files.formats.arrow_based import ArrowBasedReader
from sketches.files.formats.interface import FolderReader
from sketches.files.locations.names import is_url
from sketches.files.locations.objects import without_secrets
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext


@dataclass(frozen=True)
class DeltaReader(ArrowBasedReader, FolderReader):
    address: str
    version: int  # so that a commit in the meantime changes nothing
    names: tuple[str, ...]

    def read(self, context: ReadContext) -> Iterator[Batch]:
        return self.batches(self._pieces())

    def _pieces(self) -> Iterator[list[Any]]:
        with _reporting_refusals():
            scan = _open(self.address, self.version).scan(list(self.names))
            for batch in pa.RecordBatchReader.from_stream(scan):
                yield batch.columns


def inspect(address: str, options: ReadOptions) -> DeltaReader:
    """`address` is the table's folder, as a path or a URL."""
    with _reporting_refusals():
        table = _open(address, None)
        schema = pa.schema(table.schema().to_arrow())
    choice = FieldSelection.of(schema, options)
    names = tuple(schema.names[top] for top in tops(choice.routes))
    return DeltaReader(options, *choice, address, table.version(), names)


def _open(address: str, version: int | None) -> Any:
    try:
        from deltalake import DeltaTable
    except ImportError:
        raise InputError(
            "it is a Delta table, which needs: pip install 'distinctly[delta]'"
        ) from None
    # As for other objects, a user's own endpoint may be plain HTTP.
    return DeltaTable(address, version, {"allow_http": "true"} if is_url(address) else None)


@contextmanager
def _reporting_refusals() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # its engine raises plain exceptions too
        reason = re.sub(r"^([\w ]+ error: )+", "", without_secrets(str(error)))
        raise InputError(f"deltalake cannot read this Delta table: {reason}.") from None
