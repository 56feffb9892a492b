"""The unit that a file gives to a column, wherever it says so."""

import re

from headrace.errors import InputError
from headrace.readers.dating import DatedTable
from headrace.readers.publishers import unit_in_titles
from headrace.readers.sheet import Column
from headrace.readers.units import parse_unit, split_name
from headrace.readers.vocabulary import folded

_UNIT_COLUMNS = ("unit", "units", "unitofmeasure", "einheit", "birim", "uom")


def unit_of_column(column: Column, place: str, *others: str | None) -> str | None:
    """From its name, a row of units, or `others`. All that are given must agree."""
    texts = filter(None, (split_name(column.name)[1], column.unit, *others))
    known = [(text, unit) for text in texts if (unit := parse_unit(text))]
    for text, unit in known[1:]:
        if unit.quantity != "money" and not unit.is_like(known[0][1]):
            raise InputError(
                f"{place} is marked as both {known[0][0]} and {text}. Correct the file."
            )
    return known[0][0] if known else None


def unit_in_file(
    dated: DatedTable, column: Column, in_cells: str | None, place: str, use_titles: bool
) -> str | None:
    is_only = dated.main_columns == [column]
    unit = unit_of_column(column, place, in_cells, _unit_beside(dated) if is_only else None)
    return unit_in_titles(dated.sheet) if unit is None and is_only and use_titles else unit


def _unit_beside(dated: DatedTable) -> str | None:
    """From a column of units, as CDEC and Reclamation have."""
    sheet = dated.sheet
    beside = next((other for other in sheet.columns if folded(other.name) in _UNIT_COLUMNS), None)
    if beside is None:
        return None
    units = {parse_unit(text) or text: text for text in beside.text.unique().to_pylist() if text}
    if len(units) > 1:
        raise InputError(
            f"{sheet.name}: `{beside.name}` mixes {' and '.join(units.values())}. "
            f"Keep one kind of row: `rows: {{{beside.name}: {beside.cell(0)}}}`."
        )
    return next(iter(units.values()), None)


def unknown_unit(column: Column) -> str | None:
    """What looks like a unit in a column that has no known one."""
    bracket = re.search(r"[(\[]([^()\[\]]{0,12}(/|[a-z]\d)[^()\[\]]{0,8})[)\]]", column.name)
    return column.unit if column.unit not in (None, "-", "1") else bracket and bracket[1]


def is_level(text: str | None) -> bool:
    """Whether the unit can be that of a reading at a moment, and not of a mean over a step."""
    unit = parse_unit(text or "")
    return (
        unit is not None and unit.per_s is None and unit.quantity in ("volume", "energy", "length")
    )
