"""The library's options as a scenario's keys, in the hints of errors and warnings."""

import json
from collections.abc import Mapping
from typing import Any

from sketches.internal import OPTIONS, READING, Message, Part, Section

_SECTIONS = {Section.WINDOWS: "window", Section.SKETCH: "sketch"}


def with_keys(*parts: Part) -> Message:
    return Message(*parts).spelled(_as_keys)


def _as_keys(options: Mapping[str, Any]) -> str:
    return " and ".join(map(_as_key, options, options.values()))


def _as_key(keyword: str, value: Any) -> str:
    """JSON is YAML too, so the value can go into the file, or after `--set KEY=`."""
    is_read = (keyword in READING and keyword != "zone") or keyword not in OPTIONS
    key = f"{'stream' if is_read else _SECTIONS.get(OPTIONS[keyword].section, 'stream')}.{keyword}"
    return key if value is ... else f"{key}: {json.dumps(value, ensure_ascii=False)}"
