"""The unit that a file gives to a column, wherever it says so."""

from headrace.errors import InputError
from headrace.readers.dating import DatedTable
from headrace.readers.declarations import UNIT_KEY
from headrace.readers.sheet import Column
from headrace.readers.units import may_be_unit, parse_unit, split_name, unknown_unit_in
from headrace.readers.vocabulary import folded
from headrace.study.series import FileSource

_OF_THE_VALUES = ("", "parameter", "value", "data", "measure", "measurement", "ts", "result")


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
    dated: DatedTable,
    column: Column,
    in_cells: str | None,
    source: FileSource,
    wanted: str | None,
    place: str,
) -> str | None:
    """The unit of a series by the file alone; None if it gives none.

    Parameters
    ----------
    in_cells
        The unit typed beside the numbers.
    source
        With a `unit` of its own, only the column is asked, and not the lines around the table.
    wanted
        The unit to convert to. A unit for the whole file holds for one of several columns only if
        it measures the same.

    Raises
    ------
    InputError
        If a unit is wanted and the file states one that is not known.
    """
    is_only = dated.main_columns == [column]
    beside, declarations = _unit_beside(dated, source, is_only), dated.sheet.declarations
    unit = unit_of_column(column, place, in_cells, beside if is_only else None)
    if unit is not None or source.unit:
        return unit
    if unit := declarations.unit_of(column.name):
        return unit
    common = beside or declarations.common_unit
    if wanted and source.scale == 1:
        refuse_unknown_unit(column, place, common if is_only else None)
    given, needed = parse_unit(common or ""), parse_unit(wanted or "")
    if given is None or is_only:
        return common if given else None
    if needed is None or given.quantity != needed.quantity:
        return None
    dated.sheet.assume(f"its unit, {common}, is taken to hold for `{column.name}`.")
    return common


def refuse_unknown_unit(column: Column, place: str, declared: str | None = None) -> None:
    """For a column without a known unit, whose values would be taken to be in the wanted one."""
    stated = [text for text in (column.unit, declared) if text and may_be_unit(text)]
    unknown = (text for text in (*stated, unknown_unit_in(column.name)) if text)
    if text := next((text for text in unknown if not parse_unit(text)), None):
        raise InputError(
            f"{place}: `{text}` is not a known unit. Set `unit` to a known one that means the "
            "same, give the factor as `scale`, or correct the file."
        )


def _unit_beside(dated: DatedTable, source: FileSource, is_only: bool) -> str | None:
    """From a column of units. One that `rows` picks from may name generating units instead."""
    sheet = dated.sheet
    keys = ((UNIT_KEY.fullmatch(folded(column.name)), column) for column in sheet.columns)
    beside = next((c for key, c in keys if key and key["of"] in _OF_THE_VALUES), None)
    if beside is None:
        return None
    units = {parse_unit(text) or text: text for text in beside.text.unique().to_pylist() if text}
    if len(units) > 1 and is_only:
        raise InputError(
            f"{sheet.name}: `{beside.name}` mixes {' and '.join(units.values())}. "
            f"Keep one kind of row: `rows: {{{beside.name}: {beside.cell(0)}}}`."
        )
    text = next(iter(units.values())) if len(units) == 1 else ""
    is_picked = folded(beside.name) in map(folded, source.rows) or beside.name == dated.picked_by
    return text if parse_unit(text) or (text and not is_picked) else None


def is_level(text: str | None) -> bool:
    """Whether the unit can be that of a reading at a moment, and not of a mean over a step."""
    unit = parse_unit(text or "")
    return (
        unit is not None and unit.per_s is None and unit.quantity in ("volume", "energy", "length")
    )
