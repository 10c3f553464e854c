"""`karayel-proven`: the paper to the letter. This is its Algorithm 2, a list of m tables.

With m = 1 the outer walk is just its start and the median is of one value, which is Algorithm 1.
"""

from dataclasses import asdict
from decimal import Context, Decimal
from functools import lru_cache
from statistics import median_high
from typing import Any, Self

import numpy as np

from sketches.core.likelihood import UNIVERSE
from sketches.core.options import Options, Whole
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader
from sketches.papers.karayel.constants import Sizes
from sketches.papers.karayel.seed_space import RowHashes, SeedSpace
from sketches.papers.karayel.sparse_table import MOST_POSITIONS, SparseTable

# Fixed, not taken from the machine, so that every process accepts and refuses the same sets.
MOST_FILLED_CELLS = 2**27
MOST_STEPS = 2**25

_WORD_BYTES = 8
_CELLS_AT_ONCE = 2**20


def _sizes(seed: Seed) -> Sizes:
    return Sizes(**{name: int(value) for name, value in seed.options.items()})


@lru_cache(maxsize=16)  # the walks take up to seconds, and one seed may have many sketches
def _hash_functions(seed: Seed) -> list[list[RowHashes]]:
    space = SeedSpace(_sizes(seed))
    return space.choose(int.from_bytes(seed._coins, "little") & ((1 << space.bits) - 1))


def _figures(sizes: Sizes) -> dict[str, Any]:
    return {
        "b": sizes.bins,
        "l": sizes.rows,
        "k": sizes.independence,
        "m": sizes.groups,
        "lambda": f"{Context(prec=3).exp(Decimal(sizes.log_lambda)):e}",  # text: it underflows
        "seed_bits": SeedSpace(sizes).bits,
        "size_bound_bits": sizes.size_bound_bits,
    }


def _refusal(sizes: Sizes, cause: str, advice: str) -> str:
    figures = _figures(sizes) | {"b": f"2^{sizes.bin_bits}"}
    listed = ", ".join(f"{name.replace('_', ' ')} = {value}" for name, value in figures.items())
    return f"karayel-proven {cause} ({listed}); {advice}, or use karayel"


def _coverage(seed: Seed) -> dict[str, Any]:
    papers = asdict(Sizes.of(seed.epsilon, seed.delta))
    changed = [name for name, value in papers.items() if seed.options[name] != value]
    if changed:
        verdict = f"does not cover this sketch: {', '.join(changed)} changed from the paper's"
    elif not seed._drawn:
        verdict = "holds for these constants with seed=None, not for bits expanded from a number"
    else:
        verdict = "covers this sketch, as a count of distinct 64-bit keys"
    return {
        "paper_constants": not changed,
        "seed_kind": "system" if seed._drawn else "expanded",
        "covered_by_theorem": bool(seed._drawn) and not changed,
        "theorem": verdict,
    }


