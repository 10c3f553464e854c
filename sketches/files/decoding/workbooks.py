"""A sheet of a workbook as the text of a CSV file, so that its cells count as they would there."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import IO, Any

from sketches.errors import InputError
from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, Hint, Message, pass_one_of

MAX_CELLS = 50_000_000  # calamine holds a sheet's whole rectangle, at 32 bytes a cell
MAX_EXPANDED_SIZE = 1 << 31
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:([A-Z]+)([0-9]+):)([A-Z]+)([0-9]+)"')
_ROWS_AT_ONCE = 2000


def sheet_as_csv(file: IO[bytes], name: str | None) -> tuple[Iterator[bytes], list[ReadWarning]]:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError("it is a workbook, which needs: pip install 'distinctly[excel]'") from None
    try:
        _check_size(file)
        file.seek(0)
        workbook = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [s for s in workbook.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if name is not None:
            return _text(workbook.get_sheet_by_name(_named(name, [s.name for s in sheets]))), []
        shown = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        filled = list(islice((s for s in map(workbook.get_sheet_by_name, shown) if s.start), 2))
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save it without one.") from None
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"it cannot be read as a workbook ({error}). Save the sheet as CSV."
        ) from None
    if len(filled) < 2:
        return _text(filled[0]) if filled else iter(()), []
    text = Message(
        f"it has the sheets {', '.join(map(repr, shown[:20]))}, "
        f"and only {filled[0].name!r} is counted.",
        pass_one_of(*(Hint(sheet=sheet.name) for sheet in filled)),
    )
    return _text(filled[0]), [ReadWarning("sheets", 0, text)]


def _named(name: str, names: list[str]) -> str:
    """Excel itself tells no two sheets apart by case."""
    for own in names:
        if own.casefold() == name.casefold():
            return own
    if re.fullmatch("#?[1-9][0-9]{0,4}", name) and int(name.lstrip("#")) <= len(names):
        return names[int(name.lstrip("#")) - 1]
    raise InputError(f"it has no sheet {name!r}, only {', '.join(map(repr, names[:20]))}.")


def _check_size(file: IO[bytes]) -> None:
    """By what the workbook says of itself, before anything is expanded."""
    if not zipfile.is_zipfile(file):
        return  # the old format has at most 2^24 cells in a sheet
    with zipfile.ZipFile(file) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_EXPANDED_SIZE:
            raise InputError(
                f"the workbook expands to {size >> 20:,} MiB, "
                f"past the limit of {MAX_EXPANDED_SIZE >> 20:,}."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    corners = _DIMENSION.search(sheet.read(4096))
                if corners and (cells := _cells_between(*corners.groups())) > MAX_CELLS:
                    raise InputError(
                        f"a sheet spans {cells:,} cells, past the limit of {MAX_CELLS:,}.",
                        Advice("Delete its stray cells, or save it as CSV."),
                    )


def _cells_between(left: bytes, top: bytes, right: bytes, bottom: bytes) -> int:
    def number(letters: bytes) -> int:
        return sum(26**at * (letter - 64) for at, letter in enumerate(reversed(letters)))

    return (number(right) - number(left) + 1) * (int(bottom) - int(top) + 1)


def _text(sheet: Any) -> Iterator[bytes]:
    """Rows keep their numbers. Empty columns to the left of all cells are dropped."""
    if not sheet.start:
        return
    rows = sheet.iter_rows()
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row[-sheet.width :]) for row in some)
        yield text.getvalue().encode(errors="backslashreplace")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e21:
        return int(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value.days < 0 else clock
    return value
