"""Finds a scenario by path or by name, and reads it."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sim.scenario.document import Document
from sim.scenario.schema import Scenario
from sim.scenario.text import read_text
from sim.scenario.values import nearest
from sim.scenario.yaml_reader import parse_yaml
from sketches import InputError

MAX_FILE_SIZE = 256 * 1024

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def shipped_scenarios() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "shipped_scenarios"
    if not folder.is_dir():  # a checkout
        folder = package.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A YAML file, the name of a shipped scenario, a mapping of keys, or a `Scenario`.
        overrides: Keys to set, as `--set` names them. None removes a key.

    Raises:
        InputError: The file cannot be read, or a key is wrong. The message names the file, the
            line and the key.

    Example:
        >>> sim.load_scenario("quickstart", {"processes": 8}).processes
        8
    """
    if isinstance(source, Scenario):
        return source.with_overrides(overrides) if overrides else source
    if isinstance(source, Mapping):
        document = Document(copy.deepcopy(dict(source)), "scenario", Path.cwd())
    else:
        document = _read(_find(os.fspath(source)))
    return Scenario.from_document(document.with_overrides(overrides) if overrides else document)


def _find(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    shipped = shipped_scenarios()
    if found := shipped.get(name.removesuffix(".yaml")):
        return found
    problem = "is a folder" if os.path.isdir(name) else "no such file"
    match = nearest(name, shipped)
    hint = f"did you mean {match!r}?" if match else f"those are {', '.join(shipped)}"
    raise InputError(f"{name}: {problem}, and no shipped scenario has that name; {hint}")


def _read(path: Path) -> Document:
    data, lines = parse_yaml(read_text(path, MAX_FILE_SIZE), str(path))
    if not isinstance(data, dict):
        raise InputError(
            f"{path}:1: a scenario is a YAML mapping with at least the keys processes and stream"
        )
    if data.get("name") is None:
        data = {"name": path.stem} | {key: data[key] for key in data if key != "name"}
    return Document(data, str(path), path.absolute().parent, lines)
