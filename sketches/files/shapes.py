"""What two results must have in common to merge. A table's footer tells it."""

import base64
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.files.locations.paths import File
from sketches.files.saved import Counted, load_one

if TYPE_CHECKING:
    from sketches.groups.window_dimension import WindowDimension


class Shape(NamedTuple):
    seed: Seed
    by: tuple[str, ...] = ()
    windows: "WindowDimension | None" = None

    @staticmethod
    def of(counted: Counted) -> "Shape":
        if isinstance(counted, Sketch):
            return Shape(counted.seed)
        from sketches.groups.grouped import store_of

        return Shape(counted.seed, counted.by, store_of(counted).windows)

    @staticmethod
    def stored(file: File) -> "Shape | None":
        """None for a table without sketches."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        from sketches.groups.tables import read_note
        from sketches.groups.window_dimension import WindowDimension

        with (
            suppress(pa.ArrowException, LookupError, TypeError, ValueError),
            file.path.open("rb") as stored,
        ):
            note = read_note(pq.read_schema(stored))
            window = note.get("window")
            return Shape(
                Seed.from_bytes(base64.b64decode(note["seed"])),
                tuple(note["by"]),
                window and WindowDimension.described(window["column"], window, {}),
            )
        counted = load_one(file)  # it has no note, or this says what is wrong with it
        return None if counted is None else Shape.of(counted)

    def difference(self, new: "Shape") -> str | None:
        """As in "it has ..."."""
        if self.seed != new.seed:
            ours, theirs = self.seed.describe(), new.seed.describe()
            asked = ("algorithm", "epsilon", "delta", "seed")
            name = next((n for n in (*asked, *ours) if ours.get(n) != theirs.get(n)), "seed")
            return f"{name} {ours.get(name)}, and this result has {theirs.get(name)}"
        if self.by != new.by:
            old, fresh = (
                f"groups by {', '.join(s.by)}" if s.by else "no groups" for s in (self, new)
            )
            return f"{old}, and this result has {fresh}"
        if self.windows and new.windows and not _are_one_calendar(self.windows, new.windows):
            return f"{self.windows}, and this result has {new.windows}"
        return None


def _are_one_calendar(one: "WindowDimension", other: "WindowDimension") -> bool:
    ours, theirs = one.describe(), other.describe()
    if not (one.calendar and other.calendar and "zone" in ours and "zone" in theirs):
        return True  # merging will tell
    return one.calendar.step.is_like(other.calendar.step) and ours | {"step": 0} == theirs | {
        "step": 0
    }
