"""Sketches in Parquet tables, and the SQL functions on them."""

import json
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import sketches
from sim.cli.main import distinctly
from sketches import InputError
from tests.sketches.counting import data

ROWS = [(user, number % 5, country) for user, number, country in data.table(20_000)]


@pytest.fixture
def sql():
    data.write("t.parquet", ROWS)
    with duckdb.connect() as connection:
        sketches.register(connection)
        yield connection


def command(line, **how):
    return CliRunner().invoke(distinctly, line.split(), **how)


def sketch_of(values, seed=None):
    sketch = sketches.new(seed or sketches.init())
    sketch.update(values)
    return sketch


@pytest.mark.slow
@pytest.mark.parametrize("how", ["", "--by country --by number", "--by user --algorithm kmv"])
def test_tables_of_parts_merge_to_the_count_of_the_whole(how):
    Path("tables").mkdir()
    for part, rows in enumerate([ROWS[:300], ROWS[200:600], []]):
        data.write(f"{part}.csv", rows)
        done = command(f"count {part}.csv -c number {how} --output tables/{part}.parquet")
        assert done.exit_code == 0, done.output
    command(f"count 0.csv 1.csv -c number {how} --save whole")
    assert command("merge tables --output all.parquet").exit_code == 0
    assert (
        sketches.load("all.parquet") == sketches.load("whole") == sketches.load(["tables", "whole"])
    )
    piped = command("merge - --json", input=Path("all.parquet").read_bytes())
    assert sketches.load("whole").digest() in json.loads(piped.stdout).values()


def test_the_table_is_that_of_to_arrow(sql):
    groups = sketches.count("t.parquet", "user", by="country", output="out.parquet")
    assert pq.read_table("out.parquet") == groups.to_arrow(sketches=True)
    total = sketches.count("t.parquet", "user", output="out.parquet")
    figures = total.estimate(), *total.bounds(), False, total.to_bytes()
    assert sql.sql("from 'out.parquet'").fetchall() == [figures]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("count t.parquet --output out.csv", "end its name in .parquet"),
        ("count t.parquet --output t.parquet", "one of the files to read"),
        ("merge t.parquet", "t.parquet: it is not a saved sketch, and has no column 'sketch'"),
    ],
)
def test_a_wrong_file_is_refused(sql, line, cause):
    done = command(line)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.output


def test_a_damaged_or_mixed_table_is_refused():
    good, other = sketch_of([1]).to_bytes(), sketch_of([1], sketches.init(seed=1)).to_bytes()
    for labels in ({}, {"k": [1, 2]}):
        for second, cause in [(good[:-1], " is damaged"), (other, ": .*seed")]:
            pq.write_table(pa.table({**labels, "sketch": [good, second]}), "bad.parquet")
            with pytest.raises(InputError, match=f"^bad.parquet{cause}"):
                sketches.load("bad.parquet")
    Path("cut.parquet").write_bytes(Path("bad.parquet").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"cut\.parquet is damaged"):
        sketches.load("cut.parquet")


def test_a_roll_up_in_sql_has_the_bytes_of_the_values(sql):
    sketches.count("t.parquet", "user", by=["country", "number"], output="cube.parquet")
    rows = sql.sql(
        "select country, distinctly_merge(list(sketch)) as s, distinctly_estimate(s) "
        "from 'cube.parquet' group by 1"
    ).fetchall()
    assert len(rows) == 3
    for country, stored, estimate in rows:
        direct = sketch_of([user for user, _, where in ROWS if where == country])
        assert (stored, estimate) == (direct.to_bytes(), direct.estimate())


def test_a_partitioned_table_from_sql_keeps_its_dimensions(sql):
    made = "select number, country, distinctly_sketch(list(user)) as sketch from 't.parquet'"
    sql.sql(f"copy ({made} group by all) to 'cube' (format parquet, partition_by country)")
    sql.sql(f"copy ({made} group by all limit 0) to 'cube/none.parquet'")
    assert sketches.load("cube") == sketches.count("t.parquet", "user", by=["number", "country"])
    named = sketches.find_files("cube")
    assert sketches.load(named, by="country") == sketches.count("t.parquet", "user", by="country")
    with pytest.raises(InputError, match="holds no sketch"):
        sketches.load("cube/none.parquet")


