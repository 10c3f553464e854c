import codecs
from pathlib import Path

import pytest
from hypothesis import given

import sim
import sim.strategies
from sim.scenario import shipped_scenarios
from sim.scenario.yaml_reader import parse_yaml

TEXT = """\
processes: 1_000
sketch: {delta: 1e-6}
stream:
  generate: {kind: zipf, length: 1e6}
network: {latency: 20ms, bandwidth: 10Mbit, loss: 10%}
name: café
"""


def load(content):
    Path("s.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return sim.load_scenario("s.yaml")


def error(content):
    with pytest.raises(sim.InputError) as raised:
        sim.run(load(content))
    return str(raised.value)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.rstrip(),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        f"---\n{TEXT}...\n",
    ],
)
def test_a_scenario_reads_as_meant_however_it_was_saved(content):
    scenario = load(content)
    assert (scenario.name, scenario.processes, scenario.sketch.delta) == ("café", 1000, 1e-6)
    assert scenario.stream.generate.length == 10**6
    network = scenario.network
    assert (network.latency.max, network.bandwidth, network.loss) == (20 * 10**6, 10**7, 0.1)


BASE = "processes: 4\nstream: {generate: {length: 10}}\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BASE + "topolgy: star", "s.yaml:3: topolgy: unknown key; did you mean 'topology'?"),
        (BASE + "network:\n  los: 0.1", "s.yaml:4: network.los: unknown key; did you mean 'loss'?"),
        (BASE + "sketch: {epsilom: 0.1}", "sketch.epsilom: unknown key; did you mean 'epsilon'?"),
        (BASE + "sketch: karayle", "did you mean 'karayel'?"),
        (BASE + "sketch: {epsilon: 2}", "s.yaml:3: sketch.epsilon: epsilon must be"),
        (BASE + "jitter: 1ms", "it belongs under network"),
        (BASE + "processes: 5", "s.yaml:3: the key 'processes' is given twice, first on line 1"),
        (BASE + "topology: [star, chian]", "topology[1]: 'chian' is unknown; did you mean 'chain'"),
        (BASE + "network: {latency: 20}", "a time with its unit"),
        (BASE + "network: {loss: 1.5}", "network.loss: must be at most 1"),
        (BASE + "faults:\n- {crash: 4}", "s.yaml:4: faults[0].crash: there is no process 4"),
        (BASE + "faults: {crash: 1, at: 2s, restart: 1s}", "must be later than `at`"),
        (BASE + "name: !!python/name:os.system ''", "is not allowed in a scenario"),
        (BASE + "network:\n\tloss: 1", "s.yaml:4: not valid YAML: YAML does not allow a tab"),
        ("processes: 4", "stream: this key is required"),
        ("", "a scenario is a YAML mapping"),
        (TEXT.encode("cp1252"), "s.yaml:6: this is not UTF-8 text"),
        ("processes: 1\nstream: {files: gone.csv}", "gone.csv: no such file"),
    ],
)
def test_a_wrong_scenario_gets_its_place_and_its_cure(content, message):
    assert message in error(content)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BASE.replace("4", "1_000_001"), "at most 1,000,000"),
        (BASE.replace("10", "1e12"), "at most 2,000,000,000"),
        (BASE + "#" * 300_000, "limit of 256 KiB"),
        ("a: " + "[" * 5000, "limit of 16 levels"),
        (LAUGHS, "limit of 100,000 values"),
    ],
    ids=["processes", "length", "size", "nesting", "aliases"],
)
def test_limits_are_stated(content, message):
    assert message in error(content)


def test_overrides_set_add_and_remove_keys():
    overrides = {"faults[0].restart": None, "network.loss": 0.5, "topology": "star"}
    scenario = sim.load_scenario("crashes", overrides)
    assert (scenario.faults[0].restart, scenario.network.loss) == (None, 0.5)
    assert [topology.name for topology in scenario.topology] == ["star"]


@given(sim.strategies.scenarios("quickstart", lasting=True))
def test_a_scenario_written_as_yaml_reads_back_the_same(scenario):
    assert parse_yaml(scenario.to_yaml(), "written")[0] == scenario.document.data


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_says_what_it_shows_and_ends_in_one_digest(name):
    assert shipped_scenarios()[name].read_text("utf-8").startswith("# ")
    assert sim.run(name, {"stream.limit": 200_000}).identical
