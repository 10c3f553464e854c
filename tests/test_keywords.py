"""An option is declared once. Its keyword, its flag, its scenario key and its reader agree."""

import inspect
from dataclasses import fields

import pytest

import sketches
from sim.cli.flags import flag_name
from sim.cli.main import distinctly
from sim.scenario.stream_keys import StreamKeys
from sketches.counting.arguments import READING
from sketches.files.options import ReadOptions
from sketches.keywords import OPTIONS, AlgorithmKeywords, CountKeywords, ShapeKeywords, names_in


def flags_of(command):
    return {flag for one in distinctly.get_command(None, command).params for flag in one.opts}


@pytest.mark.parametrize("function", [sketches.count, sketches.count_with_report])
def test_every_option_is_named_and_typed_in_the_signature(function):
    parameters = inspect.signature(function).parameters
    assert set(parameters) - {"checkpoint"} == {"source", *names_in(ShapeKeywords, CountKeywords)}
    assert all(one.annotation is not one.empty for one in parameters.values())


def test_every_reading_option_is_a_flag_a_scenario_key_and_a_field_of_the_reader():
    assert set(map(flag_name, OPTIONS)) <= flags_of("count")
    assert set(READING) <= set(OPTIONS)
    assert set(READING) - {"by", "each"} <= set(StreamKeys.model_fields)
    read = {field.name for field in fields(ReadOptions)}
    assert set(READING) == read - {"time", "day_start", "folders", "exact_names"}


def test_every_option_of_load_is_a_flag_of_merge():
    keywords = list(inspect.signature(sketches.load).parameters)[1:]
    assert set(map(flag_name, keywords)) <= flags_of("merge")


def test_every_algorithms_own_options_are_declared():
    own = {name for algorithm in sketches.algorithms() for name in sketches.options(algorithm)}
    assert set(names_in(AlgorithmKeywords)) == own


def test_the_declared_defaults_are_those_that_apply():
    defaults = {
        name: one.default for name, one in inspect.signature(sketches.count).parameters.items()
    }
    del defaults["source"]
    assert sketches.count({"n": [1, 2]}, **defaults) == sketches.count({"n": [1, 2]})


@pytest.mark.parametrize("wrong", [{"delimiter": 5}, {"encoding": b"x"}, {"jobs": "2"}])
def test_a_value_of_the_wrong_type_is_refused_by_name(wrong):
    with pytest.raises(sketches.InputError, match=f"`{next(iter(wrong))}`"):
        sketches.count("t.csv", **wrong)
