"""The shortcuts in examining a table's head, against the scanner's definition."""

import random
from collections import Counter

from sketches.errors import InputError
from sketches.files.formats.delimited import sniffer
from sketches.files.formats.delimited.shapes import shape, usual_shapes
from sketches.kernels.definitions.scanner import NONE, Dialect

PIECES = [b"a", b"7", b" ", b",", b",", b"\t", b"\n", b"\n", b"\r", b"\r\n", b"\xc3\xa9", b"\xff"]


def sampled(text, final, dialect):
    try:
        return sniffer._sample(text, 0, final, dialect, False)
    except InputError as error:
        return str(error)


def test_plain_rows_are_split_as_the_scanner_splits_them(monkeypatch):
    chance, cases = random.Random(1), []
    for _ in range(1500):
        pieces = PIECES * chance.choice([1, 30]) + [b'"', b"\\", b"#", b"]"]
        dialect = Dialect(
            chance.choice(b",\t"),
            chance.choice([NONE, *b'"]']),
            escape=chance.choice([NONE, *b"\\"]),
            padded=chance.random() < 0.1,
            comment=b"#" * (chance.random() < 0.1),
        )
        text = b"".join(chance.choices(pieces, k=chance.choice([3, 20, 300])))
        cases.append((text, chance.random() < 0.5, dialect))
    with_shortcut = [sampled(*case) for case in cases]
    monkeypatch.setattr(sniffer, "_plain_rows", lambda *_: iter(()))
    assert with_shortcut == [sampled(*case) for case in cases]


def test_the_usual_shape_is_that_of_most_cells():
    chance = random.Random(2)
    forms = ["{}", "u{}", "{}-{}-{}", "{}.{}e{}", "{}a{}f{}b{}", "a{}@b.c", "word", " "]
    for _ in range(500):
        mixed = chance.choices(chance.sample(forms, 2), k=chance.randrange(9))
        cells = [form.format(*chance.choices([0, 7, 12, 2024, 35861], k=4)) for form in mixed]
        found = Counter(shape(cell) for cell in cells if cell.strip())
        most = [name for name, times in found.items() if 2 * times > found.total()]
        assert usual_shapes([[cell] for cell in cells], 1) == (most or [""])
