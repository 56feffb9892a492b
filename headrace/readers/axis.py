"""A file's time axis: unbroken intervals of time, and the row that gives each its value."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from headrace.errors import InputError
from headrace.readers.arrays import NETCDF
from headrace.readers.clock_changes import Placed, format_time, to_utc, to_wall
from headrace.readers.dating import DatedTable
from headrace.readers.days import DAY_S, WEEK_S
from headrace.readers.file_zone import Clock, clock_of, place_rows
from headrace.readers.sheet import Ints, sorted_distinct
from headrace.readers.time_steps import (
    IRREGULAR,
    Grid,
    advanced,
    grid_of,
    in_words,
    step_seconds,
    steps_by_row,
    usual_step_s,
)
from headrace.readers.units import MONTH_S
from headrace.study.series import FileSource

_SHORTEST_DAY_S = 23 * 3600


@dataclass(frozen=True)
class Axis:
    edges_s: Ints
    """In UTC if `offsets_s` are known, and otherwise as written."""
    offsets_s: Ints | None
    """How far the file's clock is ahead of UTC at each edge."""
    positions: Ints
    """Each interval's row in the sheet; -1 where there is none."""
    duplicates: Ints
    """Pairs of rows with the same stamp."""
    is_daily: bool
    """Whether the step is a day or longer."""
    reading_lags_s: Ints | None = None
    """Where stamps close their month, how long after each interval's start they lie."""

    @property
    def wall_edges_s(self) -> Ints:
        return self.edges_s if self.offsets_s is None else self.edges_s + self.offsets_s


def build_axis(dated: DatedTable, source: FileSource, study_zone: tzinfo | None) -> Axis:
    """Lay a file's rows out in time: find their step and zone, and the rows that are missing.

    Parameters
    ----------
    dated
        The rows, with their stamps as written.
    source
        Gives `step`, `timezone` and `stamped_at`.
    study_zone
        The zone of stamps that name none.
    """
    wall_s = dated.stamps.wall_s.astype(np.int64)
    distinct = sorted_distinct(wall_s)
    is_daily = bool(
        np.median(np.diff(distinct)) >= _SHORTEST_DAY_S
        if len(distinct) > 1
        else distinct[0] % DAY_S == 0
    )
    if source.step not in (None, IRREGULAR):
        is_daily = step_seconds(str(source.step)) >= DAY_S
    is_daily = is_daily and not _has_finer_part(distinct)
    clock = clock_of(dated, source.timezone, study_zone, is_daily)
    step_s = _step_s(dated, source, distinct)
    if is_daily:
        return _daily_axis(dated, source, clock, step_s)
    return _hourly_axis(dated, source, clock, step_s)


def _has_finer_part(distinct_s: Ints) -> bool:
    return bool((np.diff(distinct_s) <= 3600).sum() >= 24)


def _step_s(dated: DatedTable, source: FileSource, distinct_s: Ints) -> int | None:
    name, seen = dated.sheet.name, usual_step_s(distinct_s)
    if source.step == IRREGULAR and len(distinct_s) > 1:
        return None
    if source.step not in (None, IRREGULAR):
        given = step_seconds(str(source.step))
        if seen is not None and 1.5 * seen <= given:
            raise InputError(
                f"{name}: its rows are {in_words(seen)} apart, but `step` is {source.step}. Remove "
                "`step`: it describes the file, and resampling needs no setting."
            )
        return given
    span_s, lengths_s = dated.stamps.span_s, dated.stamps.lengths_s
    if span_s is not None and (seen is None or span_s == WEEK_S or len(distinct_s) < 5):
        return span_s
    if (
        lengths_s is not None
        and (stated := np.median(np.nan_to_num(lengths_s))) > 0
        and (seen is None or 1.5 * stated <= seen < _SHORTEST_DAY_S)
    ):
        return int(stated)
    if len(distinct_s) == 1:
        raise InputError(
            f"{name}: has one stamp, so its step is unknown. Set `step`, such as `day`."
        )
    if seen is None:
        dated.sheet.assume(
            "its stamps keep to no step, so each value holds until the next stamp, and the last "
            "for as long as the longest. If rows are missing instead, set `step`."
        )
    return seen


