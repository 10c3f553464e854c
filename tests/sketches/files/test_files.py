"""Files as people save them give the clean file's result, or a message with the hint."""

import datetime as dt
from pathlib import Path

import pytest

try:
    from compression import zstd
except ImportError:
    from backports import zstd

from tests.sim.support import call, json_of, refusal
from tests.sketches.support import sketch_of

CLEAN = "city,size\nZürich,1\nOslo,2\nZürich,3\nLima,4\n"
CITIES = sketch_of(["Zürich", "Oslo", "Lima"]).digest()


def saved(content, name="t.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", "|"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\n\n"),
        CLEAN + ",\n,\n",
        "Cities of the world\n" + CLEAN,
        "Cities,\n,\n" + CLEAN,
        CLEAN.replace("city", " CITY "),
        CLEAN.replace("Oslo,2", '"Oslo","2\n2"'),
        "size, city\n1, Zürich\n2, Oslo\n4, Lima\n",
    ],
)
def test_a_table_however_it_was_saved(content):
    assert json_of("count", saved(content), "-c", "city")["digest"] == CITIES


@pytest.mark.parametrize(
    ("content", "message", "hint"),
    [
        (CLEAN.encode("mac_roman"), "line 2 is not UTF-8", ["--encoding", "mac_roman"]),
        (CLEAN.encode("utf-16-le"), "full of NUL bytes", ["--encoding", "utf-16-le"]),
        (CLEAN + "Oslo\n", "line 6 has 1 cell, but the table has 2", ["--ragged"]),
        (CLEAN + "Oslo,1,2\n", "line 6 has 3 cells", ["--ragged"]),
        (CLEAN + 'Oslo,"5\n', "line 6 opens a quote that is never closed", ["--quote", "none"]),
    ],
)
def test_an_ambiguous_file_names_the_place_and_the_option_that_settles_it(content, message, hint):
    found = refusal("count", saved(content), "-c", "city")
    assert found.startswith("Error: t.csv: ")
    assert message in found
    assert " ".join(hint) in found
    assert json_of("count", "t.csv", "-c", "city", *hint)["digest"] == CITIES


@pytest.mark.parametrize(
    ("name", "content", "arguments", "message"),
    [
        ("t.csv", CLEAN, ["-c", "citty"], "Did you mean 'city'?"),
        ("t.csv", "a,A \n1,2\n", ["-c", " a"], "Write '#1' for 'a' or '#2'"),
        ("t.csv", "1,2\n3,4\n", [], "Pass --header 0 if it is data"),
        ("t.csv", "a,b;c\n1,2;3\n", [], "Pass --delimiter , or"),
        ("t.csv", "n\n1\nmany\n", ["--type", "n=number"], "line 3, column 'n': cannot read 'many'"),
        ("t.jsonl", '{"a": 1}\n{"a": \n', ["-c", "a"], "line 2 is not one whole JSON value"),
        ("t.jsonl", '{"a": 1}\n', ["-c", "#1"], "have no order"),
        ("t.jsonl", "{}\nnull\n", ["-c", "a"], "no column 'a'"),
        ("t.jsonl", '{"a": 1}\n', ["-c", "b"], "no column 'b'"),
        ("t.json", '[{"a": 1}, {"a"', [], "record 2 of its JSON is damaged"),
        ("t.json", "[1, 2]\n[3]\n", [], "more follows its JSON array"),
        ("t.xls", b"\xd0\xcf\x11\xe0" + bytes(99), [], "Save the sheet as CSV"),
        ("t.parquet", b"PAR1\x15" + bytes(99), [], "cannot be read as Parquet"),
    ],
)
def test_what_cannot_be_counted_is_refused(name, content, arguments, message):
    assert message in refusal("count", saved(content, name), *arguments)


def count(*arguments):
    return json_of("count", *arguments)["estimate"]


def test_cells_are_retyped_only_on_request():
    saved("n\n007\n7\n1\n1.0\n1.00\n")
    assert (count("t.csv", "-c", "n"), count("t.csv", "--type", "n=number")) == (5, 2)
    saved("at\n2024-01-01T12:00:00Z\n2024-01-01 13:00+01:00\n2024-01-01 12:00:00\n")
    found = json_of("count", "t.csv", "--type", "at=timestamp")
    assert found["digest"] == sketch_of([dt.datetime(2024, 1, 1, 12)]).digest()


def test_na_is_a_value_unless_it_is_declared_null():
    saved("code\nNA\nNZ\n\n")
    assert count("t.csv", "-c", "code") == 2
    outcome = call("count", "t.csv", "-c", "code", "--null", "NA")
    assert outcome.stdout == "1 distinct (exact)\n"
    assert "Skipped 2 of 3 rows" in outcome.stderr


def test_two_lines_that_are_not_utf8_never_count_as_one():
    saved(b"\xff\n\xfe\n", "t.txt")
    assert "--encoding bytes" in refusal("count", "t.txt")
    assert count("t.txt", "--encoding", "bytes") == count("t.txt", "--encoding", "latin-1") == 2


def test_lines_are_taken_as_they_are():
    saved('a\r\n a\n"a"\n\na,b\na', "t.txt")
    assert json_of("count", "t.txt")["digest"] == sketch_of(["a", " a", '"a"', "a,b"]).digest()


@pytest.mark.parametrize("repeats", [1, 9000], ids=["few", "many"])
@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1", "1.0", '"1"', "true", "null", '""'], [1, ""]),
        (["9007199254740993", "0.5"], [9007199254740993, 0.5]),
        (['"2024-01-01 00:00:00"', '"2024-01-01"'], ["2024-01-01 00:00:00", "2024-01-01"]),
    ],
)
def test_a_json_value_does_not_depend_on_its_neighbours(texts, values, repeats):
    saved("".join(f'{{"a": {{"b": {text}}}}}\n' for text in texts) * repeats, "t.jsonl")
    assert json_of("count", "t.jsonl", "-c", "a.b")["digest"] == sketch_of(values).digest()


def test_a_json_key_that_first_appears_late_is_found():
    saved('{"a": 1}\n' * 20_000 + '{"b": 2}\n', "t.jsonl")
    assert count("t.jsonl", "-c", "b") == 1
    assert "has the key 'b', which the first lines lack" in refusal("count", "t.jsonl")


def test_zstd_with_a_long_window_and_several_frames():
    options = {zstd.CompressionParameter.window_log: 31}
    packer = zstd.ZstdCompressor(options=options)
    frame = packer.compress(b"a\nb\n") + packer.flush()  # of unknown size, so the window stays
    assert count(saved(frame + zstd.compress(b"c\n"), "t.zst")) == 3
    assert "cut off" in refusal("count", saved(frame[:-2], "t.zst"))
