"""Keys of values in bulk. A row's entry in `present` is 0 if it is missing, and otherwise 1."""

import re
import struct
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import xxhash

from sketches.kernels.definitions.words import Buffer, mixed, words
from sketches.kernels.mixing import MASK

Rule = Callable[[object, int], int | None]

_DECIMAL_FORM = re.compile(rb"0|-?[1-9][0-9]{0,18}")


def text_key(text: Buffer, seed: int) -> int:
    """The int64 that the text spells, or else its XXH3-64 hash."""
    if _DECIMAL_FORM.fullmatch(text) and -(2**63) <= (number := int(text)) < 2**63:
        return number & MASK
    return xxhash.xxh3_64_intdigest(text, seed)


def text_keys(
    data: Buffer, bounds: memoryview, step: int, seed: int, keys: Buffer, present: bytearray
) -> int:
    """Key the text from bounds[i * step] to the next bound, and return how many are missing.

    A step of 1 reads Arrow's offsets, and 2 reads pairs. A start of -1 means missing.
    """
    text, into = memoryview(data).cast("B"), words(keys)
    for row in range(len(present)):
        start, end = bounds[row * step], bounds[row * step + 1]
        if start != -1 and not 0 <= start <= end <= len(text):
            raise ValueError("a span of text is outside its buffer")
        present[row] = start != -1
        into[row] = text_key(bytes(text[start:end]) if present[row] else b"", seed)
    return present.count(0)


def view_keys(
    buffers: tuple[Buffer, ...], views: Buffer, seed: int, keys: Buffer, present: bytearray
) -> int:
    """Key Arrow's string views, where `present` is given, and return how many are missing.

    A view is a length and up to 12 bytes of text, or else says where in which buffer the text is.
    """
    into = words(keys)
    for row, there in enumerate(present):
        length, inline = struct.unpack_from("=I12s", views, 16 * row) if there else (0, b"")
        text = inline[:length]
        if length > len(inline):
            index, start = struct.unpack_from("=II", inline, 4)
            if index >= len(buffers) or start + length > len(buffers[index]):
                raise ValueError("a span of text is outside its buffer")
            text = bytes(buffers[index][start : start + length])
        into[row] = text_key(text, seed)
    return present.count(0)


def object_keys(
    source: list[object] | Iterator[object],
    start: int,
    seed: int,
    rule: Rule,
    keys: Buffer,
    present: bytearray,
) -> tuple[int, int, BaseException | None]:
    """Key a list from `start`, or an iterator's next values, until the buffers are full.

    Returns the rows filled, how many are missing, and the error that stopped it, if any.
    The error is not raised, so that the caller can count the values before it.
    """
    room, into = len(present), words(keys)
    values = source[start : start + room] if type(source) is list else islice(source, room)
    rows, failure = 0, None
    try:
        for value in values:
            key = rule(value, seed)
            into[rows], present[rows] = key or 0, key is not None
            rows += 1
    except BaseException as error:
        failure = error
    return rows, present.count(0, 0, rows), failure


def fold_keys(folded: Buffer, keys: Buffer) -> None:
    """Mix one more field into each running key."""
    words(folded)[:] = mixed(words(folded) ^ words(keys))


def drop_missing(keys: Buffer, present: Buffer) -> bytes:
    return words(keys).compress(np.frombuffer(present, np.uint8) != 0).tobytes()
