"""How counts and groups are printed."""

import csv
import datetime as dt
import io
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import sketches
from sim.cli.results import print_result
from sim.cli.tables import print_csv, print_table
from tests.sim.support import COMMAND
from tests.sketches.support import sketch_of


def test_an_estimate_beyond_the_rows_is_kept_and_explained(capsys):
    seeds = (sketches.init(seed=number) for number in range(99))
    sketch = next(s for seed in seeds if (s := sketch_of(range(5000), seed)).estimate() > 5001)
    print_result(sketch, "text", {"rows": 5007, "missing": 7})
    said = capsys.readouterr().out
    assert said.startswith(f"{round(sketch.estimate())} distinct (")
    assert "more than the 5000 rows" in said
    for extra in ({"rows": 6000, "missing": 0}, {"files": 2}):
        print_result(sketch, "text", extra)
        assert capsys.readouterr().out.endswith(")\n")


@pytest.mark.parametrize("odd", ["a,b", 'a"b', "a\nb", "", None, "é", -7, 1.5, "plain"])
def test_csv_is_what_pythons_writer_gives(odd, capsys):
    rows = [[f"row{n}", n, n % 3] for n in range(1100)]
    rows[1050][0] = rows[3][1] = rows[4][2] = odd
    print_csv(["a", "b", "c"], rows)
    csv.writer(expected := io.StringIO()).writerows([["a", "b", "c"], *rows])
    assert capsys.readouterr().out == expected.getvalue()


def test_groups_print_as_the_same_csv_whether_or_not_their_labels_are_plain(capsys):
    firsts = [chr(code) for code in [*range(128), 0xE9, 0xFF1D]]
    for label in [*(f"{c}=x" for c in firsts), *(f"x{c}" for c in firsts), -7, None, 0.5]:
        groups = sketches.Groups(sketches.init(), ["a", "b"])
        groups.update([1, 2, 3], by=[[label, label, label], [5, 5, "z"]])
        print_result(groups, "csv")
        printed = capsys.readouterr().out
        header = ["a", "b", "estimate", "lower", "upper", "exact"]
        print_csv(header, [[label, 5, 2, 2, 2, True], [label, "z", 1, 1, 1, True]])
        assert printed == capsys.readouterr().out


def test_a_table_lines_up_across_its_parts(capsys):
    rows = [["x", 1, True]] * 1500
    rows += [
        ["日本", 1000, False],
        [None, None, False],
        ["a\x1b", 5, True],
    ]
    print_table(["k", "n", "ok"], lambda: rows)
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] + lines[-3:] == [
        "k                  n  ok",
        "x                  1  yes",
        "日本            1000  no",
        "(missing)  (missing)  no",
        "a\\x1b              5  yes",
    ]


@pytest.mark.parametrize(
    ("labels", "text"),
    [
        ([["a", 1.5, None]], '["a", 1.5, null]'),
        (pa.array([{"a": dt.timedelta(hours=1), "b": b"\xff"}]), '["PT1H", "\\\\xff"]'),
        (pa.array([2**31 - 1], pa.date32()), "5881580-07-11"),
        (pa.array([10**12], pa.timestamp("s")), "33658-09-27T01:46:40Z"),
        (pa.array([-(2**63)], pa.timestamp("ns")), "1677-09-21T00:12:43.145224192Z"),
    ],
)
def test_every_label_has_a_text(labels, text, capsys):
    groups = sketches.Groups(sketches.init(), "x")
    groups.update([1], by=[labels])
    print_result(groups, "csv")
    assert list(csv.reader(capsys.readouterr().out.splitlines()))[1][0] == text


def test_counting_text_by_group_loads_no_heavy_package():
    Path("t.csv").write_text("a,b,c\n" + "".join(f"{n},{n % 2},x\n" for n in range(3000)))
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    arguments = ["count", "t.csv", "--by", "b", "--by", "c", "--save", "saved", "--json"]
    output = subprocess.check_output([sys.executable, "-c", report + COMMAND[-1], *arguments])
    assert output.count(b'"key"') == 2
    assert not {"numpy", "pyarrow"} & set(output.decode().split())
