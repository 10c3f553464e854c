"""A small table of text, for the terminal and for reports."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int
    """How many of the first columns hold names, which stand to the left, and not figures."""

    def lines(self) -> Iterator[str]:
        rows = [self.headings, *self.rows]
        widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
        for row in rows:
            yield "  ".join(
                cell.ljust(widths[i]) if i < self.labels else cell.rjust(widths[i])
                for i, cell in enumerate(row)
            )
