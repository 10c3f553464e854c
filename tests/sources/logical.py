"""A logical table: plain Python rows with awkward names, types, nesting, nulls and sizes."""

import datetime as dt
import random
from decimal import Decimal
from typing import NamedTuple

import pyarrow as pa
from hypothesis import strategies as st

NAMES = ["id", "_id", "User ID", "a.b", "select", "größe", "n#1", "x'y", "7up", "k=v", "Total"]
WORDS = [
    "ann",
    "Bob",
    "007",
    "7",
    "a,b",
    'say "hi"',
    "two\nlines",
    "café",
    " x",
    "日本",
    "#1",
    "a;b",
]
_INSTANTS = st.integers(-(10**9), 4 * 10**9).map(lambda s: dt.datetime.fromtimestamp(s, dt.UTC))
_SMALL = st.integers(-3, 3)


class Kind(NamedTuple):
    arrow: pa.DataType
    values: st.SearchStrategy
    parsed_as: str | None = None  # what text needs to mean the same


KINDS = {
    "integer": Kind(pa.int64(), _SMALL | st.integers(-(2**63) + 1, 2**63 - 1)),
    "text": Kind(pa.string(), st.sampled_from(WORDS)),
    "date": Kind(pa.date32(), st.dates(dt.date(1700, 1, 1), dt.date(2200, 1, 1))),
    "float": Kind(pa.float64(), st.integers(-(10**9), 10**9).map(lambda n: n / 64), "number"),
    "boolean": Kind(pa.bool_(), st.booleans(), "boolean"),
    "decimal": Kind(
        pa.decimal128(22, 2),
        st.integers(-(10**21), 10**21).map(lambda n: Decimal(n).scaleb(-2)),
        "decimal",
    ),
    "timestamp": Kind(pa.timestamp("us", "UTC"), _INSTANTS, "timestamp"),
    "struct": Kind(
        pa.struct({"id": pa.int64(), "tag": pa.string()}),
        st.fixed_dictionaries({"id": _SMALL, "tag": st.none() | st.sampled_from(WORDS)}),
    ),
    "list": Kind(pa.list_(pa.int64()), st.lists(_SMALL, max_size=3)),
}
NESTED = {"struct", "list"}


class Logical(NamedTuple):
    kinds: dict[str, str]  # by the column's name
    rows: list[dict]
    repeats: int  # so often the first row stands before the others
    shuffle: int

    def arrow(self):
        schema = pa.schema({name: KINDS[kind].arrow for name, kind in self.kinds.items()})
        order = random.Random(self.shuffle).sample(range(len(self.rows)), len(self.rows))
        return pa.Table.from_pylist(self.rows, schema).take(order[:1] * self.repeats + order)

    def types(self, names):
        parsed = {name: KINDS[self.kinds[name]].parsed_as for name in names if name in self.kinds}
        return {name: kind for name, kind in parsed.items() if kind}


@st.composite
def tables(draw, kinds, repeats):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    chosen = {name: draw(st.sampled_from(sorted(kinds))) for name in names}
    row = st.fixed_dictionaries(
        {n: KINDS[k].values | KINDS[k].values | st.none() for n, k in chosen.items()}
    )
    # A writer that leaves out nulls would lose a column that has nothing else.
    full = {
        n: {"id": 0, "tag": "ann"} if k == "struct" else draw(KINDS[k].values)
        for n, k in chosen.items()
    }
    rows = [*draw(st.lists(row, min_size=1, max_size=7)), full]
    return Logical(chosen, rows, draw(st.sampled_from(repeats)), draw(st.integers(0, 99)))
