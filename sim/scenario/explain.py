"""Turns pydantic's findings into messages with the file, the line, the key and a hint."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import ValidationError

from sim.scenario.document import Document
from sim.scenario.values import KeyProblem, Section, UnknownKey, shown
from sim.scenario.yaml_reader import KeyPath
from sketches import InputError
from sketches.internal import Message, joined

MOST_SHOWN = 5

_WORDING = {
    "missing": "this key is required",
    "greater_than": "must be more than {gt:,}, not {given}",
    "greater_than_equal": "must be at least {ge:,}, not {given}",
    "less_than": "must be less than {lt:,}, not {given}",
    "less_than_equal": "must be at most {le:,}, not {given}",
    "too_short": "must not be empty",
    "too_long": "has more than the limit of {max_length} items",
    "tuple_type": "expected a list, not {given}",
    "bool_parsing": "expected true or false, not {given}",
}


def explain(error: ValidationError, document: Document, root: type[Section]) -> InputError:
    messages: dict[str, None] = {}
    for finding in error.errors():
        if finding["type"] == "too_short" and finding["input"]:
            continue  # only short of the items that were refused
        context = finding.get("ctx", {})
        cause = context.get("error")
        path = _written_path(finding["loc"], document.data, finding["type"] == "missing")
        if isinstance(cause, KeyProblem):
            path = (*path, cause.key)
        message: str = Message(cause or finding["msg"])
        if finding["type"] in _WORDING:
            message = _WORDING[finding["type"]].format(given=shown(finding["input"]), **context)
        if isinstance(cause, UnknownKey) and "did you mean" not in message:
            homes = [home for home, key in _all_keys(root, "") if key == cause.key]
            if homes:
                message = f"unknown here; it belongs {homes[0]}"
        messages[document.error(path, message).message] = None
    return InputError(joined("\n", list(messages)[:MOST_SHOWN]))


def _written_path(location: KeyPath, data: Any, missing: bool) -> KeyPath:
    """Without the steps that only the schema has: union tags, and what short forms stand for."""
    path = []
    for part in location:
        in_mapping = isinstance(data, dict) and part in data
        if in_mapping or (isinstance(data, list) and part in range(len(data))):
            path.append(part)
            data = data[part]
    return (*path, location[-1]) if missing and path[-1:] != [location[-1]] else tuple(path)


def _all_keys(annotation: Any, section: str) -> Iterator[tuple[str, str]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for key, field in zip(
            annotation.key_names(), annotation.model_fields.values(), strict=True
        ):
            yield (f"under {section}" if section else "at the top level"), key
            yield from _all_keys(field.annotation, f"{section}.{key}".lstrip("."))
    for argument in get_args(annotation):
        yield from _all_keys(argument, section)
