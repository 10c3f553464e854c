"""Opening a file: unpack it, tell its format, and bring its text to UTF-8."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from sketches.errors import InputError
from sketches.files.formats import FORMATS
from sketches.files.packing.byte_streams import Chunks, Stream, read_ahead
from sketches.files.packing.charsets import find_encoding, to_utf8
from sketches.files.packing.compression import compression_of, seekable, unpack
from sketches.files.places.paths import STANDARD_INPUT, format_named
from sketches.files.reading import ReadOptions

# Read as lines, these would give a count that means nothing.
_FOREIGN = {
    rb"(?s).{257}ustar(\x0000|  \0)": "a tar archive. Unpack it, and name the folder",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"ARROW1\0\0": "an Arrow file. Convert it to Parquet",
    rb"Obj\x01": "an Avro file. Convert it to Parquet",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed by 7-Zip, RAR or LZ4. Unpack it first",
}
_MOST_LAYERS = 3


class Opened(NamedTuple):
    format: str
    contents: Stream  # unpacked; if text, in UTF-8 and without a byte-order mark
    raw: Stream  # the bytes as they are stored
    file: IO[bytes] | None  # for a binary format, the contents again, to be read in any order
    in_place: bool  # whether the contents lie in the stored file as they are,
    origin: int  # from this offset


def open_file(path: Path, options: ReadOptions, stack: ExitStack, ahead: bool = False) -> Opened:
    """`stack` closes it. With `ahead`, a second thread does the unpacking and decoding."""
    stored: IO[bytes] = (
        sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb", 0))
    )
    file: IO[bytes] | None = stored
    raw = contents = Stream(stored)  # type: ignore[arg-type]
    name = path.name

    def layer(chunks: Iterator[bytes]) -> Stream:
        return Stream(Chunks(read_ahead(chunks, stack) if ahead else chunks))

    for _ in range(_MOST_LAYERS):
        if not (kind := compression_of(contents, name if file else "")):
            break
        chunks, name = unpack(kind, contents, name, file, stack)
        contents, file = layer(chunks), None

    format = options.format or _binary_format(contents.peek(512)) or format_named(name)
    if format and FORMATS[format].magic:
        return Opened(format, contents, raw, seekable(contents, file, stack), file is stored, 0)
    encoding, mark = find_encoding(contents, options.encoding)
    contents.skip(mark)
    if encoding:
        contents, file = layer(to_utf8(contents, encoding)), None
    return Opened(
        format or _text_format(contents, options), contents, raw, None, file is stored, mark
    )


def _binary_format(head: bytes) -> str | None:
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise InputError(f"it is {what}.")
    return next((name for name, f in FORMATS.items() if f.magic and re.match(f.magic, head)), None)


def _text_format(contents: Stream, options: ReadOptions) -> str:
    """For a file whose name says nothing: lines, unless the options speak of a table."""
    if not (options.named or options.delimiter or options.header is not None):
        return "lines"
    return "jsonl" if re.match(rb'[\s\[]*\{\s*["}]', contents.peek(1024)) else "csv"
