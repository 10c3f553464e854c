"""Judging what the scanner finds odd, and a file's last lines."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sketches.files.cells.selection import NULL_MARKERS, Selection, marker_warning
from sketches.files.cells.spellings import INTEGER, Spelling, of_texts, type_advice, uniting_type
from sketches.files.formats.blocks import Block
from sketches.files.formats.delimited import non_data_lines
from sketches.files.formats.delimited.errors import needs_escape
from sketches.files.formats.delimited.shapes import column, shape
from sketches.files.formats.delimited.sniffer import Layout
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadWarning, excerpt
from sketches.kernels.definitions.scanner import NONE, Dialect, MalformedError, Odd, split_rows
from sketches.messages import Advice, ColumnName, Hint, Message, pass_one_of
from sketches.parsing.columns import Cells, without_nulls

_TAIL_LINES = 8
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


@dataclass(frozen=True)
class AnomalyChecker:
    options: ReadOptions
    selection: Selection
    columns: tuple[int | None, ...]  # in the selection, for each wanted column
    spellings: dict[int, Spelling]  # in the head, for columns of the selection
    shapes: tuple[str, ...]  # of the first columns of the table
    sums: tuple[float, ...]  # of their numbers in the head, less its last row
    has_proper_quotes: bool

    @classmethod
    def of(cls, layout: Layout, selection: Selection, options: ReadOptions) -> "AnomalyChecker":
        rows = [row for row in layout.sample if len(row) >= len(layout.names)]
        spellings = {
            index: spelling
            for index, position in zip(selection.stored, selection.positions, strict=False)
            if (
                spelling := of_texts(
                    cell for cell in column(rows, position) if cell not in selection.nulls[index]
                )
            )
        }
        first = dict(zip(selection.positions[::-1], selection.stored[::-1], strict=False))
        columns = tuple(first.get(position) for position in dict.fromkeys(selection.positions))
        sums = tuple(sum(map(_number, column(rows[:-1], at))) for at in range(len(layout.shapes)))
        return cls(
            options, selection, columns, spellings, layout.shapes, sums, layout.has_proper_quotes
        )

    def instruct(self, dialect: Dialect, layout: Layout) -> Dialect:
        """The dialect, with what the scanner is to report."""
        options, prefixes = self.options, list(non_data_lines.PREFIXES)
        if dialect.width == 1 or dialect.ragged:
            prefixes += non_data_lines.FOOTER_PREFIXES
        if self.shapes and self.shapes[0] in ("number", "time", "hash"):
            prefixes += [b"#", b"//"]
        starts = [row[0].encode(errors="surrogateescape") for row in layout.sample]
        marked = [start for start in starts if start.startswith(tuple(prefixes))]
        # What most rows start with is data.
        prefixes = [
            p for p in prefixes if 2 * sum(s.startswith(p) for s in marked) <= len(starts) + 2
        ]
        # The scanner reports only a few, so those that some column expects are looked for apart.
        unexpected = [m for m in NULL_MARKERS if not any(m in own for own in self.selection.nulls)]
        markers = () if "" in options.nulls else tuple(marker.encode() for marker in unexpected)
        if layout.quotes_all and dialect.quote != NONE:
            markers += tuple(b"%c%b%c" % (dialect.quote, m, dialect.quote) for m in markers)
        return dialect._replace(
            suspicious=True,
            header=layout.header if options.repeated_headers != "count" else (),
            skip_header=options.repeated_headers == "skip" or dialect.width > 1,
            prefixes=tuple(prefixes) if options.comment != "" else (),
            markers=markers,
            whole_numbers=tuple(
                place
                for place, index in enumerate(self.columns)
                if index is not None and self._is_whole_number(index)
            ),
        )

    def in_block(
        self, block: Block, dialect: Dialect, known: dict[str, ReadWarning]
    ) -> Iterator[ReadWarning]:
        for kind, start, end, place in block.scan.odd:
            warning = self._judge(Odd(kind), bytes(block.written[start:end]), place, dialect)
            if warning and warning.kind not in known:
                yield warning._replace(line=block.line_at(start))
        if self.options.null_in:
            yield from self._markers_of_other_columns(block)

    def _markers_of_other_columns(self, block: Block) -> Iterator[ReadWarning]:
        named = {marker for _, marker in self.options.null_in}.intersection(NULL_MARKERS)
        for index, spans in zip(self.columns, block.spans, strict=True):
            if index is not None and "" not in (own := self.selection.nulls[index]):
                cells = Cells(block.data, spans)
                for marker in sorted(named.difference(own)):
                    if without_nulls(cells, [marker]) is not cells:
                        yield marker_warning(marker, self.selection.names[index], 0, "it")

    def in_tail(self, tail: bytes, last_line: int, dialect: Dialect) -> Iterator[ReadWarning]:
        """`tail` is whole lines, and the last, `last_line`, is not blank."""
        lines = tail.splitlines()[-_TAIL_LINES:]
        size, what = non_data_lines.footer_lines(lines), "a footer"
        rows = [_cells(line, dialect) for line in lines[: len(lines) - size] if line]
        if not size and rows and self._is_total(rows[-1], rows[:-1], dialect):
            size, what = 1, "a row of totals"
        if size:
            yield non_data_lines.footer_warning(lines[-size], last_line + 1 - size, size, what)
        rows = [row for row in rows[: len(rows) - size] if len(row) == dialect.width]
        for index, position in zip(self.columns, dialect.wanted, strict=True):
            head = self.spellings.get(-1 if index is None else index)
            if index is None or self.selection.types[index] or not (head and head.is_padded):
                continue
            if (
                head.form == "1"
                and (end := of_texts(column(rows, position)))
                and uniting_type(head, end)
            ):
                yield self._spelling_warning(index, end.example)._replace(line=0)

    def _judge(self, kind: Odd, text: bytes, place: int, dialect: Dialect) -> ReadWarning | None:
        index = self.columns[place] if place != NONE else None
        if kind == Odd.MARKER and index is not None:
            if text.lower() == b"nan" and self.selection.types[index] in ("number", "decimal"):
                return None
            marker = text[1:-1] if text[0] == dialect.quote else text
            if {marker.decode(), ""} & {*self.selection.nulls[index]}:
                return None
            return marker_warning(marker.decode(), self.selection.names[index], 0)
        if kind == Odd.POINT_ZERO and index is not None and shape(str(text, "latin-1")) == "number":
            warning = self._spelling_warning(index, text.decode(errors="replace"))
            return warning._replace(text=Message("is where ", warning.text))
        if kind == Odd.HEADER and not self.options.repeated_headers:
            done = "skipped, as `cat` leaves them" if dialect.skip_header else "counted"
            advice = pass_one_of(Hint(repeated_headers="skip"), Hint(repeated_headers="count"))
            problem = f"repeats the header. Such rows are {done}."
            return ReadWarning("repeated", 0, Message(problem, advice))
        if kind == Odd.SWALLOWING and self.options.quote is None and self._swallows(text, dialect):
            message = Message(
                f"opens a quote that takes in {len(text.splitlines()) - 1:,} more lines that look "
                "like rows.",
                Advice("If quotes are ordinary characters, pass ", Hint(quote="none"), ";"),
                Advice("if not, ", Hint(quote='"'), "."),
            )
            return ReadWarning("quotes", 0, message)
        if kind == Odd.RAGGED and self.options.escape is None and needs_escape(text, dialect):
            advice = pass_one_of(Hint(escape="\\"), Hint(escape="none"))
            return ReadWarning("escape", 0, Message("seems to escape with backslashes.", advice))
        if kind in (Odd.PREFIX, Odd.RAGGED) and self.options.comment != "":
            is_misfit = kind == Odd.RAGGED or (text[:1] in b"#/" and bool(self.shapes[0]))
            if not text.startswith((b"#N/A", b"#VALUE", b"#REF", b"#DIV", b"#NAME", b"#NUM")):
                return non_data_lines.non_data_warning(text, 0, is_misfit=is_misfit)
        return None

    def _is_whole_number(self, index: int) -> bool:
        spelling = self.spellings.get(index, INTEGER)
        is_weight = self.options.weight is not None and index == len(self.selection.names) - 1
        is_whole = spelling.family == "number" and spelling.form == "0"
        return is_whole and not (self.selection.types[index] or is_weight)

    def _spelling_warning(self, index: int, example: str) -> ReadWarning:
        name, first = self.selection.names[index], self.spellings[index].example
        problem = f" has {excerpt(example)}, and also {excerpt(first)}."
        message = Message(ColumnName(name), problem, type_advice(name, "number"))
        return ReadWarning(f"spelling {name}", 0, message)

    def _swallows(self, text: bytes, dialect: Dialect) -> bool:
        """Whether most of its lines, read without quotes, have numbers where the table does."""
        if dialect.quote == NONE or dialect.quote not in text:
            return False
        if dialect.width == 1:
            return not self.has_proper_quotes
        lines = [line for line in text[: 1 << 16].splitlines()[:20] if line]
        rows = [str(line, "utf-8", "replace").split(chr(dialect.delimiter)) for line in lines]
        strict = [at for at, usual in enumerate(self.shapes) if usual in ("number", "time")]

        def fits(row: list[str]) -> bool:
            if len(row) > dialect.width and any(
                cell.startswith(chr(dialect.quote)) for cell in row
            ):
                return True
            cells = [(row[at], self.shapes[at]) for at in strict if at < len(row)]
            return all(not c or c in NULL_MARKERS or shape(c) == usual for c, usual in cells)

        return all(map(fits, rows)) or (len(rows) > 4 and 4 * sum(map(fits, rows)) > 3 * len(rows))

    def _is_total(self, row: list[str], above: list[list[str]], dialect: Dialect) -> bool:
        filled = [(at, cell) for at, cell in enumerate(row) if cell.strip()]
        if not (filled and above) or dialect.delimiter == NONE:
            return False
        at, label = filled[0]
        if non_data_lines.is_total(label):
            return label not in column(above, at)
        # With no label: only numbers, none where the table has words, and each as large as a sum.
        return (
            at > 0
            and len(above) > 1
            and all(column(above, 0))
            and all(shape(cell) == "number" for _, cell in filled)
            and all(at < len(self.sums) and _number(c) >= self.sums[at] > 0 for at, c in filled)
        )


def _cells(line: bytes, dialect: Dialect) -> list[str]:
    with suppress(MalformedError):
        return [
            c.text.decode(errors="replace") for c in next(split_rows(line, True, dialect)).cells
        ]
    return []


def _number(cell: str) -> float:
    return float(cell) if _NUMBER.fullmatch(cell) else 0.0
