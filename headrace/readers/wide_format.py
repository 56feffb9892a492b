"""Tables with time along both sides, such as years by months, laid out as one row a stamp."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.readers.headerless import with_calendar_names
from headrace.readers.sheet import Column, Ints, Position, Sheet, matches
from headrace.readers.time_columns import (
    DAY_OF_MONTH,
    TimeColumns,
    day_in_titles,
    find_time_columns,
)
from headrace.readers.vocabulary import MONTHS, WEEK_WORDS, folded, kind_of, names_a_label, words

_YEAR = re.compile(r"(?<![\d.])(1[89]|2[01])\d\d([-/]\d\d(\d\d)?)?(?![\d.])")
_NUMBERED = re.compile(
    r"(?P<before>\D*?)[ _]*(?P<number>\d{1,3})(?P<again>[abxABX*]?)(?P<after>\D*)"
)
_PERIOD_WORDS = {
    "hour": r"(values?)?(h|he|hb|hr|hour(ending)?|stunde|heure|h?ora|uur|saat|"
    r"godz(ina)?|tp|period)",
    "day": r"d|dd|day|tag|dia|jour|gun",
    "week": "|".join(WEEK_WORDS),
    "month": r"m|month|monat|mes|mois",
}
_PERIODS_IN_A_YEAR = {12: "month", 52: "week", 53: "week", 365: "day", 366: "day"}
_STEPS_IN_A_DAY = (24, 25, 48, 50, 96, 100)
_CLOCK = re.compile(r"\d\d?[AB]?(:\d\d.*| ?- ?\d\d?)")
_QUARTER = re.compile(r"(?i)(?:hour|h) ?(\d\d?)([ab]?)[ _]?q([1-4])")
_FILLER = r"^[^1-9]*$|^-9[-9.,08]*$|^9{3,}([.,][90]*)?$"

# For each series' name, its columns by the label that they bear.
_Groups = dict[str, dict[str, Column]]


def in_long_format(sheet: Sheet, wanted: str | None) -> Sheet:
    """The sheet itself, unless its columns stand for months, weeks, days, hours or years.

    Parameters
    ----------
    wanted
        One of its columns, if that is to be taken alone and not as part of a longer series.
    """
    sheet = _with_day_of_title(with_calendar_names(sheet, may_be_wide=not wanted))
    found = find_time_columns(sheet, None)
    has_dates = "date" in found.roles and not _lacks_years(found.roles["date"])
    if not has_dates and "year" not in found.roles and _counts_through_a_year(found):
        role, groups = "year", _year_columns(found, wanted)
    elif wanted:
        return sheet
    elif has_dates or {"year", "month", "day"} <= set(found.roles):
        role, groups = "hour", _hour_columns(found)
        if not groups and "date" in found.roles:
            role, groups = "day", _day_columns(found)
    else:
        sheet, found = _with_years(sheet, found)
        role, groups = _period_columns(found)
    if not groups:
        return sheet
    sheet.assume(f"its columns are read as {role}s of one series.")
    return _melted(sheet, found, role, groups)


def _with_day_of_title(sheet: Sheet) -> Sheet:
    """A market's report for one day has its date above a column for each hour."""
    if (day := day_in_titles(sheet)) is None:
        return sheet
    found = find_time_columns(sheet, None)
    if found.roles or not _hour_columns(found):
        return sheet
    return replace(sheet, columns=[Column.of([day] * len(sheet), "date"), *sheet.columns])


def _lacks_years(column: Column) -> bool:
    return all(len("".join(re.findall(r"\d", cell))) <= 2 for cell in column.sample)


def _counts_through_a_year(found: TimeColumns) -> bool:
    has_periods = {"date", "month", "week", "day"} & set(found.roles) or any(
        map(_holds_days_and_months, found.others[:1])
    )
    return bool(has_periods) and any(_YEAR.search(column.name) for column in found.others)


def _holds_days_and_months(column: Column) -> bool:
    return bool(column.sample) and all(re.fullmatch(r"\d\d[-./]\d\d\.?", c) for c in column.sample)


