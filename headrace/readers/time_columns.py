"""Finds the columns that tell the time, and joins them to one stamp a row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.readers.days import DAY_S, WEEK_S, calendar_days, week_days, whole_years
from headrace.readers.names import need_column
from headrace.readers.numbers import read_numbers
from headrace.readers.publishers import Conventions
from headrace.readers.sheet import Column, Floats, Sheet, each_distinct, matches, sorted_distinct
from headrace.readers.stamps import Stamps, read_stamps, with_zone_column
from headrace.readers.units import MONTH_S, YEAR_S
from headrace.readers.vocabulary import (
    MONTHS,
    folded,
    is_compact_stamp,
    kind_of,
    name_words,
    names_a_time,
    part_named,
    words,
)
from headrace.readers.zones import label_in
from headrace.study.series import FileSource

_END_WORDS = {"end", "ende", "ending", "bis", "to", "till", "he", "until", "fin", "bitis"}
_SIDE_WORDS = re.compile(r"(?i)updat|creat|modif|retriev|publi|issue|\bobs\b|intraday")
_CLOCK_ONLY = re.compile(r"(?i)\d\d?[AB]?([:h]\d\d|\s?[ap]\.?m)(?![:\d]* \d+[-/.]\d+[-/.]\d)")
_ZONE_COLUMNS = ("tzcd", "tz", "timezone", "zeitzone", "utcoffset")
_HIGHEST = {"year": 2999, "month": 12, "week": 53, "day": 10**7, "hour": 10**7}
_HIGHEST |= {"minute": 60, "interval": 12}
DAY_OF_MONTH = "day of the row's month"
"""Name of the column that a table with a column a day is given."""
_SERIAL_OF_1970 = 25_569
_FIRST_SERIAL = 2300  # below it, a number is a year or a count


@dataclass(frozen=True)
class TimeColumns:
    """The columns by the part they play: date, clock, end, zone, year, month, week, day..."""

    roles: dict[str, Column]
    others: list[Column]

    @property
    def are_dated(self) -> bool:
        return "date" in self.roles or "year" in self.roles


def find_time_columns(sheet: Sheet, time_column: str | None) -> TimeColumns:
    dates = [column for column in sheet.columns if _holds_dates(sheet, column)]
    clocks = [column for column in sheet.columns if _holds_clocks(column) and column not in dates]
    if time_column is not None:
        dates = [need_column(sheet, time_column)]
    roles: dict[str, Column] = {}
    for column in sheet.columns:
        role = None if column in dates + clocks else _role_of(column)
        if role == "month" and {"month", "hour"} <= set(roles):  # `MM DD hh mm`
            role = "minute"
        if role == "interval" and "hour" not in roles:
            role = None
        if role and not (dates and _is_a_series(column, role, dates[0])):
            roles.setdefault(role, column)
    for role, found in (
        ("date", sorted(dates, key=_preference)),
        ("clock", sorted(clocks, key=_is_end)),
    ):
        if found:
            roles[role] = found[0]
            if ends := [
                column for column in found[1:] if _is_end(column) and not _is_end(found[0])
            ]:
                roles["end"] = ends[0]
    unused_clocks = [c for c in sheet.columns if c.sample and set(c.sample) == {"--:--"}]
    used = [*roles.values(), *dates, *clocks, *unused_clocks]
    return TimeColumns(roles, [column for column in sheet.columns if column not in used])


def _holds_clocks(column: Column) -> bool:
    return 2 * sum(map(bool, map(_CLOCK_ONLY.match, column.sample))) > len(column.sample)


def _holds_dates(sheet: Sheet, column: Column) -> bool:
    if _holds_clocks(column):  # under a line for each day
        return column is sheet.columns[0] and _days_above(sheet, column)
    if column.kind == "date":
        return not (part_named(column.name) == "year" and len(column.sample[0]) <= 9)
    if _holds_compact_stamps(sheet, column):
        return True
    part = part_named(column.name)
    is_named = names_a_time(column.name) or part in ("day", "month")
    is_bare = column is sheet.columns[0] and re.fullmatch(r"1|unnamed 1|t", column.name)
    if column.kind != "number" or len(sheet.columns) == 1 or not (is_named or is_bare):
        return False
    wholes = [re.split(r"\D", cell)[0] for cell in column.sample if kind_of(cell) == "number"]
    if names_a_time(column.name) and all(
        re.fullmatch(r"(1[89]|2[01])\d\d", year) for year in wholes
    ):
        return column is sheet.columns[0]
    if not all(wholes) or min(map(int, wholes)) < (_FIRST_SERIAL if is_named else 10_000):
        return False
    if _has_written_dates(sheet) or (not is_named and len(set(wholes)) == 1 < len(sheet)):
        return False
    rises = np.diff([float(whole) for whole in wholes])
    is_sorted = bool((rises >= 0).all() or (rises <= 0).all())
    return is_sorted or (is_named and column is sheet.columns[0])


def _has_written_dates(sheet: Sheet) -> bool:
    return any(other.kind == "date" and not _holds_clocks(other) for other in sheet.columns)


def _holds_compact_stamps(sheet: Sheet, column: Column) -> bool:
    """Under any name. A single number that reads as a date may be a gauge's."""
    return (
        len(set(column.sample)) > 1
        and all(map(is_compact_stamp, column.sample))
        and len(sheet.columns) > 1
        and not _has_written_dates(sheet)
    )


