"""The result of an SQL query as a source. DuckDB runs it, and hands it over in batches."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sketches.errors import InputError
from sketches.messages import OptionName

# Nothing is downloaded unasked. Rows in any order give the same sketch, and need less memory.
_SETTINGS: Any = {"autoinstall_known_extensions": False, "preserve_insertion_order": False}


@contextmanager
def query_result(sql: object) -> Iterator[Any]:
    """A relation in a database of its own, whose errors are ours while it is read."""
    if not isinstance(sql, str):
        raise InputError(OptionName("sql"), f" takes text, not {type(sql).__name__}")
    try:
        import duckdb
    except ImportError:
        raise InputError(
            OptionName("sql"), " needs DuckDB: pip install 'distinctly[duckdb]'"
        ) from None
    import pyarrow as pa

    try:
        with duckdb.connect(config=_SETTINGS) as connection:
            connection.execute("set enable_progress_bar = false")
            with suppress(duckdb.Error):  # without ICU it knows no other zone
                connection.execute("set TimeZone = 'UTC'")  # so that every machine gives one result
            kinds = [statement.type for statement in connection.extract_statements(sql)]
            if kinds != [duckdb.StatementType.SELECT]:
                raise InputError(OptionName("sql"), " takes one SELECT statement.")
            yield connection.sql(sql)
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise InputError(f"DuckDB cannot run the query: {str(error).strip()}") from None