@pytest.mark.parametrize(
    "value",
    [
        *("i", "i / 4", "(i / 4)::decimal(9, 2)", "i::hugeint << 100", "i % 2 = 0", "null"),
        *("date '2024-01-01' + i::int", "to_timestamp(i)", "md5(i::text)::uuid", "[i, null]"),
        *("(i, 'a')", "nullif(i, 3)::text", "to_days(i::int)", "'b'::enum('a', 'b')"),
        *("i::bignum", "(i + 1)::uhugeint << 123", "i::bit", "('09:00:00+0' || i % 9)::timetz"),
    ],
)
def test_a_list_counts_as_the_column_does(sql, value):
    sql.sql("set timezone = 'Asia/Kathmandu'")
    sql.sql(f"create view t as select {value} as v from range(20) r(i)")
    assert sql.sql("select distinctly_sketch(list(v)) from t").fetchall()[0] == (
        sketches.count(sql.sql("from t")).to_bytes(),
    )


def test_nulls_are_skipped(sql):
    row = sql.sql(
        "select distinctly_estimate(null), distinctly_merge(null), distinctly_sketch(null), "
        "distinctly_merge([]), distinctly_merge([null]), distinctly_sketch([]), "
        "distinctly_merge([null, distinctly_sketch([1, null])])"
    ).fetchall()[0]
    assert row == (*[None] * 5, sketches.new().to_bytes(), sketch_of([1]).to_bytes())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("estimate(distinctly_sketch([1])[:-2])", "estimate: a sketch is damaged"),
        ("merge([distinctly_sketch([1]), 'text'::blob])", "merge: a sketch is damaged"),
        ("merge([distinctly_sketch([1]), $other])", "merge: .* do not go together: .*epsilon"),
        ("merge(distinctly_sketch([1]))", "merge: it takes a list of sketches"),
        ("estimate([distinctly_sketch([1])])", "estimate: it takes one sketch"),
        ("estimate(7)", "estimate: a sketch is binary, not int32"),
        ("sketch(7)", "sketch: it takes a list of values"),
    ],
)
def test_a_bad_argument_is_an_sql_error_that_names_the_cause(sql, call, cause):
    other = {"other": sketches.new(sketches.init(epsilon=0.1)).to_bytes()} if "$" in call else {}
    with pytest.raises(duckdb.Error, match=f"distinctly_{cause}"):
        sql.execute(f"select distinctly_{call}", other).fetchall()


def test_registering_again_changes_the_seed(sql):
    sketches.register(sql, seed := sketches.init("kmv", seed=5))
    made = sql.sql("select distinctly_sketch(['a', 'b'])").fetchall()[0]
    assert made == (sketch_of(["a", "b"], seed).to_bytes(),)


def test_the_intersection_and_the_difference_are_numbers(sql):
    a, b = sketch_of(range(9000)), sketch_of(range(6000, 20_000))
    query = "select distinctly_intersection($1, $2), distinctly_difference($1, $2)"
    found = sql.execute(query, [a.to_bytes(), b.to_bytes()]).fetchone()
    assert found == ((a & b).estimate(), (a - b).estimate())
    assert sql.execute(query, [a.to_bytes(), None]).fetchone() == (None, None)
    small = "select distinctly_difference(distinctly_sketch([1, 2, 3]), distinctly_sketch([3, 4]))"
    assert sql.execute(small).fetchone() == (2,)
    other = sketch_of([1], sketches.init(seed=1)).to_bytes()
    for second, cause in [(other, "do not go together.*seed"), ([other], "two sketches")]:
        with pytest.raises(duckdb.Error, match=f"distinctly_(intersection|difference): .*{cause}"):
            sql.execute(query, [a.to_bytes(), second]).fetchone()
