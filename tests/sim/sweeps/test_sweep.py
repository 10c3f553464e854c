import csv
import io
import math

import numpy as np
import pytest

import sim
from sim.scenario import shipped_scenarios
from sketches import DataWarning
from tests.sim.support import call, json_of, refusal
from tests.sim.verification.collection import Smallest

QUICK = ("quickstart", "--set", "stream.limit=4000", "--set", "topology=[star, chain]")
VARY = ("--vary", "processes=1,4", "--vary", "network.loss=0,0.2", "--repeats", 2)


@pytest.mark.slow
def test_each_row_is_what_run_gives_for_its_keys_on_any_number_of_cores():
    found = json_of("sweep", *QUICK, *VARY, "--jobs", 1)
    assert found == json_of("sweep", *QUICK, *VARY, "--jobs", 2)
    assert len(found["rows"]) == 2 * 2 * 2
    row = found["rows"][-1]
    assert (row["settings"], row["topology"]) == ({"processes": 4, "network.loss": 0.2}, "chain")
    keys = ("processes=4", "network.loss=0.2", "seed=1", "sketch.seed=1")
    alone = json_of("run", *QUICK, *(word for key in keys for word in ("--set", key)))["runs"][1]
    for name in ("digest", "virtual_time", "bytes_sent"):
        assert row["runs"][1][name] == alone[name]
    errors = [run["estimate"] / run["truth"] - 1 for run in row["runs"]]
    assert row["rms_error"] == pytest.approx(math.sqrt(sum(e * e for e in errors) / 2))


def test_the_table_and_the_csv_say_that_time_is_modelled():
    arguments = ("sweep", *QUICK, *VARY, "--jobs", 1)
    assert "modelled time  modelled speed-up" in call(*arguments).stdout
    rows = list(csv.DictReader(io.StringIO(call(*arguments, "--csv").stdout)))
    assert [float(row["modelled_speedup"]) for row in rows[:2]] == [1, 1]


@pytest.mark.slow
def test_calibration_makes_the_model_build_at_the_measured_rate():
    found = json_of("sweep", *QUICK, "--vary", "processes=1,2", "--calibrate", "--jobs", 2)
    (measured,) = found["measured"]
    assert measured["identical"]
    assert [timing["processes"] for timing in measured["timings"]] == [1, 2]
    assert found["rows"][0]["virtual_time"] == pytest.approx(4000 / measured["build_rate"], 1e-3)


@pytest.mark.slow
def test_loss_costs_time_and_traffic_and_never_the_digest():
    keys = ("--set", "stream.limit=4000", "--set", "topology=binary", "--repeats", 3, "--jobs", 1)
    calm, *_, stormy = rows = json_of("sweep", "loss", *keys)["rows"]
    assert len({row["digest"] for row in rows}) == 1
    assert stormy["virtual_time"] > calm["virtual_time"]
    assert stormy["bytes_sent"] > calm["bytes_sent"]


@pytest.mark.slow
def test_the_shipped_sweeps_run():
    short = ("--set", "stream.limit=300", "--repeats", 1, "--jobs", 1, "--no-measure")
    assert len(json_of("sweep", "accuracy", *short)["rows"]) == 13 * 3
    assert len(json_of("sweep", "speedup", *short, "--vary", "processes=1,2")["rows"]) == 6


def test_a_failure_exits_1_with_its_replay():
    outcome = call("sweep", *QUICK, "--vary", "network.loss=0,1", "--jobs", 1, status=1)
    assert "--set network.loss=1" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to sweep"),
        (["--vary", "proceses=1,2"], "did you mean 'processes'?"),
        (["--vary", "processes=1,0"], "(with processes=0)"),
        (["--vary", "processes=1,2", "--repeats", 10**6], "the limits are"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, message):
    assert message in refusal("sweep", "quickstart", *arguments)


def test_the_function_gives_what_the_command_prints():
    keys = {"stream.limit": 4000, "topology": ["star", "chain"]}
    vary = {"processes": np.array([1, 4]), "network.loss": [0, 0.2]}
    result = sim.sweep("quickstart", keys, vary=vary, repeats=2)
    assert result.to_json() == json_of("sweep", *QUICK, *VARY, "--jobs", 1)
    with pytest.raises(sim.InputError, match="expected a list of values"):
        sim.sweep("quickstart", vary={"topology": "star"})


def test_the_help_names_every_shipped_sweep():
    sweeps = [name for name in shipped_scenarios() if sim.load_scenario(name).sweep.vary]
    assert len(sweeps) >= 4
    assert [name for name in sweeps if name not in call("sweep", "--help").stdout] == []


class Sized(Smallest):
    def __init__(self, seed, epsilon=0.5):
        super().__init__(seed)
        self.kept = round(epsilon**-2)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_an_outside_class_gets_the_keys_that_vary(jobs):
    scenario = {"processes": 1, "stream": {"generate": {"length": 500}}}
    result = sim.sweep(scenario, vary={"sketch.epsilon": [0.5, 0.1]}, sketch=Sized, jobs=jobs)
    assert [row.size for row in result.rows] == [8 + 8 * 4, 8 + 8 * 100]


@pytest.mark.parametrize(
    ("key", "values"), [("sketch.epsilon", [0.5, 0.1]), ("sketch.algorithm", ["kmv", "pcsa"])]
)
def test_a_key_that_cannot_reach_an_outside_class_warns_once(key, values):
    scenario = {"processes": 1, "stream": {"values": [1]}}
    with pytest.warns(DataWarning, match=key) as warned:
        sim.sweep(scenario, vary={key: values}, sketch=Smallest)
    assert len(warned) == 1
