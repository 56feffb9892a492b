"""Spreadsheets (xlsx, xls, ods) to sheets."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from headrace.errors import InputError
from headrace.readers.names import chosen_parts
from headrace.readers.sheet import Column, Sheet, refuse_oversized

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>\s*<(?!/)')
_PIECE_BYTES = 1 << 22
_LONGEST_TAG = 200


def read_workbook(raw: bytes, name: str, wanted: str | int | None) -> list[Sheet]:
    """The wanted sheet, or else all of them."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = []
        for title in chosen_parts(book.sheet_names, wanted, name):
            label = f"{name}, sheet `{title}`" if len(book.sheet_names) > 1 else name
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            columns = [_column(cells) for cells in zip(*rows, strict=True)]
            sheets.append(Sheet(label, columns, np.arange(1, len(rows) + 1)))
    except CalamineError as error:
        raise InputError(
            f"{name}: not a workbook that can be read ({error}). Save it again, with no password."
        ) from error
    return sheets


def refuse_vast_sheets(archive: zipfile.ZipFile, name: str) -> None:
    """One stray cell far from the table would have the whole rectangle held in memory.

    The range that a sheet states is no guide: formats on empty cells widen it, and it may be stale.
    """
    for member in archive.namelist():
        if not (member.startswith("xl/worksheets/") and member.endswith(".xml")):
            continue
        height, letters, tail = 0, {b""}, b""
        with archive.open(member) as stream:
            while piece := stream.read(_PIECE_BYTES):
                if cells := _FILLED_CELL.findall(tail + piece):
                    letters.update(column for column, _ in cells)
                    height = max(height, int(cells[-1][1]))
                tail = piece[-_LONGEST_TAG:]
        last = max(letters, key=lambda column: (len(column), column))
        width = sum(26**at * (code - 64) for at, code in enumerate(reversed(last)))
        refuse_oversized(name, height, width)


def _column(cells: tuple[object, ...]) -> Column:
    typed = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
    return Column(Column.of([_text(cell) for cell in cells]).raw, typed)


def _text(cell: object) -> str:
    """Spreadsheets keep times as fractions of a day, so 01:00 can come back as 00:59:59.997."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
