"""Text in any encoding becomes UTF-8. This is for an encoding that is marked or named."""

import codecs
import re
from collections.abc import Iterator

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import Stream
from sketches.files.options import RAW_BYTES
from sketches.kernels.definitions.scanner import count_line_ends
from sketches.messages import Advice, Hint, LineNumber, OptionName

# UTF-32 first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def find_encoding(stream: Stream, asked: str | None) -> tuple[str | None, int]:
    """The encoding to convert from, if any, and the size of the byte-order mark."""
    if asked == RAW_BYTES:
        return None, 0
    head = stream.peek(1024)
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    # A mark outranks the option, which may be there for the other files.
    encoding = _MARKS.get(mark, asked)
    if encoding is None:
        _refuse_binary(head)
        return None, 0
    return None if codecs.lookup(encoding).name in ("utf-8", "utf-8-sig") else encoding, len(mark)


def to_utf8(stream: Stream, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line, last = 1, b""
    try:
        for chunk in stream.chunks():
            text = decoder.decode(chunk).encode()
            line += count_line_ends(last + text) - count_line_ends(last)
            last = text[-1:]
            yield text
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += count_line_ends(error.object[: error.start].decode(encoding, "ignore").encode())
        raise InputError(
            LineNumber(line),
            f" is not {encoding} text ({getattr(error, 'reason', error)}).",
            Advice("The file is cut off, or needs another ", OptionName("encoding"), "."),
        ) from None


def _refuse_unmarked_utf16(head: bytes) -> None:
    """ASCII in UTF-16 is also valid UTF-8, with a NUL beside each letter."""
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > max(1, len(high_bytes) // 2):
            raise InputError(
                "it is full of NUL bytes, as UTF-16 without a byte-order mark is.",
                Advice(
                    "Pass ",
                    Hint(encoding=encoding),
                    ", or ",
                    Hint(encoding=RAW_BYTES),
                    " to count it as it is.",
                ),
            )


def _refuse_binary(head: bytes) -> None:
    as_it_is = Advice("To count it as it is, pass ", Hint(encoding=RAW_BYTES), ".")
    if b"\0\0\0" in head and re.search(rb"[\x02-\x08\x0e-\x1a\xf5-\xff]", head):
        raise InputError("it is not text, nor in any format that is read.", as_it_is)
    _refuse_unmarked_utf16(head)
    if head.count(0) > 1 and not re.search(rb"[\r\n]", head):
        raise InputError(
            "it has NUL bytes and no line ends.", Advice(r"Pass it through tr '\0' '\n'."), as_it_is
        )
