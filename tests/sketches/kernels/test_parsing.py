"""The kernels that parse, against their definitions, and those against the general readers."""

import json
import random
from array import array

import pytest

import sketches
from sketches import kernels
from sketches.files.formats.json.fields import FieldFinder
from sketches.kernels.definitions import parsing
from sketches.parsing.numbers import to_number
from sketches.parsing.times import read_time, to_instant
from tests.sketches.kernels.parsing import check_fields_agree, check_parsers_agree, parsed
from tests.sketches.support import sketch_of

pytestmark = pytest.mark.skipif(not kernels.native, reason="there are no C kernels")


def damaged(text, chance, letters):
    at = chance.randrange(len(text) + 1)
    return text[:at] + chance.choice([*letters, ""]) + text[at + chance.randrange(2) :]


@pytest.mark.slow
def test_numbers_are_rounded_as_python_rounds_them():
    chance, accepted = random.Random(1), 0
    halfway = ["4503599627370496.5", "4503599627370497.5", "0.500000000000000055511151231257827"]
    edges = ["9223372036854775807", "-9223372036854775808", "18446744073709551616.0", ".5", "5."]
    for round in range(30_000):
        digits = "".join(chance.choices("0123456789", k=chance.randint(1, 23)))
        point = chance.randrange(len(digits) + 1)
        text = chance.choice(["", "-", "+"]) + chance.choice(
            [digits, f"{digits[:point]}.{digits[point:]}", f"0.{digits}e{chance.randint(-340, 20)}"]
        )
        text = chance.choice([text, text, damaged(text, chance, "e.-x ")])
        text = [*halfway, *edges, text][min(round, 8)]
        check_parsers_agree(text.encode())
        for name, code in (("parse_integers", "q"), ("parse_doubles", "d")):
            if text and (value := parsed(getattr(kernels, name), text.encode(), code)) is not None:
                assert value == to_number(text), text
                accepted += 1
    assert accepted > 15_000


def test_instants_agree_with_the_general_reader():
    chance, accepted = random.Random(2), 0
    for _ in range(8000):
        year, month, day = chance.randrange(10_000), chance.randint(1, 12), chance.randint(1, 31)
        text = f"{chance.choice([year, 1900, 2000, 2262]):04}-{month:02}-{day:02}"
        text += chance.choice(["", "T23:59", " 00:00:59", "T01:02:03.5", " 01:02:03.123456789"])
        text += chance.choice(["", "Z", " UTC", "+01", " -0830", "+23:59"])
        text = chance.choice([text, damaged(text, chance, "069:/- ")])
        check_parsers_agree(text.encode())
        for in_ns, scale in ((False, 1000), (True, 1)):
            if (ticks := parsed(kernels.parse_instants, text.encode(), "q", in_ns)) is not None:
                assert divmod(ticks * scale, 10**9) == to_instant(text), text
                cell = memoryview(text.encode()), memoryview(array("q", [0, len(text)]))
                for home in (kernels, parsing):
                    forms = home.parse_instants(*cell, memoryview(array("q", [0])), in_ns)
                    assert forms == 1 << read_time(text).written, text
                accepted += 1
    assert accepted > 3000


def records(chance, number):
    scalars = [None, True, False, 0, -7, 2**70, "", "a", 'é"\\\n/', "😀", "x" * 40]
    for _ in range(number):
        inner = {"é": chance.choice(scalars), "z": [1.5e300, {"a": [[], {}]}, float("nan")]}
        fields = [("a", chance.choice(scalars)), ("in", chance.choice([inner, None]))]
        fields.append(("f", chance.choice([0.1, -0.0, 3, None])))
        yield dict(chance.sample(fields, chance.randint(0, 3)))


def test_json_lines_are_accepted_only_as_the_json_module_reads_them():
    chance, accepted = random.Random(3), 0
    for record in records(chance, 8000):
        line = json.dumps(record, ensure_ascii=chance.random() < 0.5)
        assert check_fields_agree(line.encode(), whole_rows=False)
        wrong = damaged(line, chance, [*'"\\,:{}[]0-e. \t\x01', "\\ud83d", '"a":1,'])
        accepted += check_fields_agree(wrong.encode(), whole_rows=chance.random() < 0.3)
    assert 500 < accepted < 4000


def test_the_fast_way_through_json_gives_the_bytes_of_the_slow(monkeypatch):
    rows = list(records(random.Random(4), 5000))
    with open("t.jsonl", "w") as file:
        file.writelines(json.dumps(row) + "\n" for row in rows)
    values = [(row.get("a"), (row.get("in") or {}).get("é"), row.get("f")) for row in rows]
    fast = sketches.count_with_report("t.jsonl", ["a", "in.é", "f"], by="a")
    monkeypatch.setattr(FieldFinder, "find", lambda *_: None)
    assert sketches.count_with_report("t.jsonl", ["a", "in.é", "f"], by="a") == fast
    assert fast.counted.total() == sketch_of(values)
    assert fast.missing == values.count((None, None, None))