def _with_years(sheet: Sheet, found: TimeColumns) -> tuple[Sheet, TimeColumns]:
    """From a first column of any name, or as on a yearbook's page from the title."""
    if "year" in found.roles or not found.others:
        return sheet, found
    if _YEAR.fullmatch("".join(found.others[0].sample[:1])):
        return sheet, TimeColumns({**found.roles, "year": found.others[0]}, found.others[1:])
    titles = {year[0] for line in sheet.preamble for year in _YEAR.finditer(line)}
    if set(found.roles) != {"day"} or len(titles) != 1 or not _month_columns(found):
        return sheet, found
    year = Column.of([*titles] * len(sheet), "year")
    sheet.assume(f"its year, {year.cell(0)}, is taken from its title.")
    roles = {**found.roles, "year": year}
    return replace(sheet, columns=[year, *sheet.columns]), TimeColumns(roles, found.others)


def _numbered(columns: list[Column], role: str | None) -> _Groups:
    """Columns by the words around their number. With a `role`, only those named for it."""
    groups: _Groups = {}
    for column in columns:
        if not (found := _NUMBERED.fullmatch(column.name)):
            continue
        again, after = found["again"].lower(), found["after"]
        if again and after[:1].isalpha():
            again, after = "", found["again"] + after
        is_plain = any(
            re.fullmatch(f"|{pattern}", folded(found["before"]))
            for name, pattern in _PERIOD_WORDS.items()
            if role in (name, None)
        )
        if is_plain or role is None:
            name = f"{'value' if is_plain else found['before']} {after.strip(' _')}".strip()
            label = f"{int(found['number'])}{'*' * (again not in ('', 'a'))}"
            groups.setdefault(name, {})[label] = column
    return groups


def _counting(group: dict[str, Column]) -> range:
    """The numbers that the columns bear, if they count up from 0 or 1."""
    numbers = sorted({int(label.rstrip("*")) for label in group})
    counted = range(numbers[0], numbers[-1] + 1)
    return counted if numbers[0] <= 1 and numbers == list(counted) else range(0)


def _hour_columns(found: TimeColumns) -> _Groups:
    dates = found.roles["date"].sample if "date" in found.roles else []
    if {"hour", "clock"} & set(found.roles) or any(re.search(r"[1-9]0?:\d\d", c) for c in dates):
        return {}
    clocks = {column.name: column for column in found.others if _CLOCK.fullmatch(column.name)}
    for column in found.others:
        if part := _QUARTER.fullmatch(column.name):
            clocks[f"{int(part[1]) - 1}{part[2].upper()}:{15 * int(part[3]) - 15:02}"] = column
    if len(clocks) >= 24:
        return {"value": clocks}
    groups = _numbered(found.others, "hour").items()
    return {name: hours for name, hours in groups if len(_counting(hours)) in _STEPS_IN_A_DAY}


def _day_columns(found: TimeColumns) -> _Groups:
    """Under any name, but 31 series, such as of 31 plants, have a value in the 31st every month."""
    plain, groups = _numbered(found.others, "day"), _numbered(found.others, None)
    groups = {name: days for name, days in groups.items() if _counting(days) == range(1, 32)}
    if not groups or not _has_a_row_a_month(found):
        return {}
    has_short_months = any(
        np.mean(matches(days["31"].text, _FILLER)) > np.mean(matches(days["28"].text, _FILLER))
        for days in groups.values()
    )
    return groups if has_short_months or set(groups) & set(plain) else {}


def _has_a_row_a_month(found: TimeColumns) -> bool:
    if "date" not in found.roles:
        return "month" in found.roles and "day" not in found.roles
    firsts = (re.findall(r"\d+", cell)[:3] for cell in found.roles["date"].sample)
    return all(len(parts) < 3 or 1 in map(int, parts) for parts in firsts)


