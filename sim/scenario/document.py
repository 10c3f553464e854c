"""A scenario before it is checked: plain data that knows where each key came from."""

import copy
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from sim.scenario.hints import with_keys
from sim.scenario.yaml_reader import KeyPath, parse_yaml
from sketches import InputError
from sketches.internal import Part


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    source: str
    """The file's name as the user gave it."""
    folder: Path
    """What relative paths start from."""
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    overridden: frozenset[KeyPath] = frozenset()

    def error(self, path: KeyPath, message: Part) -> InputError:
        """An error that begins with the file, line and key."""
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
        prefixes = [path[:length] for length in range(len(path), -1, -1)]
        if self.overridden.intersection(prefixes):
            return InputError(f"{self.source}: {key}, as overridden: ", with_keys(message))
        line = next((f":{self.lines[prefix]}" for prefix in prefixes if prefix in self.lines), "")
        return InputError(f"{self.source}{line}: {key + ': ' if key else ''}", with_keys(message))

    def with_overrides(self, overrides: Mapping[str, object]) -> "Document":
        """Set keys such as `network.loss` or `faults[0].at`. A value of None removes the key."""
        data = copy.deepcopy(self.data)
        paths = {_assign(data, key, copy.deepcopy(value)) for key, value in overrides.items()}
        return replace(self, data=data, overridden=self.overridden | paths)

    def to_yaml(self) -> str:
        return "".join(_dump(key, value) for key, value in self.data.items())


def _dump(key: str, value: object) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.width = 100
    # Innermost collections go on one line, which the scenario itself must never be taken for.
    yaml.default_flow_style = None if isinstance(value, dict | list | tuple) else False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.add_multi_representer(Path, lambda to, path: to.represent_str(str(path)))
    yaml.representer.add_representer(range, lambda to, numbers: to.represent_list(list(numbers)))
    text = io.StringIO()
    yaml.dump({key: value}, text)
    return text.getvalue()


def parse_value(text: str, source: str) -> object:
    """A value from the command line, read as it would be in a scenario file."""
    return parse_yaml(text, source)[0]


def parse_override(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: expected KEY=VALUE, such as network.loss=0.1")
    return key.strip(), parse_value(value, f"--set {key}")


def _assign(data: dict[str, Any], key: str, value: object) -> KeyPath:
    """Returns the part of the key's path from which on the data is new."""
    parts = re.findall(r"[^.\[\]]+", key) or [key]
    path: list[str | int] = []
    new: KeyPath = ()
    holder: Any = data
    for position, part in enumerate(parts, start=1):
        if isinstance(holder, list):
            if not part.isdecimal() or int(part) >= len(holder):
                raise InputError(
                    f"cannot set {key}: {'.'.join(parts[: position - 1])} is a list of "
                    f"{len(holder)}; name an item by its number from 0, or set the whole list"
                )
            part = int(part)
        path.append(part)
        if position < len(parts):
            inner = holder[part] if isinstance(holder, list) else holder.get(part)
            if not isinstance(inner, dict | list):
                holder[part] = _expand_short_form(path, inner)
                new = new or tuple(path)
            holder = holder[part]
        elif value is None and isinstance(holder, list):
            del holder[part]
        else:
            holder[part] = value
    return new or tuple(path)


def _expand_short_form(path: list[str | int], value: object) -> dict[str, object]:
    key = {"topology": "kind", "sketch": "algorithm"}.get(str(path[0]))
    return {key: value} if key and isinstance(value, str) else {}
