"""`Groups`: a sketch for each group, as users hold them."""

import hashlib
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, tzinfo
from itertools import islice
from typing import Any

from sketches.core.seed import Seed
from sketches.core.sketch import Sketch, from_bytes
from sketches.groups.directory import ABSENT, Key
from sketches.groups.store import GroupStore
from sketches.values.containers import IterableOfKeys, Values

_COPIED_AT_ONCE = 64


class Groups(IterableOfKeys):
    """A sketch for each combination of keys in the named dimensions. Threads may share it.

    Args:
        seed: The parameters of every group's sketch, from `sketches.init`.
        by: The names of the dimensions.

    Raises:
        ValueError: The algorithm's sketches do not merge in any order, or a name is repeated.

    Example:
        >>> visits = sketches.Groups(sketches.init(), by=["country", "day"])
        >>> visits.update(["ann", "bob", "ann"], by=[["NZ", "NZ", "NZ"], [1, 1, 2]])
        >>> visits["NZ", 2].estimate(), visits.roll_up("country")["NZ"].estimate()
        (1.0, 2.0)
    """

    def __init__(self, seed: Seed, by: str | Sequence[str]) -> None:
        self._store = GroupStore(seed, by)

    @property
    def seed(self) -> Seed:
        """The parameters of every group's sketch."""
        return self._store.seed

    @property
    def by(self) -> tuple[str, ...]:
        """The names of the dimensions."""
        return self._store.by

    def update(self, values: Values, by: Any, weights: Iterable[int] | None = None) -> None:
        """Count each row's value in that row's group.

        Args:
            values: As for `Sketch.update`.
            by: A list with a column for each dimension, a table or mapping that has columns of
                these names, or the one column if there is one dimension. Keys are equal when
                values would be, and missing is a key too.
            weights: A signed weight for each row, if the algorithm allows deletions.

        Raises:
            ValueError: The columns differ in length.
            TypeError: A value is of a type that cannot be counted.
        """
        self._store.windows = None  # these labels need not be the starts of its windows
        self._store.update(values, by, weights)

    def __len__(self) -> int:
        return len(self._store)

    def __iter__(self) -> Iterator[Key]:
        """The keys, each a tuple with a label for each dimension, in ascending order."""
        store = self._store
        return (key for part in store.parts() for key in zip(*store.labels(part), strict=True))

    def __contains__(self, key: object) -> bool:
        with self._store.lock:
            return self._store.find(key) != ABSENT

    def __getitem__(self, key: object) -> Sketch:
        """A copy of the group's sketch, identical to one made of its values alone."""
        with self._store.lock:
            if (group := self._store.find(key)) == ABSENT:
                raise KeyError(key)
            return self._store.members.sketch(group)

    def items(self) -> Iterator[tuple[Key, Sketch]]:
        """Each key with a copy of its sketch, one at a time."""
        store = self._store
        return (item for part in store.parts(_COPIED_AT_ONCE) for item in store.items(part))

    def counts(self) -> Iterator[tuple[Key, float, float, float, bool]]:
        """Each group's key, estimate, lower and upper bound, and whether it is exact."""
        for *labels, estimates, lower, upper, exact in self.count_columns():
            yield from zip(zip(*labels, strict=True), estimates, lower, upper, exact, strict=True)

    def count_columns(self) -> Iterator[list[list[Any]]]:
        """The same, some thousand groups at a time: a list for each dimension, and each figure."""
        return map(self._store.count_columns, self._store.parts())

    def total(self) -> Sketch:
        """The sketch of all groups' values together."""
        return self._store.total()

    def roll_up(self, *by: str) -> "Groups":
        """Keep only these dimensions. The result is identical to counting by them alone.

        Raises:
            ValueError: There is no dimension of that name.
        """
        return groups_of(self._store.roll_up(*by))

    def window(
        self,
        window: Mapping[str, str] | None = None,
        rolling: str | None = None,
        zone: str | tzinfo | None = None,
        saved_step: str | None = None,
        *,
        origin: str | date | None = None,
        fill: bool = False,
        local: bool = False,
        input_zone: str | tzinfo | None = None,
        year: int | None = None,
    ) -> "Groups":
        """Widen, roll or fill windows. The result is identical to counting the rows in those.

        Args:
            window: The dimension of times and the new step, as in `{"ts": "1mo"}`. Groups that
                remember their step need none to be rolled or filled.
            rolling, zone, origin, fill, local: As for `sketches.count`.
            saved_step: The step of the present windows, if the groups do not remember it.
            input_zone, year: As for `sketches.count`, for labels that are times written as text.

        Raises:
            InputError: The present windows do not fit into the new ones.

        Example:
            >>> visits = {"ts": ["2024-06-01", "2024-06-03"], "user": ["ann", "bob"]}
            >>> days = sketches.count(visits, "user", window={"ts": "1d"}, zone="Asia/Tokyo")
            >>> [estimate for _, estimate, *_ in days.window(rolling="all").counts()]
            [1.0, 1.0, 2.0]
        """
        from sketches.groups.windows.windowing import Windows, remembered_window
        from sketches.parsing.type_names import Conventions

        window = window or remembered_window(self._store)
        if not (windows := Windows.asked(window, rolling, zone, origin, fill, local)):
            return self.copy()
        conventions = Conventions.of(zone=zone, input_zone=input_zone, year=year)
        return groups_of(windows.applied(self._store, saved_step, conventions))

    def where(
        self,
        *conditions: str | Mapping[str, object],
        zone: str | tzinfo | None = None,
        input_zone: str | tzinfo | None = None,
        year: int | None = None,
    ) -> "Groups":
        """The groups whose labels meet all these conditions, as `where` of `count` takes them.

        A date or a time without an offset is meant in `zone`, by default that of the windows.
        `input_zone` and `year` are for labels that are times written as text.

        Raises:
            InputError: A condition is malformed, or names no dimension.

        Example:
            >>> days = sketches.count({"user": [1, 2, 3], "day": [1, 2, 3]}, "user", by="day")
            >>> list(days.where("day>=2")), list(days.where({"day": [1, 3]}))
            ([(2,), (3,)], [(1,), (3,)])
        """
        from sketches.groups.choosing import meeting
        from sketches.parsing.conditions import parse_conditions
        from sketches.parsing.type_names import Conventions

        parsed = [one for given in conditions for one in parse_conditions(given)]
        conventions = Conventions.of(zone=zone, input_zone=input_zone, year=year)
        return groups_of(meeting(self._store, parsed, conventions))

    def top(self, number: int) -> "Groups":
        """So many groups with the largest estimates. As always, they iterate in order of key."""
        from sketches.groups.choosing import largest

        if number < 1:
            raise ValueError(f"the number of groups must be at least 1, not {number}")
        estimates = array("d")
        for part in self.count_columns():
            estimates.extend(part[len(self.by)])
        return groups_of(largest(self._store, estimates, number))

    def copy(self) -> "Groups":
        """Groups that are equal to these, and change apart from them."""
        return groups_of(self._store.copy())

    def coarsen(self, epsilon: float | None = None, delta: float | None = None) -> "Groups":
        """As `Sketch.coarsen`, for every group."""
        return groups_of(self._store.coarsen(epsilon, delta))

    def __or__(self, other: "Groups") -> "Groups":
        return self.copy().__ior__(other)

    def __ior__(self, other: "Groups") -> "Groups":
        if not isinstance(other, Groups):
            return NotImplemented
        self._store |= other._store
        return self

    def describe(self) -> dict[str, Any]:
        """The parameters and the numbers of groups and labels, as JSON values."""
        with self._store.lock:
            listing = self._store.listing()
        labels = dict(zip(self.by, map(len, listing.codes), strict=True))
        facts = {**self.seed.describe(), "group_count": len(listing.groups), "labels": labels}
        return facts | ({"window": windows.describe()} if (windows := self._store.windows) else {})

    def to_bytes(self) -> bytes:
        """The one encoding of these groups, which `Groups.from_bytes` reads."""
        return self._store.to_bytes()

    @staticmethod
    def from_bytes(data: bytes | bytearray | memoryview) -> "Groups":
        """The groups that `to_bytes` stored. Any other bytes are a `CorruptError`."""
        return groups_of(GroupStore.from_bytes(data))

    def to_arrow(self, sketches: bool = False) -> Any:
        """A pyarrow table of the dimensions, then `estimate`, `lower`, `upper` and `exact`.

        With `sketches`, each group's bytes follow in `sketch`, and `from_arrow` loads the table.
        Windows `ts` then also get `ts_from`, `ts_until` and `ts_local`.
        """
        from sketches.groups.tables import make_table

        return make_table(self._store, sketches)

    def to_pandas(self, sketches: bool = False) -> Any:
        """The table of `to_arrow` as a pandas frame. Integer labels stay integers beside a null.

        Example:
            >>> sketches.count({"user": [1, 2, 1], "shop": [7, 7, None]}, by="shop").to_pandas()
               shop  estimate  lower  upper  exact
            0     7       2.0    2.0    2.0   True
            1  <NA>       1.0    1.0    1.0   True
        """
        from sketches.groups.tables import to_pandas

        return to_pandas(self.to_arrow(sketches))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    @staticmethod
    def from_arrow(
        table: Any, by: str | Sequence[str] | None = None, seed: Seed | None = None
    ) -> "Groups":
        """The groups in a table that `to_arrow(sketches=True)` made, wherever it has been since.

        Rows with equal labels are merged, and rows without a sketch are skipped. The dimensions
        are `by`, or else all columns but the figures. Only a table with no sketch needs `seed`.
        """
        from sketches.groups.tables import StoredTable

        stored = StoredTable(table, [by] if isinstance(by, str) else by)
        groups = None if seed is None else Groups(seed, stored.by)
        for labels, sketches, keys in stored.batches():
            if groups is None:
                groups = Groups(from_bytes(sketches[0]).seed, stored.by)
            groups._store.add_stored(labels, sketches, keys)
        if groups is None:
            groups = Groups(stored.noted_seed(), stored.by)
        groups._store.windows = stored.windows()
        return groups

    def digest(self) -> str:
        """The SHA-256 of the bytes, in hex."""
        return hashlib.sha256(self.to_bytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return self.to_bytes() == other.to_bytes() if isinstance(other, Groups) else NotImplemented

    def __copy__(self) -> "Groups":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return Groups.from_bytes, (self.to_bytes(),), self._store.windows

    def __setstate__(self, windows: Any) -> None:
        self._store.windows = windows

    def __repr__(self) -> str:
        return f"<{len(self):,} groups of {self.seed.algorithm} sketches by {list(self.by)}>"

    def _repr_html_(self) -> str:
        from sketches.core.notebook import SHOWN_ROWS, html_table

        rows = list(islice(self.counts(), SHOWN_ROWS))
        names, texts = for_people(self)
        for at, (key, *figures) in enumerate(rows):
            labels = (own.get(label, label) for own, label in zip(texts, key, strict=True))
            rows[at] = (tuple(labels), *figures)  # type: ignore[assignment]
        return html_table(repr(self)[1:-1], names, rows, len(self) - len(rows))


def for_people(groups: Groups) -> tuple[list[str], list[dict[Any, str]]]:
    """For each dimension, its heading, and the text of those labels that are windows."""
    store, names = groups._store, list(groups.by)
    texts: list[dict[Any, str]] = [{} for _ in names]
    if windows := store.windows:
        place, starts = names.index(windows.column), store.window_starts()
        names[place] = windows.heading
        texts[place] = dict(zip(starts, windows.texts(list(starts.values())), strict=True))
    return names, texts


def csv_parts(groups: Groups) -> Iterator[str | list[list[Any]]]:
    """As `count_columns`, but a part of plain labels and exact counts is its lines of CSV."""
    store = groups._store
    return (store.csv_lines(part) or store.count_columns(part) for part in store.parts())


def store_of(groups: Groups) -> GroupStore:
    """For the library's own modules."""
    return groups._store


def groups_of(store: GroupStore) -> Groups:
    """For the library's own modules. The groups take the store over."""
    groups = Groups.__new__(Groups)
    groups._store = store
    return groups
