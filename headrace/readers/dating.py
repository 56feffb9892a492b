"""A sheet to its rows of values, each with a stamp as written."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np
import pandas as pd

from headrace import limits
from headrace.errors import InputError
from headrace.readers.days import DAY_S
from headrace.readers.names import keep_rows
from headrace.readers.numbers import read_numbers
from headrace.readers.publishers import Conventions, annotated, conventions_of
from headrace.readers.sheet import Column, Ints, Sheet, each_distinct, sorted_distinct
from headrace.readers.stamps import Stamps
from headrace.readers.time_columns import TimeColumns, find_time_columns, join_stamps, marks_ends
from headrace.readers.time_steps import advanced, step_seconds
from headrace.readers.units import split_name
from headrace.readers.vocabulary import folded, kind_of, names_a_label
from headrace.readers.wide_format import in_long_format, is_filler
from headrace.study.series import FileSource

_VALUE_NAMES = ("value", "result", "wert", "meanva")


@dataclass(frozen=True, eq=False)
class DatedTable:
    """Rows of values, each with its stamp as the file writes it."""

    sheet: Sheet
    """Without the columns that tell the time."""
    stamps: Stamps
    conventions: Conventions
    marks_ends: bool = False
    is_reshaped: bool = False
    identifiers: frozenset[str] = frozenset()
    """Columns before the date that hold one number throughout, such as the gauge's."""
    picked_by: str | None = None
    """The column by whose label these rows were picked from a long file."""

    def take(self, positions: Ints) -> "DatedTable":
        return replace(self, sheet=self.sheet.take(positions), stamps=self.stamps.take(positions))

    @cached_property
    def value_columns(self) -> list[Column]:
        columns = [column for column in self.sheet.columns if not names_a_label(column.name)]
        return [column for column in columns if _may_hold_values(column)] or [
            column for column in self.sheet.columns if column.kind == "number"
        ]

    @cached_property
    def main_columns(self) -> list[Column]:
        """Those that can be meant when no column is named."""
        columns = self.value_columns
        named = [c for c in columns if folded(split_name(c.name)[0]) in _VALUE_NAMES]
        filled = [
            column
            for column in columns
            if column.kind != "empty" and not (column.kind == "gap" and column.name.isdecimal())
        ]
        return named or [c for c in filled if c.name not in self.identifiers] or filled or columns

    @cached_property
    def key_column(self) -> Column | None:
        """In a file with several rows a stamp, the column that tells its series apart."""
        if (np.diff(self.stamps.wall_s) > 0).all():
            return None
        moments = pd.factorize(self.stamps.wall_s)[0]
        if moments.max() + 1 > 0.75 * len(moments):
            return None
        best, most = None, 0.9 * len(moments)
        for column in self.sheet.columns:
            names, places = each_distinct(column.text, str)
            is_label = column.kind == "text" or names_a_label(column.name)
            if is_label and (pairs := len(np.unique(moments * len(names) + places))) > most:
                best, most = column, pairs
        return best


def _may_hold_values(column: Column) -> bool:
    """A column of mostly gap marks, known or not, still counts if it has numbers."""
    if column.kind == "text":
        return 10 * sum(kind_of(cell) == "number" for cell in column.sample) > len(column.sample)
    return column.kind in ("number", "gap", "empty")


def date_rows(sheet: Sheet, source: FileSource, wanted: str | None) -> DatedTable:
    """Find the columns that tell the time, and give each row its stamp.

    Parameters
    ----------
    sheet
        A table under the names of its columns.
    source
        The study's settings for the file.
    wanted
        A column of a wide table that is to be taken alone.
    """
    sheet = keep_rows(annotated(replace(sheet, notes=list(sheet.notes))), source.rows)
    conventions = conventions_of(sheet)
    long = sheet if source.time_column else in_long_format(sheet, wanted)
    found = find_time_columns(long, source.time_column)
    values = replace(long, columns=found.others)
    if not found.others:
        raise InputError(f"{sheet.name}: has times but no column of values. Export it again.")
    if not found.are_dated:
        return _undated(values, found, source, conventions)
    if source.start is not None:
        raise InputError(f"{sheet.name}: has dates of its own. Remove `start`.")
    _refuse_too_many_steps(long, source, conventions)
    stamps = join_stamps(long, found, source, conventions)
    leading = takewhile(lambda column: column not in found.roles.values(), long.columns)
    identifiers = frozenset(column.name for column in leading if len(set(column.sample)) == 1)
    dated = DatedTable(
        values, stamps, conventions, marks_ends(found), len(long) != len(sheet), identifiers
    )
    return _with_closing_midnights(_in_time_order(_without_undated_rows(dated, found)))


def _refuse_too_many_steps(sheet: Sheet, source: FileSource, conventions: Conventions) -> None:
    """Before the stamps take their memory. A file of several series repeats or restarts them."""
    if len(sheet) <= limits.MAX_TIME_STEPS:
        return
    picks = np.linspace(0, len(sheet) - 2, 1000).astype(int)
    sample = sheet.take(sorted_distinct(np.concatenate([picks, picks + 1])))
    try:
        found = find_time_columns(sample, source.time_column)
        spacings = np.diff(join_stamps(sample, found, source, conventions).wall_s)
    except InputError:  # the whole column may settle what the sample leaves open
        return
    if (spacings > 0).all() or (spacings < 0).all():
        raise InputError(
            f"{sheet.name}: {len(sheet):,} steps is past the limit of {limits.MAX_TIME_STEPS:,}. "
            "Shorten the file, or save it at a longer step."
        )


