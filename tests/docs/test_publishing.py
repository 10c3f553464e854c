"""`make bench` rewrites its tables in the manual, and nothing else."""

import re

import pytest

from benchmarks import publishing
from benchmarks.__main__ import TIMED
from benchmarks.publishing import PAGE, README

OUTPUT = """
### First

| File | distinctly | DuckDB | Polars | Ours / best |
|---|---|---|---|---|
| events.csv, 7 MB, 9 distinct | 1.00 s, 2 MB, +1% | 10.00 s, 4 MB, +1% | 9.00 s, 6 MB, -1% | 0.11 |

### Second

| a |
|---|
| \\1 |
"""


@pytest.fixture(autouse=True)
def _without_the_peers(monkeypatch):
    monkeypatch.setattr(publishing, "version", lambda name: "1.0")


def prose(text):
    return re.sub(r"(?s)<!-- benchmark.*?<!-- end -->", "", text)


def test_tables_and_headlines_go_to_their_markers():
    old = publishing.read()
    new = publishing.updated(old, "count_files", OUTPUT)
    assert "count_files 2 -->\n*Second*\n\n| a |\n|---|\n| \\1 |\n<!-- end -->" in new[PAGE]
    assert "a 7 MB CSV file | 1.00 s, 2 MB | 9.00 s, 6 MB: Polars <!--" in new[README]
    assert prose(new[PAGE]) == prose(old[PAGE])
    assert publishing.updated(new, "count_files", OUTPUT) == new


def test_every_benchmark_and_headline_has_its_marker():
    texts = publishing.read()
    assert set(re.findall(r"<!-- benchmark: (\w+)", texts[PAGE])) == {"machine", *TIMED}
    headlines = re.findall(r"<!-- benchmark: (\w+) --> \|$", texts[README], re.MULTILINE)
    assert sorted(headlines) == ["csv", "groups", "int64", "str"]


def test_the_prose_around_the_tables_has_no_timings():
    assert re.findall(r"\d ?(?:ns|µs|ms|s)\b", prose(publishing.read()[PAGE])) == []
