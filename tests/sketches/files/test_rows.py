"""Rows that are not what they seem, and clean files that only look so."""

import csv
import gzip
import json
import random
import sqlite3

import duckdb
import pandas as pd
import polars as pl
import pytest

import sim
import sketches
from tests.sim.support import call, refusal
from tests.sketches.files.hints import (
    assert_clean,
    assert_hinted,
    assert_warned,
    counted,
    hints_in,
    write,
)

WARNED = [
    ('id,t\n1,"Heroes\n2,Low\n3,Remix 12"\n', "-c id", "line 2 opens a quote", [1, 2, 3]),
    ('t,id\r\n"Heroes,1\r\nRemix 12",2\r\nLow,3\r\n', "-c id", "line 2 opens a quote", [1, 2, 3]),
    ('t\n"Heroes\nLow\n12"\n', "-c t", "line 2 opens a quote", ['"Heroes', "Low", '12"']),
    ("1,10.5\n2,11.5\n", "-c '#1'", "line 1 looks like data", [1, 2]),
    ("u1,ann\nu2,bob\n", "", "looks like data", [("u1", "ann"), ("u2", "bob")]),
    ("a@b.org\nc@d.org\n", "", "looks like data", ["a@b.org", "c@d.org"]),
    ("ann,free\nbob,free\n", "-c '#1'", "looks like data", ["ann", "bob"]),
    ("id,p\n1,a\nid,p\n2,b\n", "-c id", "line 3 repeats the header", [1, 2]),
    ('\ufeff"id","p"\n1,a\n\ufeff"id","p"\n2,b\n', "-c p", "line 3 repeats", ["a", "b"]),
    ("id\n1\nid\n2\n", "-c id", "line 3 repeats the header", [1, 2]),
    ("id\n# Monday\n1\n2\n# end\n", "-c id", "line 2 looks like a comment", [1, 2]),
    ("id\n1\n#later\n2\n3\n", "-c id", "line 3 looks like a comment", [1, 2, 3]),
    ("id,p\n1,a\n// a, b\n2,b\n", "-c id", "line 3 looks like a comment", [1, 2]),
    ("id,p\n1,a\n#note\n2,b\n", "-c id --ragged", "line 3 looks like a comment", [1, 2]),
    ("# made today\nname\nann\n", "", "line 1 looks like a comment", ["ann"]),
    ("id,plan\n--,----\n1,a\n", "-c id", "line 2 looks like a rule", [1]),
    ("id\n1\n2\n\n(2 rows affected)\n", "-c id", "line 5 looks like a footer", [1, 2]),
    ("id|p\n1|a\n(1 row)\n\n", "-c id --ragged", "line 3 looks like a footer", [1]),
    ("id\n1\n\n1 row selected.\n\nElapsed: 00:00:01\n", "-c id", "line 4 looks like a foot", [1]),
    ("who,n\nann,1\nbob,2\nGrand Total,3", "-c who", "line 4 looks like a row of", ["ann", "bob"]),
    ("who,n\nann,1\nbob,2\n,3\n", "-c n", "row of totals", [1, 2]),
    ("t,id\na\\,b,1\nc,2\n", "-c id --ragged", "line 2 seems to escape", [1, 2]),
    ("id\tp\n1\ta\n2\t\\N\n", "-c p", r"line 3 has \N for column 'p'", ["a"]),
    ('"id","p"\n"1","a"\n"2","NULL"\n', "-c p", "line 3 has NULL", ["a"]),
    ('p\n"NULL"\nNULL\nb\n', "-c p", "line 3 has NULL", ["b"]),
    ("id\n7\n8\n7.0\n", "-c id", "line 4 is where column 'id' has '7.0'", [7, 8]),
    (",x\n5,a\n2,a\n", "", "row labels", ["a"]),
]


@pytest.mark.parametrize(("content", "flags", "words", "values"), WARNED)
def test_a_doubt_is_told_with_its_line_and_both_ways_to_settle_it(content, flags, words, values):
    assert_warned(f"{write('t.csv', content)} {flags}", words, values)


