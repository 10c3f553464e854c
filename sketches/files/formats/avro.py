"""Avro's container files, through fastavro, which applies most of the logical types."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.fields import Field, Route, select_fields
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import INTEGER, TEXT, Spelling
from sketches.files.formats.interface import BinaryReader
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext

_BATCH_ROWS = 1 << 13
_FAMILIES = {
    "double": "float",
    "float": "single",
    "boolean": "boolean",
    "date": "date",
    "decimal": "decimal",
}


@dataclass(frozen=True)
class AvroReader(BinaryReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    routes: tuple[Route, ...]
    size: int

    @property
    def run_sizes(self) -> list[int]:
        return [self.size]

    def read_part(self, file: IO[bytes], part: range, context: ReadContext) -> Iterator[Batch]:
        with _reporting_damage():
            records, schema = _open(file)
        nested = [column in self.selection.steps for column in self.selection.stored] or [False]
        getters = [schema.getter(*pair) for pair in zip(self.routes, nested, strict=True)]
        row = done = 0
        while True:
            with _reporting_damage():
                rows = list(islice(records, _BATCH_ROWS))
            if not rows:
                return
            yield typed_batch(
                [list(map(get, rows)) for get in getters], self.selection, self.options, row
            )
            row += len(rows)
            if context.advance:
                context.advance(file.tell() - done)
                done = file.tell()


def inspect(opened: Opened, options: ReadOptions) -> AvroReader:
    assert opened.file is not None
    with _reporting_damage():
        schema = _open(opened.file)[1]
    selection, routes = select_fields(schema.fields(), options)
    spellings = {
        c: _spellings(schema.along(r)[1]) for c, r in zip(selection.stored, routes, strict=False)
    }
    return AvroReader(options, selection, spellings, tuple(routes), opened.file.seek(0, 2))


class _Schema:
    def __init__(self, root: Any, named: dict[str, Any]) -> None:
        self._root, self._named = root, named

    def fields(self) -> Sequence[Field]:
        root = self._resolved(self._root)
        return self._field("value", root, ()).children or [self._field("value", root, ())]

    def along(self, route: Route) -> tuple[list[str], Any]:
        """The keys that lead to a field, and its type."""
        keys, kind = [], self._resolved(self._root)
        for position in route if kind["type"] == "record" else ():
            field = kind["fields"][position]
            keys.append(field["name"])
            kind = self._resolved(field["type"])
        return keys, kind

    def getter(self, route: Route, with_keys: bool) -> Callable[[Any], Any]:
        keys, kind = self.along(route)
        is_plain = kind["type"] not in ("record", "array", "map") and "nanos" not in kind.get(
            "logicalType", ""
        )

        def get(value: Any) -> Any:
            for key in keys:
                value = None if value is None else value[key]
            return value if is_plain else self._as_in_parquet(value, kind, with_keys)

        return get

    def _as_in_parquet(self, value: Any, kind: Any, with_keys: bool) -> Any:
        """A record is its fields, and a map its entries in their stored order."""
        kind = self._resolved(kind)
        if value is None:
            return None
        if kind["type"] == "array":
            return [self._as_in_parquet(item, kind["items"], with_keys) for item in value]
        if kind["type"] == "map":
            return [
                (k, self._as_in_parquet(v, kind["values"], with_keys)) for k, v in value.items()
            ]
        if kind["type"] == "record":
            fields = {
                f["name"]: self._as_in_parquet(value[f["name"]], f["type"], with_keys)
                for f in kind["fields"]
            }
            return fields if with_keys else tuple(fields.values())
        if "timestamp-nanos" in kind.get("logicalType", "") and isinstance(value, int):
            import numpy as np

            return np.datetime64(value, "ns")
        return value

    def _field(self, name: str, kind: Any, above: tuple[str, ...]) -> Field:
        """A record within itself is one value, as its fields would never end."""
        kind = self._resolved(kind)
        if kind["type"] != "record" or kind["name"] in above:
            return Field(name, is_map=kind["type"] in ("map", "union"))
        inner = (*above, kind["name"])
        return Field(name, tuple(self._field(f["name"], f["type"], inner) for f in kind["fields"]))

    def _resolved(self, kind: Any) -> dict[str, Any]:
        """As a dict, without its name or the null beside it."""
        if isinstance(kind, list):
            members = [member for member in kind if member != "null"]
            return self._resolved(members[0]) if len(members) == 1 else {"type": "union"}
        if isinstance(kind, str):
            return self._resolved(self._named[kind]) if kind in self._named else {"type": kind}
        resolved: dict[str, Any] = kind
        return resolved


def _spellings(kind: dict[str, Any]) -> list[Spelling]:
    name = kind.get("logicalType", kind["type"])
    if family := "timestamp" if "timestamp" in name else _FAMILIES.get(name):
        return [Spelling(family, False)]
    return {"string": [TEXT], "int": [INTEGER], "long": [INTEGER]}.get(name, [])


def _open(file: IO[bytes]) -> tuple[Iterator[Any], _Schema]:
    try:
        import fastavro
    except ImportError:
        raise InputError(
            "it is an Avro file, which needs: pip install 'distinctly[avro]'"
        ) from None
    file.seek(0)
    reader, named = fastavro.reader(file), dict[str, Any]()
    return iter(reader), _Schema(
        fastavro.parse_schema(json.loads(reader.metadata["avro.schema"]), named), named
    )


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OverflowError as error:
        raise InputError(
            f"fastavro reads its times only from the year 1 to 9999 ({error})."
        ) from None
    except Exception as error:  # it and its codecs raise errors of a dozen kinds
        reason = str(error)[:200] or "it ends early"
        raise InputError(f"it cannot be read as Avro ({reason}). Fetch it again.") from None
