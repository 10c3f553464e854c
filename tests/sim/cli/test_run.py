import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.sim.support import COMMAND, call, json_of, refusal

QUICK = ("--set", "stream.limit=5000", "--set", "processes=12")


def test_the_table_has_a_row_for_each_tree_and_a_verdict():
    lines = call("run", "quickstart", *QUICK).stdout.splitlines()
    assert lines[2].split() == [
        *("topology", "digest", "estimate", "bounds", "exact", "depth", "messages", "bytes", "time")
    ]
    assert [line.split()[0] for line in lines[3:7]] == ["star", "chain", "binary", "random"]
    assert lines[-1] == "Identical: all 4 runs ended in the bytes of the sequential pass."


def test_json_has_the_promised_keys():
    found = json_of("run", "quickstart", *QUICK)
    assert found["identical"] is True
    for run in found["runs"]:
        assert run["digest"] == found["reference_digest"]
        assert run["lower"] <= found["truth"] <= run["upper"]
        promised = "topology estimate missing_shards messages bytes_sent virtual_time trace_digest"
        assert set(promised.split()) <= set(run)


def test_lost_shards_exit_1_with_a_command_that_replays_them():
    outcome = call("run", "crashes", *QUICK, "--set", "faults=[{crash: 3}]", "--seed", 5, status=1)
    assert "chain: missing shards 3" in outcome.stdout
    replay = shlex.split(outcome.stderr.partition("To replay: distinctly")[2])
    assert call(*replay, status=1).stdout == outcome.stdout


def test_files_are_found_beside_the_scenario():
    Path("job").mkdir()
    Path("job/a.csv").write_text("id,x\n1,1\n2,1\n")
    Path("job/b.csv").write_text("id,x\n2,1\n,1\n3,1\n")
    Path("job/s.yaml").write_text("processes: 2\nstream: {files: ['*.csv'], columns: [id]}")
    found = json_of("run", "job/s.yaml")
    assert (found["truth"], found["missing_values"]) == (3, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["quikstart"], "did you mean 'quickstart'?"),
        (["quickstart", "--set", "network.los=1"], "did you mean 'loss'?"),
        (["quickstart", "--set", "processes"], "expected KEY=VALUE"),
        (["quickstart", "--report", "gone/r.html"], "there is no folder 'gone'"),
        (["quickstart", "--sketch", "gone.py:Mine"], "no such file"),
        (["lossy-wan", "--engine", "dask"], "only the simulator can act on network"),
    ],
)
def test_bad_input_is_one_message(arguments, message):
    assert message in refusal("run", *arguments)


def test_a_name_cannot_steer_the_terminal():
    assert "\\x1b[2J" in call("run", "quickstart", *QUICK, "--set", 'name="\\e[2J"').stdout


def test_the_trace_is_json_lines_in_order_of_time():
    found = json_of("run", "lossy-wan", *QUICK, "--set", "topology=star", "--trace", "t.jsonl")
    events = [json.loads(line) for line in Path("t.jsonl").read_text().splitlines()]
    assert [event["time"] for event in events] == sorted(event["time"] for event in events)
    assert sum(event["kind"] == "send" for event in events) == found["runs"][0]["messages"]


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["lossy-wan", "crashes", "gossip"])
def test_a_run_replays_in_fresh_interpreters(scenario):
    def digests(hash_seed, imports="", seed="3"):
        program = [sys.executable, "-c", imports + COMMAND[-1]]
        output = subprocess.check_output(
            [*program, "run", scenario, *QUICK, "--seed", seed, "--json"],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
        )
        return [run["trace_digest"] for run in json.loads(output)["runs"]]

    here = [run["trace_digest"] for run in json_of("run", scenario, *QUICK, "--seed", 3)["runs"]]
    assert digests("1") == digests("2", "import hypothesis; ") == here
    assert json_of("run", scenario, *QUICK, "--seed", 4)["runs"][0]["trace_digest"] != here[0]


@pytest.mark.slow
def test_a_long_run_shows_progress_and_ctrl_c_ends_it_cleanly():
    eager = "import sim.cli.scenario_options as o; o._LINE_SECONDS = 0.01; "
    arguments = ["run", "quickstart", "--set", "processes=20000", "--set", "topology=chain"]
    with subprocess.Popen(
        [sys.executable, "-c", eager + COMMAND[-1], *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith("chain: 1%") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert (process.returncode, rest.splitlines()[-1]) == (130, "Interrupted.")
    assert "Traceback" not in rest


def test_the_version_says_which_kernels_are_active():
    assert "kernels: C (" in call("--version").stdout