def _stamped_at(dated: DatedTable, source: FileSource, step_s: int | None) -> str:
    stamps = dated.stamps
    if stamps.counted or stamps.lengths_s is not None:
        return "start"
    if source.stamped_at:
        return source.stamped_at
    seconds = np.nan_to_num(stamps.seconds)
    closes_days = (seconds == DAY_S).any() and not (seconds == 0).any()
    if closes_days or (dated.marks_ends and seconds.any()):
        return "end"
    is_centred = step_s in (3600, DAY_S) and (stamps.wall_s % step_s == step_s / 2).all()
    if is_centred and (step_s == DAY_S or dated.conventions.publisher == NETCDF):
        dated.sheet.assume("its stamps are taken to mark the middle of each step (`stamped_at`).")
        return "middle"
    if (
        step_s
        and step_s < DAY_S
        and seconds[0] == step_s
        and seconds[-1] == 0
        and stamps.zone is None
    ):
        dated.sheet.assume(
            "its stamps run from one step after midnight to midnight, and are taken as the starts "
            "of their steps. If they are the ends, set `stamped_at: end`."
        )
    return "start"


def _hourly_axis(dated: DatedTable, source: FileSource, clock: Clock, step_s: int | None) -> Axis:
    where = _stamped_at(dated, source, step_s)
    placed = place_rows(
        dated, clock, {"start": 0, "middle": 1, "end": 2}[where] * (step_s or 0) // 2
    )
    if placed.remark:
        dated.sheet.assume(placed.remark)
    placed, duplicates = _sorted(dated, placed)
    grid = _grid(dated, source, placed, step_s, where)
    return _zoned(dated, clock, _axis(grid, placed, duplicates, is_daily=False))


def _daily_axis(dated: DatedTable, source: FileSource, clock: Clock, step_s: int | None) -> Axis:
    """Days and months are laid out by the calendar, and only then moved to UTC."""
    wall_s = dated.stamps.wall_s.astype(np.int64)
    where = _stamped_at(dated, source, step_s)
    starts_s = _whole_months(wall_s, step_s) if source.stamped_at != "start" else None
    is_moved = starts_s is not None
    if starts_s is None:
        starts_s = wall_s + WEEK_S * (
            dated.conventions.weeks_end
            and dated.stamps.span_s == WEEK_S
            and source.stamped_at != "start"
        )
        if step_s and where != "start" and (dated.stamps.span_s is None or dated.stamps.elapses):
            starts_s = advanced(wall_s, step_s, -1) if where == "end" else wall_s - step_s // 2
    placed, duplicates = _sorted(dated, Placed(np.arange(len(wall_s)), starts_s))
    axis = _axis(_grid(dated, source, placed, step_s, where), placed, duplicates, is_daily=True)
    if is_moved:
        lags_s = np.where(
            axis.positions < 0, np.median(wall_s - starts_s), (wall_s - starts_s)[axis.positions]
        )
        axis = replace(axis, reading_lags_s=lags_s.astype(np.int64))
    offsets_s = _offsets_at_edges(dated, axis)
    if offsets_s is None and clock.zone is not None:
        offsets_s = axis.edges_s - to_utc(axis.edges_s, clock.zone)
    if offsets_s is None:
        return axis
    return replace(axis, edges_s=axis.edges_s - offsets_s, offsets_s=offsets_s)


