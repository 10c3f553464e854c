"""Choosing rows and columns: where, each, top, lists and SQL, against pandas and Python sets."""

import datetime as dt
import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sim
import sketches
from tests.sim.support import call, json_of, refusal
from tests.sketches.files.hints import assert_clean, counted, write
from tests.sketches.support import sketch_of

ROWS = 600
FRAME = pd.DataFrame(
    {
        "user": [f"u{n * 7 % 401}" for n in range(ROWS)],
        "land": [("NZ", "FR", None, "O'Hara; --", "a,b")[n % 5] for n in range(ROWS)],
        "n": [2**60 + n for n in range(ROWS)],
        "price": [np.nan if n % 11 == 0 else n / 4 + 0.125 for n in range(ROWS)],
        "ts": pd.date_range("2024-03-01", periods=ROWS, freq="h", tz="UTC"),
        "day": [dt.date(2024, 1, 1) + dt.timedelta(n // 20) for n in range(ROWS)],
    }
)
F = FRAME
CONDITIONS = {
    "land=NZ": F.land == "NZ",
    " LAND == NZ": F.land == "NZ",
    "land!=NZ": F.land.notna() & (F.land != "NZ"),
    "land=O'Hara; --": F.land == "O'Hara; --",
    'land in FR, "a,b"': F.land.isin(["FR", "a,b"]),
    "land=": F.land.isna(),
    "land!=": F.land.notna(),
    "land~^[NF]": F.land.isin(["NZ", "FR"]),
    "land!~(?i)n": F.land.notna() & (F.land != "NZ"),
    f"n={2**60 + 1}": F.n == 2**60 + 1,
    f"n>{2**60 + 301}": F.n > 2**60 + 301,
    f"n<={2**60 + 301}.5": F.n <= 2**60 + 301,
    "n~77$": F.n % 100 == 77,
    "price<20.125": F.price < 20.125,
    "price>=2.0125e1": F.price >= 20.125,
    "price=0.375": F.price == 0.375,
    "ts>=2024-03-20": F.ts >= "2024-03-20",
    "ts<2024-03-02T01:00:00+01:00": F.ts < "2024-03-02",
    "day<=2024-01-03": F.day <= dt.date(2024, 1, 3),
    "day=2024-01-29": F.day == dt.date(2024, 1, 29),
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    FRAME.to_csv(folder / "t.csv", index=False)
    FRAME.to_parquet(folder / "t.parquet", row_group_size=50)
    pl.from_pandas(FRAME).write_parquet(folder / "polars.parquet", row_group_size=50)
    pl.from_pandas(FRAME).write_ndjson(folder / "t.jsonl")
    return [*sorted(folder.iterdir()), FRAME, pl.from_pandas(FRAME).lazy()]


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_chooses_the_rows_that_pandas_does(sources, condition):
    chosen = FRAME[CONDITIONS[condition]]
    for source in sources:
        for nulls in (None, "absent"):  # which takes Parquet through pyarrow
            report = sketches.count_with_report(source, "user", where=condition, nulls=nulls)
            assert (report.counted, report.warnings) == (sketch_of(set(chosen.user)), ()), source
            assert (report.rows, report.unmatched) == (ROWS, ROWS - len(chosen))


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_on_saved_groups_equals_one_on_their_rows(condition):
    condition = condition.replace("LAND", "land")
    by = ["land", "n", "price", "ts", "day"]
    sketches.count(FRAME, "user", by=by, save="t.groups")
    assert sketches.load("t.groups", where=condition) == sketches.count(
        FRAME, "user", by=by, where=condition
    )


@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "hyperloglog"])
def test_large_saved_groups_are_chosen_whole(algorithm):
    rows = {"user": range(9000), "land": ["NZ", "FR", "FR"] * 2999 + ["BR"] * 3}
    sketches.count(rows, by="land", algorithm=algorithm, save="t.groups")
    direct = sketches.count(rows, by="land", algorithm=algorithm, where={"land": ["FR", "BR"]})
    assert json_of("merge", "t.groups", "--where", "land!=NZ")["groups_digest"] == direct.digest()


def test_all_conditions_must_hold_and_whole_rows_keep_their_columns(sources):
    chosen = FRAME[(FRAME.land == "NZ") & (FRAME.price > 100)]
    for source in sources:
        both = sketches.count(source, "user", by="day", where=["land=NZ", "price>100"])
        assert both == sketches.count(chosen, "user", by="day")
    assert sketches.count(FRAME, where=["land=NZ", "price>100"]) == sketches.count(chosen)
    stream = {"files": str(sources[1]), "columns": "user", "where": ["land=NZ", "price>100"]}
    assert sim.run({"processes": 3, "stream": stream}).runs[0].sketch == both.total()


def test_equality_follows_the_rule_for_values_and_the_type():
    write("t.csv", "user,code,paid\na,007,true\nb,7,1\nc,8,TRUE\n")
    assert_clean("t.csv -c user --where code=7", ["b"])
    assert_clean("t.csv -c user --where code=7.0 --type code=number", ["a", "b"])
    assert_clean("t.csv -c user --where paid=true", ["a"])
    assert_clean("t.csv -c user --where paid=yes --type paid=boolean", [*"abc"])
    typed = pa.table(
        {
            "user": [1, 2],
            "paid": [True, False],
            "sum": [Decimal("1.50"), None],
            "f": pa.array([0.1, 2], pa.float32()),
        }
    )
    for condition in ("paid=true", "sum=1.50", "sum>1.49", "f=0.1", "f<=0.1"):
        assert sketches.count(typed, "user", where=condition) == sketch_of([1]), condition


def test_a_row_that_is_left_out_cannot_fail_and_one_that_is_kept_names_its_line():
    write("t.csv", "kind,sum\nview,-\nbuy,1.0\nlate,x\n")
    assert_clean("t.csv -c sum --type sum=number --where kind=buy", [1])
    assert "line 4" in refusal(
        "count", "t.csv", "-c", "sum", "--type", "sum=number", "--where", "kind=late"
    )


def test_the_command_says_how_many_matched_and_warns_of_none():
    write("t.csv", "user,land\na,NZ\n\n,NZ\nb,FR\n")
    found = counted("t.csv -c user --where land=NZ")
    assert (found["rows"], found["matched"], found["missing"]) == (4, 2, 1)
    (warning,) = counted("""t.csv -c user --where "land='NZ'" """)["warnings"]
    assert "no row meets" in warning
    assert "Quotes are part of a value" in warning


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("land", "is no condition"),
        ("land>NZ", "needs a number"),
        ("land~(", "not valid"),
        ("lnd=1", "Did you mean"),
        ("land>1", "cannot read 'NZ'"),
    ],
)
def test_a_wrong_condition_is_refused(condition, words):
    assert words in refusal("count", write("t.csv", "user,land\na,NZ\n"), "--where", condition)


