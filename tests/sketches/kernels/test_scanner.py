import csv
import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches.kernels.definitions.scanner import NONE, Dialect, Odd, Stop
from tests.sketches.kernels.scanning import (
    SCANNERS,
    check_against_pyarrow,
    check_scanners_agree,
    scan_all,
)

CSV = Dialect(ord(","), ord('"'), width=2, wanted=(0, 1), counted=2)
PIECES = [b",", b",", b"\n", b"\n", b"\r", b"\r\n", b'"', b'""', b" ", b"a", b"NA", b"x" * 61]
PIECES += ["é".encode(), b"\xff", b"\0"]

texts = st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join)
every_scanner = pytest.mark.parametrize("scan", SCANNERS.values(), ids=SCANNERS)


@st.composite
def dialects(draw):
    width = draw(st.integers(1, 3))
    wanted = draw(st.lists(st.integers(0, width - 1), min_size=1, unique=True))
    return Dialect(
        delimiter=draw(st.sampled_from([ord(","), ord(","), ord(" "), NONE])),
        quote=draw(st.sampled_from([ord('"'), ord('"'), NONE])),
        padded=draw(st.booleans()),
        width=width,
        ragged=draw(st.booleans()),
        utf8=draw(st.booleans()),
        wanted=tuple(wanted),
        counted=draw(st.integers(1, len(wanted))),
        nulls=draw(st.sampled_from([(), (b"NA",), (b"a", b'"')])),
    )


@every_scanner
@pytest.mark.parametrize(
    ("text", "rows", "stop"),
    [
        (b"a,b\nc,d", [[b"a", b"b"], [b"c", b"d"]], Stop.INPUT),
        (b'"a,\n""b",""\r\n', [[b'a,\n"b', None]], Stop.INPUT),
        (b'5" disk,x"\r', [[b'5" disk', b'x"']], Stop.INPUT),
        (b"\n  \n,,,\na,b,,\n", [[b"a", b"b"]], Stop.INPUT),
        (b" a ,\t\n", [[b" a ", b"\t"]], Stop.INPUT),
        (b"a,b\nc\n", [[b"a", b"b"]], Stop.RAGGED),
        (b"a,b,c\n", [], Stop.RAGGED),
        (b'a,"b\nc,d\n', [], Stop.OPEN_QUOTE),
        (b'a,"b"c\n', [], Stop.AFTER_QUOTE),
        (b"a,b\n\xe9,b\n", [[b"a", b"b"]], Stop.NOT_UTF8),
    ],
)
def test_the_rules(scan, text, rows, stop):
    found, results = scan_all(scan, text, CSV)
    assert (found, results[-1].stop) == (rows, stop)


@settings(max_examples=400)
@given(texts, dialects(), st.booleans(), st.integers(1, 5))
def test_every_path_agrees_with_the_definition(text, dialect, final, capacity):
    check_scanners_agree(text, dialect, final, capacity)


@settings(max_examples=200)
@given(texts, st.integers(1, 3))
def test_the_scanner_agrees_with_pyarrow(text, width):
    check_against_pyarrow(text, CSV._replace(width=width, wanted=tuple(range(width)), counted=1))


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_what_the_csv_module_writes_is_read_back_across_many_stripes(quoting, line_end):
    chance = random.Random(1)
    cells = ["", "7", "plain", "a,b", 'say "hi"', 'two"\nlines', ",\r\n", "ü€😀", "w" * 100]
    table = [chance.choices(cells, k=3) for _ in range(1500)]
    table[700][1] = "longer than a stripe," * 1000
    file = io.StringIO()
    csv.writer(file, quoting=quoting, lineterminator=line_end).writerows(table)
    text = file.getvalue().encode()

    dialect = CSV._replace(width=3, wanted=(2, 0), counted=1)
    rows, results = check_scanners_agree(text, dialect, capacity=1000)

    assert rows == [[row[2].encode() or None, row[0].encode() or None] for row in table]
    assert sum(result.missing for result in results) == sum(not row[2] for row in table)
    assert sum(result.lines for result in results) == len(text.splitlines())


@every_scanner
def test_a_stripe_of_nothing_but_marks(scan):
    rows, results = scan_all(scan, b"," * 20_000 + b"\n" * 20_000 + b"a,b", CSV)
    assert (rows, results[-1].blank) == ([[b"a", b"b"]], 20_000)


@every_scanner
def test_utf8_is_judged_as_python_judges_it(scan):
    edges = b"\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0"
    for lead in b"\x80\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5":
        for second in edges:
            for tail in (b"", b"\x80", b"\x80\xbf", b"\x80A"):
                cell = bytes([lead, second]) + tail
                valid = cell.decode(errors="ignore").encode() == cell
                rows, _ = scan_all(scan, cell + b"\n", Dialect())
                assert rows == [[cell]] * valid


@pytest.mark.parametrize(
    "change",
    [{"wanted": (0, 0)}, {"wanted": (0, 2)}, {"wanted": (-1, 0)}, {"width": 0}, {"counted": 3}]
    + [{"delimiter": byte} for byte in (0, 10, 200, ord('"'))],
)
def test_the_extension_refuses_a_dialect_that_makes_no_sense(change):
    native = pytest.importorskip("sketches.kernels._native")
    with pytest.raises(ValueError, match="must"):
        native.scan_text(bytearray(b"a,b\n"), True, CSV._replace(**change), bytearray(64))


def test_escapes_comments_and_oddities_are_found_alike_on_every_path():
    chance, seen = random.Random(12), set()
    pieces = [*',,,,\n\n\n"\\#t \r\t', "\r\n", "id", "id,b\n", '"id"', "NA", "7.0", "é", "\ufeff"]
    for _ in range(2500):
        width = chance.randint(1, 3)
        wanted = tuple(chance.sample(range(width), chance.randint(1, width)))
        delimiter = chance.choice(",,\t")
        dialect = Dialect(
            ord(delimiter),
            ord('"'),
            padded=chance.random() < 0.1,
            width=width,
            ragged=chance.random() < 0.8,
            wanted=wanted,
            nulls=chance.choice([(), (b"NA", b"\\")]),
            escape=chance.choice([NONE, ord("\\")]),
            comment=chance.choice([b"", b"#", b"id"]),
            suspicious=True,
            header=(chance.choice([b"id", b""]), b"b", b"")[:width],
            skip_header=chance.random() < 0.5,
            prefixes=(b"#", b"t "),
            markers=(b"NA", b'"id"', b"\\t"),
            whole_numbers=(0,),
        )
        text = "".join(chance.choices(pieces, k=chance.randrange(90))).replace(",", delimiter)
        _, results = check_scanners_agree(text.encode(), dialect, chance.random() < 0.8, 9)
        seen |= {kind for result in results for kind, *_ in result.odd}
    assert seen == set(Odd)


@pytest.mark.parametrize("quoting", [csv.QUOTE_NONE, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_the_csv_module_escapes_is_read_back(quoting):
    chance, file = random.Random(quoting), io.StringIO()
    rows = [["".join(chance.choices('ab,"\\\n', k=4)) for _ in range(3)] for _ in range(300)]
    csv.writer(file, escapechar="\\", doublequote=False, quoting=quoting).writerows(rows)
    dialect = Dialect(ord(","), ord('"'), width=3, wanted=(0, 1, 2), escape=ord("\\"))
    found, _ = check_scanners_agree(file.getvalue().encode(), dialect)
    assert found == [[cell.encode() for cell in row] for row in rows]
