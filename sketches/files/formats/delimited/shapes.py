"""What a sample of a table says of its first row and its first column."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

_SHAPES = re.compile(
    r"(?P<number>[-+$€£]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?%?)"
    r"|(?P<time>[0-9]{1,4}[-/.:][0-9]{1,2}[-/.:][0-9]{1,4}.*)"
    r"|(?P<hash>[0-9a-fA-F-]{16,})|(?P<mail>\S+@\S+\.\S+)|(?P<address>\w+://\S+)"
    r"|(?P<boolean>(?i:true|false))"
)
_SURE_LABELS = re.compile(r"Unnamed: 0|__index_level_0__|__null_dask_index__|")
_LIKELY_LABELS = ("index", "level_0")
_NINES = str.maketrans("012345678", "9" * 9)
_MOST_COLUMNS_SAMPLED = 1000


def shape(cell: str) -> str:
    """Empty for plain words. A code such as u123 has the shape u9."""
    if known := _SHAPES.fullmatch(cell.strip()):
        return str(known.lastgroup)
    return re.sub("[0-9]+", "9", cell) if re.search("[0-9]", cell) else ""


def usual_shapes(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """For each of the first columns, the shape that most of its cells have."""
    shapes = []
    for position in range(min(width, _MOST_COLUMNS_SAMPLED)):
        # No shape tells one digit from another, so cells that differ only so are judged once.
        forms = Counter(cell.translate(_NINES) for cell in column(rows, position) if cell.strip())
        found = Counter[str]()
        for form, times in forms.items():
            found[shape(form)] += times
        commonest, times = found.most_common(1)[0] if found else ("", 0)
        shapes.append(commonest if 2 * times > found.total() else "")
    return shapes


def column(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] for row in rows if position < len(row)]


def looks_like_data(first: list[str], below: Sequence[list[str]], shapes: Sequence[str]) -> bool:
    if not below:
        return any(shape(cell) in _SHAPES.groupindex for cell in first[:_MOST_COLUMNS_SAMPLED])
    pairs = [
        (shape(cell), usual) for cell, usual in zip(first, shapes, strict=False) if cell.strip()
    ]
    alike = sum(1 for own, usual in pairs if usual and own == usual)
    unlike = sum(1 for own, usual in pairs if usual and own != usual)
    years = [int(cell) for cell in first if re.fullmatch("(18|19|20|21)[0-9]{2}", cell)]
    if len(years) > 1 and len({b - a for a, b in pairwise(years)} - {0}) == 1:
        alike -= len(years)
    others = [row for row in below if row[1:] != first[1:] or first[0] not in row[0]]
    recurs = any(c.strip() and c in column(others, at) for at, c in enumerate(first[: len(shapes)]))
    return alike > unlike or (recurs and not unlike)


def row_labels(names: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[int, bool]:
    """Whether the first column is a frame's row labels: surely, perhaps, or not at all."""
    if len(names) < 2 or not (_SURE_LABELS.fullmatch(names[0]) or names[0] in _LIKELY_LABELS):
        return {}
    cells = column(rows, 0)
    is_whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    counts_up = is_whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))
    if names[0] in _LIKELY_LABELS:
        return {0: False} if counts_up and cells[:1] == ["0"] else {}
    return {0: counts_up or names[0].startswith("_")}
