import pytest

import sketches
from tests.sketches.support import resealed, sketch_of

STORED = {
    "empty": lambda: sketches.new(),
    "exact": lambda: sketch_of(range(9)),
    "karayel": lambda: sketch_of(range(300_000)),
    "pcsa": lambda: sketch_of(range(9000), "pcsa", bins=64),
}


def damaged_forms(data):
    yield from (data[:length] for length in range(len(data)))
    yield from (data + bytes([byte]) for byte in range(256))
    flipped = bytearray(data)
    for bit in range(8 * len(data)):
        flipped[bit // 8] ^= 1 << bit % 8
        yield flipped
        flipped[bit // 8] ^= 1 << bit % 8


def accepts(read, data):
    try:
        read(data)
    except sketches.CorruptError:
        return False
    return True


@pytest.mark.parametrize("form", STORED)
def test_every_truncation_bit_flip_and_appended_byte_is_refused(form):
    data = STORED[form]().to_bytes()
    assert accepts(sketches.from_bytes, data)
    assert not any(accepts(sketches.from_bytes, damaged) for damaged in damaged_forms(data))


def test_a_damaged_seed_is_refused():
    data = sketches.init().to_bytes()
    assert not any(accepts(sketches.Seed.from_bytes, damaged) for damaged in damaged_forms(data))


@pytest.mark.parametrize("algorithm", ["karayel", "pcsa"])
@pytest.mark.parametrize("size", [5, 40, 9000])
def test_behind_the_checksum_only_canonical_bytes_are_accepted(algorithm, size):
    content = sketch_of(range(size), algorithm, bins=32).to_bytes()[:-4]
    for forged in map(resealed, damaged_forms(content)):
        if accepts(sketches.from_bytes, forged):
            assert sketches.from_bytes(forged).to_bytes() == forged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"", "holds nothing"),
        (lambda data: b"id,name\n1,a\n", "not a sketch"),
        (lambda data: sketches.init().to_bytes(), "holds a seed"),
        (lambda data: resealed(data[:4] + b"\x02" + data[5:]), "version 2.*upgrade"),
        (lambda data: resealed(data.replace(b"karayel", b"unknown")), "unknown algorithm"),
        (lambda data: resealed(data[:-2] + b"\x3f\x00"), "beyond its limit"),  # 2^63 bins
    ],
)
def test_the_message_names_the_cause(change, message):
    with pytest.raises(sketches.CorruptError, match=message):
        sketches.from_bytes(change(sketches.new().to_bytes()[:-4]))


def test_any_buffer_is_read_but_text_is_not():
    data = sketch_of(range(600)).to_bytes()
    assert sketches.from_bytes(bytearray(data)) == sketches.from_bytes(memoryview(data))
    with pytest.raises(TypeError, match="not str"):
        sketches.from_bytes("visitors.sketch")
