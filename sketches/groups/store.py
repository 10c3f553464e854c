"""The directory of groups joined to their members, under one lock.

`Groups` is what users hold of it. Windows and counting work on the store itself.
"""

import threading
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any

from sketches import kernels
from sketches.core.operations import new
from sketches.core.seed import Seed, read_header, require_same
from sketches.core.sketch import Sketch
from sketches.encoding.envelope import Kind, seal, unseal
from sketches.encoding.fields import sized, varint
from sketches.errors import CorruptError, DataWarning, IncompatibleError
from sketches.groups.directory import ABSENT, Directory, Key, Listing, in_order
from sketches.groups.key_columns import key_columns
from sketches.groups.members import Members
from sketches.groups.serialization import decode_groups, encode_groups
from sketches.groups.window_dimension import Union, WindowDimension, label_of, unite
from sketches.kernels.layout import BIAS, INSTANT, MISSING
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import ROWS
from sketches.values.columns import Column
from sketches.values.containers import Values, check_pairing
from sketches.values.labels import Label, Labels
from sketches.values.rule import value_key
from sketches.values.sources import key_batches, whole_column

MOST_DIMENSIONS = 64

_VISIBLE_ASCII = bytes(range(33, 127))


class GroupStore:
    """Threads may share it. Whoever uses `directory` or `members` holds `lock`."""

    def __init__(
        self, seed: Seed, by: str | Sequence[str], windows: WindowDimension | None = None
    ) -> None:
        if not isinstance(seed, Seed):
            raise TypeError(f"expected a Seed from sketches.init, not {type(seed).__name__}")
        if not (seed.traits.mergeable and seed.traits.history_independent):
            reason = seed.traits.why_no_merge or "their bytes depend on the order of the values"
            raise ValueError(
                f"{seed.algorithm} cannot count groups, which need sketches that merge in any "
                f"order: {reason}"
            )
        self.seed = seed
        self.by = _checked_names([by] if isinstance(by, str) else by)
        self.windows = windows if windows and windows.column in self.by else None
        """What is known of the dimension of windows, if there is one. It is not in the bytes."""
        self.lock = threading.Lock()
        self.directory = Directory(len(self.by))
        self.members = Members(seed)
        self._sorted: tuple[tuple[int, int], Listing] | None = None

    def update(self, values: Values, by: Any, weights: Iterable[int] | None = None) -> None:
        if weights is not None and not self.seed.traits.deletions:
            raise TypeError(f"{self.seed.algorithm} takes no weights, as it allows no deletions")
        columns = key_columns(by, self.by)
        check_pairing([values, *columns, *(() if weights is None else [weights])])
        if weights is not None:
            import numpy as np

            weights = np.asarray(weights if hasattr(weights, "__array__") else list(weights))
        held, seed, start = [whole_column(column) for column in columns], self.seed.seed, 0
        lengths = {column.length for column in held}
        if len(lengths if weights is None else {*lengths, len(weights)}) > 1:
            raise ValueError("the columns differ in length")
        for batch in key_batches(values, seed):
            if (stop := start + len(batch.keys)) > held[0].length:
                raise ValueError("the columns differ in length")
            words = [column.keys(start, stop, seed).words(seed) for column in held]
            part = None if weights is None else weights[start:stop]
            with self.lock:
                self.members.check(batch, part)
                self.members.add(self.enter(held, start, words), batch, part)
            start = stop
        if start < held[0].length:
            raise ValueError("the columns differ in length")

    def __len__(self) -> int:
        with self.lock:
            return len(self.directory) - (self.blank_group() != ABSENT)

    def total(self) -> Sketch:

        with self.lock:
            return self.members.total()

    def roll_up(self, *by: str) -> "GroupStore":

        rolled = GroupStore(self.seed, by, self.windows)
        for name in by:
            if name not in self.by:
                raise ValueError(f"there is no dimension {name!r}, only {_listed(self.by)}")
        with self.lock:
            rolled.take_in(self)
        return rolled

    def subset(self, keep: Callable[[list[list[Label]]], Iterable[bool]]) -> "GroupStore":
        """`keep` gets the labels of some groups at a time, in their order, and says which stay."""
        kept = GroupStore(self.seed, self.by, self.windows)
        for part in self.parts():
            chosen = array("I", compress(part, keep(self.labels(part))))
            with self.lock:
                kept.copy_from(self, memoryview(chosen))
        return kept

    @property
    def takes_sketches(self) -> bool:
        return self.members.takes_sketches

    def add_sketch(self, key: Sequence[Label], sketch: Sketch) -> None:
        with self.lock:
            self.members.add_sketch(self.enter_labels([[label] for label in key])[0], sketch)

    def copy(self) -> "GroupStore":
        return self.roll_up(*self.by)

    def coarsen(self, epsilon: float | None = None, delta: float | None = None) -> "GroupStore":

        coarse = GroupStore(new(self.seed).coarsen(epsilon, delta).seed, self.by, self.windows)
        with self.lock:
            coarse.take_in(self, lambda sketch: sketch.coarsen(epsilon, delta))
        return coarse

    def __or__(self, other: "GroupStore") -> "GroupStore":
        return self.copy().__ior__(other)

    def __ior__(self, other: "GroupStore") -> "GroupStore":
        if warning := self.merge(other):
            warnings.warn(f"the groups are merged, but {warning}", DataWarning, stacklevel=3)
        return self

    def merge(self, other: "GroupStore") -> str | None:
        """As `|=`. If their windows do not go well together, it says how."""
        require_same(self.seed, other.seed)
        if self.by != other.by:
            raise IncompatibleError(
                f"the groups differ in their dimensions ({_listed(self.by)} and "
                f"{_listed(other.by)})"
            )
        if other is self:
            other = self.copy()
        windows, warning = self._united_windows(other)
        first, second = sorted((self, other), key=id)  # one order, so that no two threads deadlock
        with first.lock, second.lock:
            self.take_in(other)
            self.windows = windows
        return warning

    def _united_windows(self, other: "GroupStore") -> Union:
        ours, theirs = self.windows, other.windows
        if not (known := ours or theirs) or (ours == theirs and not known.is_rolled):
            return Union(ours)
        our_starts, their_starts = self.instants(known.column), other.instants(known.column)
        if our_starts is None or their_starts is None or (theirs or known).column != known.column:
            return Union(None)
        return unite(ours, our_starts, theirs, their_starts)

    def changed_by(self, other: "GroupStore") -> "GroupStore":
        """Merge it in, and give the groups that are new or different for that, in full."""
        changed = GroupStore(self.seed, self.by, other.windows)
        with self.lock:
            known = len(self.directory)
            groups = self.directory.adopt(other.directory, range(len(self.by)))
            self.members.grow(len(self.directory))
            before = self.members.states(groups)
            self.members.take_in(other.members, groups, Sketch.copy)
            states = zip(groups, before, self.members.states(groups), strict=True)
            differing = array("I", [g for g, old, new in states if g >= known or old != new])
            changed.copy_from(self, memoryview(differing))
        return changed

    def to_bytes(self) -> bytes:

        names = [sized(name.encode("utf-8", "surrogatepass")) for name in self.by]
        with self.lock:
            body = list(encode_groups(self.directory, self.listing(), self.members))
        return seal(Kind.GROUPS, self.seed._header, varint(len(names)), *names, *body)  # noqa: SLF001

    @staticmethod
    def from_bytes(data: bytes | bytearray | memoryview) -> "GroupStore":

        reader = unseal(Kind.GROUPS, data)
        seed = read_header(reader)
        names = [reader.sized() for _ in range(reader.varint(MOST_DIMENSIONS))]
        try:
            groups = GroupStore(seed, [str(name, "utf-8", "surrogatepass") for name in names])
        except ValueError as error:
            raise CorruptError(f"the header is not valid: {error}") from None
        groups.directory, groups.members = decode_groups(reader, seed, len(names))
        reader.finish()
        if groups.to_bytes() != bytes(data):
            raise CorruptError("the groups are not in their one encoding")
        return groups

    def __reduce__(self) -> tuple[Any, ...]:
        return GroupStore.from_bytes, (self.to_bytes(),), {"windows": self.windows}

    def dimension_labels(self, name: str) -> list[Label]:
        return self._encoded_labels(name).decoded()

    def instants(self, name: str) -> list[int] | None:
        """A dimension's labels in ascending seconds, unless some are not times of whole seconds."""
        seconds = []
        for label in self._encoded_labels(name).each():
            if label[:1] == INSTANT and label[9:] == bytes(4):
                seconds.append(int.from_bytes(label[1:9]) - BIAS)
            elif label != MISSING:
                return None
        return sorted(seconds)

    def window_starts(self) -> dict[Label, int]:
        """For each label of the dimension of windows, in their order."""
        starts = self.instants(self.windows.column) if self.windows else None
        return {label_of(start): start for start in starts or ()}

    def _encoded_labels(self, name: str) -> Labels:
        with self.lock:
            own = self.directory.dimensions[self.by.index(name)]
            return own.labels(in_order(len(own.numbering)))

    def add_stored(
        self, columns: list[Any], sketches: list[bytes], keys: list[bytes | None]
    ) -> None:
        for group, data, own in zip(self.enter_labels(columns), sketches, keys, strict=True):
            self.members.add_stored(group, data, own)

    def text_labels(self, dimension: int) -> list[bytes]:
        """The labels of one dimension that are text, for checks on their spelling.

        There are none to check if all are ASCII of one case, without spaces.
        """
        with self.lock:
            own = self.directory.dimensions[dimension]
            codes = in_order(len(own.numbering))
            parts = [codes[start : start + ROWS] for start in range(0, len(codes), ROWS)]
            if _is_plain(own.labels(part).texts() for part in parts):
                return []
            return [text for part in parts for text in own.labels(part).texts()]

    def footprint(self) -> tuple[int, int]:
        """Roughly the number of groups, and the bytes of their values. It settles nothing."""
        with self.lock:
            return len(self.directory), self.members.footprint()

    def parts(self, size: int = ROWS) -> Iterator[memoryview]:
        """The groups that there are now, in their order."""
        with self.lock:
            groups = self.listing().groups
        return (groups[start : start + size] for start in range(0, len(groups), size))

    def labels(self, groups: memoryview) -> list[list[Label]]:
        with self.lock:
            found = [self.directory.labels(index, groups) for index in range(len(self.by))]
        columns = [labels.decoded() for labels in found]
        if self.windows and self.windows.local:
            place = self.by.index(self.windows.column)
            local = {label: self.windows.with_offset(label) for label in set(columns[place])}
            columns[place] = list(map(local.__getitem__, columns[place]))
        return columns

    def count_columns(self, groups: memoryview) -> list[list[Any]]:
        with self.lock:
            sizes, others = self.members.figures(groups)
        counts = list(map(float, sizes))
        figures: list[list[Any]] = [counts, counts[:], counts[:], [True] * len(counts)]
        for place, row in others.items():
            for column, figure in zip(figures, row, strict=True):
                column[place] = figure
        return [*self.labels(groups), *figures]

    def csv_lines(self, groups: memoryview) -> str | None:
        """None unless all counts are exact and all labels plain."""
        with self.lock:
            if (counts := self.members.exact_counts(groups)) is None:
                return None
            labels = tuple(self.directory.labels(index, groups) for index in range(len(self.by)))
        lines = kernels.csv_lines(labels, counts)
        return None if lines is None else lines.decode()

    def items(self, groups: memoryview) -> Iterator[tuple[Key, Sketch]]:
        with self.lock:
            sketches = list(self.members.sketches(groups))
        return zip(zip(*self.labels(groups), strict=True), sketches, strict=True)

    # The caller of those below holds the lock.

    def enter(self, columns: list[Column], first: int, words: list[memoryview]) -> memoryview:
        try:
            return self.directory.enter(words, lambda i, rows: columns[i].labels(first, rows))
        finally:
            self.members.grow(len(self.directory))

    def enter_labels(self, columns: Sequence[Any]) -> memoryview:
        """The group of each row, from a column of labels for each dimension."""
        held, seed = [whole_column(column) for column in columns], self.seed.seed
        return self.enter(held, 0, [own.keys(0, own.length, seed).words(seed) for own in held])

    def take_in(self, other: "GroupStore", own: Callable[[Sketch], Sketch] = Sketch.copy) -> None:
        try:
            groups = self.directory.adopt(other.directory, list(map(other.by.index, self.by)))
        finally:
            self.members.grow(len(self.directory))
        self.members.take_in(other.members, groups, own)

    def copy_from(self, other: "GroupStore", groups: memoryview) -> None:
        """Some of the groups there, which has the same dimensions."""
        if groups:
            ours = self.directory.adopt(other.directory, range(len(self.by)), groups)
            self.members.grow(len(self.directory))
            self.members.copy_from(other.members, groups, ours)

    def blank_group(self) -> int:
        """The group with neither keys nor values, or ABSENT. Blank rows must change nothing."""
        group = self.directory.find([salt(self.seed.seed, Domain.MISSING)] * len(self.by))
        blank = group != ABSENT and self.members.sketch(group) == new(self.seed)
        return group if blank else ABSENT

    def find(self, key: object) -> int:
        labels = key if isinstance(key, tuple) else (key,)
        if len(self.by) == 1 and len(labels) > 1:  # the label of a struct
            labels = (labels,)
        if len(labels) != len(self.by):
            return ABSENT
        words = [value_key(label, self.seed.seed) for label in labels]
        group = self.directory.find(
            [salt(self.seed.seed, Domain.MISSING) if w is None else w for w in words]
        )
        return ABSENT if set(words) == {None} and group == self.blank_group() else group

    def listing(self) -> Listing:
        """Kept while the groups stay the same, as saving and printing ask for it several times."""
        state = len(self.directory), self.blank_group()
        if self._sorted is None or self._sorted[0] != state:
            listing = self.directory.listing()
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
