"""A JSON array, or objects that span lines, as JSON Lines, a value at a time."""

import codecs
import json
import re
from collections.abc import Iterator

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import MAX_ROW_SIZE, Stream
from sketches.messages import Advice, Hint, LineNumber

_SPACES = re.compile(r"[ \t\r\n]*")


def array_as_lines(stream: Stream) -> Iterator[bytes]:
    """Arrays of records may follow each other, as the pages of a web service do."""
    text, number, only_records = _Text(stream), 0, True
    while (mark := text.next_mark()) == "[" and (only_records or not number):
        mark = text.next_mark() if text.peek() == "]" else ","
        while mark == ",":
            number += 1
            element = text.next_value(number)
            only_records &= element[0] == "{"
            yield _as_line(element)
            mark = text.next_mark()
        if mark != "]":
            raise _malformed(number + 1, "the array is not closed")
    if mark:
        raise InputError(
            "more follows its JSON array.",
            Advice("To count its lines as text, pass ", Hint(format="lines"), "."),
        )


def objects_as_lines(stream: Stream) -> Iterator[bytes]:
    """As a pretty-printer leaves them."""
    text, number = _Text(stream), 0
    while text.peek():
        number += 1
        yield _as_line(text.next_value(number))


def _as_line(value: str) -> bytes:
    return value.replace("\n", " ").replace("\r", " ").encode(errors="surrogateescape") + b"\n"


class _Text:
    def __init__(self, stream: Stream) -> None:
        self._chunks = codecs.iterdecode(stream.chunks(), "utf-8", "surrogateescape")
        self._text, self._at = "", 0
        self._decode = json.JSONDecoder().raw_decode

    def peek(self) -> str:
        while True:
            spaces = _SPACES.match(self._text, self._at)
            self._at = spaces.end() if spaces else self._at
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def next_mark(self) -> str:
        mark = self.peek()
        self._at += len(mark)
        return mark

    def next_value(self, number: int) -> str:
        self.peek()
        while True:
            try:
                end = self._decode(self._text, self._at)[1]
                # A number may go on in the next chunk.
                if end + 2 < len(self._text) or not self._read_more():
                    start, self._at = self._at, end
                    return self._text[start:end]
            except (ValueError, RecursionError) as error:
                if len(self._text) - self._at > MAX_ROW_SIZE or not self._read_more():
                    raise _malformed(number, getattr(error, "msg", str(error))) from None

    def _read_more(self) -> bool:
        """At least doubles what is unread, so that a long value is tried only a few times."""
        pieces, size = [self._text[self._at :]], 0
        for chunk in self._chunks:
            pieces.append(chunk)
            if (size := size + len(chunk)) > len(pieces[0]):
                break
        if size:
            self._text, self._at = "".join(pieces), 0
        return size > 0


def _malformed(number: int, reason: str) -> InputError:
    return InputError(
        LineNumber(number, "record"),
        f" of its JSON is damaged or cut off ({reason}), or is longer than "
        f"{MAX_ROW_SIZE >> 20} MiB, the limit.",
    )
