"""Stamps on a local clock to UTC, through both clock changes."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.readers.days import DAY_S
from headrace.readers.sheet import Column, Ints, Mask, Position, Sheet
from headrace.readers.vocabulary import kind_of, name_words

_HOUR_S = 3600


@dataclass(frozen=True)
class Placed:
    """Rows of a sheet and the moments at which they start. A row can come twice, or not at all."""

    positions: Ints
    moments_s: Ints
    remark: str | None = None


def as_index(moments_s: Ints, zone: tzinfo | None = None) -> pd.DatetimeIndex:
    """`moments_s` are in UTC if there is a zone."""
    index = pd.DatetimeIndex(moments_s.view("M8[s]"), name="time", copy=False)
    return index if zone is None else index.tz_localize(UTC).tz_convert(zone)


def seconds_of(index: pd.DatetimeIndex) -> Ints:
    return index.as_unit("s").asi8


def format_time(moment_s: float, zone: tzinfo | None = None) -> str:
    return f"{as_index(np.array([int(moment_s)]), zone)[0]:%Y-%m-%d %H:%M}"


def to_wall(utc_s: Ints, zone: tzinfo) -> Ints:
    return seconds_of(as_index(utc_s, zone).tz_localize(None))


def to_utc(wall_s: Ints, zone: tzinfo, is_first: Mask | bool = True) -> Ints:
    """A skipped time moves forward. `is_first` picks the earlier of a repeated time's moments."""
    index = as_index(wall_s)
    both = [
        seconds_of(index.tz_localize(zone, np.full(len(index), summer), "shift_forward"))
        for summer in (True, False)
    ]
    return np.where(is_first, np.minimum(*both), np.maximum(*both))


def localised(sheet: Sheet, wall_s: Ints, zone: tzinfo, has_24_hours: bool) -> Placed:
    """Rows run forward in time, so a repeated hour comes first in summer time."""
    utc_s = to_utc(wall_s, zone, ~_is_second_pass(wall_s, zone, _repeat_flag(sheet)))
    skipped = to_wall(utc_s, zone) != wall_s
    for position in np.flatnonzero(skipped):
        if not _is_filler(sheet, position, skipped):
            raise InputError(
                f"{sheet.place(position)}: {format_time(wall_s[position])} does not exist in "
                f"{zone} (the clocks went forward). If the file is in UTC, set `timezone: UTC` for "
                "this series; if it keeps winter time all year, an offset such as `UTC+01:00`."
            )
    placed = Placed(np.flatnonzero(~skipped), utc_s[~skipped])
    has_zero_filler = any(_nonzeros(sheet, at) for at in np.flatnonzero(skipped))
    return _with_repeated_hours(placed, wall_s, zone) if has_24_hours or has_zero_filler else placed


def starts_across_skipped_hours(ends_s: Ints, step_s: int, zone: tzinfo) -> Ints | None:
    """Starts of steps, where the one before a skipped hour ends after it, as 01:00 to 03:00 does.

    None if there is no such step.
    """
    starts_s = ends_s - step_s
    skipped = np.flatnonzero(to_wall(to_utc(starts_s, zone), zone) != starts_s)
    moved_s = to_wall(to_utc(ends_s[skipped], zone) - step_s, zone)
    if not len(skipped) or np.isin(moved_s, starts_s).any():
        return None
    starts_s[skipped] = moved_s
    return starts_s


def _repeat_flag(sheet: Sheet) -> Column | None:
    """A column that tells the two passes of the repeated hour apart."""
    named = (c for c in sheet.columns if {"dst", "repeated"} & set(name_words(c.name)))
    return next((column for column in named if len(column.text.unique()) == 2), None)


def _is_second_pass(wall_s: Ints, zone: tzinfo, flag: Column | None) -> Mask:
    repeated = np.flatnonzero(to_utc(wall_s, zone) != to_utc(wall_s, zone, False))
    second = np.zeros(len(wall_s), bool)
    for day in np.unique(wall_s[repeated] // DAY_S):
        rows = repeated[wall_s[repeated] // DAY_S == day]
        times = wall_s[rows]
        turns = np.flatnonzero(np.diff(times) <= 0)
        earlier = np.flatnonzero(wall_s < times.min())
        if flag is not None and len(earlier) and len({flag.cell(row) for row in rows}) == 2:
            before = flag.cell(earlier[wall_s[earlier].argmax()])
            second[rows] = [flag.cell(row) != before for row in rows]
        elif len(turns) == 1:  # also right if some rows of the first pass are missing
            second[rows[turns[0] + 1 :]] = True
        else:
            second[rows] = pd.Index(times).duplicated()
    return second


def _nonzeros(values: Sheet, position: Position) -> list[bool]:
    """For each number in the row, whether it is other than zero."""
    cells = [cell for cell in values.row(position) if kind_of(cell) == "number"]
    return [any(digit in cell for digit in "123456789") for cell in cells]


def _is_filler(values: Sheet, position: Position, suspects: Mask) -> bool:
    """A filler is empty, or all zero after a row that is not."""
    own, before = _nonzeros(values, position), position
    while before > 0 and suspects[before]:
        before -= 1
    return not own or (not any(own) and any(_nonzeros(values, before)))


def _with_repeated_hours(placed: Placed, wall_s: Ints, zone: tzinfo) -> Placed:
    later_s = to_utc(wall_s[placed.positions], zone, False)
    absent = ~np.isin(later_s, placed.moments_s)
    if not absent.any():
        return placed
    before = np.flatnonzero(absent) + 1
    return replace(
        placed,
        positions=np.insert(placed.positions, before, placed.positions[absent]),
        moments_s=np.insert(placed.moments_s, before, later_s[absent]),
        remark=f"it lists the repeated hour of {format_time(later_s[absent][0], zone)} once, so "
        "that value is used for both.",
    )


def with_fillers_relabelled(sheet: Sheet, wall_s: Ints) -> tuple[Ints, Ints]:
    """Some exports keep 24 rows by listing the hour after the skipped one twice, first with zeros.

    Returns the stamps with that filler moved to the skipped hour, and where the fillers are.
    """
    spacings = np.diff(wall_s)
    doubled = np.flatnonzero((spacings[:-1] == 2 * _HOUR_S) & (spacings[1:] == 0)) + 1
    marked = np.isin(np.arange(len(wall_s)), doubled)
    fillers = np.array([at for at in doubled if _is_filler(sheet, at, marked)], np.int64)
    mended = wall_s.copy()
    mended[fillers] -= _HOUR_S
    return mended, fillers


def clock_times_of_counts(sheet: Sheet, row_days: Ints, wall_s: Ints, zone: tzinfo) -> Ints:
    """Where a day's hours are numbered 1 to 23 or 1 to 25, they count from midnight."""
    days, counts = np.unique(row_days, return_counts=True)
    midnights_s = to_utc(days * DAY_S, zone)
    lengths_s = to_utc((days + 1) * DAY_S, zone) - midnights_s
    step_s = int(np.median(np.abs(np.diff(wall_s)))) if len(wall_s) > 1 else _HOUR_S
    mended = wall_s.copy()
    for at in np.flatnonzero((lengths_s != DAY_S) & (counts * step_s == lengths_s)):
        rows = np.flatnonzero(row_days == days[at])
        if len(np.unique(wall_s[rows])) == len(rows):
            rows = rows[np.argsort(wall_s[rows])]
        elif _repeat_flag(sheet) is not None:
            continue
        mended[rows] = to_wall(midnights_s[at] + step_s * np.arange(counts[at]), zone)
    return mended
