"""Opening a file: decompress it, tell its format, and bring its text to UTF-8."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.selection import named_in_file
from sketches.files.decoding.byte_streams import Chunks, Stream, expect, read_ahead
from sketches.files.decoding.charsets import find_encoding, to_utf8
from sketches.files.decoding.compression import compression_of, decompress, seekable
from sketches.files.formats import CONTROL_DELIMITERS, FORMATS
from sketches.files.locations.names import format_named
from sketches.files.locations.paths import STANDARD_INPUT, Location
from sketches.files.options import ReadOptions
from sketches.messages import Advice, Hint

_TEXT_BYTES = b"\t\n\r" + bytes(range(0x20, 0x100))
_MARKUP = rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)"
_MOST_LAYERS = 3


class Opened(NamedTuple):
    format: str
    contents: Stream  # decompressed; if text, in UTF-8 and without a byte-order mark
    raw: Stream  # the bytes as they are stored
    file: IO[bytes] | None  # for a binary format, the contents again, to be read in any order
    in_place: bool  # whether the contents lie in the stored file as they are,
    origin: int  # from this offset
    knows_encoding: bool = True  # from a mark or an option
    was_array: bool = False  # of JSON, whose elements are now lines
    is_pipe: bool = False  # what is read of it cannot be read again


def open_file(
    path: Location,
    options: ReadOptions,
    stack: ExitStack,
    ahead: bool = False,
    in_order: bool = False,
) -> Opened:
    """`stack` closes it. With `ahead`, a second thread does the decompressing and decoding.

    `in_order` says that all of it will be read, from its start.
    """
    stored: IO[bytes] = (
        sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb", 0))
    )
    if in_order:
        expect(stored, [[range(sys.maxsize)]])
    file: IO[bytes] | None = stored
    raw = contents = Stream(stored)  # type: ignore[arg-type]
    name = path.name

    def layer(chunks: Iterator[bytes]) -> Stream:
        return Stream(Chunks(read_ahead(chunks, stack) if ahead else chunks))

    for _ in range(_MOST_LAYERS):
        if not (kind := compression_of(contents, name if file else "")):
            break
        chunks, name = decompress(kind, contents, name, file, stack)
        contents, file = layer(chunks), None

    format = options.format or _told_format(contents.peek(512), name)
    if format and FORMATS[format].magic:
        file = seekable(contents, file, stack)
        return Opened(format, contents, raw, file, file is stored, 0)
    encoding, mark = find_encoding(contents, options.encoding)
    contents.skip(mark)
    if encoding:
        contents, file = layer(to_utf8(contents, encoding)), None
    format, is_known = format or _text_format(contents, options), bool(mark or options.encoding)
    if format == "jsonl" and not options.skip and contents.peek(4096).lstrip().startswith(b"["):
        from sketches.files.formats.json.arrays import array_as_lines

        contents = Stream(Chunks(array_as_lines(contents)))
        return Opened(format, contents, raw, None, False, mark, is_known, was_array=True)
    return Opened(format, contents, raw, None, file is stored and stored.seekable(), mark, is_known)


def _told_format(head: bytes, name: str) -> str | None:
    """By its first bytes, or else by its name."""
    if head.translate(None, _TEXT_BYTES):
        from sketches.files.unsupported import refuse_unsupported

        is_delimited_text = not head.translate(None, _TEXT_BYTES + CONTROL_DELIMITERS.encode())
        for format, form in FORMATS.items():
            if form.magic and re.match(form.magic, head) and not is_delimited_text:
                return format
        refuse_unsupported(head, name)
    named = format_named(name)
    is_table = named or name.lower().endswith(".xls")
    if is_table and b"<" in head[:16] and re.match(_MARKUP, head):
        raise InputError(
            "it is XML or HTML.",
            Advice(
                "Export the table as CSV, or pass ", Hint(format="lines"), " to count its lines."
            ),
        )
    return named


def _text_format(contents: Stream, options: ReadOptions) -> str:
    """For a file whose name says nothing: lines, unless the options speak of a table."""
    if not (named_in_file(options) or options.delimiter or options.header is not None):
        return "lines"
    return "jsonl" if re.match(rb'[\s\[]*\{\s*["}]', contents.peek(1024)) else "csv"