@pytest.mark.parametrize(
    ("content", "flags", "words", "values"),
    [
        ('t,id\n"a \\"big\\", red one",1\n"b",2\n', "-c t", "backslash", ['a "big", red one', "b"]),
        ('t,id\n"5\\",6",1\n', "-c t", "backslash", ['5",6']),
        ("t\tid\na\\\tb\\nc\t1\nd\t2\n", "-c t", "backslash", ["a\tb\nc", "d"]),
        ("id,p\n1,a\n# it's 5\" long\n2,b\n", "-c id", "a comment", [1, 2]),
        ("id,p\n1,a\n2,b\n\n(2 rows affected)\n", "-c id", "a footer", [1, 2]),
        ("id|p\n--+--\n1|a\n2|b\n", "-c id", "a rule", [1, 2]),
        ('a,id,b\nx,1,y\n"u,2,v"\n', "-c id", "ordinary characters", [1, 2]),
    ],
)
def test_a_row_that_cannot_be_read_names_the_hint_that_works(content, flags, words, values):
    assert_hinted(f"{write('t.csv', content)} {flags}", words, values)


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        ("export\n1,a\n2,b\n", "--skip 1 --header 0 -c 1", [1, 2]),
        ("a\nb\nid,p\n1,a\n", "--skip 2 -c id", [1]),
        ('# "x\n#id,p\n1,a\n# "y\n2,b\n', "--comment '#' --header 2 -c p", ["a", "b"]),
        ("id\x01p\n1\x01a,b\n2\x01c,d\n", "-c p", ["a,b", "c,d"]),
        ("id\x1fp\n1\x1fa\n", "", [(1, "a")]),
        ("1\x02a\n", r"--delimiter '\002' --header 0 -c 2", ["a"]),
        ("land,2020,2021\nNZ,1,2\nFR,3,4\n", "-c '#1'", ["NZ", "FR"]),
        ("tag,n\n#ff0000,1\n#00ff00,2\n", "-c tag", ["#ff0000", "#00ff00"]),
        ('id,at\n1,"5 High St\nLeeds, UK"\n2,"6 Low St\nYork,UK"\n', "-c id", [1, 2]),
        ('n, town\n1, Oslo\n2,"Le Mans, FR"\n', "-c town", ["Oslo", "Le Mans, FR"]),
        ("n\n-1\n-2\n", "-c n", [-1, -2]),
        ("v\n1.9\n1.10\n2.0\n", "-c v", ["1.9", "1.10", "2.0"]),
        ("phone\n(555) 123\n(556) 124\n", "-c phone", ["(555) 123", "(556) 124"]),
        ('p\n"NA"\n"b"\n', "-c p", ["NA", "b"]),
        ("firm,n\nTotal,1\nShell,2\nTotal,3\n", "-c firm", ["Total", "Shell"]),
        ("dir,n\nC:\\new\\,1\n", "-c dir", ["C:\\new\\"]),
        (",x\n0,a\n1,a\n", "", ["a"]),
    ],
)
def test_these_draw_no_warning(content, flags, values):
    assert_clean(f"{write('t.csv', content)} {flags}", values)


def test_what_real_writers_make_of_awkward_text_draws_no_warning():
    chance = random.Random(3)
    texts = ['5" nail', "a, b", "two\nlines", "#1 hit", "-", "back\\slash", "é", '"quoted"', "x;y"]
    rows = [(n, chance.choice(texts), round(chance.random(), 3)) for n in range(3000)]
    frame = pd.DataFrame(rows, columns=["id", "text", "share"])
    frame.to_csv("pandas.csv")
    frame.to_csv("all.tsv", sep="\t", index=False, quoting=csv.QUOTE_ALL)
    pl.from_pandas(frame).write_csv("polars.csv")
    duckdb.from_df(frame).write_csv("duckdb.csv")
    expected = [(n, text, str(share)) for n, text, share in rows]
    assert_clean("pandas.csv all.tsv polars.csv duckdb.csv", expected)


ODD_ROWS = {
    "opens a quote": ('7,"a\n8,b\n9,c"\n', "--quote none"),
    "repeats the header": ("id,p\n", "--repeated-headers skip"),
    "looks like a comment": ("# a, b\n", "--comment '#'"),
    "has NULL": ("NULL,a\n", "--null NULL"),
    "is where column 'id'": ("7.0,a\n", "--type id=number"),
    "is not UTF-8": ("7,a\n", "--encoding cp1252"),
}


@pytest.mark.parametrize("words", ODD_ROWS)
@pytest.mark.parametrize("before", [70, 11_111, 20_000])
def test_a_doubt_anywhere_in_a_large_file_has_its_true_line_whatever_the_jobs(words, before):
    odd, hint = ODD_ROWS[words]
    rows = [f"{n},é\n" if "UTF" in words and n >= before else f"{n},b\n" for n in range(20_001)]
    text = "".join(["id,p\n", *rows[:before], odd * ("UTF" not in words), *rows[before:]])
    write("t.csv", text.encode("cp1252"))
    write("t.csv.gz", gzip.compress(text.encode("cp1252"), 1))
    results = [
        counted(f"{source} -c id -c p") for source in ("t.csv -j 1", "t.csv -j 5", "t.csv.gz")
    ]
    for result in results:
        (warning,) = result["warnings"]
        assert f": line {before + 2} {words}" in warning
        assert result["digest"] == results[0]["digest"]
    assert counted(f"t.csv -c id -c p -j 5 {hint}")["warnings"] == []


