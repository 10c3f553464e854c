"""The gamma code, and payloads with every byte forged."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sketches
from sketches.encoding.fields import Reader, sized
from sketches.papers.knw import gamma
from tests.sketches.support import resealed, sketch_of


def as_bytes(bits):
    return int(bits[::-1] or "0", 2).to_bytes((len(bits) + 7) // 8, "little")


@given(st.lists(st.integers(0, 3) | st.integers(0, 2**32 - 1)))
def test_the_gamma_code_is_lengths_in_unary_then_low_bits(numbers):
    unary = "".join("0" * number.bit_length() + "1" for number in numbers)
    low_bits = "".join(f"{number:b}"[:0:-1] for number in numbers)
    packed = gamma.pack(np.array(numbers, np.int64))
    assert packed == sized(as_bytes(unary)) + as_bytes(low_bits)
    assert gamma.unpack(Reader(packed), 2**32 - 1, len(numbers)).tolist() == numbers


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sized(b"\x01\x00"), "stray bits"),
        (sized(b"\x04") + b"\x02", "stray bits"),
        (sized(b"\x03"), "2 numbers where 1"),
        (sized(b"\x08") + b"\x03", "limit of 6"),
        (sized(bytes(9) + b"\x01") + bytes(9), "limit of 6"),
        (sized(b"\x04"), "ends in the middle"),
    ],
)
def test_other_spellings_of_a_list_are_refused(data, message):
    with pytest.raises(sketches.CorruptError, match=message):
        gamma.unpack(Reader(data), 6, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "bins", "count"),
    [("knw", 256, 3), ("knw", 4096, 110), ("blasiok", 1024, 300), ("knw-l0", 256, 2)],
)
def test_a_changed_byte_is_refused_or_gives_a_sketch_that_works(algorithm, bins, count):
    sketch = sketch_of(range(count), algorithm, bins=bins, constants="paper")
    content, refused = sketch.to_bytes()[:-4], 0
    for position in range(5 + len(sketch.seed._header), len(content)):
        for flip in (1, 0x20):
            forged = bytearray(content)
            forged[position] ^= flip
            refused += 1
            with suppress(sketches.CorruptError):
                loaded = sketches.from_bytes(resealed(forged))
                refused -= 1
                assert loaded.to_bytes() == resealed(forged)
                loaded.update(range(200))
                lower, upper = loaded.bounds()
                assert 0 <= lower <= loaded.estimate() <= upper < math.inf
    assert refused
