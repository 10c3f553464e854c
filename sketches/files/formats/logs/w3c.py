"""The W3C extended logs of IIS and CloudFront. Each `#Fields:` line names the columns after it."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.names import matches
from sketches.files.cells.selection import named_in_file, select
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.interface import skip_lines
from sketches.files.formats.logs.lines import LogReader, line_dialect, rows_of_other_width, split
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, excerpt
from sketches.kernels.definitions.log_lines import Splitting
from sketches.kernels.definitions.scanner import Dialect
from sketches.messages import Advice, LineNumber, Message, OptionName
from sketches.parsing.columns import Column

TIMESTAMP = "timestamp"
_FIELDS = re.compile(rb"#Fields:([^\r\n]*)")
_ABSENT = 2**31 - 1  # a position that no line has


@dataclass(frozen=True)
class W3cReader(LogReader):
    names: tuple[str, ...] = ()

    @property
    def splittable(self) -> bool:
        return False  # a part would not know its fields

    def batches(self, blocks: Iterator[Block], context: ReadContext) -> Iterator[Batch]:
        fields: list[str] = []
        for block in blocks:
            lines, done = block.spans[0], 0
            for row in [*_directives(block), len(lines) // 2]:
                if done < row:
                    yield self._rows(block, lines[2 * done : 2 * row], fields, context)
                done = row + 1
                if 2 * row < len(lines) and (named := _FIELDS.match(block.data, lines[2 * row])):
                    fields = self._checked(_names(named[1]), block.line_at(lines[2 * row]))

    def explain(self, text: bytes) -> Message:
        return Message(f"does not have the fields that #Fields names: {excerpt(text)}.")

    def _checked(self, fields: list[str], line: int) -> list[str]:
        new = [name for name in fields if name not in self.names]
        if new and not self.options.columns:
            raise InputError(
                LineNumber(line),
                f" adds the field {new[0]!r}, so the rows no longer have the same columns.",
                Advice("Name the ones to count with ", OptionName("columns"), "."),
            )
        return fields

    def _rows(
        self, block: Block, lines: memoryview, fields: list[str], context: ReadContext
    ) -> Batch:
        wanted = [self.names[position] for position in self.selection.positions]
        is_joined = TIMESTAMP in wanted and TIMESTAMP not in fields
        names = [*wanted, "date", "time"] if is_joined else wanted
        positions = [fields.index(name) if name in fields else _ABSENT for name in names]
        columns, widths, _ = split(Splitting.W3C, block, lines, positions)
        if is_joined:
            joined = _instants(columns.pop(), columns.pop())
            columns = [
                joined if n == TIMESTAMP else c for n, c in zip(wanted, columns, strict=True)
            ]
        return self.batch(
            block, lines, columns, rows_of_other_width(widths, len(fields) or -1), context
        )


def inspect(opened: Opened, options: ReadOptions) -> W3cReader:
    offset = skip_lines(opened.contents, options.skip)
    head = opened.contents.peek(offset + (1 << 16))[offset:]
    names = _all_names(head.rpartition(b"\n")[0] or head, ())
    if not names:
        raise InputError("it has no #Fields: line at its start, so it is no W3C log.")
    if not opened.is_pipe and not all(
        matches(name, _offered(names)) for name in named_in_file(options)
    ):
        for block in scan_blocks(
            opened.contents, Dialect(utf8=False), 1, ReadContext(), may_be_western=False
        ):
            names = _all_names(block.data, names)
    offered = _offered(names)
    selection = select(offered, options, only_by_name=range(len(names), len(offered)))
    dialect = line_dialect(options)._replace(comment=b"")
    return W3cReader(options, selection, dialect, offset, 1 + options.skip, names=offered)


def _names(text: bytes) -> list[str]:
    return text.decode(errors="replace").split()


def _all_names(text: bytes | memoryview, known: Sequence[str]) -> tuple[str, ...]:
    lines = (
        found
        for found in _FIELDS.finditer(text)
        if not found.start() or text[found.start() - 1] in b"\r\n"
    )
    return tuple(dict.fromkeys([*known, *(name for found in lines for name in _names(found[1]))]))


def _offered(names: tuple[str, ...]) -> tuple[str, ...]:
    return (*names, TIMESTAMP) if {"date", "time"} <= {*names} and TIMESTAMP not in names else names


def _directives(block: Block) -> Iterator[int]:
    """The rows that start with #."""
    starts = block.spans[0][::2]
    for mark in re.finditer(b"#", block.data):
        row = bisect_left(starts, mark.start())
        if row < len(starts) and starts[row] == mark.start():
            yield row


def _instants(times: Column, dates: Column) -> list[bytes | None]:
    """The format's times are in UTC."""
    pairs = zip(dates.tolist(), times.tolist(), strict=True)
    return [date and time and b"%bT%bZ" % (date, time) for date, time in pairs]
