"""A count with a cache is the count without one, whatever has changed."""

import json
import os
import time
from pathlib import Path

import pytest

import sketches
from sketches import InputError
from sketches.counting import cache, run
from sketches.keywords import OPTIONS
from tests.sketches.counting import data

EVENTS = """\
user,land,ts,amount,code,1
ann,NZ,2026-01-01 23:30:00,1,"1,234",a
Ann,nz,2026-01-02 00:30:00,-1,1234,b
#bob,FR,2026-01-04 10:00:00,2,NA,c
user,land,ts,amount,code,1
café,FR,,1,'x',d
NA,BR,2026-01-04 11:00:00,1,"a\\\\b",e
"""
USERS = {"columns": "user"}
DAYS = USERS | {"window": {"ts": "1d"}, "repeated_headers": "skip"}
# For each option, what it is tried with, and then the value that it is changed to.
CHANGES = {
    "columns": (USERS, "land"),
    "by": (USERS, "land"),
    "each": ({}, True),
    "window": (DAYS, {"ts": "1h"}),
    "rolling": (DAYS, "2d"),
    "zone": (DAYS, "Asia/Tokyo"),
    "origin": (DAYS, "2026-01-01T06:00"),
    "fill": (DAYS, True),
    "local": (DAYS | {"zone": "Asia/Tokyo"}, True),
    "input_zone": (DAYS, "Asia/Tokyo"),
    "year": ({"columns": "day", "types": {"day": "date:%b %d"}, "year": 2020}, 2021),
    "where": (USERS, "land=FR"),
    "weight": ({"columns": "n", "algorithm": "knw-l0", "epsilon": 0.5}, "w"),
    "allow_missing_columns": ({"columns": "nothing"}, True),
    "nulls": (USERS, "NA"),
    "null_in": (USERS, {"user": "ann"}),
    "types": (USERS, {"user": "folded"}),
    "decimal": ({"columns": "price", "types": {"price": "number"}, "decimal": "."}, ","),
    "strict": (USERS, True),
    "format": ({}, "lines"),
    "pattern": ({}, "(?P<first>.).*"),
    "sheet": ({}, "#2"),
    "encoding": (USERS, "cp1252"),
    "delimiter": ({}, ";"),
    "quote": ({"columns": "code", "ragged": True}, "none"),
    "escape": ({"columns": "code", "escape": "none"}, "\\"),
    "comment": (USERS, "#"),
    "header": ({}, 2),
    "no_header": ({}, True),
    "repeated_headers": (USERS, "skip"),
    "skip": ({}, 1),
    "skip_footer": (USERS, 1),
    "skip_bad_lines": ({"pattern": "(?P<name>[a-z]+),.*"}, True),
    "ragged": ({"quote": "none"}, True),
    "algorithm": (USERS, "kmv"),
    "epsilon": (USERS, 0.1),
    "delta": (USERS, 0.001),
    "seed": (USERS, 1),
    "top": (USERS | {"by": "land"}, 1),
    "bins": (USERS, 16),
}
OF_NUMBERS = ("year", "weight", "decimal")
NO_PART_OF_A_RESULT = {"sql", "jobs", "engine", "scheduler", "cache", "save", "into", "output"}


@pytest.fixture(autouse=True)
def _files_settle_at_once(monkeypatch, request):
    if "young" not in request.node.name:
        monkeypatch.setattr(cache, "_SETTLED_NS", 0)
        monkeypatch.setattr(cache, "_FINE_TICK_NS", 0)


@pytest.fixture
def read(monkeypatch):
    """The names of the files whose rows are read under a cache."""
    names, count_apart = [], run.count_apart

    def noting(units, *arguments, **options):
        names.extend(source.name for unit in units for source in unit)
        return count_apart(units, *arguments, **options)

    monkeypatch.setattr(run, "count_apart", noting)
    return names


def outcome(files, **options):
    try:
        report = sketches.count_with_report(files, **options)
    except InputError as error:
        return str(error)
    hints = [warning.hints for warning in report.warnings]
    return report, hints, repr(list(getattr(report.counted, "counts", list)()))


def check(files, **options):
    fresh = outcome(files, **options)
    assert outcome(files, cache="cache", **options) == fresh
    assert outcome(files, cache="cache", **options) == fresh
    return fresh


