"""`count --refresh`, as a real process at the end of a real pipe."""

import csv
import gzip
import json
import os
import pty
import random
import select
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import sketches
from sketches.counting.changes import RunningTotal
from sketches.counting.run import Run
from tests.sim.support import COMMAND, call, json_of, refusal

pytestmark = pytest.mark.slow  # they start real processes
MINUTES = ("-c", "user", "--window", "ts=1min")
PATIENCE = 60  # seconds; it is spent only if the test fails


def event(minute, user):
    return (
        json.dumps({"ts": f"2026-01-01T{minute // 60:02}:{minute % 60:02}:30Z", "user": user})
        + "\n"
    )


class Live:
    def __init__(self, process, output):
        self.process, self.output, self.seen = process, output, b""

    def send(self, text):
        self.process.stdin.write(text.encode())

    def until(self, end=b"\n"):
        while end not in self.seen:
            assert select.select([self.output], [], [], PATIENCE)[0], self.seen
            more = os.read(self.output, 1 << 16)
            assert more, self.process.stderr.read()
            self.seen += more
        text, _, self.seen = self.seen.partition(end)
        return text.decode()

    def answer(self):
        entry = json.loads(self.until())
        return entry["key"][0][11:16], entry["estimate"]


@contextmanager
def live(*words, terminal=False):
    ours, theirs = pty.openpty() if terminal else os.pipe()
    command = [*COMMAND, "count", "--refresh", "50ms", *words]
    pipes = {"stdin": subprocess.PIPE, "stdout": theirs, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        os.close(theirs)
        try:
            yield Live(process, ours)
        finally:
            process.kill()
            os.close(ours)


@pytest.mark.parametrize("end", [None, signal.SIGINT, signal.SIGTERM])
def test_rows_are_answered_as_they_come_and_all_is_written_at_the_end(end):
    sent = [event(0, "ann"), event(1, "bob"), event(1, "bob"), event(0, "late")]
    with live(*MINUTES, "--json", "--into", "parts", "--save", "saved") as count:
        count.send(sent[0] + sent[1][:-8])
        assert count.answer() == ("00:00", 1)
        assert sketches.load("parts") == sketches.load("saved")
        count.send(sent[1][-8:])
        assert count.answer() == ("00:01", 1)
        count.send(sent[2] + sent[3])
        assert count.answer() == ("00:00", 2)
        if end:
            count.send('{"ts": "2026-')
            count.process.send_signal(end)
        else:
            count.process.stdin.close()
        assert (count.process.wait(PATIENCE), count.process.stderr.read()) == (0, b"")
    batch = json_of("count", *MINUTES, stdin="".join(sent))["groups_digest"]
    assert sketches.load("parts").digest() == sketches.load("saved").digest() == batch


def test_a_signal_writes_what_was_read_since_the_last_update():
    with live("--refresh", "1h", "--format", "lines", "--save", "saved") as count:
        count.send("".join(f"{number}\n" for number in range(10**6)))  # more than a pipe holds
        count.process.send_signal(signal.SIGTERM)
        assert count.process.wait(PATIENCE) == 0
    assert sketches.load("saved").estimate() > 500_000


ACCESS = '1.2.3.{} - - [03/Jun/2024:01:30:00 +0200] "GET / HTTP/1.1" 200 5 "-" "curl"\n'


@pytest.mark.parametrize(
    ("words", "pieces"),
    [
        ((), ["ann\n", "bob\n"]),
        (("-c", "user"), ["user,n\n", "ann,1\n", '"two\n', 'lines",2\n']),
        (("--format", "access", "-c", "ip"), [ACCESS.format(1), ACCESS.format(2)]),
        (("--pattern", r"user=(?P<user>\w+)"), ["a user=ann\n", "b user=bob\n"]),
    ],
)
def test_each_kind_of_text_is_answered_before_it_ends(words, pieces):
    with live(*words) as count:
        for number, some in enumerate((pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]), 1):
            for text in some:
                count.send(text)
            assert count.until() == f"{number} distinct (exact)"


def test_a_terminal_is_redrawn_in_place_and_text_cannot_steer_it():
    with live("-c", "user", "--by", "land", "--format", "csv", terminal=True) as count:
        count.send("user,land\nann,\x1b[2J\n")
        first = count.until(b"group\r\n")
        count.send("bob,NZ\n")
        second = count.until(b"groups\r\n")
    assert f"\x1b[{first.count(chr(10)) + 1}A\x1b[J" in second
    assert "\\x1b[2J" in second
    assert "\x1b[2J" not in first + second


