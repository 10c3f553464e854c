"""The total of a live count, and which of its groups each new piece changes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from sketches.core.sketch import Sketch
from sketches.counting.partial_result import Task
from sketches.files.saved import Counted

if TYPE_CHECKING:
    from sketches.groups.store import GroupStore


class Change(NamedTuple):
    shown: "Counted | None"
    """The rows of the result that differ now, in full."""
    is_news: bool
    """Whether the piece may hold anything that those before it did not."""
    forgotten: int = 0
    """How many of its groups are in windows that were forgotten, and so are not shown."""


class RunningTotal:
    def __init__(
        self,
        task: Task,
        finished: Callable[["Sketch | GroupStore"], Counted],
        top: int | None,
        keep: int | None,
    ) -> None:
        """`keep` is in seconds."""
        self.sketch = task.empty().sketch
        self._windows, self._finished, self._top, self._keep = task.windows, finished, top, keep
        self._is_first = True
        self._view: GroupStore | None = None
        self._newest: int | None = None  # the latest window of the last piece
        self._horizon: int | None = None  # the windows that start before it are forgotten
        self.has_forgotten = False

    def whole(self) -> Counted:
        return self._finished(self.sketch)

    def add(self, piece: "Sketch | GroupStore") -> Change:
        is_first, self._is_first = self._is_first, False
        if not isinstance(piece, Sketch):
            change = self._add_groups(piece)
            return change._replace(is_news=change.is_news or is_first)
        assert isinstance(self.sketch, Sketch)
        before, self.sketch = self.sketch, self.sketch | piece
        is_news = is_first or self.sketch != before
        return Change(self.sketch if is_news else None, is_news)

    def _add_groups(self, piece: "GroupStore") -> Change:
        from sketches.groups.grouped import groups_of, store_of

        recent = self._recent(piece)
        assert not isinstance(self.sketch, Sketch)
        changed = self.sketch.changed_by(recent)
        forgotten = len(piece) - len(recent)
        is_news = bool(len(changed) or forgotten)
        if self._top or (self._windows and (self._windows.span or self._windows.fill)):
            # A row of the result then depends on other groups than its own.
            whole = self.whole()
            assert not isinstance(whole, Sketch)
            view = store_of(whole.top(self._top) if self._top else whole)
            if self._view is None:
                self._view = view.subset(lambda labels: [])
            shown: Any = groups_of(self._view.changed_by(view))
        else:
            shown = self._finished(changed)
        self._forget(piece)
        return Change(shown if len(shown) else None, is_news, forgotten)

    def _recent(self, groups: "GroupStore") -> "GroupStore":
        if self._horizon is None or self._windows is None:
            return groups
        starts = groups.window_starts()
        old = {label for label, start in starts.items() if start < self._horizon}
        if not old:
            return groups
        place = groups.by.index(self._windows.column)
        return groups.subset(lambda labels: [label not in old for label in labels[place]])

    def _forget(self, piece: "GroupStore") -> None:
        """Time has moved on once two pieces in a row say so. A stray row does not move it."""
        from sketches.groups.windows.placeholders import surely_data

        if self._keep is None or self._windows is None:
            return
        calendar = self._windows.calendar
        if not (starts := surely_data(calendar, piece.instants(self._windows.column) or [])):
            return
        if self._newest is not None:
            horizon = calendar.start(min(self._newest, starts[-1]) - self._keep)
            self._horizon = horizon if self._horizon is None else max(horizon, self._horizon)
        self._newest = starts[-1]
        assert not isinstance(self.sketch, Sketch)
        before, self.sketch = self.sketch, self._recent(self.sketch)
        self.has_forgotten |= self.sketch is not before
