"""Matplotlib figures as inline SVG, in the page's style."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from sim.scenario.values import SECOND, format_duration

# Okabe and Ito's palette, which people with colour blindness can tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
COLOURS = {
    "waiting": "#dde3ea",
    "building": "#009e73",
    "merging": "#cc79a7",
    "sending": "#56b4e9",
    "down": "#d55e00",
    "seed": "#e69f00",
    "sketch": "#0072b2",
    "lost": "#d55e00",
    "ink": "#1c2530",
}
_STYLE: Any = {
    "axes.edgecolor": "#8793a1",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "grid.color": "#e9edf1",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",
    "text.parse_math": False,  # a name may hold dollar signs
}
_LONGEST_LABEL = 36
_CHARACTERS_AN_INCH = 10.8
ROUND_TIMES = (1e-6, 1e-3, 0.01, 0.1, 1, 10, 60, 600, 3600, 6 * 3600, 86_400, 864_000, 8_640_000)


class Chart(NamedTuple):
    title: str
    caption: str
    svg: Markup


def figure(draw: Callable[[Axes], object], width: float = 5.2, height: float = 3.4) -> Markup:
    # The salt makes the ids, and so the page, the same each time. Equal ids name equal shapes.
    with mpl.rc_context(_STYLE | {"svg.hashsalt": "distinctly"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        made, text = Figure((width, height), layout="constrained"), io.StringIO()
        draw(made.subplots())
        made.savefig(text, format="svg")
    svg = text.getvalue()
    # Matplotlib has escaped the text. Its global style and its numbered ids would leak.
    unwanted = r'<metadata>.*?</metadata>|<style.*?</style>|(?<=<g) id="[^"]*"'
    return Markup(re.sub(r"\s+", " ", re.sub(unwanted, "", svg[svg.index("<svg") :], flags=re.S)))


def styles() -> Iterable[dict[str, Any]]:
    """One for each series; the markers set apart those that share a colour."""
    return (
        {"color": c, "marker": m} for c, m in zip(cycle(_PALETTE), cycle("os^Dv"), strict=False)
    )


def short(name: str) -> str:
    name = "".join(c if c.isprintable() else "?" for c in name)
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def legend(axes: Axes, entries: Iterable[tuple[Any, str]]) -> None:
    """Below the plot, where it hides nothing."""
    handles, names = zip(*entries, strict=True)
    names = tuple(map(short, names))
    assert isinstance(axes.figure, Figure)
    room = int(_CHARACTERS_AN_INCH * axes.figure.get_figwidth())
    columns = max(min(room // (max(map(len, names)) + 6), len(names)), 1)
    axes.figure.legend(handles, names, loc="outside lower center", ncols=columns)
    axes.figure.set_figheight(axes.figure.get_figheight() + 0.2 * -(-len(names) // columns))


def as_times() -> FuncFormatter:
    return FuncFormatter(lambda seconds, _: format_duration(max(round(seconds * SECOND), 0)))


def tick_in_minutes(axes: Axes) -> None:
    """For an upright axis of times, on which round numbers of seconds are odd ones of minutes."""
    top = axes.get_ylim()[1]
    if axes.get_yscale() == "log":
        axes.yaxis.set_major_locator(FixedLocator(ROUND_TIMES))
        axes.yaxis.set_minor_locator(NullLocator())
    elif unit := next((unit for unit in (3600, 60) if top > 2 * unit), None):
        ticks = MaxNLocator(6, integer=True).tick_values(0, top / unit)
        axes.yaxis.set_major_locator(FixedLocator([tick * unit for tick in ticks]))


def as_bytes() -> EngFormatter:
    return EngFormatter("B")


def as_numbers() -> FuncFormatter:
    return FuncFormatter(lambda number, _: f"{number:,.10g}")
