"""Tells the rows that name the columns from the titles above and the data below."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from statistics import median_low

import numpy as np

from headrace.errors import InputError
from headrace.readers.delimited import SPACES
from headrace.readers.description import describes, table_head
from headrace.readers.sheet import Mask, Row, Sheet, rows_at
from headrace.readers.units import parse_unit
from headrace.readers.vocabulary import Kind, is_time_word

_MOST_TITLES = 30
VALUE_KINDS = ("number", "date", "label")
_BRACKETED = re.compile(r"[(\[](?![\[{]|[-\d.]+\s*,).*[)\]]")  # but not a list
_NOT_DATA = re.compile(r"\d+[sdn]|[-=:_+ ]{3,}")  # USGS field formats, and ruled lines


def find_header(
    grid: Sheet, comments: Mask, blanks: Mask, header_row: int | None
) -> tuple[list[Row], int]:
    """The rows of names and units, and the position at which the data begin."""
    filled = np.flatnonzero(~comments & ~blanks)
    if not len(filled):
        raise InputError(f"{grid.name}: is empty. Export it again.")
    if header_row is not None:
        return _given_header(grid, rows_at(grid, filled[filled >= header_row][:1]), header_row)
    head, first_record = table_head(grid, filled)
    profile = _profile(head[first_record:])
    first = _first_data_row(head, profile)
    start = head[first].position if first < len(head) else len(grid)
    header = _header_rows(head[:first], profile)
    commented = _commented_header(grid, comments, head[min(first, len(head) - 1)], start)
    if header and commented and header[-1].filled < commented[0].filled:
        header = commented if commented[0].position > header[-1].position else header
    return header or commented, start


def _profile(head: list[Row]) -> list[Kind]:
    """What each column holds, judged from the lower rows, where no titles are left."""
    rows = [row for row in head if row.filled > 1]
    rows = rows if 3 * len(rows) >= len(head) else head
    profile: list[Kind] = []
    for kinds in zip(*(row.kinds for row in rows[len(rows) // 2 :]), strict=True):
        counts = Counter(kinds)
        value = next((kind for kind, _ in counts.most_common() if kind in VALUE_KINDS), None)
        if value and 2 * counts[value] >= counts["text"]:
            profile.append(value)
        else:
            profile.append("text" if counts["text"] else "gap" if counts["gap"] else "empty")
    return profile


def _first_data_row(head: list[Row], profile: list[Kind]) -> int:
    naming = [_names_columns(row, profile) for row in head]
    if "date" in profile and not (naming[0] and head[0].kinds[profile.index("date")] == "empty"):
        return _first_dated_row(head, naming, profile)
    usual = median_low(row.filled for row in head[len(head) // 2 :])
    wide_enough = [at for at, row in enumerate(head) if row.filled >= usual - (usual > 2)]
    header = wide_enough[0] if naming[wide_enough[0]] else None
    for at in wide_enough[1:]:
        if naming[at] and at < min(_MOST_TITLES, len(head) - 1) and _starts_anew(head, at, header):
            header = at
    if header is None:
        return wide_enough[0]
    first = header + 1
    while first < len(head) and (
        holds_units(head[first]) or (naming[first] and _is_incomplete(head[first - 1], profile))
    ):
        first += 1
    return first


def _starts_anew(head: list[Row], at: int, header: int | None) -> bool:
    """Whether a row of names makes mere titles of the rows above it."""
    row, above = head[at], head[:at]
    if header is not None and row.cells == head[header].cells:
        return False
    if row.filled == 1:
        return all(other.kinds[0] == "text" for other in above)
    if header is None or row.filled > max(other.filled for other in above):
        return True
    return row.position > above[-1].position + 1 and row.filled >= head[header].filled


def _first_dated_row(head: list[Row], naming: list[bool], profile: list[Kind]) -> int:
    dates = profile.index("date")
    dated = [at for at, row in enumerate(head) if row.kinds[dates] == "date"]

    def opens_the_data(at: int) -> bool:
        """A date among the titles stands alone, or has the header still below it."""
        if any(naming[:at]) and _holds_data(head[at], profile):
            return True
        stands_alone = head[at].filled == 1 and not any(naming[:at]) and at + 1 not in dated
        return not stands_alone and not any(naming[at : at + 2])

    first = next(filter(opens_the_data, dated), dated[0])
    if not any(naming[:first]) and any(naming[first : len(head) // 2]):
        below = naming.index(True, first)
        first = next((at for at in dated if at > below), first)
    # First rows whose date is mistyped are data too, and must be refused as such.
    top = first
    while top > 0 and not naming[top - 1] and _holds_data(head[top - 1], profile):
        top -= 1
    is_under_header = top > 0 and naming[top - 1] and head[top - 1].filled >= head[first].filled
    counts_up = top < first and _names_columns(head[top], ["number"] * len(profile))
    return top if is_under_header and not counts_up else first


def _holds_data(row: Row, profile: list[Kind]) -> bool:
    return any(kind == usual == "number" for kind, usual in zip(row.kinds, profile, strict=True))


def _names_columns(row: Row, profile: list[Kind]) -> bool:
    """Whether the row has words where the columns have values, or counts years, hours or days."""
    numbers = [cell for cell, kind in zip(row.cells, row.kinds, strict=True) if kind == "number"]
    if len(numbers) > 1 and all(cell.isdecimal() for cell in numbers) and "date" not in row.kinds:
        counts_up = all(int(b) - int(a) in (1, -11) for a, b in pairwise(numbers))
        years = all(1800 <= int(cell) <= 2200 for cell in numbers)
        if counts_up and (years or len(numbers) >= 12) and row.kinds[0] in ("text", "empty"):
            return True
    pairs = [pair for pair in zip(row.kinds, profile, strict=True) if pair[1] in VALUE_KINDS]
    differing = sum(kind not in (usual, "empty", "gap", "number") for kind, usual in pairs)
    agreeing = sum(kind == usual for kind, usual in pairs)
    return not pairs or (differing > agreeing and (row.filled > 1 or len(pairs) == 1))


def holds_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    if all(_NOT_DATA.fullmatch(cell) for cell in cells):
        return len(cells) > 1
    if set(cells) == {"-"}:
        return not row.cells[0]
    if "number" in row.kinds or "date" in row.kinds:
        return False
    units = sum(bool(parse_unit(cell) or _BRACKETED.fullmatch(cell)) for cell in cells)
    others = sum(kind in ("text", "label") for kind in row.kinds[1:]) - units
    return units > 0 and units >= others


def _is_incomplete(row: Row, profile: list[Kind]) -> bool:
    names = [cell for cell, kind in zip(row.cells, profile, strict=True) if kind != "empty"]
    return "" in names[1:] or len(set(names)) < len(names) or (names[:1] == [""] and len(names) > 1)


def _header_rows(above: list[Row], profile: list[Kind]) -> list[Row]:
    """The rows that name the columns, top first, and then any row of units."""
    rows = [row for row in above if not all(_NOT_DATA.fullmatch(c) for c in row.cells if c)]
    width = sum(kind != "empty" for kind in profile)
    while len(rows) > 1 and rows[-1].kinds[0] == "date" and rows[-1].filled == 1:
        rows.pop()
    if len(rows) > 2 and not rows[-1].cells[0] and rows[-2].cells[0] and holds_units(rows[-2]):
        rows.pop()  # a logger's row of statistics, below its units
    units = []
    if len(rows) > 1 and holds_units(rows[-1]) and rows[-2].filled >= min(2, rows[-1].filled):
        units = [rows.pop()]
    if not rows:
        return []
    names = [rows.pop()]
    if _is_incomplete(names[0], profile) and rows and any(rows[-1].cells[1:]):
        names.insert(0, rows.pop())
    if len(names) == 1 and width > 1 and not any(names[0].cells[1:]):
        return []
    return names + units


def _commented_header(grid: Sheet, comments: Mask, first: Row, start: int) -> list[Row]:
    """The last comment above the data if it has a name for each column, with any row of units."""
    above = np.arange(max(0, start - 4), start)
    rows = [
        replace(row, cells=[row.cells[0].lstrip("#/ "), *row.cells[1:]])
        for row in rows_at(grid, above[comments[above]])
    ]
    rows = [row for row in rows if row.filled]

    def fits(row: Row) -> bool:
        if describes(row) or "|*|" in row.cells[0]:
            return False
        count = row.filled + (not row.cells[0])
        return count == first.filled if grid.separator == SPACES else count >= first.filled

    if not rows or not fits(rows[-1]):
        return []
    has_units = len(rows) > 1 and fits(rows[-2]) and any(map(parse_unit, rows[-1].cells[1:]))
    names, *units = rows[-2:] if has_units and is_time_word(rows[-2].cells[0]) else rows[-1:]
    return [replace(names, cells=[names.cells[0] or "number", *names.cells[1:]]), *units]


def _given_header(grid: Sheet, head: list[Row], header_row: int) -> tuple[list[Row], int]:
    if header_row > len(grid):
        raise InputError(f"{grid.name}: has only {len(grid)} rows. Lower `header_row`.")
    if header_row == 0:
        return [], 0
    header = rows_at(grid, np.array([header_row - 1]))
    below = next((row for row in head if row.position >= header_row), None)
    if below and holds_units(below):
        return [*header, below], below.position + 1
    return header, header_row
