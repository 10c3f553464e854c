"""Opening a file: decompress it, tell its format, and bring its text to UTF-8."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple

from sketches.errors import InputError
from sketches.files.archives import TAR_MAGIC, ArchiveError, Member
from sketches.files.cells.selection import named_in_file
from sketches.files.decoding.byte_streams import Chunks, Readable, Stream, expect, read_ahead
from sketches.files.decoding.charsets import find_encoding, to_utf8
from sketches.files.decoding.compression import (
    check_held_size,
    compression_of,
    decompress,
    open_zip,
    seekable,
    zip_contents,
)
from sketches.files.formats import CONTROL_DELIMITERS, FORMATS
from sketches.files.locations.names import format_named
from sketches.files.locations.paths import STANDARD_INPUT, Location
from sketches.files.options import WHITESPACE, ReadOptions
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, Hint, OptionName

_TEXT_BYTES = b"\t\n\r" + bytes(range(0x20, 0x100))
_MARKUP = rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html)"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# An array; or an object whose first line ends in an opening bracket, as a pretty-printer's does.
_SPANS_LINES = rb"\s*(?:(\[)|\{(?:[^\r\n]*[{\[])?[ \t]*[\r\n])"
_IN_AN_ARCHIVE = "it is an archive of several files, which is read only if it is a file of its own."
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
    warnings: tuple[ReadWarning, ...] = ()


def open_file(
    path: Location | Member,
    options: ReadOptions,
    stack: ExitStack,
    ahead: bool = False,
    in_order: bool = False,
    live: Callable[[IO[bytes]], Readable] | None = None,
) -> Opened:
    """`stack` closes it. With `ahead`, a second thread does the decompressing and decoding.

    `in_order` says that all of it will be read, from its start. `live` makes of the file a source
    that gives lines as they arrive.
    """
    stored: IO[bytes] = (
        sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb", 0))
    )
    if in_order:
        expect(stored, [[range(sys.maxsize)]])
    file: IO[bytes] | None = stored
    raw = contents = Stream(live(stored), is_live=True) if live else Stream(stored)  # type: ignore[arg-type]
    file = None if live else file
    name, is_member = path.name, isinstance(path, Member)

    def in_any_order() -> IO[bytes]:
        if isinstance(path, Member):
            check_held_size(path.size)
        return seekable(contents, file, stack, in_memory=is_member)

    def layer(chunks: Iterator[bytes]) -> Stream:
        return raw.decoded(read_ahead(chunks, stack) if ahead else chunks)

    def workbook(file: IO[bytes]) -> Opened:
        from sketches.files.decoding.workbooks import sheet_as_csv

        chunks, warnings = sheet_as_csv(file, options.sheet)
        return Opened(
            "excel", Stream(Chunks(chunks)), raw, None, False, 0, warnings=tuple(warnings)
        )

    for _ in range(_MOST_LAYERS):
        if not (kind := compression_of(contents, name if file else "")):
            break
        if live:
            raise InputError(
                "it is compressed, and so cannot be read as it arrives. Decompress it in the pipe."
            )
        if kind != "zip":
            contents, file = layer(decompress(kind, contents)), None
            continue
        archive = stack.enter_context(open_zip(whole := in_any_order()))
        if {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}:
            return workbook(whole)
        entries = [
            entry
            for entry in archive.infolist()
            if not (entry.is_dir() or _is_litter(entry.filename))
        ]
        if len(entries) != 1 or (
            "=" in entries[0].filename.rpartition("/")[0]
            and options.columns
            and file
            and not is_member
        ):
            raise ArchiveError(_IN_AN_ARCHIVE)
        name, file = entries[0].filename, None
        contents = layer(
            zip_contents(archive, entries[0], lambda size: raw.advance and raw.advance(size))
        )

    head = contents.peek(512)
    if re.match(TAR_MAGIC, head):
        raise ArchiveError(_IN_AN_ARCHIVE)
    format = _implied_format(options) or _told_format(head, name)
    if live and format and (format == "excel" or FORMATS[format].magic):
        raise InputError(f"it is {format}, which cannot be read as it arrives.")
    if format == "excel" or head.startswith(_OLD_WORKBOOK):
        return workbook(in_any_order())
    if options.sheet is not None:
        raise InputError("it is no workbook, and so has no ", OptionName("sheet"), ".")
    if format and FORMATS[format].magic:
        file = in_any_order()
        return Opened(format, contents, raw, file, file is stored, 0)
    encoding, mark = find_encoding(contents, options.encoding)
    contents.skip(mark)
    if encoding:
        contents, file = layer(to_utf8(contents, encoding)), None
    format, is_known = format or _text_format(contents, options), bool(mark or options.encoding)
    if not _implied_format(options) and _is_w3c(contents, options):
        format = "w3c"
    if (
        format == "jsonl"
        and not options.skip
        and (spans := re.match(_SPANS_LINES, contents.peek(4096)))
    ):
        from sketches.files.formats.json.arrays import array_as_lines, objects_as_lines

        contents = raw.decoded((array_as_lines if spans[1] else objects_as_lines)(contents))
        return Opened(format, contents, raw, None, False, mark, is_known, was_array=True)
    return Opened(format, contents, raw, None, file is stored and stored.seekable(), mark, is_known)


def _is_litter(name: str) -> bool:
    return re.search(r"^__MACOSX/|(^|/)\.DS_Store$", name) is not None


def _implied_format(options: ReadOptions) -> str | None:
    if options.pattern is not None:
        return "pattern"
    if options.delimiter == WHITESPACE and options.format in (None, "csv", "tsv", "lines"):
        return "words"
    return options.format


def _is_w3c(contents: Stream, options: ReadOptions) -> bool:
    """Unless the options already say how to pass over its directives."""
    is_named = any(not re.fullmatch("#?[0-9]+", name) for name in named_in_file(options))
    if (
        not (is_named or options.each)
        or options.header is not None
        or options.comment
        or options.skip
    ):
        return False
    return re.match(rb"(#[^\r\n]*[\r\n]+)*#Fields: ", contents.peek(4096)) is not None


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
    if not (
        named_in_file(options) or options.delimiter or options.header is not None or options.each
    ):
        return "lines"
    return "jsonl" if re.match(rb'[\s\[]*\{\s*["}]', contents.peek(1024)) else "csv"