def test_appended_rows_have_one_header():
    with live(*MINUTES, "--csv") as count:
        count.send(event(0, "ann"))
        lines = [count.until(), count.until()]
        count.send(event(0, "bob"))
        lines.append(count.until())
    assert [row["estimate"] for row in csv.DictReader(lines)] == ["1", "2"]


def test_an_error_in_a_line_loses_nothing_that_was_shown():
    with live(*MINUTES, "--json", "--into", "parts") as count:
        count.send(event(0, "ann"))
        count.answer()
        count.send("{broken\n")
        assert count.process.wait(PATIENCE) == 2
        assert b"line 2" in count.process.stderr.read()
    assert sketches.load("parts").total().estimate() == 1


def test_input_that_is_refused_at_once_overwrites_nothing():
    call("count", "--save", "saved", stdin="ann\n")
    said = refusal("count", "--refresh", "1s", "--save", "saved", stdin=gzip.compress(b"bob\n"))
    assert "Decompress it in the pipe" in said
    assert sketches.load("saved").estimate() == 1


def test_late_rows_of_forgotten_windows_reach_the_folder_and_are_not_shown():
    with live(*MINUTES, "--json", "--into", "parts", "--keep", "2min") as count:
        for minute in (0, 10, 11):
            count.send(event(minute, "ann"))
            assert count.answer() == (f"00:{minute:02}", 1)
        count.send(event(0, "late") + event(10, "bob"))
        assert count.answer() == ("00:10", 2)
        count.process.stdin.close()
        assert b"went to the folder" in count.process.stderr.read()
    assert [row[1] for row in sketches.load("parts").counts()] == [2, 2, 1]


def pieces_of(chance, options):
    for number in range(12):
        minutes = [
            max(number - int(chance.expovariate(0.5)), 0) for _ in range(chance.randrange(200))
        ]
        rows = {
            "ts": [f"2026-01-01T00:{minute:02}:00Z" for minute in minutes] or ["2026-01-01"],
            "user": [chance.randrange(150) for _ in minutes] or [0],
        }
        rows["land"] = [user % 3 for user in rows["user"]]
        yield rows, sketches.count(rows, **options)._store


@pytest.mark.parametrize("more", [{}, {"rolling": "3min"}, {"fill": True}, {"top": 4}], ids=str)
@pytest.mark.parametrize("sketch", [{"bins": 16}, {"algorithm": "hyperloglog"}], ids=str)
def test_the_rows_shown_are_those_in_which_two_batch_counts_differ(sketch, more):
    plain = {"columns": "user", "by": "land", "window": {"ts": "1min"}} | sketch
    run = Run.of(plain | more)
    total = RunningTotal(run.task, run.finished, more.get("top"), None)
    so_far, shown = {"ts": [], "user": [], "land": []}, {}
    for rows, piece in pieces_of(random.Random(2), plain):
        so_far = {name: so_far[name] + rows[name] for name in rows}
        now = dict(sketches.count(so_far, **plain | more).items())
        changed = total.add(piece).shown
        expected = {key: one for key, one in now.items() if shown.get(key) != one}
        assert dict(changed.items() if changed else ()) == expected
        shown |= now


def test_keep_bounds_the_windows_in_memory_and_a_stray_time_forgets_none():
    options = {"columns": "user", "window": {"ts": "1min"}}
    run = Run.of(options)
    total = RunningTotal(run.task, run.finished, None, 180)
    for minute in range(50):
        times = [f"2026-01-01T00:{minute:02}:00Z", "2099-01-01" if minute == 20 else "9999-12-31"]
        piece = sketches.count_with_report({"ts": times, "user": [1, 2]}, **options).counted
        assert total.add(piece._store).forgotten == 0
        assert len(total.sketch) <= 7


def test_a_file_gives_the_digest_of_its_batch_count():
    Path("a.jsonl").write_text("".join(event(n % 90, f"u{n}") for n in range(60_000)))
    call("count", "a.jsonl", *MINUTES, "--refresh", "10ms", "--into", "parts")
    assert sketches.load("parts").digest() == json_of("count", "a.jsonl", *MINUTES)["groups_digest"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--refresh soon", "such as 500ms"),
        ("--refresh 0s", "from 10ms up"),
        ("--keep 1h", "goes with --refresh"),
        ("--refresh 1s --keep 1h --into parts", "needs --window and --into"),
        ("--refresh 1s --algorithm knw-l0", "may be merged twice"),
        ("--refresh 1s --skip-footer 1", "exclude each other"),
    ],
)
def test_what_cannot_be_live_is_refused(words, said):
    assert said in refusal("count", *words.split(), stdin="a\n")
