"""Tables with time along both sides, such as years by months, laid out as one row a stamp."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.readers.sheet import Column, Sheet
from headrace.readers.time_columns import TimeColumns, find_time_columns
from headrace.readers.vocabulary import MONTHS, WEEK_WORDS, folded, words

_YEAR = re.compile(r"(?<![\d.])(1[89]|2[01])\d\d([-/]\d\d(\d\d)?)?(?![\d.])")
_NUMBERED = re.compile(rf"(?:{'|'.join(WEEK_WORDS)}|h|he|hour|stunde|d|day|m)?(\d\d?)[ab]?")
_CLOCK = re.compile(r"\d\d?(:\d\d.*| ?- ?\d\d?)")
_PARTS_AFTER_YEAR = (("month", 12), ("day", 31), ("hour", 24))

# For each series' name, its columns by the label that they bear.
_Groups = dict[str, dict[str, Column]]


def in_long_format(sheet: Sheet, wanted: str | None) -> Sheet:
    """The sheet itself, unless its columns stand for months, weeks, days, hours or years.

    `wanted` is one of its columns, if the study names one that has a number in its name.
    """
    sheet = _with_calendar_names(sheet)
    found = find_time_columns(sheet, None)
    has_dates = "date" in found.roles and not _lacks_years(found.roles["date"])
    if has_dates or {"year", "month", "day"} <= set(found.roles):
        role, groups = "hour", {} if wanted else _hour_columns(found)
    elif "year" not in found.roles and _counts_through_a_year(found):
        role, groups = "year", _year_columns(found, wanted)
    else:
        found = _with_first_column_as_years(found)
        role, groups = _period_columns(found)
    if not groups:
        return sheet
    sheet.assume(f"its columns are read as {role}s of one series.")
    return _melted(sheet, found, role, groups)


def _with_calendar_names(sheet: Sheet) -> Sheet:
    """Without a header, a column of years leads either twelve months, or a month and a day."""
    width, years = len(sheet.columns), sheet.columns[0].sample
    is_bare = sheet.names == [str(number + 1) for number in range(width)]
    if not is_bare or width < 3 or not all(map(_YEAR.fullmatch, years)):
        return sheet
    names = ["year"]
    if len(set(years)) == len(years):
        names += [str(month + 1) for month in range(12)] * (width == 13)
    else:
        for (name, most), column in zip(_PARTS_AFTER_YEAR, sheet.columns[1:-1], strict=False):
            if not all(cell.isdecimal() and int(cell) <= most for cell in column.sample):
                break
            names.append(name)
    named = [replace(column, name=name) for column, name in zip(sheet.columns, names, strict=False)]
    return replace(sheet, columns=named + sheet.columns[len(named) :]) if names[1:] else sheet


def _lacks_years(column: Column) -> bool:
    return all(len("".join(re.findall(r"\d", cell))) <= 2 for cell in column.sample)


def _counts_through_a_year(found: TimeColumns) -> bool:
    has_periods = {"date", "month", "week", "day"} & set(found.roles) or any(
        map(_holds_days_and_months, found.others[:1])
    )
    return bool(has_periods) and any(_YEAR.search(column.name) for column in found.others)


def _holds_days_and_months(column: Column) -> bool:
    return bool(column.sample) and all(re.fullmatch(r"\d\d[-./]\d\d\.?", c) for c in column.sample)


def _with_first_column_as_years(found: TimeColumns) -> TimeColumns:
    first = found.others[:1]
    if "year" in found.roles or not first or not _YEAR.fullmatch("".join(first[0].sample[:1])):
        return found
    return TimeColumns({**found.roles, "year": first[0]}, found.others[1:])


def _numbered(columns: list[Column]) -> dict[str, Column]:
    numbers = [(_NUMBERED.fullmatch(folded(column.name)), column) for column in columns]
    return {
        f"{found[1]}{'*' * column.name.lower().endswith('b')}": column
        for found, column in numbers
        if found
    }


def _hour_columns(found: TimeColumns) -> _Groups:
    dates = found.roles["date"].sample if "date" in found.roles else []
    if {"hour", "clock"} & set(found.roles) or any(re.search(r"[1-9]0?:\d\d", c) for c in dates):
        return {}
    clocks = {column.name: column for column in found.others if _CLOCK.fullmatch(column.name)}
    hours = clocks or _numbered(found.others)
    counts_a_day = len(clocks) >= 24 or (
        len(hours) in (24, 25, 48, 96) and next(iter(hours)) in ("0", "00", "1", "01")
    )
    return {"value": hours} if counts_a_day else {}


def _year_columns(found: TimeColumns, wanted: str | None) -> _Groups:
    groups: _Groups = {}
    for column in found.others:
        if year := _YEAR.search(column.name):
            if wanted is not None and folded(column.name) == folded(wanted):
                return {column.name: {year[0]: column}}
            name = " ".join(_YEAR.sub("", column.name, count=1).split()).strip("_") or "value"
            groups.setdefault(name, {})[year[0]] = column
    return groups


def _period_columns(found: TimeColumns) -> tuple[str, _Groups]:
    if "year" not in found.roles:
        return "", {}
    groups: _Groups = {}
    for column in found.others:
        if month := next((word for word in words(column.name) if word in MONTHS), None):
            others = [part for part in re.split(r"[ _.]+", column.name) if folded(part) != month]
            groups.setdefault(" ".join(others).strip() or "value", {})[month] = column
    if groups := {name: months for name, months in groups.items() if len(months) == 12}:
        return "month", groups
    numbered = _numbered(found.others)
    roles = {12: "month", 31: "day", 52: "week", 53: "week", 365: "day", 366: "day"}
    role = roles.get(len(numbered), "")
    return role, {"value": numbered} if role and role not in found.roles else {}


def _melted(sheet: Sheet, found: TimeColumns, role: str, groups: _Groups) -> Sheet:
    labels = list(dict.fromkeys(label for group in groups.values() for label in group))
    places = np.meshgrid(np.arange(len(labels)), np.arange(len(sheet)))
    across, down = (part.ravel("F" if role == "year" else "C") for part in places)
    spread = {id(column) for group in groups.values() for column in group.values()}
    kept = [
        replace(column.take(down), name="year")
        if found.roles.get("year") is column
        else column.take(down)
        for column in sheet.columns
        if id(column) not in spread
        and (
            column in found.roles.values()
            or column.kind == "text"
            or (role == "year" and column is sheet.columns[0])
        )
    ]
    stamps = Column(pa.array(labels).take(across), name=role)
    if role == "year" and not found.roles.keys() - {"date"} and kept:  # days such as `1 Jan`
        joined = pc.binary_join_element_wise(kept.pop(0).text, stamps.raw, " ")
        stamps = Column(joined, name="date")
    cells = across * len(sheet) + down
    values = [
        _stacked(name, group, labels, len(sheet)).take(cells) for name, group in groups.items()
    ]
    return replace(sheet, columns=[*kept, stamps, *values], rows=sheet.rows[down], fields=None)


def _stacked(name: str, group: dict[str, Column], labels: list[str], length: int) -> Column:
    columns = [group.get(label) or Column.of([""] * length) for label in labels]
    typed = [
        np.full(length, np.nan) if column.typed is None else column.typed for column in columns
    ]
    is_typed = any(column.typed is not None for column in columns)
    raw = pa.concat_arrays([column.text for column in columns])
    first = next(iter(group.values()))
    return Column(raw, np.concatenate(typed) if is_typed else None, name, first.unit)