def test_every_option_is_tried_below():
    """`row_labels` is for frames, which have no cache."""
    assert set(OPTIONS) - NO_PART_OF_A_RESULT - {"row_labels"} <= set(CHANGES)


@pytest.mark.parametrize("option", CHANGES)
def test_no_change_of_an_option_leaves_a_stale_count(option):
    numbers = 'n,w,day,price\n1,2,Mar 01,"1,234"\n1,-2,Mar 02,1234\n2,1,Mar 02,5\n'
    Path("a.csv").write_text(numbers if option in OF_NUMBERS else EVENTS)
    before, value = CHANGES[option]
    first, second = check("a.csv", **before), check("a.csv", **before | {option: value})
    assert first != second
    assert check("a.csv", **before) == first


@pytest.mark.parametrize("options", [USERS, USERS | {"by": "country"}, {"each": True}, {}], ids=str)
def test_only_what_is_new_or_changed_is_read(read, options):
    rows = data.table(3000)
    Path("days").mkdir()
    for number, kind in enumerate(["csv", "parquet", "jsonl"]):
        data.write(f"days/{number}.{kind}", rows[number::4])
    check("days", **options)
    assert len(read) == 3
    data.write("days/3.csv", rows[3::4])
    check("days", **options)
    assert read[3:] == ["days/3.csv"]


def test_a_file_that_is_changed_replaced_renamed_or_deleted_leaves_no_stale_count():
    def users():
        return check("days", columns="user", by="day")[0].counted

    def rewrite(name, text, in_place):
        """With the same size and the same time, as `cp -p` and `rsync -t` may leave it."""
        before = os.stat(name)
        time.sleep(0.02)  # a tick of the file system's clock
        Path(name if in_place else "draft").write_text(text)
        if not in_place:
            os.replace("draft", name)
        os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))

    for day in "12":
        Path(f"days/day={day}").mkdir(parents=True)
        Path(f"days/day={day}/a.csv").write_text(f"user,n\nann,1\nbo{day},2\n")
    seen = [users()]
    for step in (
        lambda: rewrite("days/day=1/a.csv", "user,n\ncat,1\nbo1,2\n", in_place=True),
        lambda: rewrite("days/day=1/a.csv", "user,n\ndan,1\nbo1,2\n", in_place=False),
        lambda: os.rename("days/day=2", "days/day=3"),
        lambda: os.remove("days/day=3/a.csv"),
    ):
        step()
        seen.append(users())
        assert seen[-1] not in seen[:-1]


def test_a_young_file_is_not_cached(read):
    Path("a.csv").write_text(EVENTS)
    os.utime("a.csv", (time.time() + 60,) * 2)
    check("a.csv")
    assert (read, os.listdir("cache")) == (["a.csv"] * 2, [])


def test_a_damaged_entry_is_a_miss(read):
    Path("a.csv").write_text(EVENTS)
    check("a.csv", columns="user")
    (entry,) = Path("cache").iterdir()
    whole = entry.read_bytes()
    json.loads(whole[32:].partition(b"\n")[0])
    damages = (b"", whole[:-1], whole.replace(b'"rows", 5', b'"rows", 7'))
    for damaged in damages:
        entry.write_bytes(damaged)
        check("a.csv", columns="user")
    assert len(read) == 1 + len(damages)


def test_warnings_about_several_files_come_as_without_a_cache():
    Path("a.csv").write_text("user,n\n1.0,1\n2.0,2\n")
    data.write("b.parquet", [(1, 1, "NZ")])
    Path("c.jsonl").write_text('{"user": 1.5}\n{"name": "x"}\n')
    for files in (["a.csv"], ["a.csv", "b.parquet"], ["c.jsonl", "a.csv", "b.parquet"]):
        report = check(files, columns="user")[0]
        assert report.warnings or len(files) == 1
        check(files)


def test_a_cache_may_lie_among_the_files():
    Path("a.csv").write_text(EVENTS)
    assert outcome(".", cache=".") == outcome(".", cache=".") == outcome("a.csv")


def test_what_cannot_be_cached_is_refused():
    Path("a.csv").write_text(EVENTS)
    assert "merge in any order" in outcome("a.csv", cache="cache", algorithm="knw")
    assert "is for files" in outcome({"user": [1]}, cache="cache")
    assert "a.csv" in outcome("a.csv", cache="a.csv")
