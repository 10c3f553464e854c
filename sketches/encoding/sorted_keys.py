"""Ascending 64-bit keys as the gaps between them, in an exponential Golomb code.

The first gap is the first key, and each other is the number of keys skipped. With order k, a gap
of L bits has the excess max(L − k, 0). After the number of keys, a varint, each block of 2¹⁴ gaps
has these fields:

1. Its order, a varint: the lowest of those that need the fewest bits.
2. After their size in bytes, the excesses, each as that many 0 bits and a 1.
3. The gaps, packed: k bits if the excess is 0, and otherwise the bits below the leading 1.

Consecutive keys take one bit each, and n keys spread over a range r about ld(r/n) + 2.
"""

import numpy as np

from sketches.encoding.bits import Counts, bit_lengths, pack, unpack
from sketches.encoding.fields import Reader, sized, varint
from sketches.errors import CorruptError
from sketches.kernels.definitions.words import Words

_BLOCK = 2**14  # fits the processor's cache, and lets the order follow the keys' density
_ORDERS = np.arange(65)[:, None]
_EXCESSES = np.maximum(np.arange(65) - _ORDERS, 0)  # by order and length
_WIDTHS = _ORDERS + np.maximum(_EXCESSES - 1, 0)
_COSTS = _EXCESSES + _WIDTHS


def _best_order(lengths: Counts) -> int:
    return int(np.argmin(_COSTS @ np.bincount(lengths, minlength=65)))


def _widths(excesses: Counts, order: int) -> Counts:
    return np.maximum(excesses, 1) - np.uint8(1) + np.uint8(order)


def _encode_block(gaps: Words) -> bytes:
    lengths = bit_lengths(gaps)
    order = _best_order(lengths)
    excesses = np.maximum(lengths, order) - np.uint8(order)
    ends = np.cumsum(excesses + 1, dtype=np.intp)
    unary = np.zeros(ends[-1], np.bool_)
    unary[ends - 1] = True
    unary_bytes = np.packbits(unary, bitorder="little").tobytes()
    return varint(order) + sized(unary_bytes) + pack(gaps, _widths(excesses, order))


def _decode_block(reader: Reader, count: int) -> Words:
    order = reader.varint(64)
    unary = np.frombuffer(reader.take(reader.varint(9 * count)), np.uint8)
    ones = np.flatnonzero(np.unpackbits(unary, bitorder="little").view(np.bool_))
    if len(ones) != count or not unary[-1]:
        raise CorruptError("the number of keys is not as stated")
    ones[1:] -= ones[:-1] + 1
    if ones.max() + order > 64:
        raise CorruptError("a gap between keys has more than 64 bits")
    excesses = ones.astype(np.uint8)
    widths = _widths(excesses, order)
    gaps = unpack(reader, count, widths) | (excesses > 0).astype(np.uint64) << widths
    if _best_order(bit_lengths(gaps)) != order:
        raise CorruptError("the keys are not in their shortest code")
    return gaps


def encode_keys(keys: Words) -> bytes:
    gaps = keys.copy()
    gaps[1:] -= keys[:-1]
    gaps[1:] -= np.uint64(1)
    blocks = (_encode_block(gaps[start : start + _BLOCK]) for start in range(0, len(gaps), _BLOCK))
    return b"".join((varint(len(keys)), *blocks))


def decode_keys(reader: Reader, most: int = 2**64, below: int = 2**64) -> Words:
    """At most `most` keys, all less than `below`."""
    count = reader.varint(min(most, 8 * reader.remaining))  # each takes a bit or more
    keys = np.empty(count, np.uint64)
    for start in range(0, count, _BLOCK):
        keys[start : start + _BLOCK] = _decode_block(reader, min(_BLOCK, count - start))
    keys[1:] += np.uint64(1)
    np.cumsum(keys, out=keys)
    if count and (int(keys[-1]) >= below or (keys[1:] <= keys[:-1]).any()):
        raise CorruptError(f"a key is beyond its limit of {below - 1:,}")
    return keys