class KarayelProven(Sketch):
    traits = Traits(
        summary="Karayel's algorithm with the paper's constants, hashes and expander walks",
        guarantee="within epsilon for all but a share delta of seeds: proved, given seed=None "
        "and the paper's constants",
    )
    OPTIONS = (
        Whole("bins", 2, MOST_POSITIONS, power_of_two=True),
        Whole("rows", 1, 128),
        Whole("independence", 1, 1024),
        Whole("budget", 1, 1024),
        Whole("threshold_offset", 0, 64),
        Whole("groups", 1, 1024),
    )

    def add(self, value: object, /) -> None:  # type: ignore[override]  # no weights
        """Count one value. A missing value is skipped."""
        self.update([value])  # not gathered for later, as a full sketch must refuse it now

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        sizes = Sizes.of(epsilon, delta, **given)
        if sizes.table_cells > MOST_POSITIONS:
            limit = f"2^{MOST_POSITIONS.bit_length() - 1}"
            cause = f"cannot hold a table of more than {limit} cells in memory"
            advice = "choose fewer bins or rows" if "bins" in given else "choose a larger epsilon"
            raise ValueError(_refusal(sizes, cause, advice))
        if (steps := SeedSpace(sizes).steps) > MOST_STEPS:
            cause = f"would walk {steps:,} expander steps and the limit is {MOST_STEPS:,}"
            overridden = given.keys() & {"rows", "groups"}
            advice = "choose fewer rows or groups" if overridden else "choose a larger delta"
            raise ValueError(_refusal(sizes, cause, advice))
        return asdict(sizes)

    @classmethod
    def _coin_bytes(cls, epsilon: float, delta: float, options: Options) -> int:
        return (SeedSpace(Sizes(**options)).bits + 7) // 8

    @classmethod
    def _describe_seed(cls, seed: Seed) -> dict[str, Any]:
        sizes = _sizes(seed)
        can_fill_up = sizes.table_cells * sizes.groups > MOST_FILLED_CELLS
        return {
            **_figures(sizes),
            "room_for_values": MOST_FILLED_CELLS // sizes.all_rows if can_fill_up else 2**64,
            **_coverage(seed),
        }

    def _start(self) -> None:
        self._sizes = _sizes(self._seed)
        self._tables = [SparseTable.empty(self._sizes)] * self._sizes.groups
        self._filled_cells = 0
        self._pending = bytearray()  # keys that are sure to fit, and not yet in the tables

    def _absorb(self, keys: memoryview) -> None:
        at_once = _CELLS_AT_ONCE // self._sizes.all_rows
        for start in range(0, len(keys), at_once):
            more = keys[start : start + at_once].tobytes()
            new_cells = (len(self._pending) + len(more)) // _WORD_BYTES * self._sizes.all_rows
            # A change rewrites the tables, so keys wait until they are a fair share of them.
            worth_a_rewrite = max(_CELLS_AT_ONCE, self._filled_cells // 2)
            if new_cells <= min(worth_a_rewrite, MOST_FILLED_CELLS - self._filled_cells):
                self._pending += more
            else:
                self._throw(self._pending + more)

    def _throw(self, keys: bytearray) -> None:
        distinct = np.unique(np.frombuffer(keys, np.uint64))
        pairs = zip(self._tables, _hash_functions(self._seed), strict=True)
        self._keep([table.with_keys(distinct, omega) for table, omega in pairs])
        self._pending = bytearray()

    def _current_tables(self) -> list[SparseTable]:
        if self._pending:
            self._throw(self._pending)
        return self._tables

    def _keep(self, tables: list[SparseTable]) -> None:
        filled = sum(len(table.cells) for table in tables)
        if filled > MOST_FILLED_CELLS:
            cause = (
                f"has room in memory for {MOST_FILLED_CELLS:,} filled cells, which is about "
                f"{MOST_FILLED_CELLS // self._sizes.all_rows:,} distinct values"
            )
            raise MemoryError(_refusal(self._sizes, cause, "count fewer values"))
        self._tables, self._filled_cells = tables, filled

    def _merge(self, other: Self) -> None:
        self._keep(list(map(SparseTable.merge, self._current_tables(), other._current_tables())))

    def _copy_into(self, empty: Self) -> None:
        empty._keep(self._current_tables())

    def _estimate(self) -> float:
        return min(median_high(table.estimate() for table in self._current_tables()), UNIVERSE)

    def _describe(self) -> dict[str, Any]:
        cutoffs = [table.cutoff for table in self._current_tables()]
        return {"cutoff": max(cutoffs), "cutoffs": cutoffs, "filled_cells": self._filled_cells}

    def _encode(self) -> bytes:
        return b"".join(table.encode() for table in self._current_tables())

    def _decode(self, payload: Reader) -> None:
        tables, room = [], MOST_FILLED_CELLS
        for _ in range(self._sizes.groups):
            tables.append(SparseTable.decode(self._sizes, payload, room))
            room -= len(tables[-1].cells)
        self._keep(tables)
