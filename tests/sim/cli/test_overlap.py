"""`distinctly overlap` and `distinctly retention`."""

import csv
import io
from pathlib import Path

import pytest

import sketches
from tests.sim.support import call, json_of, refusal
from tests.sketches.support import sketch_of

EVENTS = """user,land,ts
ann,NZ,2024-01-31T16:00:00Z
bob,NZ,2024-02-10T00:00:00Z
cy,=FR,2024-02-10T00:00:00Z
ann,=FR,2024-04-10T00:00:00Z
bob,NZ,2024-04-10T00:00:00Z
"""


@pytest.fixture(autouse=True)
def _days():
    Path("events.csv").write_text(EVENTS)
    count = "count events.csv -c user --by land --window ts=1d --zone Asia/Tokyo"
    call(*count.split(), "--output", "days.parquet", "--save", "days.sketch")


def retention(line, *more):
    return ["retention", *line.split(), "--window", "ts=1mo", "--zone", "Asia/Tokyo", *more]


@pytest.mark.parametrize("file", ["days.parquet", "days.sketch --saved-step 1d"])
def test_retention_widens_and_rolls_up_as_merge_does_and_is_labelled_locally(file):
    assert call(*retention(f"{file} --by ts")).stdout.splitlines()[:4] == [
        "ts (Asia/Tokyo)  active  new  lost  +1   +2",
        "2024-02               3    3     0  0%  67%",
        "2024-03               0    0     3   -",
        "2024-04               2    0     0",
    ]


def test_retention_as_json_and_csv():
    cohorts = json_of(*retention("days.parquet --where land=NZ --local"))["cohorts"]
    two, none, one = ({"estimate": n, "lower": n, "upper": n} for n in (2, 0, 1))
    key = ["NZ", "2024-02-01T00:00:00+09:00"]
    assert cohorts[0] == {
        "key": key,
        "active": two,
        "new": two,
        "lost": none,
        "retained": [none, one],
    }
    printed = call(*retention("days.parquet --cohort active --periods 1 --csv")).stdout
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert {row["land"] for row in rows} == {"'=FR", "NZ"}
    assert [row["period"] for row in rows if row["measure"] == "retained"] == ["1"] * 4
    assert rows[0]["ts"] == "2024-01-31T15:00:00Z"


def test_by_keeps_the_windows_without_their_being_named():
    assert json_of("retention", "days.parquet", "--by", "land", "--periods", 0)["by"] == [
        "land",
        "ts",
    ]


def test_the_pairs_of_groups_and_of_columns():
    (pair,) = json_of("overlap", "days.parquet", "days.parquet", "--by", "land")["pairs"]
    figures = {"estimate": 1, "lower": 1, "upper": 1, "jaccard": 1 / 3, "containment": 0.5}
    assert pair == {"first": ["=FR"], "second": ["NZ"], **figures}
    table = {"id": range(5000), "boss": [n // 2 for n in range(5000)], "x": range(9000, 14_000)}
    sketches.count(table, each=True, save="columns.sketch")
    first, second, *_, containment = call("overlap", "columns.sketch").stdout.split("\n")[1].split()
    assert (first, second) == ("boss", "id")
    assert float(containment) > 0.98


def test_the_regions_of_files_and_the_words_for_what_may_be_none():
    a, b = sketch_of(range(100_000)), sketch_of(range(100_000, 200_000))
    sketches.save(a, "a"), sketches.save(b, "b")
    regions = json_of("overlap", "a", "b")["regions"]
    assert [one["in"] for one in regions] == [[True, True], [True, False], [False, True]]
    assert (regions[1]["lower"], regions[1]["upper"]) == (a - b).bounds()
    text = call("overlap", "a", "b").stdout
    assert "cannot be told from none" in text
    assert "--epsilon 0.00" in text
    assert call("overlap", "a", "b", "--csv").stdout.startswith("in_1,in_2,estimate,lower,upper")


def test_bad_input_is_named():
    sketches.save(sketch_of([1]), "a")
    sketches.save(sketch_of([1], epsilon=0.1), "b")
    sketches.count({"n": [1, 2]}, "n", by="n", algorithm="knw-l0", epsilon=0.3, save="signed")
    for line, cause in [
        ("overlap a", "a is one sketch"),
        ("overlap a b", "--coarsen"),
        ("overlap a a a a a", "2 to 4 files"),
        ("overlap signed", "knw-l0 sketches cannot show an overlap"),
        ("overlap days.parquet --top 0", "--top"),
        ("retention a", "--window"),
        ("retention days.parquet --by shop", "no dimension 'shop'"),
        ("retention days.parquet --report no/page.html", "no folder"),
    ]:
        assert cause in refusal(*line.split())
