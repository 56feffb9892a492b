"""Plain tables, such as fleets and curves."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from headrace.errors import Faults, InputError
from headrace.readers.conversion import conversion
from headrace.readers.names import find_column, no_such_column
from headrace.readers.numbers import read_numbers
from headrace.readers.sheet import Column, Floats, Sheet, matches
from headrace.readers.stated_units import refuse_unknown_unit, unit_of_column
from headrace.readers.units import split_name
from headrace.readers.vocabulary import kind_of
from headrace.study.series import FileSource


def read_table(
    sheet: Sheet,
    source: FileSource,
    *,
    required: Sequence[str],
    numeric: Sequence[str],
    optional: Sequence[str],
    units: Mapping[str, str],
) -> pd.DataFrame:
    """Wanted columns come under the caller's spelling, and all others under their own."""
    faults, names = Faults(), {}
    for name in dict.fromkeys([*required, *numeric, *units, *optional]):
        with faults.caught():
            if (column := find_column(sheet, name)) and (
                column not in names or column.name == name
            ):
                names[column] = name
    for name in required:
        if name not in names.values():
            spare = [column.name for column in sheet.columns if column not in names]
            faults.add(no_such_column(sheet, name, spare or sheet.names))
    cells: dict[str, Floats | list[str | None]] = {}
    for column in sheet.columns:
        name = names.get(column, column.name)
        with faults.caught():
            if column in names and (name in numeric or name in units):
                cells[name] = numbers_in_unit(
                    sheet, column, source, units.get(name) or split_name(name)[1]
                )
            elif column in names or name not in names.values():
                cells[name] = _as_found(sheet, column, source, is_wanted=column in names)
    faults.raise_any()
    return pd.DataFrame(cells, index=pd.Index(sheet.rows, name="row"))


def refuse_empty_cells(table: pd.DataFrame, columns: Sequence[str], file: str) -> None:
    faults = Faults()
    for name in (name for name in columns if name in table):
        if len(rows := table.index[table[name].isna()]):
            more = f", and in {len(rows) - 1} more rows" if len(rows) > 1 else ""
            faults.add(f"{file}, row {rows[0]}: `{name}` has no value here{more}. Fill it in.")
    faults.raise_any()


def numbers_in_unit(sheet: Sheet, column: Column, source: FileSource, unit: str | None) -> Floats:
    numbers = read_numbers(sheet, column, source)
    for position in np.flatnonzero(np.isnan(numbers.values)):
        cell = column.cell(position)
        if (kind_of(cell) == "text" or cell.startswith("#")) and cell not in source.missing:
            raise InputError(
                f"{sheet.place(position)}: `{cell[:40]}` in `{column.name}` is not a number. "
                "Correct it, or leave the cell empty."
            )
    if (
        marked := np.isnan(numbers.values) & matches(column.text, ".")
    ).any() and not source.missing:
        first = int(marked.argmax())
        sheet.warn(
            f"`{column.cell(first)}` in `{column.name}` is read as an empty cell, in "
            f"{marked.sum():,} of its rows from row {sheet.rows[first]}."
        )
    place = f"{sheet.name}, column `{column.name}`"
    given = unit_of_column(column, place, numbers.unit)
    if unit is not None and given is None:
        refuse_unknown_unit(column, place)
    if unit is None and given == "%":
        unit = "pu"
    return numbers.values * conversion(given, unit, 1.0, None, place).factor


def _as_found(
    sheet: Sheet, column: Column, source: FileSource, is_wanted: bool
) -> Floats | list[str | None]:
    """Numbers if every cell is one, and otherwise text. A wanted column is always text."""
    cells = column.text.to_pylist()
    if not is_wanted and all(kind_of(cell) in ("number", "empty") for cell in cells):
        with suppress(InputError):
            return read_numbers(sheet, column, source).values
    return [cell or None for cell in cells]
