"""Where a result is stored: `save`, `output` and `into`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sketches.files import saved
from sketches.files.locations.paths import Location
from sketches.files.saved import Counted

if TYPE_CHECKING:
    from sketches.files.sketch_folders import SketchFolder


class Destinations:
    def __init__(self, arguments: Mapping[str, Any]) -> None:
        named = (arguments.get("save"), False), (arguments.get("output"), True)
        self.files = [(name, is_table) for name, is_table in named if name is not None]
        self.folder: SketchFolder | None = None
        if arguments.get("into") is not None:
            from sketches.files import sketch_folders

            self.folder = sketch_folders.SketchFolder(arguments["into"])

    def check(self, empty: Callable[[], Counted], inputs: Sequence[Location] = ()) -> None:
        """Refuse what `store` would, before any work is done for it."""
        for name, is_table in self.files:
            saved.check_destination(name, inputs, is_table)
        if self.folder:
            self.folder.check(empty(), inputs)

    def store(self, counted: Counted) -> None:
        self.rewrite(counted)
        if self.folder:
            self.folder.add(counted)

    def rewrite(self, counted: Counted) -> None:
        for name, is_table in self.files:
            saved.save(counted, name, table=is_table)
