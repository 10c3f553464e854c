"""A JSON key is looked up on each line: the head of a file does not decide what it means."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest

import sketches
from tests.sim.support import json_of, refusal
from tests.sketches.files.hints import assert_clean, assert_warned, counted, write
from tests.sketches.support import sketch_of

LONG = 3000  # lines, which are more than a head


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def padded(record, count=LONG):
    return [{**record, "pad": "x" * 30}] * count


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("name", ["t.jsonl", "t.jsonl.gz"])
def test_the_exact_name_wins_however_late_it_comes(name, jobs):
    text = lines([*padded({"_id": "a"}), {"_id": "b", "id": 1}, {"id": 2}]).encode()
    write(name, gzip.compress(text) if name.endswith("gz") else text)
    assert_clean(f"{name} -c id --jobs {jobs}", [1, 2])
    assert json_of("count", "-c", "id", stdin=text)["digest"] == sketch_of([1, 2]).digest()


def test_a_loose_spelling_serves_where_no_line_has_the_exact_one():
    write("t.jsonl", lines([*padded({}), {"User ID": 1}, {"_id": 2}]))
    assert_clean("t.jsonl -c user_id", [1])
    assert_clean("t.jsonl -c id", [2])


@pytest.mark.parametrize("exact_first", [True, False])
@pytest.mark.parametrize(
    ("name", "exact", "other"),
    [
        ("user_id", {"user_id": 1}, {"userId": 2}),
        ("user.id", {"user": {"id": 1}}, {"User": {"ID": 2}}),
        ("user.id", {"user": {"id": 1}}, {"user.Id": 2}),
    ],
)
def test_a_second_spelling_is_reported_on_either_side_of_the_head(name, exact, other, exact_first):
    write("t.jsonl", lines([*padded(exact), other] if exact_first else [*padded(other), exact]))
    assert_warned(f"t.jsonl -c {name}", f"and no column {name!r}", [1])


def test_a_pipe_whose_exact_name_comes_too_late_is_refused():
    text = lines([*padded({"userId": 2}), {"user_id": 1}])
    assert f"line {LONG + 1} has column 'user_id'" in refusal("count", "-c", "user_id", stdin=text)


def test_two_keys_side_by_side_are_no_two_spellings():
    write("t.jsonl", lines([*padded({"ID": 1, "id": 2}), {"ID": 3, "id": None}]))
    assert_clean("t.jsonl -c id", [2])


def test_spellings_across_files():
    write("a.jsonl", lines([{"user_id": 1, "id": 1, "_id": 7}]))
    write("b.jsonl", lines([{"userId": 2, "_id": 8}]))
    assert_warned("a.jsonl b.jsonl -c user_id", "'userId' here and 'user_id' in a.jsonl", [1, 2])
    assert "b.jsonl: no column 'id'" in refusal("count", "a.jsonl", "b.jsonl", "-c", "id")
    assert_clean("a.jsonl b.jsonl -c id --allow-missing-columns", [1])


def test_dotted_and_nested_keys_are_one_column():
    forms = [{"a.b.c": 1}, {"a": {"b.c": 2}}, {"a.b": {"c": 3}}, {"a": {"b": {"c": 4}}}]
    write("t.jsonl", lines([*forms[:1] * 9000, *forms]))
    assert_clean("t.jsonl -c a.b.c", [1, 2, 3, 4])
    assert_clean("t.jsonl", [1, 2, 3, 4])
    write("t.jsonl", lines([{"a.b": 1, "a": {"b": 2}}]))
    assert "two different values" in refusal("count", "t.jsonl", "-c", "a.b")


@pytest.mark.parametrize("more", ["", "--null NA", "--decimal ,"])
def test_numbers_keep_their_digits_until_a_type_is_applied(more):
    texts = ["12345678901234567.01", "12345678901234567.02", "1.500"]
    write("t.jsonl", "".join(f'{{"n": {text}}}\n' for text in texts))
    assert_clean(f"t.jsonl -c n --type n=decimal {more}", map(Decimal, texts))
    assert_warned(f"t.jsonl -c n {more}", "more digits than a double", list(map(Decimal, texts)))


def test_the_digits_that_a_double_prints_draw_no_warning():
    values = [n / 7 * 10.0**power for n in range(1, 50) for power in (-30, -4, 0, 12)]
    assert_clean(write("t.jsonl", lines({"n": value} for value in values)) + " -c n", values)


@pytest.mark.parametrize("before", [1, LONG])
def test_whole_rows_warn_if_their_keys_change_order(before):
    write("t.jsonl", lines([*[{"a": "x" * 30, "b": 1}] * before, {"b": 2, "a": "y"}]))
    (warning,) = sketches.count_with_report("t.jsonl").warnings
    assert warning.hints == ({"columns": ["a", "b"]},)
    assert_clean("t.jsonl -c a -c b", [("x" * 30, 1), ("y", 2)])
    assert counted("t.jsonl --by b")["warnings"] == []


def test_whole_rows_without_their_nulls_have_the_order_of_the_writer():
    rows = [{"a": 1, "c": 1}, {"a": 2, "b": 2, "c": 2}]
    for order in (rows, rows[::-1]):
        Path("t.jsonl").write_text(lines(order))
        assert_clean("t.jsonl", [(1, None, 1), (2, 2, 2)])
