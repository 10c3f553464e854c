"""Delta tables, through deltalake, which follows the log and applies deletions."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.fields import FieldSelection, tops
from sketches.files.formats.arrow_based import ArrowBasedReader
from sketches.files.formats.interface import FolderReader
from sketches.files.locations import aws
from sketches.files.locations.names import is_url
from sketches.files.locations.objects import untrusted, without_secrets
from sketches.files.locations.urls import parse
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext
from sketches.messages import Advice

# deltalake decodes a table's name twice, however it is quoted, and takes a backslash for a slash.
_MISREAD = re.compile(r"%[0-9A-Fa-f]{2}|\\")


@dataclass(frozen=True)
class DeltaReader(ArrowBasedReader, FolderReader):
    address: str
    version: int  # so that a commit in the meantime changes nothing
    names: tuple[str, ...]

    def read(self, context: ReadContext) -> Iterator[Batch]:
        return self.batches(self._pieces())

    def _pieces(self) -> Iterator[list[Any]]:
        with _opened(self.address, self.version) as table:
            partitions = table.metadata().partition_columns
            for batch in pa.RecordBatchReader.from_stream(table.scan(list(self.names))):
                yield [
                    _empty_as_null(column) if name in partitions else column
                    for name, column in zip(self.names, batch.columns, strict=True)
                ]


def inspect(address: str, options: ReadOptions) -> DeltaReader:
    """`address` is the table's folder, as a path or a URL."""
    with _opened(address, None) as table:
        schema, version = pa.schema(table.schema().to_arrow()), table.version()
    choice = FieldSelection.of(schema, options)
    names = tuple(schema.names[top] for top in tops(choice.routes))
    return DeltaReader(options, *choice, address, version, names)


def _empty_as_null(column: Any) -> Any:
    """So Delta's protocol has it for a partition value of any type. deltalake spares text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    name = str(column.type)
    if "string" not in name and "binary" not in name:
        return column
    column = column.cast(pa.large_string() if "string" in name else pa.large_binary())
    return pc.if_else(pc.equal(pc.binary_length(column), 0), None, column)


@contextmanager
def _opened(address: str, version: int | None) -> Iterator[Any]:
    try:
        from deltalake import DeltaTable
    except ImportError:
        raise InputError(
            "it is a Delta table, which needs: pip install 'distinctly[delta]'"
        ) from None
    with _reporting_refusals(address), ExitStack() as stack:
        if is_url(address):
            yield DeltaTable(_quoted(address), version, _storage_options(address))
        else:
            yield DeltaTable(_plainly_named(Path(address).resolve(), stack), version)


def _quoted(address: str) -> str:
    url = parse(address)
    if misread := _MISREAD.search(url.key):
        raise InputError(
            f"deltalake misreads {misread[0]} in the name of a table in a store, and would look "
            "in another folder.",
            Advice("Copy the table to a plainer name, or to a disk."),
        )
    return f"{url.root}/{quote(url.key)}"


def _plainly_named(folder: Path, stack: ExitStack) -> Path:
    """A link to the folder itself would be resolved, so there is one to each thing in it."""
    if not _MISREAD.search(folder.as_posix()):
        return folder
    plain = Path(stack.enter_context(TemporaryDirectory(prefix="distinctly-")))
    for entry in folder.iterdir():
        (plain / entry.name).symlink_to(entry)
    return plain


def _storage_options(address: str) -> dict[str, str]:
    options = {"allow_http": "true"}  # as for other objects, if the user's own endpoint says so
    if address.startswith("s3"):
        settings = aws.settings()
        options |= settings.options()
        if settings.ca_bundle:
            options["certificate_path"] = settings.ca_bundle
        # deltalake reads a profile itself, but only for AWS's standard endpoints.
        if settings.credentials and settings.endpoint:
            options |= {name: value for name, value in settings.keys().items() if value}
    return options


@contextmanager
def _reporting_refusals(address: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # its engine raises plain exceptions too
        variable = "AWS_CA_BUNDLE" if address.startswith("s3") else "SSL_CERT_FILE"
        if refusal := untrusted(str(error), variable):
            raise refusal from None
        reason = re.sub(r"^([\w ]+ error: )+", "", without_secrets(str(error)))
        raise InputError(f"deltalake cannot read this Delta table: {reason}.") from None
