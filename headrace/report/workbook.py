"""Tables as the sheets of one workbook, in which text stays text."""

import io
import math
import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

import pandas as pd
import xlsxwriter

_LONGEST_SHEET_NAME = 31
_FIRST_EXCEL_YEAR = 1901


def workbook(sheets: Iterable[tuple[str, pd.DataFrame]]) -> bytes:
    """An .xlsx file with a sheet for each title and table."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # same results, same bytes
        bold = book.add_format({"bold": True, "bottom": 1})
        stamp = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        taken = {"history"}  # Excel keeps this name for itself
        for title, frame in sheets:
            sheet = book.add_worksheet(_sheet_name(title, taken))
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(frame.columns):
                values = frame.iloc[:, column]
                sheet.write_string(0, column, str(header), bold)
                sheet.set_column(column, column, _width(str(header), values))
                if isinstance(values.dtype, pd.DatetimeTZDtype):  # which Excel cannot hold
                    values = values.astype("category").map(str, na_action="ignore")
                for row, value in enumerate(values.tolist(), start=1):
                    _write(sheet, row, column, value, stamp)
    return content.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, stamp_format: Any) -> None:
    """By type, since XlsxWriter's own `write` turns some text into formulas and links."""
    if isinstance(value, str):
        sheet.write_string(row, column, value)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif pd.isna(value) is True:
        return
    elif (
        isinstance(value, date)
        and not getattr(value, "tzinfo", None)
        and value.year >= _FIRST_EXCEL_YEAR
    ):
        sheet.write_datetime(row, column, value, stamp_format)
    else:  # also times with a zone, which Excel cannot hold
        sheet.write_string(row, column, str(value))


def _width(header: str, values: pd.Series) -> int:
    texts = [] if pd.api.types.is_numeric_dtype(values) else map(str, values.head(100))
    return min(100, 2 + max(10, len(header), *map(len, texts)))


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title).strip() or "Table"
    name, copy = stem[:_LONGEST_SHEET_NAME], 1
    while name.casefold() in taken:
        copy += 1
        name = f"{stem[: _LONGEST_SHEET_NAME - 5]} {copy}"
    taken.add(name.casefold())
    return name
