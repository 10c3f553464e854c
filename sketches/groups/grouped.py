"""`Groups`: what users hold. It joins the directory of groups to their members, under one lock."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from sketches.core.operations import new
from sketches.core.seed import Seed, read_header, require_same
from sketches.core.sketch import Sketch, from_bytes
from sketches.encoding.envelope import Kind, seal, unseal
from sketches.encoding.fields import sized, varint
from sketches.errors import CorruptError, IncompatibleError
from sketches.groups.directory import ABSENT, Directory, Key, Listing, in_order
from sketches.groups.key_columns import key_columns
from sketches.groups.members import Members
from sketches.groups.serialization import decode_groups, encode_groups
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import ROWS
from sketches.values.columns import Column
from sketches.values.containers import Values, check_pairing
from sketches.values.labels import Label
from sketches.values.rule import value_key
from sketches.values.sources import key_batches, whole_column

MOST_DIMENSIONS = 64
_COPIED_AT_ONCE = 64
_VISIBLE_ASCII = bytes(range(33, 127))


class Groups:
    """A sketch for each combination of keys in the named dimensions. Threads may share it.

    >>> visits = Groups(sketches.init(), by=["country", "day"])
    >>> visits.update(["ann", "bob", "ann"], by=[["NZ", "NZ", "NZ"], [1, 1, 2]])
    >>> visits["NZ", 2].estimate(), visits.roll_up("country")["NZ"].estimate()
    (1.0, 2.0)
    """

    def __init__(self, seed: Seed, by: str | Sequence[str]) -> None:
        if not isinstance(seed, Seed):
            raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
        if not (seed.traits.mergeable and seed.traits.history_independent):
            reason = seed.traits.why_no_merge or "their bytes depend on the order of the values"
            raise ValueError(
                f"{seed.algorithm} cannot count groups, which need sketches that merge in any "
                f"order: {reason}"
            )
        self._seed = seed
        self._by = _checked_names([by] if isinstance(by, str) else by)
        self._lock = threading.Lock()
        self._directory = Directory(len(self._by))
        self._members = Members(seed)
        self._sorted: tuple[tuple[int, int], Listing] | None = None

    @property
    def seed(self) -> Seed:
        return self._seed

    @property
    def by(self) -> tuple[str, ...]:
        """The names of the dimensions."""
        return self._by

    def update(self, values: Values, by: Any, weights: Iterable[int] | None = None) -> None:
        """Count each row's value in that row's group.

        `by` is a list with a column for each dimension, a table or mapping that has columns of
        these names, or the one column if there is one dimension. Keys are equal when values
        would be, and missing is a key too.
        """
        if weights is not None and not self._seed.traits.deletions:
            raise TypeError(f"{self._seed.algorithm} takes no weights, as it allows no deletions")
        columns = key_columns(by, self._by)
        check_pairing([values, *columns, *(() if weights is None else [weights])])
        if weights is not None:
            import numpy as np

            weights = np.asarray(weights if hasattr(weights, "__array__") else list(weights))
        held, seed, start = [whole_column(column) for column in columns], self._seed.seed, 0
        lengths = {column.length for column in held}
        if len(lengths if weights is None else {*lengths, len(weights)}) > 1:
            raise ValueError("the columns differ in length")
        for batch in key_batches(values, seed):
            if (stop := start + len(batch.keys)) > held[0].length:
                raise ValueError("the columns differ in length")
            words = [column.keys(start, stop, seed).words(seed) for column in held]
            part = None if weights is None else weights[start:stop]
            with self._lock:
                self._members.check(batch, part)
                self._members.add(self._enter(held, start, words), batch, part)
            start = stop
        if start < held[0].length:
            raise ValueError("the columns differ in length")

    def __len__(self) -> int:
        with self._lock:
            return len(self._directory) - (self._blank_group() != ABSENT)

    def __iter__(self) -> Iterator[Key]:
        """The keys, each a tuple with a label for each dimension, in ascending order."""
        return (key for part in self._parts() for key in zip(*self._labels(part), strict=True))

    def __contains__(self, key: object) -> bool:
        with self._lock:
            return self._find(key) != ABSENT

    def __getitem__(self, key: object) -> Sketch:
        """A copy of the group's sketch: the very one that its values alone would have made."""
        with self._lock:
            if (group := self._find(key)) == ABSENT:
                raise KeyError(key)
            return self._members.sketch(group)

    def items(self) -> Iterator[tuple[Key, Sketch]]:
        """Each key with a copy of its sketch, one at a time."""
        return (item for part in self._parts(_COPIED_AT_ONCE) for item in self._items(part))

    def counts(self) -> Iterator[tuple[Key, float, float, float, bool]]:
        """Each group's key, estimate, lower and upper bound, and whether it is exact."""
        for *labels, estimates, lower, upper, exact in self.count_columns():
            yield from zip(zip(*labels, strict=True), estimates, lower, upper, exact, strict=True)

    def count_columns(self) -> Iterator[list[list[Any]]]:
        """The same, some thousand groups at a time: a list for each dimension, and each figure."""
        for part in self._parts():
            with self._lock:
                sizes, others = self._members.figures(part)
            counts = list(map(float, sizes))
            figures: list[list[Any]] = [counts, counts[:], counts[:], [True] * len(counts)]
            for place, row in others.items():
                for column, figure in zip(figures, row, strict=True):
                    column[place] = figure
            yield [*self._labels(part), *figures]

    def total(self) -> Sketch:
        """The sketch of all groups' values together."""
        with self._lock:
            return self._members.total()

    def roll_up(self, *by: str) -> "Groups":
        """The very groups that counting by these dimensions alone would have made."""
        rolled = Groups(self._seed, by)
        for name in by:
            if name not in self._by:
                raise ValueError(f"there is no dimension {name!r}, only {_listed(self._by)}")
        with self._lock:
            rolled._take_in(self)
        return rolled

    def window(
        self,
        window: Mapping[str, str],
        rolling: str | None = None,
        zone: Any = None,
        saved_step: str | None = None,
    ) -> "Groups":
        """The very groups that counting in these windows would have made: `{"ts": "1mo"}`.

        The present windows must fit into them. `saved_step` is theirs, where their starts mislead.
        """
        from sketches.groups.windows.windowing import Windows

        windows = Windows.asked(window, rolling, zone)
        return windows.applied(self, saved_step) if windows else self.copy()

    def copy(self) -> "Groups":
        return self.roll_up(*self._by)

    def coarsen(self, epsilon: float | None = None, delta: float | None = None) -> "Groups":
        """The very groups that these looser parameters would have made of the same rows."""
        coarse = Groups(new(self._seed).coarsen(epsilon, delta).seed, self._by)
        with self._lock:
            coarse._take_in(self, lambda sketch: sketch.coarsen(epsilon, delta))
        return coarse

    def __or__(self, other: "Groups") -> "Groups":
        return self.copy().__ior__(other)

    def __ior__(self, other: "Groups") -> "Groups":
        if not isinstance(other, Groups):
            return NotImplemented
        require_same(self._seed, other._seed)
        if self._by != other._by:
            raise IncompatibleError(
                f"the groups differ in their dimensions ({_listed(self._by)} and "
                f"{_listed(other._by)})"
            )
        if other is self:
            other = self.copy()
        first, second = sorted((self, other), key=id)  # one order, so that no two threads deadlock
        with first._lock, second._lock:
            self._take_in(other)
        return self

    def describe(self) -> dict[str, Any]:
        """The parameters and the numbers of groups and labels, as JSON values."""
        with self._lock:
            listing = self._listing()
        labels = dict(zip(self._by, map(len, listing.codes), strict=True))
        return {**self._seed.describe(), "group_count": len(listing.groups), "labels": labels}

    def to_bytes(self) -> bytes:
        """The one encoding of these groups, which `Groups.from_bytes` reads."""
        names = [sized(name.encode("utf-8", "surrogatepass")) for name in self._by]
        with self._lock:
            body = list(encode_groups(self._directory, self._listing(), self._members))
        return seal(Kind.GROUPS, self._seed._header, varint(len(names)), *names, *body)

    @staticmethod
    def from_bytes(data: bytes | bytearray | memoryview) -> "Groups":
        """The groups that `to_bytes` stored. Any other bytes are a CorruptError."""
        reader = unseal(Kind.GROUPS, data)
        seed = read_header(reader)
        names = [reader.sized() for _ in range(reader.varint(MOST_DIMENSIONS))]
        try:
            groups = Groups(seed, [str(name, "utf-8", "surrogatepass") for name in names])
        except ValueError as error:
            raise CorruptError(f"the header is not valid: {error}") from None
        groups._directory, groups._members = decode_groups(reader, seed, len(names))
        reader.finish()
        if groups.to_bytes() != bytes(data):
            raise CorruptError("the groups are not in their one encoding")
        return groups

    def to_arrow(self, sketches: bool = False) -> Any:
        """A pyarrow table of the dimensions, then `estimate`, `lower`, `upper` and `exact`.

        With `sketches`, each group's bytes follow in `sketch`, and `from_arrow` loads the table.
        """
        from sketches.groups.tables import make_table

        with self._lock:
            seed = self._seed if sketches else None
            return make_table(self._by, self._directory, self._listing(), self._members, seed)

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
            groups._add_stored(labels, sketches, keys)
        return Groups(stored.noted_seed(), stored.by) if groups is None else groups

    def _add_stored(
        self, columns: list[Any], sketches: list[bytes], keys: list[bytes | None]
    ) -> None:
        held, seed = [whole_column(column) for column in columns], self._seed.seed
        words = [column.keys(0, column.length, seed).words(seed) for column in held]
        for group, data, own in zip(self._enter(held, 0, words), sketches, keys, strict=True):
            self._members.add_stored(group, data, own)

    def digest(self) -> str:
        """The SHA-256 of the bytes, in hex."""
        return hashlib.sha256(self.to_bytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return self.to_bytes() == other.to_bytes() if isinstance(other, Groups) else NotImplemented

    def __copy__(self) -> "Groups":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return Groups.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<{len(self):,} groups of {self._seed.algorithm} sketches by {_listed(self._by)}>"

    def _repr_html_(self) -> str:
        from sketches.core.notebook import SHOWN_ROWS, html_table

        rows = list(islice(self.counts(), SHOWN_ROWS))
        return html_table(repr(self)[1:-1], self._by, rows, len(self) - len(rows))

    def _text_labels(self, dimension: int) -> list[bytes]:
        """The labels of one dimension that are text, for checks on their spelling.

        There are none to check if all are ASCII of one case, without spaces.
        """
        with self._lock:
            own = self._directory.dimensions[dimension]
            codes = in_order(len(own.numbering))
            parts = [codes[start : start + ROWS] for start in range(0, len(codes), ROWS)]
            if _is_plain(own.labels(part).texts() for part in parts):
                return []
            return [text for part in parts for text in own.labels(part).texts()]

    def _footprint(self) -> tuple[int, int]:
        """Roughly the number of groups, and the bytes of their values. It settles nothing."""
        with self._lock:
            return len(self._directory), self._members.footprint()

    def _parts(self, size: int = ROWS) -> Iterator[memoryview]:
        """The groups that there are now, in their order."""
        with self._lock:
            groups = self._listing().groups
        return (groups[start : start + size] for start in range(0, len(groups), size))

    def _labels(self, groups: memoryview) -> list[list[Label]]:
        with self._lock:
            found = [self._directory.labels(index, groups) for index in range(len(self._by))]
        return [labels.decoded() for labels in found]

    def _items(self, groups: memoryview) -> Iterator[tuple[Key, Sketch]]:
        with self._lock:
            sketches = list(self._members.sketches(groups))
        return zip(zip(*self._labels(groups), strict=True), sketches, strict=True)

    # The caller of those below holds the lock.

    def _enter(self, columns: list[Column], first: int, words: list[memoryview]) -> memoryview:
        try:
            return self._directory.enter(words, lambda i, rows: columns[i].labels(first, rows))
        finally:
            self._members.grow(len(self._directory))

    def _take_in(self, other: "Groups", own: Callable[[Sketch], Sketch] = Sketch.copy) -> None:
        try:
            groups = self._directory.adopt(other._directory, list(map(other._by.index, self._by)))
        finally:
            self._members.grow(len(self._directory))
        self._members.take_in(other._members, groups, own)

    def _blank_group(self) -> int:
        """The group with neither keys nor values, or ABSENT. Blank rows must change nothing."""
        group = self._directory.find([salt(self._seed.seed, Domain.MISSING)] * len(self._by))
        blank = group != ABSENT and self._members.sketch(group) == new(self._seed)
        return group if blank else ABSENT

    def _find(self, key: object) -> int:
        labels = key if isinstance(key, tuple) else (key,)
        if len(self._by) == 1 and len(labels) > 1:  # the label of a struct
            labels = (labels,)
        if len(labels) != len(self._by):
            return ABSENT
        words = [value_key(label, self._seed.seed) for label in labels]
        group = self._directory.find(
            [salt(self._seed.seed, Domain.MISSING) if w is None else w for w in words]
        )
        return ABSENT if set(words) == {None} and group == self._blank_group() else group

    def _listing(self) -> Listing:
        """Kept while the groups stay the same, as saving and printing ask for it several times."""
        state = len(self._directory), self._blank_group()
        if self._sorted is None or self._sorted[0] != state:
            listing = self._directory.listing()
            self._sorted = state, listing if state[1] == ABSENT else listing.without_last()
        return self._sorted[1]


def _is_plain(parts: Iterable[list[bytes]]) -> bool:
    lower = upper = True
    for text in map(b"".join, parts):
        lower, upper = lower and text == text.lower(), upper and text == text.upper()
        if not (lower or upper) or text.translate(None, _VISIBLE_ASCII):
            return False
    return True


def _checked_names(by: Iterable[str]) -> tuple[str, ...]:
    names = tuple(by)
    if not all(isinstance(name, str) for name in names):
        raise TypeError("`by` names the dimensions, in text; their columns go to `update`")
    if not 1 <= len(names) <= MOST_DIMENSIONS:
        raise ValueError(f"there must be 1 to {MOST_DIMENSIONS} dimensions, not {len(names):,}")
    if len(set(names)) < len(names):
        raise ValueError(f"a dimension is named twice in {_listed(names)}")
    return names


def _listed(names: Sequence[str]) -> str:
    return f"[{', '.join(map(repr, names))}]"
