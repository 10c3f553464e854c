"""Printing a sketch or a set of groups as text, CSV or JSON. Groups are streamed."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import click

import sketches
from sim.cli.tables import Layout, Part, print_csv_in_parts, print_table_in_parts
from sim.cli.terminal import note, printable
from sketches import IncompleteError, InputError

if TYPE_CHECKING:
    from sketches import Groups, Sketch

Output = Literal["text", "csv", "json"]
_Command = TypeVar("_Command", bound=Callable[..., Any])

_FIGURES = ("estimate", "lower", "upper", "exact")

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def output_options(command: _Command) -> _Command:
    """Adds --json and --csv, whose values `as_json` and `as_csv` go to `chosen_output`."""
    return json_option(click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")(command))


def chosen_output(as_json: bool, as_csv: bool) -> Output:
    if as_json and as_csv:
        raise InputError("--json and --csv exclude each other; give one")
    return "json" if as_json else "csv" if as_csv else "text"


def print_result(
    counted: "Sketch | Groups",
    output: Output,
    extra: Mapping[str, object] | None = None,
    top: int | None = None,
) -> None:
    """`extra` holds further fields for JSON. With `top`, only the largest groups are listed."""
    if not isinstance(counted, sketches.Sketch):
        _print_groups(counted, output, extra or {}, top)
    elif output == "json":
        click.echo(json.dumps({**figures(counted), **(extra or {})}, indent=2))
    elif output == "csv":
        print_rows(counted, output)
    else:
        click.echo(sentence(counted) + _beyond_the_rows(counted, extra or {}))


def figures(sketch: "Sketch") -> dict[str, object]:
    return {**dict(zip(_FIGURES, _counts(sketch), strict=True)), "digest": sketch.digest()}


def group_figures(groups: "Groups") -> dict[str, object]:
    """Those of all groups together. `groups_digest` is that of the saved file."""
    return {**figures(groups.total()), "groups_digest": groups.digest(), "by": groups.by}


def sentence(sketch: "Sketch") -> str:
    """The number comes first and has no separators, so that a script can cut it out."""
    estimate, lower, upper, exact = _cells(*_counts(sketch))
    if exact:
        return f"{estimate} distinct (exact)"
    return f"{estimate} distinct ({percent(1 - sketch.seed.delta)} bounds: {lower} to {upper})"


def _beyond_the_rows(sketch: "Sketch", extra: Mapping[str, Any]) -> str:
    rows = extra.get("matched", extra.get("rows", math.inf)) - extra.get("missing", 0)
    if round(sketch.estimate()) <= rows:
        return ""
    return (
        f". That is more than the {rows} rows counted: the estimate depends on the set of "
        "values alone, and may err either way."
    )


def percent(share: float) -> str:
    return f"{min(100 * share, 100 - 1e-10):.12g}%"


def _counts(sketch: "Sketch") -> tuple[float, float, float, bool]:
    try:
        return sketch.estimate(), *sketch.bounds(), sketch.exact
    except ValueError as error:  # some algorithms fail for a few seeds, and say so
        raise IncompleteError(str(error)) from None


def _cells(estimate: float, lower: float, upper: float, exact: bool) -> tuple[int, int, int, bool]:
    return round(estimate), math.floor(lower), math.ceil(upper), exact


def print_rows(
    shown: "Sketch | Groups",
    output: Output,
    layout: Layout | None = None,
    largest_first: bool = False,
) -> None:
    """As text or CSV, without a total."""
    if isinstance(shown, sketches.Sketch):
        if output == "csv":
            print_csv_in_parts(_FIGURES, [Part([[n] for n in _cells(*_counts(shown))])], layout)
        else:
            click.echo(sentence(shown))
        return
    from sketches.internal import csv_parts, for_people

    def columns() -> Iterable[list[list[Any]]]:
        return _largest_first(shown) if largest_first else shown.count_columns()

    if output == "csv":
        found = columns() if largest_first else csv_parts(shown)
        parts = (part if isinstance(part, str) else _part(part) for part in found)
        print_csv_in_parts([*shown.by, *_FIGURES], parts, layout)
    else:
        names, texts = for_people(shown)
        print_table_in_parts(
            [*names, *_FIGURES], lambda: (_part(part, texts) for part in columns()), layout
        )


def _part(columns: list[list[Any]], texts: Sequence[Mapping[Any, str]] = ()) -> Part:
    """`texts` says for each dimension how its labels are shown, if not as themselves."""
    *labels, estimates, lower, upper, exact = columns
    for place, own in enumerate(texts):
        if own:
            labels[place] = list(map(own.get, labels[place]))
    # An exact count is its own bounds, and millions of groups have few such counts.
    if all(exact):
        kinds, endings = lower, {n: _cells(n, n, n, True) for n in set(lower)}
    else:
        kinds = list(zip(estimates, lower, upper, exact, strict=True))
        endings = {kind: _cells(*kind) for kind in set(kinds)}
    return Part(list(map(_label_cells, labels)), kinds, endings)


def _print_groups(
    groups: "Groups", output: Output, extra: Mapping[str, Any], top: int | None
) -> None:
    shown = groups.top(top) if top else groups
    if output == "json":
        _print_groups_json(groups, shown, extra, bool(top))
    else:
        print_rows(shown, output, largest_first=bool(top))
    if output == "text":
        _print_total(groups, extra, top)


def _print_total(groups: "Groups", extra: Mapping[str, Any], top: int | None) -> None:
    number, total = f"{len(groups)} group{'s' * (len(groups) != 1)}", groups.total()
    if top and top < len(groups):
        number += f", of which the largest {top} are shown"
    if extra.get("each"):  # the values of different columns have no total that anyone wants
        return
    click.echo(f"\nIn all: {sentence(total)}, in {number}{_beyond_the_rows(total, extra)}")
    if left_out := extra.get("total_leaves_out"):
        listed = printable(", ".join(left_out))
        click.echo(f"That total leaves out {listed}: rows that differ only there count once.")


def _largest_first(groups: "Groups") -> list[list[list[Any]]]:
    rows = [row for part in groups.count_columns() for row in zip(*part, strict=True)]
    rows.sort(key=lambda row: -row[len(groups.by)])
    return [list(map(list, zip(*rows, strict=True)))] if rows else []


def _print_groups_json(
    groups: "Groups", shown: "Groups", extra: Mapping[str, object], largest_first: bool
) -> None:
    opening = json.dumps({**group_figures(groups), **extra}, indent=2).removesuffix("\n}")
    sys.stdout.write(f'{opening},\n  "groups": [')
    comma = ""
    entries: Iterable[dict[str, Any]] = group_entries(shown)
    if largest_first:
        entries = sorted(entries, key=lambda entry: -entry["estimate"])
    for entry in entries:
        sys.stdout.write(f"{comma}\n    {json.dumps(entry)}")
        comma = ","
    click.echo("\n  ]\n}")


def group_entries(groups: "Groups") -> Iterator[dict[str, Any]]:
    for (key, *counts), (_, sketch) in zip(groups.counts(), groups.items(), strict=True):
        entry = {"key": list(map(json_label, key)), **dict(zip(_FIGURES, counts, strict=True))}
        yield {**entry, "digest": sketch.digest()}


def _label_cells(labels: list[Any]) -> list[Any]:
    return (
        labels
        if set(map(type, labels)) <= {str, int, type(None)}
        else list(map(label_cell, labels))
    )


def label_cell(label: Any) -> object:
    value = json_label(label)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value


def json_label(label: Any) -> object:
    """A group's label as a JSON value."""
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, float):
        return label if math.isfinite(label) else str(label)
    if isinstance(label, tuple | list):
        return list(map(json_label, label))
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if hasattr(label, "cast"):  # Arrow's earliest timestamp, which no other type holds
        return f"{label.cast('string')}Z".replace(" ", "T")
    if getattr(label, "tzinfo", UTC) is not UTC:  # a window's label with its offset
        return label.isoformat()
    moment = label.replace(tzinfo=None).isoformat() if hasattr(label, "tzinfo") else label
    return f"{moment}Z"


def note_if_rolled_and_saved(rolling: str | None, save: object) -> None:
    if rolling and save:
        note("The saved windows overlap. To widen or roll them later, save without --rolling.")


def write_report(
    path: Path | None,
    counted: "Sketch | Groups",
    files: Sequence[str],
    left_out: Sequence[str] = (),
) -> None:
    if path:
        from sim.addresses import without_secrets
        from sim.reports.count_pages import write_count_report

        names = list(map(without_secrets, files)) or ["the input"]
        write_count_report(counted, path, names, left_out)
