"""Arrays of groups and labels: numbering, picking, ordering, decoding and printing.

Numbers, indices and sizes have 32 bits, and offsets 64. Label i lies between offsets i and i + 1.
"""

import re
from array import array
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from sketches.kernels.definitions.words import Buffer, indices, words
from sketches.kernels.layout import BIAS, MISSING, NUMBER, TEXT

_PLAIN_TEXT = re.compile(rb"""(?![ '=+\-@])[^\x00-\x1f,"\x7f-\xff]+""")


class Numbering:
    """Numbers 0, 1, 2, ... for 64-bit words, in the order in which they first come."""

    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}
        self._words = array("Q")

    def __len__(self) -> int:
        return len(self._words)

    def enter(self, given: Buffer) -> tuple[bytes, bytes]:
        """Each word's number, and the rows in which the new words first stand."""
        numbers, new_rows = array("I"), array("I")
        for row, word in enumerate(words(given).tolist()):
            if word not in self._numbers:
                self._words.append(word)
                self._numbers[word] = len(self._words) - 1
                new_rows.append(row)
            numbers.append(self._numbers[word])
        return numbers.tobytes(), new_rows.tobytes()

    def find(self, word: int) -> int:
        return self._numbers.get(word, -1)

    def keep(self, count: int) -> None:
        """Forget all words but the first so many."""
        while len(self._words) > count:
            self._numbers.pop(self._words.pop(), None)

    def words(self, numbers: Buffer) -> bytes:
        return array("Q", [self._words[number] for number in indices(numbers)]).tobytes()


def take(items: Buffer, width: int, chosen: Buffer) -> bytes:
    return np.frombuffer(items, f"V{width}")[np.frombuffer(chosen, np.uint32)].tobytes()


def rows_among(
    keys: Buffer, present: Buffer, ascending: Buffer, inverted: bool, with_missing: bool
) -> bytes:
    """The rows whose keys are among the ascending ones, or with `inverted` are not."""
    meets = np.isin(words(keys), words(ascending), invert=inverted)
    kept = np.where(np.frombuffer(present, np.uint8), meets, with_missing)
    return kept.nonzero()[0].astype(np.uint32).tobytes()


def running_sums(sizes: Buffer, start: int) -> bytes:
    return array("Q", accumulate(indices(sizes), initial=start))[1:].tobytes()


def _labels(data: Buffer, offsets: Buffer, codes: list[int]) -> list[bytes]:
    bounds = memoryview(offsets).cast("B").cast("Q")
    return [bytes(data[bounds[code] : bounds[code + 1]]) for code in codes]


def take_labels(data: Buffer, offsets: Buffer, codes: Buffer) -> tuple[bytes, bytes]:
    """The labels, and their sizes."""
    labels = _labels(data, offsets, indices(codes))
    return b"".join(labels), array("I", map(len, labels)).tobytes()


def sort_labels(data: Buffer, offsets: Buffer) -> bytes:
    """The codes of distinct labels, in the labels' order."""
    codes = list(range(len(words(offsets)) - 1))
    return array("I", sorted(codes, key=_labels(data, offsets, codes).__getitem__)).tobytes()


def order_by(ranks: Buffer, limit: int) -> bytes:
    """The places of these numbers below `limit`, in their order. Equal ones keep theirs."""
    return np.frombuffer(ranks, np.uint32).argsort(kind="stable").astype(np.uint32).tobytes()


def decode_labels(data: Buffer, sizes: Buffer, decode: Callable[[bytes], Any]) -> list[Any]:
    """The C kernel decodes integers and UTF-8 text itself."""
    offsets = accumulate(indices(sizes), initial=0)
    return [decode(bytes(data[start:end])) for start, end in pairwise(offsets)]


def csv_lines(columns: tuple[tuple[bytes, bytes], ...], counts: Buffer) -> bytes | None:
    """Groups with exact counts as lines of CSV, or None unless every label is plain.

    A plain label is missing, an integer, or ASCII text that needs neither quotes nor a guard
    against formulas. A count is the estimate and both bounds.
    """
    fields = [decode_labels(data, sizes, _plain_field) for data, sizes in columns]
    if any(None in column for column in fields):
        return None
    endings = [b"%d,%d,%d,true\r\n" % (count, count, count) for count in indices(counts)]
    return b"".join(map(b",".join, zip(*fields, endings, strict=True)))


def _plain_field(label: bytes) -> bytes | None:
    if label == MISSING:
        return b""
    if label[:1] == NUMBER and len(label) == 9:
        return b"%d" % (int.from_bytes(label[1:]) - BIAS)
    return label[1:] if label[:1] == TEXT and _PLAIN_TEXT.fullmatch(label, 1) else None
