"""What the tables of overlaps share: a limit on their cells, their remarks, and their forms."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from sketches.core.seed import Seed
from sketches.errors import InputError
from sketches.groups.directory import Key
from sketches.groups.grouped import Groups, for_people
from sketches.messages import Advice, Message
from sketches.overlaps.comparison import Estimate
from sketches.overlaps.wording import label_text, may_be_none, unsettled

MOST_CELLS = 1_000_000
MOST_FITTED_CELLS = 100_000

Progress = Callable[[int, int | None], object]
"""Is called with the cells that are done, and their total."""


def is_within_limits(cells: int, fitted: int) -> bool:
    """`fitted` of the cells may rest on a sketch that is not exact, which takes far longer."""
    return cells <= MOST_CELLS and fitted <= MOST_FITTED_CELLS


def check_cells(subject: str, cells: int, fitted: int, advice: Advice) -> None:
    if not is_within_limits(cells, fitted):
        raise InputError(
            f"{subject} make {cells:,} cells. The limit is {MOST_CELLS:,}, of which "
            f"{MOST_FITTED_CELLS:,} may be of sketches that are not exact.",
            advice,
        )


class FigureTable:
    """pandas, Polars and DuckDB read it as they read any Arrow table."""

    seed: Seed

    def _cells(self) -> Iterator[tuple[Estimate, float]]:
        """Each figure, with the size of the largest set behind it."""
        raise NotImplementedError

    @property
    def exact(self) -> bool:
        """Whether every figure is the true count."""
        return all(figure.lower == figure.upper for figure, _ in self._cells())

    @property
    def confidence(self) -> float:
        """The probability with which any one range holds the truth."""
        return 1.0 if self.exact else 1 - self.seed.delta

    def remarks(self) -> list[Message]:
        """For people: how far the figures can be trusted, and what would settle those near none."""
        if self.exact:
            return [Message("All are exact.")]
        percent = f"{min(100 * self.confidence, 100 - 1e-10):.12g}%"
        remarks = [Message(f"Each range holds the truth with {percent} confidence.")]
        if near_none := [cell for cell in self._cells() if may_be_none(cell[0])]:
            subject = "One figure cannot be told from none: it"
            if len(near_none) > 1:
                subject = f"{len(near_none):,} figures cannot be told from none: the largest"
            remarks.append(unsettled(subject, *max(near_none), self.seed))
        return remarks

    def to_arrow(self) -> Any:
        """A pyarrow table, with a row for each figure."""
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """The table of `to_arrow` as a pandas frame."""
        from sketches.groups.tables import to_pandas

        return to_pandas(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


def key_namer(groups: Groups) -> Callable[[Key], str]:
    """Gives these groups' keys as people read them, with windows on the local clock."""
    _, texts = for_people(groups)
    return lambda key: ", ".join(
        own.get(label) or label_text(label) for own, label in zip(texts, key, strict=True)
    )


def arrow_table(labels: Mapping[str, Any], own: Mapping[str, Any]) -> Any:
    """A column of ours gives way to a dimension of its name, in any case, as SQL ignores case."""
    import pyarrow as pa

    columns, taken = dict(labels), {name.lower() for name in labels}
    for name, column in own.items():
        while name in taken:
            name += "_"
        columns[name] = column
    return pa.table(columns)


def figure_columns(figures: Sequence[Estimate]) -> dict[str, Any]:
    import pyarrow as pa

    columns = {name: floats(getattr(one, name) for one in figures) for name in Estimate._fields}
    return columns | {"exact": pa.array([one.lower == one.upper for one in figures], pa.bool_())}


def floats(numbers: Iterable[float | None]) -> Any:
    import pyarrow as pa

    return pa.array(list(numbers), pa.float64())
