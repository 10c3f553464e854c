"""Opening a file: unpack it, tell its format, and bring its text to UTF-8."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.selection import named_in_file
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
    rb"ORC[\0-\x1f\x80-\xff]": "an ORC file. Convert it to Parquet",
    rb"\xff\xff\xff\xff.{2}\0\0|FEA1": "an Arrow file. Convert it to Parquet",
    rb"PARE[^\r\n -~]": "an encrypted Parquet file. Decrypt it first",
    rb"(?s).{8}DUCK..\0\0": "a DuckDB database. In Python, pass a relation to sketches.count",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file. Export the table as Parquet",
    rb"\x93NUMPY": "a NumPy array. In Python, pass numpy.load(...) to sketches.count",
    rb"(?s)\x80[\x04\x05]\x95.{4}\0|\x80[\x02\x03][c}\]]": "a pickle. Export it as Parquet",
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB|RD[XA][23]\n|X\n\0\0\0": (
        "a file of Stata, SPSS, SAS or R. Export the table as CSV"
    ),
    rb"SEQ[\x04-\x06][^\r\n]org": "a Hadoop sequence file. Convert it to Parquet",
    rb"PGDMP\x01": "a PostgreSQL archive. Export the table as CSV",
    rb"%PDF-[12]\.|\x89PNG\r\n|\xff\xd8\xff[\xdb-\xee]": "a PDF file or a picture, and no table",
    rb"Obj\x01": "an Avro file. Convert it to Parquet",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed by 7-Zip, RAR or LZ4. Unpack it first",
    rb"\xff\x06\0\0sNaPpY|\x82SNAPPY\0|\x89LZO\0|\x1f\x9d|LZIP\x01|\x5d\0\0.\0": (
        "packed by Snappy, LZO, compress or LZMA. Unpack it first"
    ),
}
# These have no mark at their start, and these are text.
_FOREIGN_SUFFIXES = (".snappy", ".br", ".deflate", ".lz4", ".msgpack", ".bson", ".dbf", ".dta")
_MARKUP = rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)"
_MOST_LAYERS = 3


class Opened(NamedTuple):
    format: str
    contents: Stream  # unpacked; if text, in UTF-8 and without a byte-order mark
    raw: Stream  # the bytes as they are stored
    file: IO[bytes] | None  # for a binary format, the contents again, to be read in any order
    in_place: bool  # whether the contents lie in the stored file as they are,
    origin: int  # from this offset
    knows_encoding: bool = True  # from a mark or an option
    was_array: bool = False  # of JSON, whose elements are now lines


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
    if not options.format and not (format and FORMATS[format].magic):
        _refuse_by_name(name, contents.peek(512), format)
    if format and FORMATS[format].magic:
        return Opened(format, contents, raw, seekable(contents, file, stack), file is stored, 0)
    encoding, mark = find_encoding(contents, options.encoding)
    contents.skip(mark)
    if encoding:
        contents, file = layer(to_utf8(contents, encoding)), None
    format, is_known = format or _text_format(contents, options), bool(mark or options.encoding)
    if format == "jsonl" and not options.skip and contents.peek(4096).lstrip().startswith(b"["):
        from sketches.files.formats.json.arrays import array_as_lines

        contents = Stream(Chunks(array_as_lines(contents)))
        return Opened(format, contents, raw, None, False, mark, is_known, was_array=True)
    return Opened(format, contents, raw, None, file is stored, mark, is_known)


def _binary_format(head: bytes) -> str | None:
    for magic, what in _FOREIGN.items():
        if re.match(magic, head):
            raise InputError(f"it is {what}.")
    return next((name for name, f in FORMATS.items() if f.magic and re.match(f.magic, head)), None)


def _refuse_by_name(name: str, head: bytes, format: str | None) -> None:
    if name.lower().endswith(_FOREIGN_SUFFIXES) and re.search(rb"[\0-\x08\x80-\xff]", head):
        raise InputError(
            f"{name.rpartition('.')[2]} files are not read. Unpack or convert it first."
        )
    if re.match(_MARKUP, head) and (format or name.lower().endswith((".xls", ".xml"))):
        raise InputError(
            "it is XML or HTML. Export the table as CSV, or pass --format lines to count its lines."
        )


def _text_format(contents: Stream, options: ReadOptions) -> str:
    """For a file whose name says nothing: lines, unless the options speak of a table."""
    if not (named_in_file(options) or options.delimiter or options.header is not None):
        return "lines"
    return "jsonl" if re.match(rb'[\s\[]*\{\s*["}]', contents.peek(1024)) else "csv"
