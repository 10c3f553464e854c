"""The kernels of columns against their definitions, on random bytes in every layout."""

import random
import struct
from array import array
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import sketches
from sketches import kernels
from sketches.kernels import spelling
from sketches.kernels.definitions import columns
from sketches.kernels.definitions.keys import text_key
from sketches.kernels.layout import Kind, Layout
from tests.sketches.kernels.test_native import _path, on_every_path  # noqa: F401

ROWS = 600
TICKS = (1, 10**3, 10**6, 10**9)
SHAPES = [
    *((kind, width, 0) for kind in (Kind.SIGNED, Kind.UNSIGNED) for width in (1, 2, 4, 8)),
    *((Kind.FLOAT, width, 0) for width in (2, 4, 8)),
    *((kind, 8, ticks) for kind in (Kind.INSTANT, Kind.DURATION) for ticks in TICKS),
    *((Kind.INTERVAL, width, 0) for width in (4, 8, 16)),
    *((Kind.DECIMAL, 16, scale) for scale in (-100, 0, 1, 2, 8, 9, 100)),
    *((Kind.DECIMAL, width, 3) for width in (4, 8, 32)),
    *((Kind.CODES, width, signed) for width in (1, 4) for signed in (0, 1)),
    *[(Kind.DATE, 4, 1), (Kind.DATE, 8, 1), (Kind.DATE, 8, 86_400_000), (Kind.UNSIGNED, 16, 0)],
    *[(Kind.TIME, 4, 1), (Kind.TIME, 8, 10**9), (Kind.BITS, 0, 0), (Kind.FLAG, 1, 0)],
    *[(Kind.UUID, 16, 0), (Kind.BYTES, 0, 0), (Kind.BYTES, 2, 0)],
]


def random_cell(chance, kind, width, scale):
    if kind == Kind.FLOAT and width == 8 and chance.random() < 0.5:
        return struct.pack("d", chance.choice([0.5, -0.0, 2.0**63, -(2.0**63), -np.inf, np.nan, 7]))
    size = chance.getrandbits(chance.randint(0, 8 * width)) * 10 ** chance.choice([0, 0, 1, 3])
    number = chance.choice([size, -size, size, 1 << max(8 * width - 1, 0)])
    if kind == Kind.CODES:
        number = chance.randint(-scale, 49)
    return (number % 256**width).to_bytes(width, "little")


def results(module, layout, first, rows):
    keys, present = array("Q", bytes(8 * rows)), bytearray(rows)
    found = module.column_keys(layout, first, 5, bytearray(64), keys, present)
    by_row = [key if there else None for key, there in zip(keys, present, strict=True)]
    in_order = keys[: module.present_keys(layout, first, 5, bytearray(64), keys, False)]
    as_set = set(keys[: module.present_keys(layout, first, 5, bytearray(64), keys, True)])
    chosen = array("I", range(rows - 1, -1, -2))
    labels = layout.kind != Kind.CODES and module.column_labels(layout, first, chosen)
    return found, by_row, in_order, as_set, labels


_expected = {}


