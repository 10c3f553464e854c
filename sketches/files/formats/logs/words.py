"""Cells that are parted by runs of spaces and tabs, as awk splits them. Quotes mean nothing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import MAX_COLUMNS, UnknownColumnError, named_in_file, select
from sketches.files.formats.blocks import Block
from sketches.files.formats.delimited import headers
from sketches.files.formats.delimited.shapes import usual_shapes
from sketches.files.formats.interface import skip_lines
from sketches.files.formats.logs.lines import LogReader, line_dialect, rows_of_other_width, split
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext
from sketches.kernels.definitions.log_lines import Splitting
from sketches.messages import Advice, Hint, Message, OptionName

_WORD = re.compile(rb"[^ \t\r\n]+")
_SAMPLE_LINES = 60


@dataclass(frozen=True)
class WordsReader(LogReader):
    width: int | None = None  # None if a line may have any number of words

    def batches(self, blocks: Iterator[Block], context: ReadContext) -> Iterator[Batch]:
        for block in blocks:
            lines = block.spans[0]
            columns, widths, missing = split(
                Splitting.WORDS, block, lines, self.selection.positions
            )
            bad = [] if self.width is None else rows_of_other_width(widths, self.width)
            yield self.batch(block, lines, columns, bad, context, missing)

    def explain(self, text: bytes) -> Message:
        problem = f"has {len(_WORD.findall(text))} words, but the table has {self.width}."
        if self.options.header == 0:
            return Message(
                problem, Advice("Name the words to count with ", OptionName("columns"), ".")
            )
        return Message(
            problem, Advice("Pass ", Hint(ragged=True), " to read such lines as they are.")
        )


def inspect(opened: Opened, options: ReadOptions) -> WordsReader | None:
    dialect, skipped = line_dialect(options), max(options.skip, (options.header or 0) - 1)
    offset = skip_lines(opened.contents, skipped)
    for head, final in opened.contents.heads():
        lines = head[offset:].splitlines(keepends=True)[: None if final else -1]
        is_comment = [bool(dialect.comment) and line.startswith(dialect.comment) for line in lines]
        filled = [at for at, line in enumerate(lines) if line.strip() and not is_comment[at]]
        if filled:
            break
    else:
        return None
    rows = [
        [w.decode(errors="surrogateescape") for w in _WORD.findall(lines[at])]
        for at in filled[:_SAMPLE_LINES]
    ]
    line = 1 + skipped + filled[0]
    if options.header == 0:
        # Logs have no one width, so a word may be asked for that the first lines do not reach.
        asked = [
            int(n.lstrip("#")) for n in named_in_file(options) if re.fullmatch("#?[0-9]{1,6}", n)
        ]
        width = min(max(len(rows[0]), *asked, 0), MAX_COLUMNS)
        names, warnings = (
            [str(at + 1) for at in range(width)],
            headers.if_header(rows, line, options),
        )
        is_free, start = (
            options.ragged or bool(options.columns) or options.each,
            (offset, 1 + skipped),
        )
    else:
        names, warnings, is_free = rows[0], [], options.ragged
        if options.header is None:
            headers.refuse_numbers(names, line, options)
            shapes = usual_shapes(rows[1:], len(names))
            warnings = headers.if_no_header(
                names, lines[filled[0]].strip(), line, rows[1:], shapes, options
            )
        start = offset + sum(map(len, lines[: filled[0] + 1])), line + 1
    try:
        selection = select(names, options)
    except UnknownColumnError as error:
        raise UnknownColumnError(
            error, Advice("If it has no header, pass ", Hint(no_header=True), ".")
        ) from None
    return WordsReader(
        options, selection, dialect, *start, tuple(warnings), width=None if is_free else len(names)
    )
