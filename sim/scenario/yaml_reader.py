"""YAML 1.2 to plain data, with the line of every key.

The data is built from the parser's events, so that a limit is enforced as soon as it is passed,
and no tag can construct an object.
"""

import copy
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from sketches import InputError

KeyPath = tuple[str | int, ...]

MAX_NESTING = 16
MAX_VALUES = 100_000

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# With a leading zero, digits stay text: 007 may be a column's name, or meant as octal.
_INTEGER = re.compile(r"[-+]?(0|[1-9](_?[0-9]){0,99}|0x[0-9a-fA-F]{1,99})")
_FLOAT = re.compile(
    r"[-+]?(?!0[0-9])([0-9]+(_[0-9]+)*(\.([0-9]+(_[0-9]+)*)?)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
)


def parse_yaml(text: str, source: str) -> tuple[Any, dict[KeyPath, int]]:
    """The one document in `text`, and the line on which each of its keys and items stands."""
    builder = _Builder(text, source)
    try:
        return builder.document(), builder.lines
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        problem = error.problem
        if "'\\t'" in problem:
            problem = "YAML does not allow a tab here; use spaces"
        elif error.context_mark and error.context_mark.line + 1 < line:
            problem += f" ({error.context} on line {error.context_mark.line + 1})"
        raise InputError(f"{source}:{line}: not valid YAML: {problem}") from error
    except (YAMLError, AssertionError) as error:  # ruamel.yaml asserts the %YAML version
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise InputError(f"{source}:{line}: not valid YAML: {error}".split("\n")[0]) from error


def _resolve(text: str) -> object:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    return float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._source = source
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, tuple[object, int, int]] = {}  # the value, its size and height
        self._values = 0
        self._deepest = 0

    def document(self) -> object:
        found = []
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                value = self._value(next(self._events), ())
                if value is not None:
                    found.append(value)
                if len(found) > 1:
                    raise self._error(event, "a second document begins; a file holds one scenario")
        return found[0] if found else None

    def _value(self, event: Any, path: KeyPath) -> object:
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            return self._alias(event, path)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self._error(event, f"the tag {event.tag} is not allowed in a scenario")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(path))
        value: object
        if isinstance(event, events.ScalarEvent):
            value = event.value if event.style or event.tag else _resolve(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._value(item, (*path, i)) for i, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            size, height = self._values - values_before, self._deepest - len(path)
            self._anchors[event.anchor] = value, size, height
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event

    def _mapping(self, path: KeyPath) -> dict[str, object]:
        mapping: dict[str, object] = {}
        inherited: dict[str, object] = {}
        for event in self._members():
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "a key must be a plain word")
            key: str = event.value
            if key in mapping:
                first = self.lines[*path, key]
                raise self._error(event, f"the key {key!r} is given twice, first on line {first}")
            self.lines[*path, key] = event.start_mark.line + 1
            mapping[key] = value = self._value(next(self._events), (*path, key))
            if key == "<<":
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self._error(event, "<< takes a mapping, or a list of them")
                    inherited = parent | inherited
        mapping.pop("<<", None)
        return inherited | mapping

    def _alias(self, event: Any, path: KeyPath) -> object:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} names no finished anchor above it")
        value, size, height = self._anchors[event.anchor]
        self._count(event, size, len(path) + height)
        return copy.deepcopy(value)

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            raise self._error(event, f"nesting goes past the limit of {MAX_NESTING} levels")
        if self._values > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values, with aliases")

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._source}:{event.start_mark.line + 1}: {message}")
