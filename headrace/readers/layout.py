"""Leaves only the data of a sheet, under the names of its columns."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.readers.declarations import Declarations
from headrace.readers.delimited import SPACES
from headrace.readers.header import VALUE_KINDS, find_header, holds_units
from headrace.readers.sheet import Mask, Position, Row, Sheet, matches, rows_at
from headrace.readers.vocabulary import COMMENT, TOTAL, kind_of

_MOST_FOOTNOTES = 20


def with_header(grid: Sheet, header_row: int | None) -> Sheet:
    """The rows of data, under the names of their columns.

    Parameters
    ----------
    grid
        Every row of the file.
    header_row
        Row of the names, from 1; 0 if there is none, and None to find it.
    """
    if grid.has_names or not grid.columns:
        return _refuse_empty(grid)
    comments, blanks = matches(grid.columns[0].raw, COMMENT), _blank_rows(grid)
    header, start = find_header(grid, comments, blanks, header_row)
    body = _named(grid, header, start, comments).without((comments | blanks)[start:])
    _refuse_uneven_rows(body, grid, header)
    return _refuse_empty(_without_summaries(_without_unused_columns(body)))


def _refuse_empty(sheet: Sheet) -> Sheet:
    if not len(sheet) or not sheet.columns:
        raise InputError(
            f"{sheet.name}: has no rows of data. Export it again, or set `header_row`."
        )
    return sheet


def _blank_rows(grid: Sheet) -> Mask:
    blank = np.ones(len(grid), bool)
    for column in grid.columns:
        if not len(left := np.flatnonzero(blank)):
            break
        blank[left] = matches(column.raw_at(left), r"^[\s\x{a0}\x00\x1a]*$")
    return blank


def _named(grid: Sheet, header: list[Row], start: int, comments: Mask) -> Sheet:
    has_units = len(header) > 1 and (holds_units(header[-1]) or comments[header[-1].position])
    # A row that is taken for the names of groups may be the last of the description instead.
    above = rows_at(
        grid, np.arange(header[-1 - int(has_units)].position if header else start)[:3000]
    )
    described = tuple(tuple(row.cells) for row in above if row.filled)
    declarations = Declarations(described, has_cells=grid.separator != SPACES)
    units = header[-1].cells if has_units else None
    levels = [row.cells for row in (header[:-1] if units else header)]
    body = grid.take(slice(start, None))
    width = sum(column.kind != "empty" for column in body.columns) if not header else 0
    if listed := declarations.column_names(width):
        levels = [listed + [""] * (len(body.columns) - width)]
    columns, group = [], ""
    for at, column in enumerate(body.columns):
        own = levels[-1][at] if levels else str(at + 1)
        if len(levels) > 1:
            group = levels[0][at] or (group if own else "")
        name = own if own and levels and levels[-1].count(own) == 1 else f"{group} {own}".strip()
        unit = units[at].strip("[]() ") if units else None
        columns.append(
            replace(column, name=name, unit=unit or None, aliases=(f"{group} {own}", group))
        )
    return replace(
        body,
        columns=columns,
        preamble=tuple(declarations.lines),
        declarations=declarations,
        has_names=True,
    )


def _refuse_uneven_rows(body: Sheet, grid: Sheet, header: list[Row]) -> None:
    """A separator inside a value, or a value left out between spaces, shifts the cells after it."""
    if grid.fields is None or body.fields is None or not len(body):
        return
    usual = int(np.median(body.fields))
    width = max((grid.fields[row.position] for row in header), default=usual)
    for position in np.flatnonzero(body.fields > width):
        if (
            any(cells := body.row(position)[width:])
            and _is_data(body, position)
            and not re.match(COMMENT, cells[0])
            and not _ends_in_remark(body.row(position), width, header)
        ):
            raise InputError(
                f"{body.place(position)}: has {body.fields[position]} fields, but the table has "
                f"{width} columns. Quote values that hold a `{body.separator}` (a decimal comma, a "
                "thousands mark), or name every column."
            )
    if body.separator == SPACES and width > 2:
        for position in np.flatnonzero(body.fields < width):
            if _is_data(body, position) and not _lacks_only_remarks(body, position, width):
                raise InputError(
                    f"{body.place(position)}: has {body.fields[position]} of {width} values, and "
                    "spaces cannot show which is missing. Write `NA` in its place."
                )


def _ends_in_remark(row: list[str], width: int, header: list[Row]) -> bool:
    """Words past the last column, where no value can have pushed them there."""
    is_text = all(kind_of(cell) != "number" for cell in row[width:])
    if not header:
        return is_text
    return is_text and not header[-1].cells[width - 1] and not row[width - 1]


def _lacks_only_remarks(body: Sheet, position: Position, width: int) -> bool:
    assert body.fields is not None
    count, kinds = body.fields[position], [column.kind for column in body.columns[:width]]
    fits = all(
        kind_of(cell) in (kind, "gap")
        for cell, kind in zip(body.row(position)[:count], kinds, strict=False)
    )
    return fits and not set(kinds[count:]) & set(VALUE_KINDS)


def _is_data(body: Sheet, position: Position) -> bool:
    kinds = [kind_of(cell) for cell in body.row(position)]
    if body.separator == SPACES and kinds[0] != body.columns[0].kind:
        return False
    return "number" in kinds


def _without_unused_columns(body: Sheet) -> Sheet:
    columns = [
        column if column.name else replace(column, name=f"unnamed {at + 1}")
        for at, column in enumerate(body.columns)
        if (column.name and not column.name.isdecimal())
        or column.kind != "empty"
        or len(column.name) == 4
    ]
    return replace(body, columns=columns)


def _without_summaries(body: Sheet) -> Sheet:
    """Drops totals, headers that repeat where files were joined, and footnotes."""
    if not len(body) or not body.columns:
        return body
    first = body.columns[0]
    totals = np.zeros(len(body), bool)
    for column in (first, *(last for last in body.columns[-1:] if last.kind != "number")):
        for position in np.flatnonzero(matches(column.text, TOTAL)):
            texts = [cell for cell in body.row(position) if kind_of(cell) in ("text", "date")]
            totals[position] = len(texts) == 1 and len(body.columns) > 1
    if totals.any():
        body.assume(f"row {body.rows[totals.argmax()]} is a total or a mean, and is left out.")
    dropped = totals.copy()
    for position in np.flatnonzero(pc.equal(first.text, first.name).to_numpy(False)):
        dropped[position] = kind_of(first.name) == "text" and body.row(position) == body.names
    last = len(body) - 1
    while last >= 0 and (dropped[last] or _is_footnote(body.row(last))):
        dropped[last] = True
        last -= 1
    closing = rows_at(
        body.take(slice(-_MOST_FOOTNOTES, None)), np.arange(min(len(body), _MOST_FOOTNOTES))
    )
    below = tuple(tuple(row.cells) for row in closing if not set(row.kinds) & set(VALUE_KINDS))
    declared = replace(body.declarations, rows=body.declarations.rows + below)
    return replace(body.without(dropped), declarations=declared)


def _is_footnote(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(kind_of(cell) in VALUE_KINDS for cell in cells):
        return False
    is_prose = any(" " in cell and kind_of(cell) == "text" for cell in cells)
    is_marked = (
        bool(re.match(r"(?i)[*^†]|(source|notes?|quelle|kaynak)\b", cells[0])) if cells else True
    )
    is_end_mark = cells == ["*"] == row[:1] and len(row) > 2
    return (
        is_end_mark
        or (is_prose and len(cells) == 1)
        or (is_marked and (is_prose or len(cells) == 2))
    )
