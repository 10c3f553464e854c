"""One value in two spellings, and the types that make them one."""

import datetime as dt
import json
import random
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from tests.sim.support import refusal
from tests.sketches.files.hints import assert_clean, assert_hinted, assert_warned, counted, write

DAY, NOON = dt.date(2024, 3, 1), dt.datetime(2024, 3, 1, 12)


def column(name, values):
    if name.endswith(".parquet"):
        pq.write_table(pa.table({"x": values}), name)
    elif name.endswith(".jsonl"):
        write(name, "".join(json.dumps({"x": value}) + "\n" for value in values))
    else:
        write(name, "x;y\n" + "".join(f"{value};y{n}\n" for n, value in enumerate(values)))
    return name


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        (("a.csv", [7, 8]), ("b.csv", [7.0, 8.5]), [7, 8, 8.5]),
        (("a.parquet", ["7.0", "8.0"]), ("b.parquet", [7]), [7, 8]),
        (("a.parquet", [7]), ("b.csv", [7.0]), [7]),
        (("a.csv", ["1.50", "2.25"]), ("b.csv", [1.5]), [1.5, 2.25]),
        (("a.csv", [1.5]), ("b.parquet", [1.5]), [1.5]),
        (("a.csv", [1.5]), ("b.jsonl", [1.5]), [1.5]),
        (("a.parquet", ["0.1"]), ("b.parquet", np.float32([0.1])), [0.1]),
        (("a.parquet", [0.1]), ("b.parquet", [Decimal("0.10")]), [0.1]),
        (("a.csv", ["1.50"]), ("b.parquet", [Decimal("1.50")]), [Decimal("1.5")]),
        (("a.csv", [True, False]), ("b.jsonl", [True]), [0, 1]),
        (("a.csv", ["t"]), ("b.csv", ["TRUE"]), [1]),
        (("a.csv", [DAY]), ("b.parquet", [dt.datetime(2024, 3, 1)]), [DAY]),
        (("a.csv", ["2024/03/01"]), ("b.parquet", [DAY]), [DAY]),
        (("a.jsonl", [str(NOON)]), ("b.parquet", [NOON]), [NOON]),
        (("a.csv", [NOON]), ("b.csv", ["2024-03-01T12:00:00.000Z"]), [NOON]),
    ],
)
def test_two_spellings_draw_a_warning_whose_type_makes_them_one(first, second, values):
    for names in ([column(*first), column(*second)][::order] for order in (1, -1)):
        assert_warned(f"{' '.join(names)} -c x", "may count as two", values)


def test_spellings_that_agree_draw_none():
    for values in ([7, 8], ["a", "b"], [DAY]):
        texts = [str(value) for value in values]
        files = [column("a.csv", values), column("b.parquet", values), column("c.jsonl", texts)]
        for flags in ("", "--null none"):
            assert_clean(f"{' '.join(files)} {column('d.parquet', texts)} -c x {flags}", values)
    column("a.csv", [1.0, 2.5]), column("b.csv", [1.25, 3.0])
    assert counted("a.csv b.csv -c x")["warnings"] == []


def test_floats_at_the_start_of_a_file_and_integers_at_its_end():
    column("t.csv", [float(n) for n in range(300)] + list(range(300)))
    assert_warned("t.csv -c x", "may count as two", range(300))


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01 13:00:00+01",
        "2024-03-01 17:30:00+05:30",
        "2024-03-01 12:53:28+00:53:28",
        "Fri Mar 01 12:00:00 2024 UTC",
        "2024-03-01 12:00:00.000000",
        "2024-03-01 14:00:00.0000000 +02:00",
        "Mar  1 2024 12:00PM",
        "Mar 1 2024 12:00:00:000PM",
        "2024-03-01 12:00:00 UTC",
        "2024-3-1 4:0:0 America/Los_Angeles",
        "2024-03-01T13:00:00.000+01:00[Europe/Paris]",
        "2024/03/01 12:00",
        "1 Mar 2024 12:00",
        "March 1, 2024 12:00 pm",
        "Fri, 01 Mar 2024 12:00:00 GMT",
        "01/Mar/2024:07:00:00 -0500",
        "20240301T120000Z",
    ],
)
def test_the_spellings_of_one_instant(text):
    assert_clean(f"{column('t.csv', [text])} -c x --type x=timestamp", [NOON])
    assert_clean("t.csv -c x --type x=date", [DAY])


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl", "t.parquet"])
@pytest.mark.parametrize(
    ("kind", "given", "value"),
    [
        ("date", "01/03/2024", DAY),
        ("date", "3/25/24", dt.date(2024, 3, 25)),
        ("timestamp", "01.03.2024 12:00", NOON),
        ("timestamp", "3/25/2024 1:00:00 PM", dt.datetime(2024, 3, 25, 13)),
        ("date", 20240301, DAY),
        ("timestamp", 1709294400, NOON),
        ("timestamp", 1709294400.25, NOON.replace(microsecond=250_000)),
        ("date", 1709294400000, DAY),
        ("timestamp", 1709294400000000001, np.datetime64(1709294400000000001, "ns")),
        ("number", "12,50", 12.5),
        ("number", "1,300.00", 1300),
        ("decimal", "1.300,10", Decimal("1300.1")),
        ("number", "12,34,567.5", 1234567.5),
    ],
)
def test_a_refused_spelling_has_a_way_forward(name, kind, given, value):
    assert_hinted(f"{column(name, [given])} -c x --type x={kind}", "cannot read", [value])


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--type", "x=number", "--decimal", ","], "1.5"),
        (["--type", "x=number"], "0x10"),
        (["--type", "x=decimal"], "1e999999999"),
        (["--type", "x=timestamp"], "2023-02-29"),
        (["--type", "x=timestamp"], "2024-03-01 12:00 CST"),
        (["--type", "x=date:%d/%m/%Y"], "03/25/2024"),
        (["--type", "x=boolean"], "2"),
    ],
)
def test_what_a_type_cannot_read_is_refused_with_its_line(flags, text):
    column("t.csv", ["", text])
    assert "line 3, column 'x': cannot read" in refusal("count", "t.csv", "-c", "x", *flags)


def test_decimals_keep_every_digit():
    texts = ["0.10000000000000000001", "0.10000000000000000002", "0.100000000000000000020"]
    assert_clean(f"{column('t.csv', texts)} -c x --type x=decimal", map(Decimal, texts))


def test_types_give_text_the_bytes_of_what_duckdb_parses():
    chance = random.Random(8)
    rows = [
        (
            chance.choice([chance.random(), chance.uniform(-1e9, 1e9), chance.randrange(99) / 4]),
            dt.datetime(1, 1, 1) + dt.timedelta(microseconds=chance.randrange(3 * 10**17)),
        )
        for _ in range(20_000)
    ]
    table = duckdb.from_arrow(pa.table(dict(zip("nt", zip(*rows, strict=True), strict=True))))
    table.write_csv("t.csv")
    table.write_parquet("t.parquet")
    how = {"types": {"n": "number", "t": "timestamp"}, "algorithm": "exact"}
    assert sketches.count("t.csv", **how) == sketches.count("t.parquet", algorithm="exact")


@pytest.mark.parametrize("other", ["PARIS É", "Paris é ", "Paris e\u0301", "Paris\xa0é"])
@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_labels_that_differ_only_in_form(name, other):
    line = f"{column(name, ['Paris é', other, 'Oslo'])} -c x --by x"
    assert_warned(line, "differ only in case", ["paris é", "oslo"])
    groups = counted(f"{line} --type x=folded")["groups"]
    assert [group["key"] for group in groups] == [["oslo"], ["paris é"]]
