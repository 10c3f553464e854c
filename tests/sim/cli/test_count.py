import bz2
import csv
import gzip
import io
import lzma
import os
import pty
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest

import sketches
from tests.sim.support import COMMAND, call, flights_archive, json_of, refusal
from tests.sketches.counting.data import table, write
from tests.sketches.support import sketch_of, small_seed

ROWS = table()
USERS = sketch_of([row[0] for row in ROWS]).digest()


@pytest.mark.parametrize("jobs", [1, 2, 7])
@pytest.mark.parametrize("suffix", ["csv", "tsv", "jsonl", "parquet"])
def test_one_digest_for_every_format_and_number_of_jobs(suffix, jobs):
    arguments = ("count", write(f"t.{suffix}", ROWS), "--jobs", jobs)
    found = json_of(*arguments, "-c", "user")
    assert (found["digest"], found["rows"], found["exact"]) == (USERS, len(ROWS), False)
    assert found["missing"] == sum(row[0] is None for row in ROWS)
    numbers = sketch_of([row[1] for row in ROWS]).digest()
    assert json_of(*arguments, "-c", "number")["digest"] == numbers
    pairs = sketch_of([(row[2], row[0]) for row in ROWS]).digest()
    assert json_of(*arguments, "-c", "country", "-c", "user")["digest"] == pairs
    assert json_of(*arguments)["digest"] == sketch_of(ROWS).digest()