@pytest.mark.parametrize("footer", [1, 3, 2000])
def test_the_footer_is_skipped_whatever_the_jobs_and_the_packing(footer):
    text = "id,p\r\n" + "".join(f"{n},a\r\n" for n in range(9000)) + '"x\r\n' * footer + "\r\n"
    write("t.csv", text)
    write("t.csv.gz", gzip.compress(text.encode()))
    for source in ("t.csv -j 1", "t.csv -j 7", "t.csv.gz"):
        assert_clean(f"{source} -c id --skip-footer {footer}", range(9000))


def test_escaped_line_ends_and_comments_survive_any_cut():
    rows = [(n, f'a"\n{n},b') for n in range(3000)]
    with open("t.csv", "w", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONE, escapechar="\\", lineterminator="\n")
        writer.writerow(["id", "t"])
        for row in rows:
            writer.writerow(row)
            file.write('; "\n')
    assert_clean("t.csv --escape '\\' --comment ';' -j 6", rows)


def test_lines_take_the_flags_too():
    write("t.txt", "title\n# x\na\nNULL\n(2 rows)\n")
    assert len(counted("t.txt")["warnings"]) == 2
    assert_clean("t.txt --skip 1 --comment '#' --null NULL --skip-footer 1", ["a"])


@pytest.mark.slow
@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_is_its_records(indent):
    records = [{"id": n % 5000, "t": '],\n{"é', "in": {"n": [n % 3]}} for n in range(30_000)]
    write("t.json", json.dumps(records, indent=indent))
    assert_clean("t.json -c id -j 3", range(5000))
    assert_clean("t.json -c in.n -c t", [([n], '],\n{"é') for n in range(3)])
    piped = call("count", "-c", "id", "--json", stdin=json.dumps(records[:9]) * 2)
    assert json.loads(piped.stdout)["rows"] == 18


def test_a_table_saved_as_one_json_object_is_not_silently_one_row():
    for orient in ("columns", "split"):
        pd.DataFrame({"id": [1, 2]}).to_json("t.json", orient=orient)
        assert "one JSON object" in counted("t.json")["warnings"][0]
        assert counted("t.json --format jsonl")["warnings"] == []


def test_many_files_with_one_doubt_draw_few_warnings():
    for number in range(9):
        write(f"t/{number}.csv", "p\na\nNA\n")
    *_, last = warnings = counted("t -c p")["warnings"]
    assert len(warnings) == 3
    assert last.endswith("The same holds for 6 more files.")


def test_python_and_scenarios_are_warned_in_their_own_words():
    write("t.csv", "id\n1\n2\n(2 rows)\n")
    with pytest.warns(sketches.DataWarning, match="Pass skip_footer=1"):
        assert sketches.count("t.csv", "id").estimate() == 3
    with pytest.raises(sketches.InputError, match="line 4"):
        sketches.count("t.csv", "id", strict=True, save="t.sketch")
    stream = {"files": "t.csv", "columns": "id"}
    with pytest.warns(sketches.DataWarning, match=r"stream\.skip_footer: 1"):
        sim.run({"processes": 2, "stream": stream})
    result = sim.run({"processes": 2, "stream": {**stream, "skip_footer": 1, "strict": True}})
    assert result.runs[0].estimate == 2


@pytest.mark.slow
def test_width_costs_linear_time_below_its_limit_and_is_refused_above():
    rows = [tuple(f"{letter}{n}" for n in range(30_000)) for letter in "abc"]
    write("t.csv", "".join(",".join(row) + "\n" for row in rows))
    assert_clean("t.csv", rows[1:])
    assert "more than 500,000 columns" in refusal("count", write("t.csv", "a," * 500_001 + "\n"))


def test_formats_that_are_not_read_are_named():
    frame = pd.DataFrame({"id": [1, 2]})
    frame.to_pickle("a")
    frame.to_stata("b")
    with sqlite3.connect("c") as database:
        frame.to_sql("t", database)
    duckdb.connect("d").execute("create table t as select 1").close()
    write("e.csv", "<!DOCTYPE html>\n<html>\n")
    for name, words in zip("abcd", ["pickle", "not text", "SQLite", "DuckDB"], strict=True):
        assert words in refusal("count", name)
    assert "HTML" in refusal("count", "e.csv")


@pytest.mark.parametrize(
    "content",
    [
        " id | p \n----+---\n  1 | a\n 22 | b\n(2 rows)\n\n",
        "+----+---+\n| id | p |\n+----+---+\n|  1 | a |\n| 22 | b |\n"
        "+----+---+\n2 rows in set (0 sec)\n",
    ],
)
def test_what_a_database_shell_prints_is_cured_in_one_step(content):
    flags = hints_in(refusal("count", write("t.txt", content), "-c", "id"))
    result = counted(f"t.txt -c id {' '.join(flags)}")
    assert (result["estimate"], result["rows"], result["warnings"]) == (2, 2, [])
