"""What a cache keeps beside a sketch, as JSON. Only the classes listed here are made from it."""

from dataclasses import fields, is_dataclass
from typing import Any

from sketches import messages
from sketches.files.agreement import Summary
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import Spelling
from sketches.files.options import Folder
from sketches.files.read_warnings import ReadWarning, WarningLog
from sketches.messages import Message

_RECORDS: list[type] = [
    Folder,
    ReadWarning,
    Selection,
    Spelling,
    Summary,
    WarningLog,
    *messages.PART_CLASSES,
]
_MAKERS: dict[str, Any] = {
    kind.__name__: lambda items, kind=kind: kind(*items) for kind in (*_RECORDS, Message)
}
_MAKERS |= {kind.__name__: kind for kind in (dict, list, set, tuple, messages.Hint)}


def to_data(value: Any) -> Any:
    """A container or a record is a list, whose first item names its class."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if type(value).__name__ not in _MAKERS:
        raise TypeError(f"a cache cannot keep {type(value).__name__}")
    if isinstance(value, Message):
        items = value.__reduce__()[1]
    elif is_dataclass(value):
        items = [getattr(value, field.name) for field in fields(value)]
    else:
        items = value.items() if isinstance(value, dict) else value
    return [type(value).__name__, *map(to_data, items)]


def from_data(data: Any) -> Any:
    if not isinstance(data, list):
        return data
    return _MAKERS[data[0]]([from_data(item) for item in data[1:]])
