"""Names for the columns of a table without a header, from what they hold."""

import re
from dataclasses import replace

from headrace.readers.sheet import Column, Sheet
from headrace.readers.vocabulary import is_compact_stamp

_YEAR = re.compile(r"(1[89]|2[01])\d\d([-/]\d\d(\d\d)?)?")
_HIGHEST = {"month": 12, "day": 31, "hour": 25, "minute": 59}
_DAYS_ROWS = 200


def with_calendar_names(sheet: Sheet, may_be_wide: bool) -> Sheet:
    """A column of years leads twelve months, or a month, a day and an hour. Dates lead hours.

    Without `may_be_wide`, the 24 columns after a date keep their numbers.
    """
    if sheet.names != [str(number + 1) for number in range(len(sheet.columns))]:
        return sheet
    for first, column in enumerate(sheet.columns[:-2]):
        if names := _names_from(sheet.columns[first:], may_be_wide):
            renamed = zip(sheet.columns[first:], names, strict=False)
            columns = list(sheet.columns)
            columns[first : first + len(names)] = [replace(c, name=name) for c, name in renamed]
            return replace(sheet, columns=columns)
        if column.kind == "date" or (column.kind == "number" and len(set(column.sample)) > 1):
            break
    return sheet


def _names_from(columns: list[Column], may_be_wide: bool) -> list[str]:
    sample, rest = columns[0].sample, columns[1:]
    if not sample:
        return []
    if all(map(_YEAR.fullmatch, sample)) and not re.fullmatch(r"\d{4}[-/](0\d|1[0-2])", sample[0]):
        if not _repeats(columns[:1]):
            return ["year", *map(str, range(1, 13))] * (len(rest) == 12)
        names = _with_parts(["year"], columns, list(_HIGHEST))
    elif columns[0].kind == "date" or all(map(is_compact_stamp, sample)):
        names = _with_parts(["date"], columns, ["hour", "minute"])
        if may_be_wide and len(rest) == 24 and not _repeats(columns[:1]) and ":" not in sample[0]:
            names = ["date", *(f"hour {hour}" for hour in range(1, 25))]
    elif len(rest) > 2 and rest[1].sample and all(map(_YEAR.fullmatch, rest[1].sample)):
        highest = [
            max(int(c) if c.isdecimal() else 99 for c in p.sample or [""]) for p in columns[:2]
        ]
        if not min(highest) <= 12 < max(highest) <= 31:
            return []
        names = ["day", "month", "year"] if highest[0] > 12 else ["month", "day", "year"]
        names = _with_parts(names, columns, ["hour", "minute"])
    else:
        return []
    return names if names[1:] else []


def _with_parts(names: list[str], columns: list[Column], parts: list[str]) -> list[str]:
    """A further column is a part of the time for as long as the times so far repeat."""
    for part in parts:
        if len(names) >= len(columns) - 1:
            break
        cells = columns[len(names)].sample
        if not _repeats(columns[: len(names)]) and set(cells) != {"00"}:
            break
        if part == "hour" and cells and all(re.fullmatch(r"[0-2]\d[0-5]\d", c) for c in cells):
            return [*names, "time"]
        if not cells or not all(c.isdecimal() and int(c) <= _HIGHEST[part] for c in cells):
            break
        names = [*names, part]
    if names[-1] == "month" and len(columns) - len(names) == 31:
        names += map(str, range(1, 32))
    return names


def _repeats(columns: list[Column]) -> bool:
    """Whether most rows share their cells with another; the odd repeated hour does not count."""
    rows = list(zip(*(column.text[:_DAYS_ROWS].to_pylist() for column in columns), strict=True))
    return len(set(rows)) <= 0.75 * len(rows)
