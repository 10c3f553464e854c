"""Older releases of other libraries that would give a short count without a word."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from sketches.errors import InputError
from sketches.messages import Advice


def check_lazy_polars() -> None:
    """Before 1.34 it gives no batches, and up to 1.36 an error ends them as if they were all."""
    import polars

    if _release(polars) < (1, 37):
        raise InputError(
            f"Polars {polars.__version__} cannot be trusted to report an error in a lazy frame.",
            Advice("Upgrade to Polars 1.37 or later, or count the result of `collect()`."),
        )


def duckdb_batches(relation: Any, rows: int) -> Any:
    """An Arrow reader of a relation whose columns have plain names. It gives all rows, or fails.

    DuckDB 1 ends a stream as if it were complete when another query runs on its connection.
    So one more row is put at the end, with a mark.
    """
    import duckdb
    import pyarrow as pa

    if _release(duckdb) >= (2, 0):
        return relation.to_arrow_reader(rows)
    nulls = ", ".join(f"first({name})" for name in relation.columns)
    marked = relation.project("*, false").union(relation.limit(0).aggregate(f"{nulls}, true"))
    reader = (getattr(marked, "to_arrow_reader", None) or marked.fetch_arrow_reader)(rows)
    schema = reader.schema.remove(len(relation.columns))
    return pa.RecordBatchReader.from_batches(schema, _without_the_mark(reader))


def _without_the_mark(batches: Iterable[Any]) -> Iterator[Any]:
    import pyarrow.compute as pc

    has_ended = False
    for batch in batches:
        marks, data = batch.columns[-1], batch.select(range(batch.num_columns - 1))
        if marks.true_count:
            has_ended, data = True, data.filter(pc.invert(marks))
        yield data
    if not has_ended:
        raise InputError(
            "DuckDB ended the rows early, as another query ran on the same connection.",
            Advice("Give the other query a `cursor()` of its own."),
        )


def _release(library: Any) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", library.__version__)[:2]))
