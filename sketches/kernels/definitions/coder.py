"""The entropy coder: Duda's range asymmetric numeral systems (rANS), in integers alone.

The input is one or more equally long sections of symbols from `lowest` to `highest`. The output:

1. For each section, how often each symbol occurs, as varints from `lowest` up. The list ends when
   the section is accounted for, and never includes `highest`, whose count follows from the rest.
2. Eight 32-bit states. Symbol i belongs to state i mod 8, so that a processor overlaps the steps.
3. The 16-bit words that the states spilled, in the order that decoding takes them.

Decoding undoes encoding step by step. So if it ends on the starting states, with every word used
and the stated counts, the input was the one encoding of those symbols.
"""

import struct
from collections.abc import Iterator
from itertools import accumulate

from sketches.errors import CorruptError
from sketches.kernels.definitions.tables import count_symbols
from sketches.kernels.definitions.words import Buffer
from sketches.kernels.varints import read_varint, varint

LANES = 8
SLOTS = 2**12
FLOOR = 2**16  # a state lies in [FLOOR, FLOOR²)


def _share_slots(counts: list[int]) -> tuple[list[int], list[int]]:
    """Each symbol's share of the slots, in proportion to its count, and its first slot."""
    length = sum(counts)
    shares = [count and max(1, (count * SLOTS + length // 2) // length) for count in counts]
    shares[counts.index(max(counts))] += SLOTS - sum(shares)
    return shares, [0, *accumulate(shares)]


def encode_symbols(symbols: Buffer, sections: int, lowest: int, highest: int) -> bytes:
    symbols = bytes(symbols)
    length = len(symbols) // sections
    states = [FLOOR] * LANES
    written_counts, words = b"", []
    for start in reversed(range(0, len(symbols), length)):
        counts = count_symbols(symbols[start : start + length], lowest)
        written_counts = b"".join(map(varint, counts[: highest - lowest])) + written_counts
        shares, firsts = _share_slots(counts)
        for i in reversed(range(start, start + length)):
            state, symbol = states[i % LANES], symbols[i] - lowest
            if state >= shares[symbol] * (FLOOR**2 // SLOTS):
                state, word = divmod(state, FLOOR)
                words.append(word)
            quotient, remainder = divmod(state, shares[symbol])
            states[i % LANES] = quotient * SLOTS + firsts[symbol] + remainder
    return written_counts + struct.pack(f"<{LANES}I{len(words)}H", *states, *reversed(words))


def decode_symbols(
    data: Buffer, sections: int, length: int, lowest: int, highest: int
) -> tuple[bytearray, list[int]] | None:
    """The symbols and the first section's counts, or None if `data` is not their one encoding."""
    data, at, stated = bytes(data), 0, []
    try:
        for _ in range(sections):
            counts, at = _read_counts(data, at, length, highest - lowest)
            stated.append(counts)
        states = list(struct.unpack_from(f"<{LANES}I", data, at))
        if min(states) < FLOOR:
            return None
        words = (word for (word,) in struct.iter_unpack("<H", data[at + 4 * LANES :]))
        symbols = bytearray()
        for counts in stated:
            section = _decode_section(words, states, counts, lowest)
            if count_symbols(section, lowest) != counts:
                return None
            symbols += section
    except (CorruptError, struct.error, StopIteration):
        return None
    is_finished = states == [FLOOR] * LANES and next(words, None) is None
    return (symbols, stated[0]) if is_finished else None


def _read_counts(data: bytes, at: int, left: int, most: int) -> tuple[list[int], int]:
    counts: list[int] = []
    while left:
        count, at = read_varint(data, at, left) if len(counts) < most else (left, at)
        counts.append(count)
        left -= count
    return counts, at


def _decode_section(
    words: Iterator[int], states: list[int], counts: list[int], lowest: int
) -> bytearray:
    shares, firsts = _share_slots(counts)
    owners = [symbol for symbol, share in enumerate(shares) for _ in range(share)]
    section = bytearray()
    for i in range(sum(counts)):
        quotient, slot = divmod(states[i % LANES], SLOTS)
        symbol = owners[slot]
        state = quotient * shares[symbol] + slot - firsts[symbol]
        if state < FLOOR:
            state = state * FLOOR + next(words)
        states[i % LANES] = state
        section.append(lowest + symbol)
    return section
