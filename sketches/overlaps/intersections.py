"""`overlap`: the regions of a Venn diagram of sketches, or each pair of some groups."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, product
from math import comb
from typing import Any, NamedTuple, overload

from sketches.core.coarsening import common_seed, difference
from sketches.core.notebook import SHOWN_ROWS, html_table
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.errors import IncompatibleError, InputError
from sketches.groups.directory import Key
from sketches.groups.grouped import Groups
from sketches.messages import Advice, Hint, OptionName
from sketches.overlaps.comparison import Estimate
from sketches.overlaps.expression import MOST_OPERANDS, measure
from sketches.overlaps.operands import Operand
from sketches.overlaps.tables import (
    FigureTable,
    Progress,
    arrow_table,
    check_cells,
    figure_columns,
    floats,
    key_namer,
)

_IN_BOTH = frozenset({0b11})


@dataclass(frozen=True, repr=False)
class Regions(FigureTable):
    """What `overlap` gives for sketches. Its table has `in_1`, `in_2`, ... before the figures.

    Example:
        >>> venn = sketches.overlap(sketches.count({"n": [1, 2, 3]}), sketches.count({"n": [3]}))
        >>> venn.regions[True, False].estimate, venn.to_arrow().num_rows
        (2.0, 3)
    """

    regions: dict[tuple[bool, ...], Estimate]
    """By whether they lie in each of the sets."""
    sizes: list[Estimate]
    """Of the sets."""
    seed: Seed

    def to_arrow(self) -> Any:
        inside = dict(zip(self.columns, map(list, zip(*self.regions, strict=True)), strict=True))
        return arrow_table(inside, figure_columns(list(self.regions.values())))

    @property
    def columns(self) -> list[str]:
        """Those of its table that come before the figures."""
        return [f"in_{number + 1}" for number in range(len(self.sizes))]

    def _cells(self) -> Iterator[tuple[Estimate, float]]:
        return ((one, max(self.sizes).estimate) for one in self.regions.values())

    def __repr__(self) -> str:
        return f"<{len(self.regions)} regions of {len(self.sizes)} sets>"

    def _repr_html_(self) -> str:
        rows = [(inside, *one, one.lower == one.upper) for inside, one in self.regions.items()]
        return html_table(repr(self)[1:-1], self.columns, rows)


class Pair(NamedTuple):
    first: Key
    second: Key
    estimate: float
    lower: float
    upper: float
    jaccard: float
    """Intersection over union. Two empty sets are equal, so theirs is 1."""
    containment: float
    """The share of the smaller set that is in the larger. Of an empty set it is 0."""

    @property
    def figure(self) -> Estimate:
        return Estimate(self.estimate, self.lower, self.upper)


@dataclass(frozen=True, repr=False)
class Pairs(FigureTable):
    """What `overlap` gives for groups. Its table has `first_` and `second_` for each dimension.

    Example:
        >>> columns = sketches.count({"id": [1, 2, 3, 4], "boss": [1, 1, 2, 2]}, each=True)
        >>> (pair,) = sketches.overlap(columns).pairs
        >>> pair.first, pair.second, pair.estimate, pair.jaccard, pair.containment
        (('boss',), ('id',), 2.0, 0.5, 1.0)
    """

    pairs: list[Pair]
    """In the order of `itertools.combinations(groups, 2)`."""
    sizes: list[Estimate]
    """Of the groups."""
    seed: Seed
    groups: Groups = field(compare=False)

    @property
    def columns(self) -> list[str]:
        """Those of its table that come before the figures."""
        return [f"{side}_{name}" for side in ("first", "second") for name in self.groups.by]

    def ranked(self) -> list[Pair]:
        """The most alike first, and those that may share nothing last."""
        return sorted(self.pairs, key=lambda pair: (not pair.lower, -pair.jaccard))

    def _cells(self) -> Iterator[tuple[Estimate, float]]:
        for pair, sizes in zip(self.pairs, combinations(self.sizes, 2), strict=True):
            yield pair.figure, max(sizes).estimate

    def to_arrow(self) -> Any:
        import numpy as np

        labels, sides = self.groups.to_arrow(), np.triu_indices(len(self.sizes), 1)
        taken = (labels[name].take(rows) for rows in sides for name in self.groups.by)
        keys = dict(zip(self.columns, taken, strict=True))
        own = figure_columns([pair.figure for pair in self.pairs])
        own["jaccard"] = floats(pair.jaccard for pair in self.pairs)
        own["containment"] = floats(pair.containment for pair in self.pairs)
        return arrow_table(keys, own)

    def __repr__(self) -> str:
        return f"<{len(self.pairs):,} pairs of groups by {list(self.groups.by)}>"

    def _repr_html_(self) -> str:
        name, shown = key_namer(self.groups), self.ranked()[:SHOWN_ROWS]
        rows = [((name(p.first), name(p.second)), *p.figure, p.lower == p.upper) for p in shown]
        caption = f"{repr(self)[1:-1]}, the most alike first"
        return html_table(caption, ("first", "second"), rows, len(self.pairs) - len(rows))


@overload
def overlap(
    first: Sketch, second: Sketch, /, *others: Sketch, coarsen: bool = False
) -> Regions: ...
@overload
def overlap(
    groups: Groups, /, *, top: int | None = None, progress: Progress | None = None
) -> Pairs: ...
def overlap(
    *sets: Sketch | Groups,
    coarsen: bool = False,
    top: int | None = None,
    progress: Progress | None = None,
) -> Regions | Pairs:
    """Each region of the Venn diagram of sketches, or the intersection of each pair of groups.

    Args:
        *sets: Two to four sketches, or one `Groups`.
        coarsen: If the sketches differ in epsilon or delta, bring all to the coarsest.
        top: Compare only so many of the largest groups.
        progress: Is called with the number of pairs that are done, and their total.

    Raises:
        IncompatibleError: The seeds differ, or merging the sketches does not give their union.
        InputError: There are too many sketches or pairs.

    Example:
        >>> visits = {"user": ["ann", "bob", "ann"], "shop": ["north", "north", "south"]}
        >>> sketches.overlap(sketches.count(visits, "user", by="shop")).to_pandas()
          first_shop second_shop  estimate  lower  upper  exact  jaccard  containment
        0      north       south       1.0    1.0    1.0   True      0.5          1.0
    """
    if len(sets) == 1 and isinstance(sets[0], Groups):
        return _pairs(sets[0].copy() if top is None else sets[0].top(top), progress)
    if len(found := [one for one in sets if isinstance(one, Sketch)]) < len(sets):
        raise TypeError("expected sketches, or one Groups. `total()` makes a sketch of groups")
    if not 2 <= len(found) <= MOST_OPERANDS:
        raise InputError(f"a Venn diagram takes 2 to {MOST_OPERANDS} sketches, not {len(found)}")
    if top is not None:
        raise InputError(OptionName("top"), " chooses among groups, and these are sketches.")
    return _regions(found, coarsen)


def _regions(sets: list[Sketch], coarsen: bool) -> Regions:
    seed = sets[0].seed
    for sketch in sets:
        if sketch.seed != seed:
            if not (coarsen and (shared := common_seed(seed, sketch.seed))):
                raise IncompatibleError(difference(seed, sketch.seed))
            seed = shared
    operands = [
        Operand(one.copy() if one.seed == seed else one.coarsen(seed.epsilon, seed.delta))
        for one in sets
    ]
    regions = {
        inside: measure(operands, frozenset({sum(bit << i for i, bit in enumerate(inside))}))
        for inside in product((True, False), repeat=len(sets))
        if any(inside)
    }
    return Regions(regions, [one.size for one in operands], seed)


def _pairs(groups: Groups, progress: Progress | None) -> Pairs:
    cells, exact = comb(len(groups), 2), sum(is_exact for *_, is_exact in groups.counts())
    advice = Advice("Pass ", Hint(top=100), " for the largest, or use ", OptionName("where"), ".")
    check_cells(f"{len(groups):,} groups", cells, cells - comb(exact, 2), advice)
    operands = [(key, Operand(sketch)) for key, sketch in groups.items()]
    pairs = []
    for (first, ours), (second, theirs) in combinations(operands, 2):
        common = measure((ours, theirs), _IN_BOTH)
        smaller, larger = sorted((ours.size.estimate, theirs.size.estimate))
        jaccard = common.estimate / (smaller - common.estimate + larger) if larger else 1.0
        pairs.append(Pair(first, second, *common, jaccard, common.estimate / (smaller or 1)))
        if progress:
            progress(len(pairs), cells)
    return Pairs(pairs, [one.size for _, one in operands], groups.seed, groups)
