"""Noticing that one value is spelled in two ways: in two files, or as two labels of groups."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from sketches.files.cells.selection import NULL_MARKERS
from sketches.files.read_warnings import ReadWarning, excerpt
from sketches.messages import Advice, ColumnName, Hint, Message
from sketches.parsing.type_names import fold_text

_NUMBER = re.compile(r"[-+]?(?:0|[1-9][0-9]*)(?:\.([0-9]+))?(?:[eE][-+]?[0-9]+)?")
_TIME = re.compile(
    r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}(?:[T ][0-9:]{5,8}(\.[0-9]+)? ?(Z|UTC|[-+][0-9:]{2,5})?)?"
)
_BOOLEANS = [{"true", "false"}, {"True", "False"}, {"TRUE", "FALSE"}, {"t", "f"}]
_ISO_DATE = "9999-99-99"
_TYPE_OF_FAMILY = {"float": "number", "single": "number", "integer": "number"}


class Spelling(NamedTuple):
    """How a column is written, by its type or by a sample of its text."""

    family: str  # a type that can be asked for; or float, single, integer or text
    is_text: bool
    form: str = ""  # for text; for numbers, the fewest digits after the point
    is_padded: bool = False  # some numbers have those digits only for a zero at their end
    example: str = ""

    def __str__(self) -> str:
        if self.is_text:
            return f"text such as {excerpt(self.example)}" if self.example else "text"
        return {"single": "32-bit floats"}.get(self.family, f"{self.family}s")


TEXT = Spelling("text", True)
INTEGER = Spelling("integer", False)


def of_texts(cells: Iterable[str]) -> Spelling | None:
    texts = [cell for cell in cells if cell and cell not in NULL_MARKERS]
    if not texts:
        return None
    if all(numbers := [_NUMBER.fullmatch(text) for text in texts]):
        fractions = [(number[1] or "", number[0]) for number in numbers if number]
        fraction, example = min(fractions, key=lambda f: (len(f[0]), not f[0].endswith("0")))
        return Spelling("number", True, str(len(fraction)), fraction.endswith("0"), example)
    for words in _BOOLEANS:
        if words.issuperset(texts):
            return Spelling("boolean", True, min(words), example=texts[0])
    if all(_TIME.fullmatch(text) for text in texts):
        # Some writers drop the zeros of a fraction, so only those that are kept are telling.
        forms = {re.sub(r"\.[0-9]*[1-9](?![0-9])", "", text): text for text in texts}
        form, example = min((re.sub("[0-9]", "9", k), v) for k, v in forms.items())
        return Spelling("timestamp" if len(form) > 10 else "date", True, form, example=example)
    return TEXT._replace(example=texts[0])


def of_extremes(extremes: Iterable[str | bytes]) -> Spelling:
    """For a column of text of which only the least and the greatest value are known."""
    return (
        of_texts(e if isinstance(e, str) else e.decode(errors="replace") for e in extremes) or TEXT
    )


def of_values(values: Sequence[Any]) -> list[Spelling]:
    """For JSON, whose values each have their own type."""
    families = {float: "float", int: "integer", bool: "boolean"}
    kinds = {float if isinstance(value, float) else type(value) for value in values}
    typed = [Spelling(name, False) for kind, name in families.items() if kind in kinds]
    return [*typed, *filter(None, [of_texts(value for value in values if isinstance(value, str))])]


def of_arrow_type(kind: Any) -> list[Spelling]:
    import pyarrow as pa

    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if kind in (pa.string(), pa.large_string(), pa.string_view()):
        return [TEXT]
    tests = {"float64": "float", "floating": "single", "integer": "integer"}
    tests |= {name: name for name in ("decimal", "boolean", "date", "timestamp")}
    found = [family for test, family in tests.items() if getattr(pa.types, f"is_{test}")(kind)]
    return [Spelling(family, False) for family in found[:1]]


def clashes(column: str, seen: Iterable[tuple[str, Spelling]]) -> Iterator[tuple[str, ReadWarning]]:
    """From the files' names and how each has the column, at most one file's name with a warning."""
    distinct: dict[Spelling, tuple[str, Spelling]] = {}
    for name, spelling in seen:
        distinct.setdefault(spelling._replace(example=""), (name, spelling))
    for (name, ours), (other, theirs) in permutations(distinct.values(), 2):
        if kind := uniting_type(ours, theirs):
            place = "elsewhere" if other == name else f"in {other}"
            problem = f" has {ours} here and {theirs} {place}."
            text = Message(ColumnName(column), problem, type_advice(column, kind))
            yield name, ReadWarning(f"spelling {column}", 0, text)
            return


def uniting_type(ours: Spelling, theirs: Spelling) -> str | None:
    """The type that makes them one, if they may give one value two keys. Ask both ways round."""
    families = {ours.family, theirs.family}
    if ours.is_padded and (
        theirs == INTEGER or (theirs.family == "number" and int(theirs.form) < int(ours.form))
    ):
        return "number"
    if ours.is_text and theirs.is_text:
        is_alike = families <= {"date", "timestamp"} or families == {"boolean"}
        return max(families) if is_alike and ours.form != theirs.form else None
    if ours.is_text:
        if theirs == INTEGER:
            return "boolean" if ours.family == "boolean" else None
        if theirs.family == "date" and ours.form == _ISO_DATE:
            return None
        return (
            "date"
            if families == {"date", "timestamp"}
            else _TYPE_OF_FAMILY.get(theirs.family, theirs.family)
        )
    if theirs.is_text or len(families) == 1:
        return None
    if families == {"date", "timestamp"}:
        return "timestamp"
    return "number" if families <= {"float", "single", "decimal"} else None


def type_advice(column: str, kind: str) -> Advice:
    merged, apart = Hint(types={column: kind}), Hint(types={column: "as-is"})
    return Advice("One value may count as two. Pass ", merged, ", or ", apart, " if that is meant.")


def alike_labels(column: str, labels: Sequence[bytes]) -> Iterator[ReadWarning]:
    joined = b"".join(labels)
    is_one_case = joined.isascii() and joined in (joined.lower(), joined.upper())
    if is_one_case and not re.search(rb"[\s\x1c-\x1f]", joined):
        return
    texts = [label.decode(errors="surrogateescape") for label in labels]
    if len(set(map(fold_text, texts))) == len(texts):
        return
    first: dict[str, str] = {}
    for text in sorted(texts):
        if (other := first.setdefault(fold_text(text), text)) != text:
            problem = (
                f" has the groups {other[:50]!a} and {text[:50]!a}, which differ only in case, "
            )
            message = Message(
                ColumnName(column),
                problem,
                "spaces or Unicode form.",
                type_advice(column, "folded"),
            )
            yield ReadWarning(f"labels {column}", 0, message)
            return
