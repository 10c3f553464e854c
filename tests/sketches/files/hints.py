"""Running a count, and following the hints that its messages offer."""

import re
import shlex
from pathlib import Path

from tests.sim.support import json_of, refusal
from tests.sketches.support import sketch_of

_SWITCHES = "--(?:ragged|skip-bad-lines|no-header|allow-missing-columns)"
_FLAG = _SWITCHES + r"|--[a-z-]+(?:[ =](?:'[^']*'|[^\s,;]*[^\s,;.]|[.,](?= if)))?"


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def counted(line):
    return json_of("count", *shlex.split(line))


def assert_clean(line, values):
    """It gives exactly these values, and no warning."""
    result = counted(line)
    assert result["warnings"] == []
    assert result["digest"] == sketch_of(values).digest()


def hints_in(message):
    """The flags after the first "pass"."""
    return re.findall(_FLAG, re.split("(?i)pass |likely ", message, maxsplit=1)[1])


def assert_warned(line, words, values):
    """There is one warning. Its first hint gives the values, and its other leaves the count."""
    result = counted(line)
    (warning,) = result["warnings"]
    assert words in warning
    assert warning in refusal("count", *shlex.split(line), "--strict")
    first, *others = hints_in(warning)
    assert_clean(f"{line} {first}", values)
    for other in others:
        assert counted(f"{line} {other}")["warnings"] == []
    return result


def assert_hinted(line, words, values):
    """It is refused, and the first hint gives the values."""
    message = refusal("count", *shlex.split(line))
    assert words in message
    assert_clean(f"{line} {hints_in(message)[0]}", values)
