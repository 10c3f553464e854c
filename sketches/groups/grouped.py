"""`Groups`: what users hold. It joins the directory of groups to their members, under one lock."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from sketches.core.operations import new
from sketches.core.seed import Seed, read_header, require_same
from sketches.core.sketch import Sketch, from_bytes
from sketches.encoding.envelope import Kind, seal, unseal
from sketches.encoding.fields import sized, varint
from sketches.errors import CorruptError, IncompatibleError
from sketches.groups.columns import key_columns
from sketches.groups.directory import Directory, Key, Listing
from sketches.groups.members import SMALL, Members
from sketches.groups.numbering import ABSENT
from sketches.groups.storage import decode_groups, encode_groups
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import KeyBatch, aligned
from sketches.values.containers import Values, check_pairing
from sketches.values.numpy_arrays import Array
from sketches.values.rule import value_key
from sketches.values.sources import key_batches, whole_column

MOST_DIMENSIONS = 64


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
            weights = np.asarray(weights if hasattr(weights, "__array__") else list(weights))
            check_pairing([weights, *columns[:1]])
        seed, start = self._seed.seed, 0
        columns = [whole_column(column) for column in columns]
        for batch, *keys in aligned(
            [key_batches(values, seed), *(c.batches(seed) for c in columns)]
        ):
            stop = start + len(batch.keys)
            part = None if weights is None else weights[start:stop]
            self._add_rows(batch, keys, part, columns, start)
            start = stop

    def _add_rows(
        self,
        values: KeyBatch,
        by: list[KeyBatch],
        weights: Array | None,
        columns: list[Any],
        start: int,
    ) -> None:
        seed = self._seed.seed
        words = [np.asarray(batch.words(seed)) for batch in by]
        present = slice(None) if values.present is None else np.frombuffer(values.present, bool)
        keys = np.asarray(values.keys)[present]
        weights = None if weights is None else weights[present]

        def labels(dimension: int, rows: Array) -> list[bytes]:
            return columns[dimension].label_list((start + rows).tolist())  # type: ignore[no-any-return]

        with self._lock:
            self._members.check(keys, weights)
            groups = self._directory.enter(words, labels)
            self._members.add(len(self._directory), groups[present], keys, weights)

    def __len__(self) -> int:
        with self._lock:
            return len(self._directory) - (self._blank_group() != ABSENT)

    def __iter__(self) -> Iterator[Key]:
        """The keys, each a tuple with a label for each dimension, in ascending order."""
        with self._lock:
            return (key for _, key in self._listing())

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
        with self._lock:
            return ((key, self._sketch(group)) for group, key in self._listing())

    def counts(self) -> Iterator[tuple[Key, float, float, float, bool]]:
        """Each group's key, estimate, lower and upper bound, and whether it is exact."""
        with self._lock:
            listing = self._listing()
            sizes = self._members.small_sizes(listing.groups).tolist()
        small_is_exact = self._seed.describe().get("exact_up_to", 0) >= SMALL
        for (group, key), size in zip(listing, sizes, strict=True):
            if small_is_exact and size >= 0:
                yield key, float(size), float(size), float(size), True
            else:
                sketch = self._sketch(group)
                yield key, sketch.estimate(), *sketch.bounds(), sketch.exact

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
        labels = dict(zip(self._by, map(len, listing.labels), strict=True))
        return {**self._seed.describe(), "group_count": len(listing.groups), "labels": labels}

    def to_bytes(self) -> bytes:
        """The one encoding of these groups, which `Groups.from_bytes` reads."""
        names = [sized(name.encode("utf-8", "surrogatepass")) for name in self._by]
        with self._lock:
            body = list(encode_groups(self._listing(), self._members))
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
        import pyarrow as pa

        from sketches.groups.arrow_labels import label_array
        from sketches.groups.tables import FIGURES, make_table

        with self._lock:
            listing = self._listing()
            each = [self._members.sketch(group) for group in listing.groups.tolist()]
            keys = (
                [self._members.small_keys(g).tobytes() for g in listing.groups[:, None]]
                if sketches and new(self._seed)._exact_keys() is None
                else None
            )
        labels = {
            name: label_array(b"".join(own), np.cumsum([0, *map(len, own)])).take(ranks)
            for name, own, ranks in zip(self._by, listing.labels, listing.ranks, strict=True)
        }
        rows = [(sketch.estimate(), *sketch.bounds(), sketch.exact) for sketch in each]
        own = {
            name: pa.array([row[i] for row in rows], pa.bool_() if i == 3 else pa.float64())
            for i, name in enumerate(FIGURES)
        }
        if sketches:
            own["sketch"] = pa.array([sketch.to_bytes() for sketch in each], pa.large_binary())
        if keys is not None:
            own["sketch_keys"] = pa.array(keys, pa.large_binary())
        return make_table(labels, own, self._seed if sketches else None)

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
        seed = self._seed.seed
        words = [
            np.concatenate([np.asarray(b.words(seed)) for b in key_batches(c, seed)])
            for c in columns
        ]
        groups = self._directory.enter(
            words, lambda index, rows: whole_column(columns[index]).label_list(rows.tolist())
        )
        self._members.add_stored(len(self._directory), groups, sketches, keys)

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
        """The distinct labels of one dimension that are text, in no particular order."""
        with self._lock:
            labels = self._directory._dimensions[dimension].labels
            return [label[1:] for label in labels if label[0] == 3]

    def _sketch(self, group: int) -> Sketch:
        with self._lock:
            return self._members.sketch(group)

    # The caller of those below holds the lock.

    def _take_in(self, other: "Groups", own: Callable[[Sketch], Sketch] = Sketch.copy) -> None:
        groups = self._directory.adopt(other._directory, [other._by.index(n) for n in self._by])
        self._members.take_in(other._members, len(self._directory), groups, own)

    def _blank_group(self) -> int:
        """The group with neither keys nor values, or ABSENT. Blank rows must change nothing."""
        group = self._directory.find([salt(self._seed.seed, Domain.MISSING)] * len(self._by))
        blank = group != ABSENT and self._members.sketch(group) == new(self._seed)
        return group if blank else ABSENT

    def _find(self, key: object) -> int:
        labels = key if isinstance(key, tuple) else (key,)
        if len(labels) != len(self._by):
            return ABSENT
        words = [value_key(label, self._seed.seed) for label in labels]
        group = self._directory.find(
            [salt(self._seed.seed, Domain.MISSING) if w is None else w for w in words]
        )
        return ABSENT if set(words) == {None} and group == self._blank_group() else group

    def _listing(self) -> Listing:
        """Kept while the groups stay the same, as saving and printing ask for it several times."""
        count, blank = state = len(self._directory), self._blank_group()
        if self._sorted is None or self._sorted[0] != state:
            groups = np.arange(count, dtype=np.int32)
            self._sorted = state, self._directory.listing(groups[groups != blank])
        return self._sorted[1]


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
