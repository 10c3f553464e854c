"""What a whole row is made of, and which rows are no data."""

from datetime import datetime

import pandas as pd
import pyarrow as pa
import pytest

import sketches
from tests.sim.support import call, refusal
from tests.sketches.files.hints import assert_clean, assert_warned, counted, write
from tests.sketches.support import sketch_of


@pytest.mark.parametrize("by", [None, "ts", "land"])
def test_whole_rows_keep_their_time_in_windows(by):
    times = [datetime(2024, 6, 3, hour) for hour in (10, 10, 11)]
    frame = pd.DataFrame({"user": "ann", "ts": times, "land": "NZ"})
    frame.to_csv("t.csv", index=False)
    rows = sketch_of(("ann", time, "NZ")[: 2 if by == "land" else 3] for time in times)
    for source in (frame, "t.csv"):
        assert sketches.count(source, window={"ts": "1d"}, by=by).total() == rows


def test_the_total_of_whole_rows_says_what_it_leaves_out():
    write("t.csv", "user,land\nann,NZ\nann,FR\n")
    assert "That total leaves out land" in call("count", "t.csv", "--by", "land").stdout
    assert counted("t.csv --by land")["total_leaves_out"] == ["land"]
    assert "leaves out" not in call("count", "t.csv", "-c", "user", "--by", "land").stdout


def test_header_zero_warns_of_an_evident_header():
    write("t.csv", "user,n\nann,1\nbob,2\n")
    assert_warned("t.csv --header 0", "looks like a header", [("ann", 1), ("bob", 2)])
    assert_clean("t.csv --no-header -c 1", ["user", "ann", "bob"])
    assert "Pass --header 1" in refusal("count", "t.csv", "--header", 0, "-c", "user")
    assert_clean(write("t.csv", "ann,1\nbob,2\n") + " --header 0 -c 1", ["ann", "bob"])


def test_a_marker_for_one_column_hides_none_in_another():
    write("t.csv", "user,land\n" + "NA,FR\n" * 50 + "ann,NA\nNULL,FR\n")
    warnings = counted("t.csv -c user -c land --null-in user=NA")["warnings"]
    assert [w.partition(" has ")[2].partition(",")[0] for w in warnings] == [
        "NA for column 'land'",
        "NULL for column 'user'",
    ]
    rows = sketch_of([(None, "FR"), ("ann", "NA")])
    assert sketches.count("t.csv", nulls={"user": ["NA", "NULL"], "land": ""}, strict=True) == rows


@pytest.mark.parametrize(
    "types", ["String\tNullable(UInt32)", "varchar(20)\tINTEGER", "<chr>\t<dbl>"]
)
def test_a_line_of_types_under_the_header_is_reported(types):
    write("t.tsv", f"user\tn\n{types}\na\t1\nb\t2\n")
    assert_warned("t.tsv -c user", "the columns' types", ["a", "b"])


def test_a_list_of_types_is_data():
    assert_clean(write("t.csv", "a,b\nint,text\ndate,text\n") + " -c a", ["int", "date"])


def test_one_column_that_starts_with_an_empty_cell_is_not_taken_for_a_title_in_silence():
    write("t.csv", "tags\n\na;b\nc;d\n")
    (warning,) = sketches.count_with_report("t.csv").warnings
    assert sketches.count("t.csv", **warning.hints[0], strict=True) == sketch_of(["a;b", "c;d"])
    assert_clean(write("t.csv", "Report\n\nuser;n\nann;1\nbob;2\n"), [("ann", 1), ("bob", 2)])


def test_text_may_start_as_a_binary_format_does():
    assert_clean(write("t.csv", "ORC\x01n\n17\x011\n") + " -c ORC", [17])


def test_an_arrow_stream_may_lack_its_end_mark_but_not_half_a_batch():
    sink, table = pa.BufferOutputStream(), pa.table({"n": range(100)})
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    data = bytes(sink.getvalue())
    assert_warned(write("t.arrows", data[:-8]), "no end mark", list(range(100)))
    assert "cannot be read as Arrow" in refusal("count", write("t.arrows", data[:-50]))