def test_a_condition_on_a_folder_opens_no_other_file():
    write("lake/day=2024-01-02/t.csv", "user\nann\n")
    write("lake/day=2024-01-01/t.csv", b"\x1f\x8b damaged")
    for condition in ("day=2024-01-02", "day>2024-01-01", "day~02$"):
        assert_clean(f"lake -c user --where '{condition}'", ["ann"])


@pytest.mark.parametrize("nulls", [None, "absent"])
@pytest.mark.parametrize("condition", ["n>=150", "n=170", "text in t170,t180", "ts>2024-06-01"])
def test_statistics_skip_row_groups(condition, nulls):
    times = pd.date_range("2024-01-01", periods=200)
    pq.write_table(
        pa.table({"n": range(200), "text": [f"t{n:03}" for n in range(200)], "ts": times}),
        "t.parquet",
        row_group_size=100,
    )
    expected = sketches.count(pq.read_table("t.parquet"), "n", where=condition)
    with Path("t.parquet").open("r+b") as file:  # the first group can no longer be read
        file.seek(4)
        file.write(bytes(500))
    assert sketches.count("t.parquet", "n", where=condition, nulls=nulls) == expected
    with pytest.raises(sketches.InputError):
        sketches.count("t.parquet", "n", nulls=nulls)


@pytest.mark.parametrize("algorithm", ["karayel", "hyperloglog"])
@pytest.mark.parametrize(
    "options", [{}, {"by": "land"}, {"window": {"ts": "1w"}, "where": "land=NZ"}]
)
def test_each_column_is_counted_as_it_would_be_alone(sources, options, algorithm):
    for source in sources:
        each = sketches.count(
            source, ["user", "day", "n"], each=True, algorithm=algorithm, **options
        )
        assert sketches.Groups.from_bytes(each.to_bytes()) == each
        for name in ("user", "day", "n"):
            alone = sketches.count(source, name, algorithm=algorithm, **options)
            own = each.where({"column": name})
            assert (own.roll_up(*alone.by) if options else own.total()) == alone


def test_every_column_is_counted_also_where_files_differ():
    write("a.csv", "id,x,x,empty\n1,a,b,\n2,a,c,\n")
    write("b.csv", "id,other\n3,z\n")
    groups = counted("a.csv b.csv --each")["groups"]
    counts = {group["key"][0]: group["estimate"] for group in groups}
    assert counts == {"id": 3, "x #2": 1, "x #3": 2, "empty": 0, "other": 1}