def _whole_months(wall_s: Ints, step_s: int | None) -> Ints | None:
    """The starts of the months or years that stamps on their last or middle day stand for."""
    if step_s is None or step_s % MONTH_S:
        return None
    days = wall_s.astype("M8[s]").astype("M8[D]")
    months = days.astype("M8[M]")
    day_numbers = (days - months).astype(int) + 1
    is_last = ((days + 1).astype("M8[M]") > months) | (
        (months.astype(int) % 12 == 1) & (day_numbers == 28)
    )
    is_next_midnight = (wall_s % DAY_S > DAY_S // 2) & (wall_s % 900 == 0)  # written in UTC
    if (is_last & ~is_next_midnight).all():
        months = months + 1 - step_s // MONTH_S
    elif step_s != MONTH_S or (np.abs(day_numbers - 15) > 1).any():
        return None
    return months.astype("M8[s]").astype(np.int64)


def _sorted(dated: DatedTable, placed: Placed) -> tuple[Placed, Ints]:
    """Each moment once and in order, and the pairs of rows that shared one."""
    moments_s, positions = placed.moments_s, placed.positions
    if not len(positions):
        raise InputError(f"{dated.sheet.name}: has no rows of data. Export it again.")
    if (np.diff(moments_s) > 0).all():
        return placed, np.empty((0, 2), np.int64)
    distinct_s, firsts, places = np.unique(moments_s, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[places] != np.arange(len(moments_s)))
    duplicates = np.column_stack([positions[firsts[places[repeats]]], positions[repeats]])
    return Placed(positions[firsts], distinct_s), duplicates


def _grid(
    dated: DatedTable, source: FileSource, placed: Placed, step_s: int | None, where: str
) -> Grid:
    moments_s, sheet = placed.moments_s, dated.sheet
    if step_s is None:
        longest_s = np.diff(moments_s).max()
        edges_s = (
            np.append(moments_s[0] - longest_s, moments_s)
            if where == "end"
            else np.append(moments_s, moments_s[-1] + longest_s)
        )
        return Grid(edges_s, np.arange(len(moments_s)))
    stated_s = dated.stamps.lengths_s
    steps_s = np.full(len(moments_s), step_s)
    if source.step is None:
        steps_s = steps_by_row(
            moments_s, step_s, None if stated_s is None else stated_s[placed.positions]
        )
    if len(changes := np.flatnonzero(np.diff(steps_s))):
        before, after = (in_words(int(step)) for step in steps_s[changes[0] : changes[0] + 2])
        row = sheet.rows[placed.positions[changes[0] + 1]]
        sheet.assume(
            f"its step changes from {before} to {after} at row {row}. If rows are missing instead, "
            "set `step`."
        )
    return grid_of(moments_s, steps_s, sheet.name)


def _axis(grid: Grid, placed: Placed, duplicates: Ints, is_daily: bool) -> Axis:
    positions = np.where(grid.sources < 0, -1, placed.positions[grid.sources])
    return Axis(grid.edges_s, None, positions, duplicates, is_daily)


def _zoned(dated: DatedTable, clock: Clock, axis: Axis) -> Axis:
    offsets_s = _offsets_at_edges(dated, axis)
    if offsets_s is None and clock.zone is not None:
        offsets_s = to_wall(axis.edges_s, clock.zone) - axis.edges_s
    return replace(axis, offsets_s=offsets_s)


def _offsets_at_edges(dated: DatedTable, axis: Axis) -> Ints | None:
    """The offsets that the stamps carry, held over missing rows."""
    offsets_s = dated.stamps.offsets_s
    if offsets_s is None or np.isnan(offsets_s).any():
        return None
    positions = np.append(axis.positions, -1)
    latest = np.maximum.accumulate(np.where(positions < 0, 0, np.arange(len(positions))))
    return offsets_s[positions[latest]].astype(np.int64)


def repeated_stamp_fault(dated: DatedTable, first: int, second: int) -> InputError:
    sheet, wall_s = dated.sheet, dated.stamps.wall_s
    differing = [
        column
        for column in sheet.columns
        if column not in dated.value_columns and column.cell(first) != column.cell(second)
    ]
    cure = "Remove one of them."
    if key := dated.key_column or next(iter(differing), None):
        cure = f"To keep one of its series, set `rows: {{{key.name}: {key.cell(first)}}}`."
    elif wall_s[first] % DAY_S <= 4 * 3600 and np.any(wall_s % DAY_S):
        cure += " Or, if the clocks went back, set `timezone` to the file's zone."
    return InputError(
        f"{sheet.name}, rows {sheet.rows[first]} and {sheet.rows[second]}: "
        f"{format_time(wall_s[first])} comes twice, with different values. {cure}"
    )
