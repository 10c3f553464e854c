"""How sketches and groups look in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from math import ceil, floor

SHOWN_ROWS = 20
_LONGEST_LABEL = 100
_YES = {True: "yes", False: "no"}

Row = tuple[Sequence[object], float, float, float, bool]


def html_table(caption: str, by: Sequence[str], rows: Iterable[Row], hidden: int = 0) -> str:
    cells = (
        [*labels, *(f"{n:,}" for n in (round(estimate), floor(lower), ceil(upper))), _YES[exact]]
        for labels, estimate, lower, upper, exact in rows
    )
    return html_grid(caption, [*by, "estimate", "lower", "upper", "exact"], cells, hidden)


def html_grid(
    caption: str, names: Sequence[str], rows: Iterable[Sequence[object]], hidden: int = 0
) -> str:
    lines = ["".join(f"<th>{_text(name)}</th>" for name in names)]
    for row in rows:
        cells = ("<i>missing</i>" if cell is None else _text(cell) for cell in row)
        lines.append("".join(f"<td>{cell}</td>" for cell in cells))
    if hidden:
        lines.append(f'<td colspan="{len(names)}">and {hidden:,} more</td>')
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # The classes keep Jupyter from reading what lies between two dollar signs as mathematics.
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{escape(caption)}</caption>{body}</table>"
    )


def _text(label: object) -> str:
    text = str(label).encode(errors="backslashreplace").decode()
    return escape(text if len(text) <= _LONGEST_LABEL else text[:_LONGEST_LABEL] + "…")