def test_a_column_that_cannot_be_counted_is_named_and_stops_no_other():
    frame = pd.DataFrame({"id": [1, 2], "sets": [1, {2}], "sum": ["1", "x"]})
    report = sketches.count_with_report(frame, each=True, types={"sum": "number"})
    assert list(report.counted.counts()) == [(("id",), 2, 2, 2, True)]
    assert sorted(warning.column for warning in report.warnings) == ["sets", "sum"]
    write("t.jsonl", '{"id": 1}\n' * 9000 + '{"id": 2, "late": 1}\n')
    report = sketches.count_with_report("t.jsonl", each=True)
    assert (report.counted["id"].estimate(), report.warnings[0].column) == (2, "late")


def test_top_prints_the_largest_first_and_saves_all():
    write("t.csv", "user,land\na,BR\na,FR\nb,FR\nc,FR\na,NZ\nb,NZ\n")
    line = ("count", "t.csv", "-c", "user", "--by", "land", "--top", 2)
    assert [g["key"] for g in json_of(*line, "--save", "t.groups")["groups"]] == [["FR"], ["NZ"]]
    assert call("merge", "t.groups", "--top", 1, "--csv").stdout.splitlines()[1:] == [
        "FR,3,3,3,true"
    ]
    assert len(sketches.load("t.groups")) == 3
    assert list(sketches.count("t.csv", "user", by="land", top=1)) == [("FR",)]
    assert "needs groups" in refusal("count", "t.csv", "--top", 1)


ORDERS = [
    {
        "user": "a",
        "tags": ["x", "y"],
        "items": [{"sku": 1, "sizes": [7, 8]}, {"sku": 2, "sizes": []}],
    },
    {"user": "b", "tags": [], "items": [{"sku": 1, "sizes": [9]}, None]},
    {"user": "c", "tags": None, "items": None},
    {"user": "d", "tags": ["x", None], "items": []},
]


@pytest.mark.parametrize("kind", ["jsonl", "parquet", "arrow", "polars", "pandas"])
def test_lists_give_a_row_for_each_item_and_stay_paired(kind):
    table = pa.Table.from_pylist(ORDERS)
    pq.write_table(table, "t.parquet")
    write("t.jsonl", "\n".join(map(json.dumps, ORDERS)))
    source = {"arrow": table, "polars": pl.from_arrow(table), "pandas": table.to_pandas()}.get(
        kind, f"t.{kind}"
    )

    def count(*columns, **options):
        return sketches.count(source, columns, strict=True, **options)

    assert count("tags[]") == sketch_of([*"xy"])
    assert count("user", "tags[]") == sketch_of([("a", "x"), ("a", "y"), ("d", "x"), ("d", None)])
    assert count("items[].sku", "items[].sizes[]") == sketch_of([(1, 7), (1, 8), (1, 9)])
    assert count("user", where="items[].sku=2") == sketch_of([*"a"])
    assert count("user", by="tags[]")["x"] == sketch_of([*"ad"])
    each = count("user", "tags[]", "items[].sku", each=True)
    assert {key: size for (key,), size, *_ in each.counts()} == {
        "user": 4,
        "tags[]": 2,
        "items[].sku": 2,
    }
    with pytest.raises(sketches.InputError, match=r"two different lists.*unnest"):
        count("tags[]", "items[].sku")
    with pytest.raises(sketches.InputError, match="needs lists"):
        count("user[]")


def test_a_maps_value_and_a_column_that_has_the_very_name():
    maps = pa.array([[("a.b", 1), ("c", 2)], None, [("c", 3)]], pa.map_(pa.string(), pa.int8()))
    table = pa.table(
        {
            "m": maps,
            "by_id": pa.array([[(5, "x")], [], []], pa.map_(pa.int32(), pa.string())),
            "t[]": [7] * 3,
            "t": [[1]] * 3,
        }
    )
    for source in (table, table.to_pandas()):
        found = [sketches.count(source, name) for name in ("m.c", "m.a.b", "by_id.5", "t[]")]
        assert found == [sketch_of(values) for values in ([2, 3], [1], ["x"], [7])]
        with pytest.warns(sketches.DataWarning, match="no row has a value"):
            sketches.count(source, "m.d")
    assert sketches.count(table, "m[].key") == sketch_of(["a.b", "c"])


def test_sql_gives_the_digest_of_the_same_values_from_a_file(sources):
    query = f"select coalesce(land, user) as who, day from '{sources[-3]}' where n % 2 = 0;"
    rows = FRAME[FRAME.n % 2 == 0].assign(who=FRAME.land.fillna(FRAME.user))
    rows.to_csv("t.csv", index=False)
    options = ("-c", "who", "--by", "day")
    assert json_of("count", "--sql", query, *options) == json_of("count", "t.csv", *options)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("selec 1", "DuckDB cannot run"),
        ("select if(range = 300000, error('late'), range) from range(400000)", "late"),
        ("copy (select 1) to 'out.csv'", "one SELECT"),
        ("select 1; select 2", "one SELECT"),
    ],
)
def test_a_query_that_fails_gives_no_count(query, words):
    assert words in refusal("count", "--sql", query)
    assert not Path("out.csv").exists()
