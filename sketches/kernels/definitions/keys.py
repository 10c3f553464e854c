"""Keys of values in bulk. A row's entry in `present` is 0 if it is missing, and otherwise 1."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import xxhash

from sketches.kernels.definitions.words import Buffer, mixed, words
from sketches.kernels.mixing import MASK, mix

Rule = Callable[[object, int], int | None]

_DECIMAL_FORM = re.compile(rb"0|-?[1-9][0-9]{0,18}")


def text_key(text: Buffer, seed: int) -> int:
    """The int64 that the text spells, or else its XXH3-64 hash."""
    if _DECIMAL_FORM.fullmatch(text) and -(2**63) <= (number := int(text)) < 2**63:
        return number & MASK
    return xxhash.xxh3_64_intdigest(text, seed)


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


def fold_field(
    folded: Buffer, any_present: bytearray, keys: Buffer, present: Buffer | None, missing: int
) -> int:
    """Mix one more field into each row's key. Returns how many rows have had no field yet."""
    if present is None:
        present = b"\1" * len(any_present)
    words(folded)[:] = mixed(words(folded) ^ words(fill_missing(keys, present, missing)))
    np.frombuffer(any_present, np.uint8)[:] |= np.frombuffer(present, np.uint8)
    return any_present.count(0)


def fold_lists(items: Buffer, starts: Buffer, ends: Buffer, salt: int) -> bytes:
    """The key of each list of these items' keys."""
    keys = []
    for start, end in zip(words(starts).tolist(), words(ends).tolist(), strict=True):
        if not start <= end <= len(words(items)):
            raise ValueError("a list is outside its buffer")
        key = salt
        for word in (end - start, *words(items)[start:end].tolist()):
            key = mix(key ^ word)
        keys.append(key)
    return np.array(keys, np.uint64).tobytes()


def fill_missing(keys: Buffer, present: Buffer, missing: int) -> bytes:
    return np.where(np.frombuffer(present, np.uint8), words(keys), np.uint64(missing)).tobytes()


def drop_missing(keys: Buffer, present: Buffer) -> bytes:
    return words(keys).compress(np.frombuffer(present, np.uint8) != 0).tobytes()
