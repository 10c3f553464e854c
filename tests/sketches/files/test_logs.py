"""Logs, against the fields that their lines were made of."""

import json
from array import array
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from sketches import kernels
from sketches.kernels.definitions import log_lines
from tests.sim.support import call, refusal
from tests.sketches.files.hints import assert_clean, assert_hinted, counted, write
from tests.sketches.support import sketch_of

TIME = "03/Jun/2024:01:30:00 +0200"
ACCESS = {
    f'192.0.2.1 - ann [{TIME}] "GET /a?b=c HTTP/1.1" 200 5 "http://x/" "A (\\"b\\" c)"': (
        "192.0.2.1", "ann", TIME, "GET", "/a?b=c", "HTTP/1.1", 200, 5, "http://x/", 'A (\\"b\\" c)'
    ),
    f'2001:db8::1 - bo b [{TIME}] "POST /two words HTTP/2.0" 404 -': (
        "2001:db8::1", "bo b", TIME, "POST", "/two words", "HTTP/2.0", 404, None, None, None
    ),
    f'192.0.2.2 - - [{TIME}] "\\x16\\x03" 400 0 "-" "" "198.51.100.1" 0.003': (
        "192.0.2.2", None, TIME, None, None, None, 400, 0, None, None
    ),
}  # fmt: skip


@pytest.mark.parametrize("jobs", [1, 3])
def test_an_access_log_has_its_fields(jobs):
    write("access.log", "\r\n".join([*ACCESS] * 100) + "\n\n")
    assert_clean(f"access.log --format access --jobs {jobs}", ACCESS.values())
    for at, name in enumerate(log_lines.ACCESS_FIELDS):
        report = sketches.count_with_report("access.log", name, format="access", jobs=jobs)
        cells = [row[at] for row in ACCESS.values()]
        assert (report.counted, report.missing) == (sketch_of(cells), 100 * cells.count(None) + 1)
    assert_hinted("access.log -c ip", "access log", [row[0] for row in ACCESS.values()])


@settings(max_examples=300)
@given(st.sampled_from([*ACCESS]), st.data())
def test_the_kernel_splits_lines_as_defined(line, data):
    for _ in range(data.draw(st.integers(0, 3))):
        at = data.draw(st.integers(0, len(line)))
        line = (
            line[:at]
            + data.draw(st.text(' \t"\\[]-1', max_size=2))
            + line[at + data.draw(st.sampled_from([0, 1, 3, 999])) :]
        )

    def fields(split_lines, splitting):
        spans, widths, text = array("q", [7] * 22), array("i", [7]), line.encode()
        buffers = text, array("q", [0, len(text)]), array("i", range(11)), spans, widths
        return split_lines(splitting, *map(memoryview, buffers)), spans, widths

    for splitting in log_lines.Splitting:
        assert fields(kernels.split_lines, splitting) == fields(log_lines.split_lines, splitting)


def test_the_fields_of_a_w3c_log_may_change():
    first = (
        "#Version: 1.0\r\n#Fields: date time c-ip cs-uri\r\n"
        + "2024-06-03 23:00:00 a /#x\r\n" * 3000
    )
    second = "#Software: x\r\n#Fields: c-ip cs(User-Agent) time date\r\n"
    second += "b\t-\t00:00:01\t2024-06-04\r\nc\tAgent\t-\t-\r\n"
    write("u.log", first + second)
    assert_clean("u.log -c c-ip", [*"abc"])
    assert_clean("u.log -c c-ip --delimiter space --ragged", [*"abc"])
    assert_clean("u.log -c 'cs(User-Agent)'", ["Agent"])
    times = [datetime(2024, 6, 3, 23, tzinfo=UTC), datetime(2024, 6, 4, 0, 0, 1, tzinfo=UTC)]
    assert_clean("u.log -c timestamp --type timestamp=timestamp", times)
    assert "line 3004 adds the field" in refusal("count", "u.log", "--format", "w3c")
    assert "line 3003 does not have" in refusal(
        "count", write("u.log", first + "a b\n"), "-c", "c-ip"
    )


def test_words_are_split_as_awk_splits_them():
    lines = ['Jun  9 10:00:00 web1 sshd: "open', " \t", "\tJun 10\t10:00:01   web2 cron: a b c - "]
    write("t.log", "\n".join(lines))
    for number in (1, 4, 6, 9):
        words = [line.split()[number - 1] for line in lines if len(line.split()) >= number]
        assert_clean(f"t.log --delimiter whitespace --no-header -c {number}", words)
    assert "syslog" in refusal("count", "t.log", "-c", "host")
    write("ps.txt", "  PID USER  COMMAND\n    1 root  init\n  200 ann   vi notes\n")
    assert_hinted("ps.txt --delimiter whitespace -c user", "line 3 has 4 words", ["root", "ann"])


def test_a_pattern_names_the_columns():
    write("t.log", "at=1 from=é:50 ok\nat=2 from=b:51\n")
    pattern = r"(at|on)=[(0-9]+ from=(?P<host>\w*é?):(?<port>\d+)( (?P<state>ok))?"
    report = sketches.count_with_report("t.log", pattern=pattern)
    assert report.counted == sketch_of([("é", 50, "ok"), ("b", 51, None)])
    assert "names no column" in refusal("count", "t.log", "--pattern", "(at)")
    assert "not valid RE2" in refusal("count", "t.log", "--pattern", r"(?P<a>x)\1")
    assert_hinted("t.log --pattern '(?P<a>ok)'", "line 2 does not match", ["ok"])


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize(
    ("name", "good", "bad", "options"),
    [
        ("t.jsonl", '{{"id": {}}}', ["Exception", "42", '{"id": '], ""),
        ("t.csv", "{},x", ["1,2,3", '"open,1', '"two\nlines",2,3'], ""),
        ("t.tsv", "{}\tx", ["1", "1\t2\t3"], "--quote none"),
        ("t.log", "id={}", ["other"], r"--pattern 'id=(?P<id>\d+)'"),
    ],
)
def test_bad_lines_are_skipped_counted_and_shown(name, good, bad, options, jobs):
    lines = [good.format("id")] * name.endswith("sv") + [good.format(n) for n in range(3000)]
    for at, line in enumerate(bad):
        lines.insert(2000 + 300 * at, line)
    write(name, "\n".join(lines))
    line = f"{name} -c id --skip-bad-lines --jobs {jobs} {options}"
    assert_clean(line, range(3000))
    assert (counted(line)["rows"], counted(line)["bad_lines"]) == (3000, len(bad))
    said = call("count", *line.replace("'", "").split()).stderr
    assert f"The first: {name}: line 2001 is {bad[0]!r}" in said


def test_a_file_of_nothing_but_bad_lines_warns():
    write("t.log", "one\ntwo\n")
    assert counted("t.log --format access --skip-bad-lines")["warnings"] == [
        "every line was skipped as bad."
    ]


def test_objects_that_a_pretty_printer_wrote_are_read():
    write(
        "t.json", 2 * json.dumps({"Records": [{"who": {"name": name}} for name in "aba"]}, indent=2)
    )
    assert_clean("t.json -c 'Records[].who.name'", ["a", "b"])
