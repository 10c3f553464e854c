"""`into` and `compact`, with real processes where they race or die."""

import errno
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest

import sketches
from sketches import InputError
from sketches.files import sketch_folders
from tests.sim.support import COMMAND, call, json_of, refusal

PIECES = 40


def piece(number):
    """Neighbours overlap. Some groups grow past the exact range."""
    users = range(300 * number, 300 * number + 400)
    return {"user": list(users), "land": [f"land{user % 7 if user % 2 else 0}" for user in users]}


def batch_count(numbers):
    users = {(u, land) for n in numbers for u, land in zip(*piece(n).values(), strict=True)}
    columns = {"user": [user for user, _ in users], "land": [land for _, land in users]}
    return sketches.count(columns, "user", by="land")


def add(number, folder="parts", **options):
    return sketches.count(piece(number), "user", **{"by": "land", "into": folder} | options)


def work(role, folder, start):
    """In a process of its own. A writer reports each piece once it is written."""
    if role == "write":
        for number in range(start, PIECES):
            add(number, folder)
            print(number, flush=True)
    while role == "compact":
        sketches.load(folder, compact=True)
        print(flush=True)


def started(role, folder, start=0):
    code = f"from {__name__} import work; work({role!r}, {folder!r}, {start})"
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)


def race(folder, rounds):
    """Two writers are killed again and again, and replay. Two compactions and a reader go on."""
    chance, reported = random.Random(1), {0}
    add(0, folder)
    compactions = [started("compact", folder) for _ in range(2)]
    try:
        for last in [False] * rounds + [True]:
            missing = min(set(range(PIECES)) - reported, default=PIECES - 1)
            writers = [started("write", folder, chance.randint(0, missing)) for _ in range(2)]
            for writer in writers:
                reported.add(int(writer.stdout.readline()))
            for _ in range(chance.randrange(1, 4)):
                held = sketches.load(folder)
                assert held | batch_count(reported) == held
            for writer in writers:
                if not last:
                    time.sleep(chance.random() / 50)
                    writer.kill()
                reported |= set(map(int, writer.communicate()[0].split()))
            held = sketches.load(folder)
            assert held | batch_count(reported) == held
        assert [process.poll() for process in compactions] == [None, None]
    finally:
        for process in compactions:
            process.kill()
        finished = [process.communicate()[0].count("\n") for process in compactions]
    assert min(finished) > 0
    assert sketches.load(folder, compact=True).digest() == batch_count(range(PIECES)).digest()
    assert len(sketches.find_files(folder)) == 1


@pytest.mark.slow
def test_killed_writers_and_racing_compactions_end_in_the_batch_count():
    race("parts", rounds=4)


def test_a_replay_adds_no_part_and_sql_reads_the_folder():
    for number in (0, 1, 0, 2, 1):
        add(number)
    assert len(os.listdir("parts")) == 3
    assert sketches.load("parts") == batch_count(range(3))
    assert json_of("merge", "parts", "--compact")["groups_digest"] == batch_count(range(3)).digest()
    (part,) = Path("parts").iterdir()
    rows = duckdb.sql(f"select land, estimate from '{part}'").fetchall()
    assert rows == [(key[0], estimate) for key, estimate, *_ in batch_count(range(3)).counts()]


def test_a_reader_whose_parts_are_compacted_away_lists_again(monkeypatch):
    for number in range(3):
        add(number)
    read, compacted = sketch_folders.for_each, []

    def after_a_compaction(*arguments):
        if not compacted:
            compacted.append(True)
            sketches.load("parts", compact=True)
        return read(*arguments)

    monkeypatch.setattr(sketch_folders, "for_each", after_a_compaction)
    assert sketches.load("parts") == batch_count(range(3))
    assert len(os.listdir("parts")) == 1


