"""How sketches and groups look in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from math import ceil, floor

SHOWN_ROWS = 20
_LONGEST_LABEL = 100

Row = tuple[Sequence[object], float, float, float, bool]


def html_table(caption: str, by: Sequence[str], rows: Iterable[Row], hidden: int = 0) -> str:
    names = [*by, "estimate", "lower", "upper", "exact"]
    lines = ["".join(f"<th>{_text(name)}</th>" for name in names)]
    for labels, estimate, lower, upper, exact in rows:
        cells = ["<i>missing</i>" if label is None else _text(label) for label in labels]
        cells += [f"{number:,}" for number in (round(estimate), floor(lower), ceil(upper))]
        lines.append("".join(f"<td>{cell}</td>" for cell in (*cells, "yes" if exact else "no")))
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