def _year_columns(found: TimeColumns, wanted: str | None) -> _Groups:
    groups: _Groups = {}
    for column in found.others:
        if year := _YEAR.search(column.name):
            if wanted is not None and folded(column.name) == folded(wanted):
                return {column.name: {year[0]: column}}
            name = " ".join(_YEAR.sub("", column.name, count=1).split()).strip("_") or "value"
            groups.setdefault(name, {})[year[0]] = column
    return groups


def _month_columns(found: TimeColumns) -> _Groups:
    groups: _Groups = {}
    for column in found.others:
        if month := next((word for word in words(column.name) if word in MONTHS), None):
            others = [part for part in re.split(r"[ _.]+", column.name) if folded(part) != month]
            groups.setdefault(" ".join(others).strip() or "value", {})[month] = column
    return {name: months for name, months in groups.items() if len(months) == 12}


def _period_columns(found: TimeColumns) -> tuple[str, _Groups]:
    if "year" not in found.roles:
        return "", {}
    if groups := _month_columns(found):
        return "month", groups
    if groups := _day_columns(found):
        return "day", groups
    for count, role in _PERIODS_IN_A_YEAR.items():
        groups = {n: g for n, g in _numbered(found.others, role).items() if len(g) == count}
        if groups and role not in found.roles:
            return role, groups
    return "", {}


def _cells_in_time_order(
    found: TimeColumns, role: str, labels: list[str], groups: _Groups, length: int
) -> tuple[Ints, Ints]:
    """For each cell that stands for a time, its column among the labels and its row."""
    places = np.meshgrid(np.arange(len(labels)), np.arange(length))
    across, down = (part.ravel("F" if role == "year" else "C") for part in places)
    if role == "month" and "day" in found.roles:  # a block of rows for each year
        years = found.roles["year"].text.to_pandas().replace("", None).ffill().factorize()[0]
        order = np.lexsort((down, across, years[down]))
        return across[order], down[order]
    if role != "hour":
        return across, down
    # Columns for the longest day stand empty on the others.
    filled = np.zeros((length, len(labels)), bool)
    for group in groups.values():
        filled |= np.column_stack([matches(group[label].text, r"\d") for label in labels])
    is_spare = np.array([bool(re.match(r"\d+[*B]", label)) for label in labels])
    is_past_the_end = ~np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    kept = (filled | ~(is_spare | is_past_the_end)).ravel()
    return across[kept], down[kept]


def _melted(sheet: Sheet, found: TimeColumns, role: str, groups: _Groups) -> Sheet:
    labels = list(dict.fromkeys(label for group in groups.values() for label in group))
    groups = {
        name: {label: group.get(label) or Column.of([""] * len(sheet)) for label in labels}
        for name, group in groups.items()
    }
    across, down = _cells_in_time_order(found, role, labels, groups, len(sheet))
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
    name = DAY_OF_MONTH if role == "day" and "date" in found.roles else role
    stamps = Column(pa.array(labels).take(across), name=name)
    if role == "year" and not found.roles.keys() - {"date"} and kept:  # days such as `1 Jan`
        joined = pc.binary_join_element_wise(kept.pop(0).text, stamps.raw, " ")
        stamps = Column(joined, name="date")
    cells = across * len(sheet) + down
    values = [_stacked(name, group).take(cells) for name, group in groups.items()]
    return replace(sheet, columns=[*kept, stamps, *values], rows=sheet.rows[down], fields=None)


def is_filler(sheet: Sheet, position: Position) -> bool:
    """Whether a row holds only what a wide table puts on days such as 30 February."""
    cells = [column.cell(position) for column in sheet.columns if not names_a_label(column.name)]
    return all(re.search(_FILLER, cell) for cell in cells if kind_of(cell) == "number")


def _stacked(name: str, group: dict[str, Column]) -> Column:
    columns = list(group.values())
    length = len(columns[0].raw)
    typed = [
        np.full(length, np.nan) if column.typed is None else column.typed for column in columns
    ]
    is_typed = any(column.typed is not None for column in columns)
    raw = pa.concat_arrays([column.text for column in columns])
    first = next(iter(group.values()))
    return Column(raw, np.concatenate(typed) if is_typed else None, name, first.unit)
