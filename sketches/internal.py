"""All that the simulator and the command take from the library, beyond what it exports.

None of it is promised to other programs. The names are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sketches.keywords import OPTIONS, Form, Option, Section, check_top
from sketches.messages import Advice, FileName, Hint, Message, OptionName, Part, joined

_LAZY = {
    "Calendar": "groups.calendars",
    "LiveCount": "counting.live",
    "NO_TIME": "parsing.ticks",
    "Update": "counting.live",
    "READING": "counting.arguments",
    "ReadOptions": "files.options",
    "Series": "overlaps.cohorts",
    "Step": "groups.calendars",
    "calendar_of": "groups.calendars",
    "Estimate": "overlaps.comparison",
    "connect": "counting.cluster",
    "count_text": "overlaps.wording",
    "csv_parts": "groups.grouped",
    "for_people": "groups.grouped",
    "locate": "files.locations.paths",
    "key_namer": "overlaps.tables",
    "may_be_none": "overlaps.wording",
    "share_text": "overlaps.wording",
    "read_batches": "files.inspection",
    "read_options": "counting.arguments",
    "sliding": "groups.windows.sliding",
    "span_of": "groups.calendars",
    "ticks_of": "parsing.ticks",
    "time_dimensions": "overlaps.timeline",
    "timeline_of": "overlaps.timeline",
    "usable_cores": "counting.threads",
    "with_time": "counting.arguments",
    "zone_named": "parsing.zones",
}

if TYPE_CHECKING:
    from sketches.counting.arguments import READING, read_options, with_time
    from sketches.counting.cluster import connect
    from sketches.counting.live import LiveCount, Update
    from sketches.counting.threads import usable_cores
    from sketches.files.inspection import read_batches
    from sketches.files.locations.paths import locate
    from sketches.files.options import ReadOptions
    from sketches.groups.calendars import Calendar, Step, calendar_of, span_of
    from sketches.groups.grouped import csv_parts, for_people
    from sketches.groups.windows.sliding import sliding
    from sketches.overlaps.cohorts import Series
    from sketches.overlaps.comparison import Estimate
    from sketches.overlaps.tables import key_namer
    from sketches.overlaps.timeline import time_dimensions, timeline_of
    from sketches.overlaps.wording import count_text, may_be_none, share_text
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
    "Estimate",
    "FileName",
    "Form",
    "Hint",
    "LiveCount",
    "Message",
    "Option",
    "OptionName",
    "Part",
    "ReadOptions",
    "Section",
    "Series",
    "Step",
    "Update",
    "calendar_of",
    "check_top",
    "connect",
    "count_text",
    "csv_parts",
    "for_people",
    "joined",
    "key_namer",
    "locate",
    "may_be_none",
    "read_batches",
    "read_options",
    "share_text",
    "sliding",
    "span_of",
    "ticks_of",
    "time_dimensions",
    "timeline_of",
    "usable_cores",
    "with_time",
    "zone_named",
]