def _without_undated_rows(dated: DatedTable, found: TimeColumns) -> DatedTable:
    """Drops remarks between and below the rows, but never a value in their midst."""
    sheet, undated = dated.sheet, np.isnan(dated.stamps.days)
    if not undated.any():
        return dated
    last = len(sheet) - 1 - int(np.argmin(undated[::-1])) if not undated.all() else len(sheet)
    for position in np.flatnonzero(undated):
        if "number" not in map(kind_of, sheet.row(position)):
            continue
        if dated.is_reshaped and is_filler(sheet, position):
            continue
        written = " ".join(column.cell(position) for column in found.roles.values()).strip()
        if position < last or re.search(r"\d", written):
            problem = (
                f"`{written[:60]}` is not a date or time that exists" if written else "has no date"
            )
            raise InputError(
                f"{sheet.place(position)}: {problem}. Correct the row; or, if the file is misread, "
                "set `date_order`, `time_column` or `header_row`."
            )
        sheet.assume(f"row {sheet.rows[position]}, below the last date, has none and is left out.")
    if undated.all():
        raise InputError(f"{sheet.name}: has no row with a date and a value. Export it again.")
    return dated.take(np.flatnonzero(~undated))


def _in_time_order(dated: DatedTable) -> DatedTable:
    """Turns a file that runs backwards, so that a repeated hour's rows are in their true order."""
    wall_s = dated.stamps.wall_s
    spacings = np.diff(wall_s)
    if (spacings < 0).sum() > (spacings > 0).sum():
        return dated.take(np.arange(len(wall_s))[::-1])
    if (leaps := spacings < -20 * DAY_S).any() and _runs_on_if_swapped(dated.stamps):
        raise InputError(
            f"{dated.sheet.place(int(leaps.argmax()) + 1)}: time runs backwards here. Day and "
            "month seem to be swapped on days 1 to 12, as a spreadsheet does to dates of another "
            "country. Export the file again, without opening it in a spreadsheet."
        )
    return dated


def _with_closing_midnights(dated: DatedTable) -> DatedTable:
    """In `01:00 ... 23:00, 00:00` under one date, the last is 24:00."""
    days, seconds = dated.stamps.days, dated.stamps.seconds
    closes = np.append(False, (np.diff(days) == 0) & (seconds[:-1] >= 18 * 3600)) & (seconds == 0)
    if not closes.any() or not np.array_equal(closes, seconds == 0):
        return dated
    return replace(dated, stamps=replace(dated.stamps, seconds=np.where(closes, DAY_S, seconds)))


def _runs_on_if_swapped(stamps: Stamps) -> bool:
    days = stamps.days.astype(np.int64).astype("M8[D]")
    month, year = days.astype("M8[M]"), days.astype("M8[Y]").astype("M8[M]")
    day_number, month_number = (days - month).astype(int), (month - year).astype(int)
    swapped = (year + day_number).astype("M8[D]") + month_number
    return bool((np.diff(np.where(day_number < 12, swapped, days)).astype(int) >= 0).all())


def _undated(
    values: Sheet, found: TimeColumns, source: FileSource, conventions: Conventions
) -> DatedTable:
    if source.start is None or source.step is None:
        twelve = " Twelve monthly values can be given as `{monthly: [...]}`." * (len(values) == 12)
        raise InputError(
            f"{values.name}: no dates found in it. If it has none, give the first stamp and the "
            "step, such as `start: 1990-10-01` and `step: day`; otherwise name them with "
            f"`time_column`.{twelve}"
        )
    step_s, counts = step_seconds(source.step), _step_counts(values, found, source)
    if counts[-1] > limits.MAX_TIME_STEPS:
        raise InputError(f"{values.name}: past the limit of {limits.MAX_TIME_STEPS:,} steps.")
    first = np.array([source.start.replace(tzinfo=None)], "M8[s]").astype(np.int64)
    spare = 0 if source.leap_days else counts[-1] // 1000 + DAY_S // step_s + 1
    wall_s = advanced(first, step_s, np.arange(counts[-1] + 1 + spare))
    if not source.leap_days and step_s <= DAY_S:
        wall_s = wall_s[~is_leap_day(wall_s)]
    elif step_s == DAY_S and len(counts) % 365 == 0 and len(counts) >= 4 * 365:
        values.warn(
            f"its {len(counts):,} rows are {len(counts) // 365} times 365. If it leaves out "
            "29 February, set `leap_days: false`, or its seasons will drift."
        )
    stamps = Stamps.at(wall_s[counts].astype(float))
    if (offset := source.start.utcoffset()) is not None:
        stamps = replace(stamps, offsets_s=np.full(len(counts), offset.total_seconds()))
    return DatedTable(values, replace(stamps, span_s=step_s, elapses=True), conventions)


def _step_counts(values: Sheet, found: TimeColumns, source: FileSource) -> Ints:
    """Each row's number of steps from the first: a counter's jumps and empty lines are gaps."""
    if len(found.roles) == 1:
        [counter] = found.roles.values()
        if counter.kind == "number":
            counts = read_numbers(values, counter, source).values
            if (np.diff(counts) >= 1).all() and np.median(
                np.diff(counts, prepend=counts[0] - 1)
            ) == 1:
                return (counts - counts[0]).astype(np.int64)
    skips = np.diff(values.rows)
    if len(values.columns) == 1 and not found.roles and not source.rows and (skips == 1).any():
        return values.rows - values.rows[0]
    return np.arange(len(values))


def is_leap_day(wall_s: Ints) -> np.ndarray:
    days = wall_s.astype("M8[s]").astype("M8[D]")
    months = days.astype("M8[M]")
    return (months.astype(int) % 12 == 1) & ((days - months).astype(int) == 28)
