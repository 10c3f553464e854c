"""What the formats that pyarrow reads have in common."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Route, follow
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import Spelling
from sketches.files.options import ReadOptions
from sketches.messages import Advice, OptionName

_BATCH_ROWS = 1 << 17


@dataclass(frozen=True)
class ArrowBasedReader:
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    routes: tuple[Route, ...]

    def batches(self, pieces: Iterable[Sequence[Any]], row: int = 0) -> Iterator[Batch]:
        """Each piece has the columns in which the routes start, and `row` is the first one's."""
        for piece in pieces:
            for start in range(0, len(piece[0]), _BATCH_ROWS):
                columns = follow([c[start : start + _BATCH_ROWS] for c in piece], self.routes)
                yield typed_batch(columns, self.selection, self.options, row + start)
            row += len(piece[0])


@contextmanager
def reporting_damage(form: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = str(error).strip().split("\n")[0].rstrip(".")
        advice = Advice("Fetch it again, or name its real format with ", OptionName("format"), ".")
        if "out of range for nanosecond" in reason:
            advice = Advice(
                "pyarrow reads its timestamps only from 1678 to 2261. Convert it to Parquet."
            )
        raise InputError(f"it cannot be read as {form} ({reason}).", advice) from None