@on_every_path
@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: f"{shape[0].name}{shape[1:]}")
def test_values_of_fixed_width(shape):
    chance, (kind, width, scale) = random.Random(str(shape)), shape
    pool = [random_cell(chance, *shape) for _ in range(ROWS // 2)]
    data = b"".join(chance.choices(pool, k=ROWS)) or chance.randbytes(ROWS // 8)
    entries = chance.randbytes(400), bytes(chance.choices([0, 1, 1], k=50))
    for validity, offset in [(b"", 0), (chance.randbytes(ROWS // 8), 3)]:
        has_nat = bool(offset) and width == 8 and kind in (Kind.INSTANT, Kind.DATE, Kind.DURATION)
        layout = Layout(kind, width, data, scale, entries, validity, offset, has_nat)
        if layout not in _expected:
            _expected[layout] = results(columns, layout, 2, ROWS - 2 - offset)
        assert results(kernels.native, layout, 2, ROWS - 2 - offset) == _expected[layout]


@on_every_path
@pytest.mark.parametrize("alphabet", ["0123456789", "-19a", "abc", "-0123456789:/"])
@pytest.mark.parametrize(
    "lengths", [(0, 3), (4, 8), (9, 12), (0, 12), (9, 16), (1, 21), (17, 32), (33, 70), (0, 70)]
)
def test_text_in_every_layout(alphabet, lengths):
    chance, rows = random.Random(1), 200
    texts = [
        "".join(chance.choices(alphabet, k=chance.randint(*lengths))).encode() for _ in range(rows)
    ]
    data, offsets = b"".join(texts), np.cumsum([0, *map(len, texts)])
    spans = np.repeat(offsets, 2)[1:-1]
    spans[4::6] = -1
    views = b"".join(
        struct.pack("I12s", len(text), text)
        if len(text) <= 12
        else struct.pack("I4sII", len(text), text, 1, start)
        for text, start in zip(texts, offsets, strict=False)
    )
    for layout in (
        Layout(Kind.OFFSETS, 4, offsets.astype("i4").tobytes(), 0, (data,)),
        Layout(Kind.OFFSETS, 8, offsets.tobytes(), 0, (data,), chance.randbytes(25)),
        Layout(Kind.SPANS, 16, spans.tobytes(), 0, (data,)),
        Layout(Kind.VIEWS, 16, views, 0, (b"", data), b"\xff" * 16 + chance.randbytes(9)),
    ):
        assert results(kernels.native, layout, 1, rows - 1) == results(columns, layout, 1, rows - 1)


def keys_of(layout, rows):
    keys = array("Q", bytes(8 * rows))
    assert kernels.native.column_keys(layout, 0, 5, bytearray(), keys, bytearray(rows)) == rows
    return keys.tolist()


def around(sizes):
    return [sign * (size + step) for size in sizes for step in (-1, 0, 1) for sign in (1, -1)]


@on_every_path
@pytest.mark.parametrize(
    ("width", "scale"), [*((16, n) for n in range(15)), (8, 0), (8, 5), (4, 2)]
)
def test_decimals_of_every_length(width, scale):
    """In order of size, since the largest in a block decides how it is read."""
    chance = random.Random(scale)
    sizes = [chance.randrange(10**n) * 10**zeros for n in range(15) for zeros in range(16 - n)]
    numbers = around([*sizes, *(10**n for n in range(20)), 2**31, 2**46, 2**47, 2**63, 2**64])
    numbers = [number for number in sorted(numbers, key=abs) if number.bit_length() < 8 * width]
    for limit in (2**31, 2**46, 2**47, 2**63):
        numbers += [-limit, 0, limit - 1] * 43 * (limit.bit_length() <= 8 * width)
    data = b"".join(number.to_bytes(width, "little", signed=True) for number in numbers)
    texts = (f"{Decimal(number).scaleb(-scale).normalize():f}" for number in numbers)
    expected = [text_key(text.encode(), 5) for text in texts]
    assert keys_of(Layout(Kind.DECIMAL, width, data, scale), len(numbers)) == expected


@on_every_path
@pytest.mark.parametrize("ticks", TICKS)
@pytest.mark.parametrize("bits", [1, 31, 48, 49, 50, 51, 53])
def test_instants_beside_a_whole_second(ticks, bits):
    chance, most = random.Random(bits), min(2**bits, 2**63 // ticks - 1)
    numbers = around(ticks * (most - 1 - chance.randrange(most // 2)) for _ in range(20))
    layout = Layout(Kind.INSTANT, 8, array("q", numbers).tobytes(), ticks)
    assert keys_of(layout, len(numbers)) == results(columns, layout, 0, len(numbers))[1]


@on_every_path
@pytest.mark.parametrize("usual", ["7", "1234567", "abcdefg", "1234567890", "v1234567.eu"])
def test_one_odd_text_in_a_block(usual):
    odd = ["", "0", "-", "-0", "00", "-1", "-01", "0123456789", "-0123456789", "-12345678"]
    odd += [
        "-1234567",
        "123456789",
        "12345678:",
        "1-2",
        "é",
        "999999999999",
        "9" * 13,
        "-" + "9" * 15,
    ]
    texts = [usual] * (64 * len(odd))
    for block, text in enumerate(odd):
        texts[64 * block + 7 * block % 64] = text
    expected = [text_key(text.encode(), 2**64 - 5) for text in texts]
    for kind in (pa.string(), pa.string_view()):
        assert sketches.keys(pa.array(texts, kind), 2**64 - 5).view("u8").tolist() == expected


@pytest.mark.parametrize("module", [kernels.native, columns], ids=["native", "python"])
@pytest.mark.parametrize(
    "layout",
    [
        Layout(Kind.SIGNED, 4, bytes(7)),
        Layout(Kind.BITS, 0, b"\0", offset=7),
        Layout(Kind.FLAG, 1, bytes(20), validity=b"\xff", offset=7),
        Layout(Kind.OFFSETS, 4, struct.pack("3i", 0, 1, 3), 0, (b"ab",)),
        Layout(Kind.SPANS, 16, struct.pack("4q", 0, 1, 2, 1), 0, (b"ab",)),
        Layout(Kind.VIEWS, 16, struct.pack("4I", 13, 0, 0, 1) * 2, 0, (bytes(13),)),
        Layout(Kind.VIEWS, 16, struct.pack("4I", 13, 0, 1, 0) * 2, 0, (bytes(13),)),
        Layout(Kind.CODES, 1, b"\0\1", 1, (bytes(8), b"\1")),
    ],
)
def test_nothing_outside_a_buffer_is_read(module, layout):
    with pytest.raises(ValueError, match="outside its buffer"):
        module.column_keys(layout, 0, 0, bytearray(), bytearray(16), bytearray(2))
    if layout.kind != Kind.CODES:
        with pytest.raises(ValueError, match="outside its buffer"):
            module.column_labels(layout, 0, array("I", [0, 1]))


def test_dates_are_spelled_as_numpy_spells_them():
    days = [*range(-719_900, -719_100, 7), *random.Random(0).choices(range(-(2**31), 2**31), k=999)]
    assert list(map(spelling.date_text, days)) == np.array(days, "M8[D]").astype(str).tolist()


def check_any_bytes(data):
    """The first byte picks a layout. The rest are its rows, many times over, and their buffer."""
    shapes = [*SHAPES, (Kind.OFFSETS, 4, 0), (Kind.SPANS, 16, 0), (Kind.VIEWS, 16, 0)]
    (kind, width, scale), body = shapes[-1 - sum(data[:1]) % len(shapes)], data[1:]
    buffers = (body[: len(body) // 8 * 8], b"\1" * (len(body) // 8))
    layout = Layout(kind, width, body * 70, scale, buffers)

    def outcome(module):
        try:
            return results(module, layout, 0, 70)
        except ValueError:
            return None

    assert outcome(kernels.native) == outcome(columns)


def test_any_bytes_are_refused_or_read_as_defined():
    chance = random.Random(0)
    for first in [*range(len(SHAPES)), *[0, 1, 2] * 40]:
        numbers = chance.choices([0, 0, 0, 0, 1, 13, 0x30313233, 2**31], k=chance.choice([4, 8]))
        check_any_bytes(bytes([first]) + array("I", numbers).tobytes())
