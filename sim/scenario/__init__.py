"""Scenarios: from YAML to checked keys, with errors that give the file and line."""

from sim.scenario.document import parse_override, parse_value
from sim.scenario.loading import ScenarioSource, load_scenario, shipped_scenarios
from sim.scenario.schema import Scenario

__all__ = [
    "Scenario",
    "ScenarioSource",
    "load_scenario",
    "parse_override",
    "parse_value",
    "shipped_scenarios",
]