def test_a_damaged_part_is_an_error_and_nothing_is_deleted():
    for number in range(3):
        add(number)
    damaged = sorted(Path("parts").iterdir())[1]
    damaged.write_bytes(damaged.read_bytes()[:-20])
    assert f"{damaged.name} is damaged" in refusal("merge", "parts", "--compact")
    assert len(os.listdir("parts")) == 3


def test_compaction_leaves_other_files_and_stores_all_whatever_is_shown():
    add(0), add(1)
    sketches.save(batch_count([5]), "parts/mine")
    call("merge", "parts", "--compact", "--where", "land=land1", "--total")
    assert len(os.listdir("parts")) == 2
    assert sketches.load("parts") == batch_count([0, 1, 5])
    assert "takes folders" in refusal("merge", "parts/mine", "--compact")


def test_a_full_disk_leaves_the_folder_as_it_was(monkeypatch):
    """The kernel refuses the write, as it does to a file over the limit of size."""
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a cut-off .pyc
    add(0), add(1)
    before = sorted(os.listdir("parts"))
    Path("more.txt").write_text("user,land\n" + "".join(f"{n},x\n" for n in range(5000)))
    adding = ["count", "more.txt", "-c", "user", "--by", "land", "--format=csv", "--into", "parts"]
    for words in (adding, ["merge", "parts", "--compact"]):
        limited = ["sh", "-c", 'ulimit -f 1; exec "$@"', "sh", *COMMAND, *words]
        done = subprocess.run(limited, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (2, "")
        assert os.strerror(errno.EFBIG) in done.stderr
        assert sorted(os.listdir("parts")) == before


@pytest.mark.parametrize(
    ("other", "said"),
    [
        ({"seed": 1}, "seed 0, and this result has 1"),
        ({"epsilon": 0.1}, "epsilon 0.02, and this result has 0.1"),
        ({"algorithm": "kmv"}, "algorithm karayel"),
        ({"by": None}, "groups by land, and this result has no groups"),
        ({"by": ["land", "user"]}, "has groups by land, user"),
    ],
)
def test_what_would_not_merge_with_the_folder_is_refused(other, said):
    add(0)
    with pytest.raises(InputError, match=said):
        add(1, **other)
    assert sketches.load("parts") == batch_count([0])


def test_windows_of_another_calendar_and_rolled_ones_are_refused():
    events = {"ts": ["2026-01-01T00:10:00Z"], "user": ["ann"]}
    for step in ("1h", "60min"):
        sketches.count(events, "user", window={"ts": step}, into="parts")
    for other in ({"window": {"ts": "1d"}}, {"window": {"ts": "1h"}, "zone": "Asia/Kolkata"}):
        with pytest.raises(InputError, match="has windows of"):
            sketches.count(events, "user", into="parts", **other)
    with pytest.raises(InputError, match="takes plain windows"):
        sketches.count(events, "user", window={"ts": "1h"}, rolling="2h", into="parts")
    with pytest.raises(InputError, match="takes plain windows"):
        sketches.load("parts", rolling="2h", into="rolled")


@pytest.mark.parametrize("algorithm", sketches.algorithms())
def test_only_sketches_that_may_be_merged_twice_are_taken(algorithm):
    limit = {"universe": 9} if "universe" in sketches.options(algorithm) else {}
    seed = sketches.init(algorithm, 0.3, 0.3, **limit)
    traits = seed.traits
    if traits.mergeable and traits.idempotent and traits.history_independent:
        counted = sketches.count({"n": [1, 2, 3]}, "n", seed=seed, into="parts")
        assert sketches.load("parts") == counted
    else:
        with pytest.raises(InputError, match="may be merged twice"):
            sketches.count({"n": [1, 2, 3]}, "n", seed=seed, into="parts")
        assert not Path("parts").exists()


def test_a_merge_is_added_to_a_folder_and_a_folder_is_not_counted_into_itself():
    add(0), add(1)
    call("merge", "parts", "--total", "--into", "totals")
    assert sketches.load("totals") == batch_count([0, 1]).total()
    assert "among the files to count" in refusal("count", "parts", "--into", "parts")
