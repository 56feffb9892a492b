"""Where a dated table begins, below a description that may itself look like a table."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from headrace.readers.sheet import Ints, Row, Sheet, rows_at
from headrace.readers.vocabulary import is_compact_stamp, is_time_word

HEAD_ROWS = 100
_LONGEST_DESCRIPTION = 3000
_LONGEST_SIDE_TABLE = 30
_MOST_HEADER_ROWS = 8
_OPENING_MARK = re.compile(
    r"(?i)\W*((begin|start)\W*)?(data|daten|werte|values|données|datos|end\W*header)\W*|[^:]+:"
)
_CLOCK_ONLY = re.compile(r"\d\d?[:h]\d\d")


def table_head(grid: Sheet, filled: Ints) -> tuple[list[Row], int]:
    """The table's first rows, from those that may be its header.

    Parameters
    ----------
    grid
        Every row of the file.
    filled
        Positions of the rows that are neither empty nor comments.

    Returns
    -------
    rows, first_record
        The rows, and the index among them at which dated records begin (0 if there are none).
    """
    rows = rows_at(grid, filled[:HEAD_ROWS])
    if len(filled) > HEAD_ROWS and _runs_of_records(_last_rows(grid, filled[-15:])):
        while len(rows) < min(len(filled), _LONGEST_DESCRIPTION) and not _ends_in_records(rows):
            rows += rows_at(grid, filled[len(rows) : len(rows) + HEAD_ROWS])
    runs = _runs_of_records(rows)
    if not runs:
        return rows[:HEAD_ROWS], 0
    main = max(reversed(range(len(runs))), key=lambda at: len(runs[at]))
    while main and not _is_side_table(rows, runs[main - 1], runs[main]):
        main -= 1
    if main:
        first, last = (grid.rows[rows[at].position] for at in (runs[0][0], runs[main - 1][-1]))
        grid.assume(f"rows {first} to {last} are taken as a description above the table.")
    top = _top_of_header(rows, runs[main].start, runs[main - 1].stop if main else 0)
    return rows[top : top + HEAD_ROWS], runs[main].start - top


def _last_rows(grid: Sheet, positions: Ints) -> list[Row]:
    """Cut out first, so that Arrow does not join all of each column's chunks."""
    return rows_at(grid.take(slice(positions[0], None)), positions - positions[0])


def describes(row: Row) -> bool:
    """Whether the row is a `key: value` line or announces the data, and so names no columns."""
    cells = [cell for cell in row.cells if cell]
    if not cells:
        return False
    has_key = any(cell.endswith((":", "=")) for cell in cells[:3])
    is_header = is_time_word(cells[0]) or all(cell.endswith(":") for cell in cells)
    has_date = row.kinds[0] == "text" and any(map(_is_stamp, row.cells, row.kinds))
    is_key_and_date = has_date and "number" not in row.kinds
    return (has_key and not is_header) or is_key_and_date or _opens_the_data(row)


def _opens_the_data(row: Row) -> bool:
    line = " ".join(filter(None, row.cells))
    return bool(_OPENING_MARK.fullmatch(line)) and (row.filled == 1 or ":" not in line)


def _is_stamp(cell: str, kind: str) -> bool:
    return not _CLOCK_ONLY.match(cell) if kind == "date" else is_compact_stamp(cell)


def _stamp_column(row: Row) -> int | None:
    """Where a record has its date, whole or as year, month and day. None for any other row."""
    if row.filled < 2 or row.cells[0].endswith(":"):
        return None
    for at, cell in enumerate(row.cells[:12]):
        if _is_stamp(cell, row.kinds[at]):
            return at if at == 0 or "number" in row.kinds else None
        if re.fullmatch(r"(1[89]|2[01])\d\d [01]?\d [0-3]?\d", " ".join(row.cells[at : at + 3])):
            return at
    return None


def _ends_in_records(rows: list[Row]) -> bool:
    return np.mean([_stamp_column(row) is not None for row in rows[-40:]]).item() > 0.8


def _runs_of_records(rows: list[Row]) -> list[range]:
    runs, start = [], 0
    for column, run in groupby(map(_stamp_column, rows)):
        stop = start + len(list(run))
        runs += [range(start, stop)] * (column is not None)
        start = stop
    # A date here and there, as among a fleet's rows, does not make a dated table.
    is_dated = runs and sum(map(len, runs)) >= (len(rows) - runs[0].start) / 8
    return runs if is_dated else []


def _is_side_table(rows: list[Row], earlier: range, later: range) -> bool:
    """Whether the earlier records, such as a gauge's history, belong to another table."""
    between = rows[earlier.stop : later.start]
    if not between or len(earlier) > _LONGEST_SIDE_TABLE:
        return False
    last = between[-1]
    if earlier.start and last.cells == rows[earlier.start - 1].cells:
        return False
    if _opens_the_data(last):
        return True
    is_header = last.filled > 1 and set(last.kinds) <= {"text", "empty"} and not describes(last)
    is_set_apart = last.position > rows[earlier.stop - 1].position + 1
    same_form = _form(rows[earlier.stop - 1]) == _form(rows[later.start])
    return is_set_apart and (is_header or (not same_form and any(map(describes, between))))


def _form(record: Row) -> Sequence[str]:
    return [re.sub(r"\d+", "0", record.cells[_stamp_column(record) or 0]), *record.kinds]


def _top_of_header(rows: list[Row], first_record: int, floor: int) -> int:
    top = first_record
    # Rows with a value but a mistyped date stay, to be refused as such.
    while top > floor and not describes(rows[top - 1]) and _may_be_data(rows[top - 1], rows[top]):
        top -= 1
    highest = max(floor, top - _MOST_HEADER_ROWS)
    while top > highest and not describes(rows[top - 1]):
        if "number" in rows[top - 1].kinds and top < first_record and _is_whole_header(rows[top]):
            break
        top -= 1
    return top


def _may_be_data(row: Row, below: Row) -> bool:
    return "number" in row.kinds or (row.filled <= below.filled and "date" in row.kinds)


def _is_whole_header(row: Row) -> bool:
    names = [cell for cell in row.cells if cell]
    is_text = set(row.kinds) <= {"text", "empty"} and row.kinds[0] == "text"
    return is_text and len(set(names)) == len(names) > 1 and any(map(is_time_word, names))
