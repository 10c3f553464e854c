"""Lines whose columns are the named groups of a regular expression."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import select
from sketches.files.formats.blocks import Block
from sketches.files.formats.interface import skip_lines
from sketches.files.formats.logs.lines import LogReader, line_dialect
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, excerpt
from sketches.messages import Message, OptionName
from sketches.parsing.columns import Cells
from sketches.parsing.patterns import check_pattern, texts_of, with_named_groups_only


@dataclass(frozen=True)
class PatternReader(LogReader):
    pattern: str = ""

    def batches(self, blocks: Iterator[Block], context: ReadContext) -> Iterator[Batch]:
        for block in blocks:
            lines = block.spans[0]
            found = pc.extract_regex(texts_of(Cells(block.data, lines)), self.pattern)
            bad = np.flatnonzero(_as_numbers(found.is_null())).tolist() if found.null_count else []
            columns = [_cells(found.field(position)) for position in self.selection.positions]
            yield self.batch(block, lines, columns, bad, context)

    def explain(self, text: bytes) -> Message:
        return Message(f"does not match the pattern: {excerpt(text)}.")


def inspect(opened: Opened, options: ReadOptions) -> PatternReader:
    try:
        check_pattern(str(options.pattern))
    except ValueError as error:
        raise InputError(OptionName("pattern"), ": ", error) from None
    pattern = with_named_groups_only(str(options.pattern))
    names = [group.name for group in pc.extract_regex(pa.nulls(0, pa.string()), pattern).type]
    if not names:
        raise InputError(
            OptionName("pattern"), r" names no column. Name a group, as in (?P<ip>\S+)."
        )
    offset = skip_lines(opened.contents, options.skip)
    selection, dialect = select(names, options), line_dialect(options)
    return PatternReader(options, selection, dialect, offset, 1 + options.skip, pattern=pattern)


def _as_numbers(booleans: pa.Array) -> Any:
    return np.frombuffer(booleans.cast(pa.uint8()).buffers()[1], np.uint8, len(booleans))


def _cells(texts: pa.Array) -> Cells:
    """A group that takes no part in the match is empty, and so missing, as an empty cell is."""
    cells = Cells.of_arrow(
        pa.Array.from_buffers(texts.type, len(texts), [None, *texts.buffers()[1:]])
    )
    spans = np.asarray(cells.spans).reshape(-1, 2)
    spans[spans[:, 0] == spans[:, 1]] = -1
    return cells
