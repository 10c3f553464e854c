"""Places where input can be read in two ways, from the reader that meets them to the warnings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import Advance

_MOST_FILES_NAMED = 3


class ReadWarning(NamedTuple):
    kind: str  # a file draws one warning of each kind
    line: int  # 0 if it is about no line
    text: str  # what follows "line 7", or the file's name; it ends with the flags that settle it


@dataclass
class ReadContext:
    """One reading of a file or of a part of it: what is allowed, and what was met."""

    advance: Advance | None = None  # is told of stored bytes as they are read
    ahead: bool = False  # a second thread may be used
    warnings: dict[str, ReadWarning] = field(default_factory=dict)
    lines: int = 0  # how many were read. Each part numbers its own as if it were the first.
    absent: list[str] = field(default_factory=list)  # named columns that no row turned out to have

    def warn(self, warning: ReadWarning) -> None:
        self.warnings.setdefault(warning.kind, warning)


@dataclass
class WarningLog:
    """The first warning of each kind in each file, however the files were shared out."""

    _first: dict[tuple[str, str], tuple[int, ReadWarning]] = field(default_factory=dict)
    _lines: dict[tuple[str, int], int] = field(default_factory=dict)
    absent: set[tuple[str, str]] = field(default_factory=set)

    def add_context(self, name: str, context: ReadContext, start: int = -1) -> None:
        """`start` orders the parts of a file."""
        if context.lines and start >= 0:
            self._lines[name, start] = context.lines
        self.absent |= {(name, column) for column in context.absent}
        self.add(name, context.warnings.values(), start)

    def add(self, name: str, warnings: Iterable[ReadWarning], start: int = -1) -> None:
        for warning in warnings:
            found = start, warning
            self._first[name, warning.kind] = min(
                self._first.get((name, warning.kind), found), found
            )

    def __or__(self, other: "WarningLog") -> "WarningLog":
        union = WarningLog(dict(self._first), dict(self._lines), set(self.absent))
        union |= other
        return union

    def __ior__(self, other: "WarningLog") -> "WarningLog":
        self._lines |= other._lines
        self.absent |= other.absent
        for (name, _), (start, warning) in other._first.items():
            self.add(name, [warning], start)
        return self

    def messages(self, strict: bool) -> tuple[str, ...]:
        names = defaultdict(list)
        for name, kind in sorted(self._first):
            names[kind].append(name)
        texts = []
        for kind, some in names.items():
            texts += [self._warning(name, kind) for name in some[:_MOST_FILES_NAMED]]
            if more := len(some[_MOST_FILES_NAMED:]):
                texts[-1] += f" The same holds for {more:,} more file{'s' * (more > 1)}."
        if strict and texts:
            raise InputError("\n".join(texts))
        return tuple(texts)

    def _warning(self, name: str, kind: str) -> str:
        start, warning = self._first[name, kind]
        if not warning.line:
            return f"{name}: {warning.text}"
        before = sum(n for (file, at), n in self._lines.items() if file == name and at < start)
        return f"{name}: line {before + warning.line} {warning.text}"


def for_shell(text: str) -> str:
    """Quoted if need be, so that a cure can be pasted."""
    import shlex

    return shlex.quote(text)


def excerpt(text: bytes | str) -> str:
    shown = text if isinstance(text, str) else text[:400].decode(errors="replace")
    return repr(shown if len(shown) <= 50 else f"{shown[:47]}...")