def _days_above(sheet: Sheet, column: Column) -> bool:
    if _has_written_dates(sheet):
        return False
    opens_with_a_day = kind_of(column.cell(0)) == "date" and not re.match(
        _CLOCK_ONLY, column.cell(0)
    )
    return opens_with_a_day or day_in_titles(sheet) is not None


def day_in_titles(sheet: Sheet) -> str | None:
    return next((line for line in reversed(sheet.preamble) if kind_of(line) == "date"), None)


def _role_of(column: Column) -> str | None:
    if column.name == DAY_OF_MONTH:
        return DAY_OF_MONTH
    if folded(column.name) in _ZONE_COLUMNS:
        return "zone"
    if column.kind == "label":
        return "month" if words(column.sample[len(column.sample) // 2])[0] in MONTHS else "week"
    if (part := part_named(column.name)) and column.sample:
        counts = _counts(Column.of(column.sample))
        is_fraction = part == "hour" and all(re.match(r"0|1$", cell) for cell in column.sample)
        return part if is_fraction or np.mean(counts <= _HIGHEST[part]) > 0.5 else None
    if folded(column.name) not in ("time", "uhrzeit", "zeit", "hhmm"):
        return None
    is_small = r"\d{1,4}([.,]\d+)?|\d\d? ?- ?\d\d?"
    return "hour" if all(re.fullmatch(is_small, cell) for cell in column.sample) else None


def _is_a_series(column: Column, role: str, dates: Column) -> bool:
    """Beside a column of dates, `HR` may be Croatia and `Hours` the time that a plant ran."""
    if role == "hour":
        opening = dates.text[:100]
        is_daily = len(opening.unique()) == len(opening)
        return is_daily and (len(column.name) <= 2 or not matches(opening, ":").any())
    return role not in ("zone", "interval") and len(column.name) <= 2


def _is_end(column: Column) -> bool:
    return bool(_END_WORDS & set(name_words(column.name))) or folded(column.name) == "hourending"


def _preference(column: Column) -> tuple[bool, ...]:
    """The start of the step before its end, and UTC before a local clock."""
    in_utc = label_in(column.name) == "UTC" or column.sample[0].endswith(("Z", "+00:00"))
    is_local = "local" in name_words(column.name)
    is_aside = bool(_SIDE_WORDS.search(column.name)) or len(set(column.sample)) == 1
    return is_aside, _is_end(column), not in_utc, is_local


def marks_ends(found: TimeColumns) -> bool:
    column = found.roles.get("clock") or found.roles.get("date")
    return column is not None and _is_end(column)


def join_stamps(
    sheet: Sheet, found: TimeColumns, source: FileSource, conventions: Conventions
) -> Stamps:
    roles, order = found.roles, source.date_order or conventions.date_order
    if "date" in roles:
        stamps = _from_dates(sheet, roles["date"], source, order)
    else:
        stamps = _from_parts(sheet, roles)
    if DAY_OF_MONTH in roles:
        stamps = _on_days_of_the_month(sheet, stamps, _counts(roles[DAY_OF_MONTH]))
    times = sorted_distinct(stamps.seconds[np.isfinite(stamps.seconds)])
    has_own_clock = len(times) > 2 or (times.any() and "clock" not in roles)
    if not has_own_clock and ("clock" in roles or "hour" in roles):
        stamps = _with_time_of_day(sheet, stamps, roles, source)
    if "end" in roles and stamps.lengths_s is None and roles["end"].kind == "date":
        ends = read_stamps(sheet, roles["end"].text, order or "dmy")
        stamps = replace(stamps, lengths_s=(ends.seconds - stamps.seconds) % DAY_S)
    if "zone" in roles and stamps.offsets_s is None:
        stamps = with_zone_column(sheet, stamps, roles["zone"].text)
    named = [roles[role] for role in ("date", "clock", "hour") if role in roles]
    has_hours = bool(np.nan_to_num(stamps.seconds).any())
    labels = (label_in(f"{column.name} {column.unit or ''}", has_hours) for column in named)
    return replace(stamps, zone=stamps.zone or next(filter(None, labels), None))


def _from_dates(sheet: Sheet, column: Column, source: FileSource, order: str | None) -> Stamps:
    is_compact = all(
        re.fullmatch(r"(1[89]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d([0-2]\d(\d\d){0,2})?)?)?", cell)
        or is_compact_stamp(cell)
        for cell in column.sample
        if kind_of(cell) == "number"
    )
    if column.kind == "number" and not is_compact:
        return _from_serials(sheet, column, source)
    stamps = read_stamps(sheet, column.text, order)
    if not _holds_clocks(column):
        return stamps
    days = stamps.days.copy()
    if np.isnan(days[0]) and (title := day_in_titles(sheet)):
        joined = Column.of([title, *column.text.to_pylist()])
        days[0] = read_stamps(sheet, joined.text, order).days[0]
    return replace(stamps, days=np.where(np.isnan(stamps.seconds), np.nan, _filled_down(days)))


def _on_days_of_the_month(sheet: Sheet, months: Stamps, days: Floats) -> Stamps:
    firsts = np.nan_to_num(months.days).astype("M8[D]")
    number = firsts.astype("M8[M]").astype(float)
    if (firsts != firsts.astype("M8[M]")).any():
        raise InputError(
            f"{sheet.name}: has a column for each day, but its rows are not dated on the first of "
            "the month. If day and month are swapped, set `date_order`."
        )
    dates = calendar_days(1970 + number // 12, number % 12 + 1, days)
    return replace(months, days=np.where(np.isnan(months.days), np.nan, dates), span_s=None)


def _from_serials(sheet: Sheet, column: Column, source: FileSource) -> Stamps:
    values = read_numbers(
        sheet, column, source, "," if "," in "".join(column.sample) else "."
    ).values
    if np.nanmin(values) > 1e8:  # seconds or milliseconds since 1970
        seconds = np.round(values / (1000 if np.nanmin(values) > 1e11 else 1))
        return Stamps.at(np.where(seconds < 1e10, seconds, np.nan), "UTC")
    values = np.where(values < 110_000, values, np.nan)
    return Stamps.at(np.round((values - _SERIAL_OF_1970) * 1440) * 60)


def _from_parts(sheet: Sheet, roles: dict[str, Column]) -> Stamps:
    year = _counts(roles["year"])
    year = whole_years(_filled_down(year, roles["year"]) if len(roles) > 1 else year)
    one, no_clock = np.ones(len(year)), np.full(len(year), np.nan)
    if "week" in roles and not {"month", "day"} <= set(roles):
        return Stamps(week_days(year, _counts(roles["week"])), no_clock, span_s=WEEK_S)
    day = _counts(roles["day"]) if "day" in roles else one
    if "month" in roles:
        month = _counts(roles["month"])
        if "day" in roles:
            month = _filled_down(month, roles["month"])
        year = year - _in_the_year_before(sheet, roles["year"], year, month)
        return Stamps(
            calendar_days(year, month, day), no_clock, span_s=None if "day" in roles else MONTH_S
        )
    first, following = calendar_days(year, one, one), calendar_days(year + 1, one, one)
    days = np.where((day >= 1) & (day <= following - first), first + day - 1, np.nan)
    return Stamps(days, no_clock, span_s=None if "day" in roles else YEAR_S)


def _in_the_year_before(sheet: Sheet, column: Column, year: Floats, month: Floats) -> Floats:
    """Water years, named for the year they end in, show as a January with no new year."""
    known = np.isfinite(year) & np.isfinite(month)
    year_changes, months = np.diff(year[known]), month[known]
    runs_on = (months[:-1] == 12) & (months[1:] == 1) & (year_changes == 0)
    if not runs_on.any():
        return np.zeros(len(year))
    opening = months[1:][year_changes > 0]
    first = opening[0] if len(opening) else months[0]
    is_range = bool(re.search(r"\d[-/–]\d", column.sample[0]))
    if not is_range:
        edge = "begins" if first < 7 else "ends"
        sheet.assume(
            f"its years open in month {first:g}; each is taken as named for the year it {edge} in."
        )
    return (month >= first).astype(float) - (is_range or first < 7)


def _counts(column: Column) -> Floats:
    """The first number in each cell, or the number of the month it names."""

    def count(cell: str) -> float:
        if found := re.fullmatch(r"\D{0,14}?(\d+)([.,]0*| ?[-/–] ?\d+|\D{0,8}| \(\d\))", cell):
            return float(found[1])
        return MONTHS.get(folded(cell), np.nan)

    counts, places = each_distinct(column.text, count)
    return np.array(counts, float)[places]


def _filled_down(values: Floats, column: Column | None = None) -> Floats:
    """Merged cells leave the rows below the first one empty."""
    filled = pd.Series(values).ffill().to_numpy()
    return filled if column is None else np.where(matches(column.text, "^$"), filled, values)


def _with_time_of_day(
    sheet: Sheet, dates: Stamps, roles: dict[str, Column], source: FileSource
) -> Stamps:
    column = roles.get("clock") or roles["hour"]
    days = _filled_down(dates.days, roles.get("date") or roles.get("day"))
    ranges = pc.replace_substring_regex(column.text, r"^(\d\d?) ?[-–] ?(\d\d?)$", r"\1:00 - \2:00")
    if "clock" in roles or matches(ranges, ":").any():
        clocks = read_stamps(sheet, ranges, "ymd")
    else:
        clocks = _counted_hours(sheet, column, roles.get("minute"), source)
    if "interval" in roles:  # numbered from 1 within each hour
        numbers = _counts(roles["interval"])
        if (count := np.nanmax(numbers)) in (2, 4, 6, 12):
            clocks = replace(clocks, seconds=clocks.seconds + (numbers - 1) * 3600 / count)
    return replace(
        clocks,
        days=np.where(np.isnan(clocks.seconds), np.nan, days),
        offsets_s=dates.offsets_s if clocks.offsets_s is None else clocks.offsets_s,
        zone=clocks.zone or dates.zone,
    )


def _counted_hours(
    sheet: Sheet, column: Column, minutes: Column | None, source: FileSource
) -> Stamps:
    """Hours from 0 or from 1, half-hours and quarter-hours from 1, `0130`, or parts of a day."""
    hours = _counts(column)
    if np.isnan(hours).mean() > 0.5:
        hours = read_numbers(sheet, column, source).values
        scale = DAY_S if np.nanmax(hours) <= 1 else 3600
        return Stamps(hours, np.round(hours * scale / 60) * 60)
    least, most = np.nanmin(hours), np.nanmax(hours)
    if minutes is not None:
        return Stamps(hours, 3600 * hours + 60 * _counts(minutes))
    if least == most < 24:  # one reading a day
        return Stamps(hours, 3600 * hours)
    if most > 100:
        return Stamps(
            hours, np.where(hours <= 2400, hours // 100 * 3600 + hours % 100 * 60, np.nan)
        )
    length_s = 3600 if most <= 25 else 1800 if most <= 50 else 900
    if least > 0 and most < 24 and not (_is_end(column) or source.stamped_at):
        raise InputError(
            f"{sheet.name}: `{column.name}` runs from {least:g} to {most:g}, which is ambiguous. "
            "Set `stamped_at: start` if hours count from 0, or `stamped_at: end` if from 1."
        )
    from_one = least > 0 and (most >= 24 or source.stamped_at != "start")
    return Stamps(hours, (hours - from_one) * length_s, counted=bool(from_one))
