"""All that the simulator and the command take from the library, beyond what it exports.

None of it is promised to other programs. The names are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sketches.keywords import OPTIONS, Form, Option, Section, check_top
from sketches.messages import Advice, FileName, Hint, Message, OptionName, Part, joined

_LAZY = {
    "Calendar": "groups.calendars",
    "NO_TIME": "parsing.ticks",
    "READING": "counting.arguments",
    "ReadOptions": "files.options",
    "Step": "groups.calendars",
    "calendar_of": "groups.calendars",
    "connect": "counting.cluster",
    "for_people": "groups.grouped",
    "locate": "files.locations.paths",
    "read_batches": "files.inspection",
    "read_options": "counting.arguments",
    "sliding": "groups.windows.sliding",
    "span_of": "groups.calendars",
    "ticks_of": "parsing.ticks",
    "usable_cores": "counting.threads",
    "with_time": "counting.arguments",
    "zone_named": "parsing.zones",
}

if TYPE_CHECKING:
    from sketches.counting.arguments import READING, read_options, with_time
    from sketches.counting.cluster import connect
    from sketches.counting.threads import usable_cores
    from sketches.files.inspection import read_batches
    from sketches.files.locations.paths import locate
    from sketches.files.options import ReadOptions
    from sketches.groups.calendars import Calendar, Step, calendar_of, span_of
    from sketches.groups.grouped import for_people
    from sketches.groups.windows.sliding import sliding
    from sketches.parsing.ticks import NO_TIME, ticks_of
    from sketches.parsing.zones import zone_named
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'sketches.internal' has no attribute {name!r}")
        return getattr(import_module(f"sketches.{_LAZY[name]}"), name)


__all__ = [
    "NO_TIME",
    "OPTIONS",
    "READING",
    "Advice",
    "Calendar",
    "FileName",
    "Form",
    "Hint",
    "Message",
    "Option",
    "OptionName",
    "Part",
    "ReadOptions",
    "Section",
    "Step",
    "calendar_of",
    "check_top",
    "connect",
    "for_people",
    "joined",
    "locate",
    "read_batches",
    "read_options",
    "sliding",
    "span_of",
    "ticks_of",
    "usable_cores",
    "with_time",
    "zone_named",
]
