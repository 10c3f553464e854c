"""Two ways to hand over values that Python's own containers do not offer."""

from collections.abc import Iterable, Sized
from typing import Any, Union

Values = Union[Iterable[Any], "Columns", "TextSpans"]


class Columns:
    """Equally long columns, counted as rows: like `zip`, at the speed of arrays."""

    __slots__ = ("_columns",)

    def __init__(self, *columns: Values) -> None:
        if not columns:
            raise ValueError("there must be at least one column")
        lengths = [len(column) for column in columns if isinstance(column, Sized)]
        if len(set(lengths)) > 1:
            raise ValueError(f"the columns differ in length: {', '.join(map(str, lengths))}")
        self._columns = columns


class TextSpans:
    """Pieces of UTF-8 text or bytes, counted where they lie in `data`.

    `spans` is a buffer of int64 pairs (start, end). A start of -1 marks a missing value.
    """

    __slots__ = ("_data", "_spans")

    def __init__(self, data: Any, spans: Any) -> None:
        self._data, self._spans = _flat_bytes(data), _flat_bytes(spans)
        view = memoryview(spans)
        is_int64 = view.itemsize == 8 and view.format[-1] in "lqn" and view.format[0] != ">"
        if not (is_int64 or view.format == "B") or len(self._spans) % 16:
            raise ValueError("spans must hold pairs of int64")
        self._spans = self._spans.cast("q")

    def __len__(self) -> int:
        return len(self._spans) // 2


def _flat_bytes(buffer: Any) -> memoryview:
    view = memoryview(buffer)
    return view.cast("B") if view.nbytes else memoryview(b"")