def test_folders_globs_standard_input_and_scenarios_read_the_same():
    Path("parts/deeper").mkdir(parents=True)
    Path("parts/_SUCCESS").write_text("not data")
    for number, name in enumerate(["a.csv", "b.jsonl", "deeper/c.parquet"]):
        write(f"parts/{name}", ROWS[number::3])
    assert json_of("count", "parts", "-c", "user")["digest"] == USERS
    assert json_of("count", "parts/**/*.*", "-c", "user")["digest"] == USERS
    for suffix in ("csv", "jsonl", "parquet"):
        data = write(f"t.{suffix}", ROWS).read_bytes()
        assert json_of("count", "-c", "user", stdin=data)["digest"] == USERS
    Path("s.yaml").write_text("processes: 5\nstream: {files: parts, columns: user}")
    assert json_of("run", "s.yaml")["runs"][0]["digest"] == USERS


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", data)
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_an_archive_is_read_whole_or_refused(suffix):
    data, path = write("t.csv", ROWS).read_bytes(), Path(f"t.csv.{suffix}")
    packed = PACKERS[suffix](data)
    in_two_members = PACKERS[suffix](data[:999]) + PACKERS[suffix](data[999:])
    for content in [packed] if suffix == "zip" else [packed, in_two_members]:
        path.write_bytes(content)
        assert json_of("count", path, "-c", "user")["digest"] == USERS
    for size in (3, 40, len(packed) // 2, len(packed) - 1):
        path.write_bytes(packed[:size])
        message = refusal("count", path, "-c", "user")
        assert f"{path}: " in message
        assert "cut off" in message


def test_real_flights_from_their_zip():
    assert call("count", flights_archive(), "-c", "dest").stdout == "105 distinct (exact)\n"
    found = json_of("count", flights_archive(), "-c", "carrier", "-c", "flight")
    assert found["lower"] <= 5725 <= found["upper"]


def test_a_cell_of_many_lines_that_look_like_rows_spans_the_workers_boundaries():
    rows = [("\n".join(f"fake{n},1,NZ" for n in range(20_000)), 1, "NZ"), *ROWS[:50]]
    found = json_of("count", write("t.csv", rows), "-c", "user", "--jobs", 7)
    assert found["digest"] == sketch_of([row[0] for row in rows]).digest()


def test_a_fault_deep_in_a_shared_file_is_reported_with_its_true_line():
    Path("t.csv").write_text("a,b\n" + "1,2\n" * 50_000 + "3\n" + "1,2\n" * 9)
    assert "t.csv: line 50002 has 1 cell" in refusal("count", "t.csv", "-c", "a", "--jobs", 7)


@pytest.mark.parametrize("algorithm", sketches.algorithms())
def test_every_algorithm_counts_a_file(algorithm):
    Path("t.txt").write_text("".join(f"{n % 200}\n" for n in range(400)))
    seed = small_seed(algorithm)
    options = [f"--option={name}={value}" for name, value in seed.options.items()]
    accuracy = ("--algorithm", algorithm, "--epsilon", seed.epsilon, "--delta", seed.delta)
    found = json_of("count", "t.txt", *accuracy, *options, "--jobs", 2)
    assert found["digest"] == sketch_of([*range(200)] * 2, seed).digest()


def test_a_weight_column_inserts_and_deletes():
    Path("t.csv").write_text("id,change\na,1\nb,2\na,-1\nc,-1\n")
    arguments = ("count", "t.csv", "-c", "id", "--weight", "change")
    assert json_of(*arguments, "--algorithm", "knw-l0")["estimate"] == 2
    assert "Pass --algorithm knw-l0" in refusal(*arguments)


@pytest.mark.parametrize("options", [[], ["--algorithm", "knw-l0", "--epsilon", 0.3]])
def test_threads_that_share_the_groups_count_each_row_once(options):
    files = [write(f"{part}.csv", ROWS[part::4]) for part in range(4)]
    arguments = ("count", *files, "-c", "user", "--by", "country", *options)
    alone, shared = (json_of(*arguments, "--jobs", jobs) for jobs in (1, 4))
    assert (shared, shared["rows"]) == (alone, len(ROWS))


def test_groups_as_json_a_table_and_csv():
    arguments = ("count", write("t.parquet", ROWS), "-c", "user", "--by", "country", "--jobs", 3)
    found = json_of(*arguments)
    expected = {c: sketch_of([r[0] for r in ROWS if r[2] == c]) for c in ("BR", "FR", "NZ")}
    assert [(g["key"], g["digest"]) for g in found["groups"]] == [
        ([country], sketch.digest()) for country, sketch in expected.items()
    ]
    assert found["digest"] == USERS
    first = ["BR", str(round(expected["BR"].estimate()))]
    assert call(*arguments).stdout.splitlines()[1].split()[:2] == first
    assert list(csv.reader(io.StringIO(call(*arguments, "--csv").stdout)))[1][:2] == first


def test_a_groups_name_steers_neither_terminal_nor_spreadsheet():
    Path("t.csv").write_text("v,g\n1,=1+1\n1,\x1b[2J\n1,-5\n")
    assert "\x1b" not in call("count", "t.csv", "--by", "g").stdout
    rows = csv.reader(io.StringIO(call("count", "t.csv", "--by", "g", "--csv").stdout))
    assert {"'=1+1", "-5"} < {row[0] for row in rows}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algorithm", "hll"], "choose from karayel"),
        (["--epsilon", "0"], "epsilon must be"),
        (["--option", "bin=16"], "has no option 'bin'"),
        (["--algorithm", "knw", "--by", "b"], "knw cannot count groups"),
        (["--algorithm", "knw", "--engine", "dask"], "do not merge"),
        (["--algorithm", "nsmc", "--option", "universe=1"], "t.csv, columns 'a', 'b': nsmc with"),
        (["--save", "gone/t.sketch"], "there is no folder"),
        (["--save", "t.csv"], "would be overwritten"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_lost(arguments, message):
    Path("t.csv").write_text("a,b\n1,2\n")
    assert message in refusal("count", "t.csv", *arguments)
    assert Path("t.csv").read_text() == "a,b\n1,2\n"


def test_counting_text_loads_no_heavy_package():
    Path("t.csv").write_text("a\n1\n")
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    output = subprocess.check_output([sys.executable, "-c", report + COMMAND[-1], "count", "t.csv"])
    heavy = {"trio", "networkx", "pydantic", "matplotlib", "numpy", "pyarrow", "rich"}
    assert output.startswith(b"1 distinct (exact)\n")
    assert not heavy & set(output.decode().split())


def test_progress_shows_on_a_terminal_and_nowhere_else():
    eager = "import sim.cli.progress as p; p.SHOW_AFTER_SECONDS = 0; "
    command = [sys.executable, "-c", eager + COMMAND[-1], "count", write("t.csv", ROWS[:99])]
    screen, terminal = pty.openpty()
    subprocess.run(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"Counting" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
    assert not subprocess.run(command, capture_output=True).stderr
