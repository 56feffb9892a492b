"""From stamps to the interval of time that each row stands for, and the rows that are missing."""

import re
from dataclasses import dataclass

import numpy as np

from headrace import limits
from headrace.errors import InputError
from headrace.readers.days import DAY_S, WEEK_S
from headrace.readers.sheet import Floats, Ints
from headrace.readers.units import MONTH_S, YEAR_S

IRREGULAR = "irregular"
_SECONDS_OF = {
    "s sec second": 1,
    "min minute": 60,
    "h hr hour hourly": 3600,
    "d day daily": DAY_S,
    "w week weekly": WEEK_S,
    "ms month monthly": MONTH_S,
    "ys y year yearly annual": YEAR_S,
}
_SLACK = 1.5  # a row may run this much over its step: a 25-hour day, an 8-day last week of a year
_RUN = 24  # equal spacings in a row that show a change of step, and not missing rows


def step_seconds(text: str) -> int:
    """A whole number of `MONTH_S` stands for calendar months."""
    if found := re.fullmatch(r"([1-9]\d{0,3})? ?([a-z]+)", text.strip().lower()):
        for names, seconds in _SECONDS_OF.items():
            if {found[2], found[2].removesuffix("s")} & set(names.split()):
                return int(found[1] or 1) * seconds
    raise InputError(
        f"`step: {text}` is not a step. Write `15min`, `h`, `day`, `10 days`, `week`, `month`, "
        f"`year` or `{IRREGULAR}`."
    )


def in_words(step_s: int) -> str:
    units = {
        "year": YEAR_S,
        "month": MONTH_S,
        "week": WEEK_S,
        "day": DAY_S,
        "hour": 3600,
        "minute": 60,
        "second": 1,
    }
    name = next(name for name, seconds in units.items() if step_s % seconds == 0)
    count = step_s // units[name]
    return f"{count} {name}{'s' * (count != 1)}"


def advanced(moments_s: Ints, step_s: Ints | int, count: Ints | int = 1) -> Ints:
    """So many steps later, by the calendar where the step is in months."""
    in_months = np.asarray(step_s) % MONTH_S == 0
    if not in_months.any():
        return moments_s + step_s * count
    month = (moments_s + DAY_S // 2).astype("M8[s]").astype("M8[M]")
    later = month + np.asarray(step_s // MONTH_S * count).astype("m8[M]")
    shift_s = (later.astype("M8[s]") - month.astype("M8[s]")).astype(np.int64)
    return moments_s + np.where(in_months, shift_s, step_s * count)


def _nominal(spacings_s: Ints) -> Ints:
    """Spacings without what clock changes and unequal months add to them."""
    if spacings_s.max() < DAY_S - 3600:
        return spacings_s
    days, months = np.round(spacings_s / DAY_S), np.round(spacings_s / MONTH_S)
    in_days = (days > 0) & (np.abs(spacings_s - days * DAY_S) <= 3600)
    in_months = (months > 0) & (np.abs(spacings_s - months * MONTH_S) <= 2.6 * DAY_S)
    if np.mean(in_months) < 0.9 or np.all(spacings_s == 4 * WEEK_S):
        in_months = np.zeros(len(spacings_s), bool)
    nominal = np.where(in_days, days * DAY_S, spacings_s)
    return np.where(in_months, months * MONTH_S, nominal).astype(np.int64)


def usual_step_s(moments_s: Ints) -> int | None:
    """The step of sorted, distinct stamps; None if they keep to none."""
    if len(moments_s) < 2:
        return None
    spacings = _nominal(np.diff(moments_s))
    lengths, counts = np.unique(spacings, return_counts=True)
    step, share = int(lengths[counts.argmax()]), counts.max() / len(spacings)
    if share < 0.75 and step % lengths[0] == 0 and counts[0] >= counts.max() / 2:
        step = int(lengths[0])
    is_customary = (step <= DAY_S and DAY_S % step == 0) or step in (WEEK_S, MONTH_S, YEAR_S)
    keeps_to_it = np.mean((spacings % step == 0) | (step % spacings == 0)) >= 0.75
    return (
        step
        if (share >= 0.6 and len(spacings) > 3)
        or share == 1
        or (is_customary and (keeps_to_it or step < DAY_S))
        else None
    )


def steps_by_row(moments_s: Ints, step_s: int, stated_s: Floats | None) -> Ints:
    """The step in force at each row: markets and gauges change theirs over the years."""
    steps = np.full(len(moments_s), step_s)
    if step_s > DAY_S or len(moments_s) < 2:
        return steps
    spacings = _nominal(np.diff(moments_s))
    if stated_s is not None and step_s < DAY_S:
        stated = np.ceil(np.nan_to_num(stated_s) / 300).astype(np.int64) * 300
        # A row at a clock change states a length that its neighbours do not share.
        shared = np.append(stated[1:] == stated[:-1], False) | np.append(
            False, stated[1:] == stated[:-1]
        )
        known = shared & (stated > 0) & (step_s >= 300)
    else:
        firsts = np.flatnonzero(np.append(True, spacings[1:] != spacings[:-1]))
        runs = np.diff(np.append(firsts, len(spacings)))
        known = np.append(np.repeat(runs >= _RUN, runs) & (spacings <= DAY_S), False)
        stated = np.append(spacings, 0)
    if not known.any():
        return steps
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return stated[latest]


@dataclass(frozen=True)
class Grid:
    """Intervals of time with nothing between them."""

    edges_s: Ints
    sources: Ints
    """For each interval, which stamp begins it; -1 where the file has no row."""


def grid_of(starts_s: Ints, steps_s: Ints, name: str) -> Grid:
    counts = np.ones(len(starts_s), np.int64)
    spacings = np.diff(starts_s)
    counts[:-1] = np.where(spacings < _SLACK * steps_s[:-1], 1, np.round(spacings / steps_s[:-1]))
    if counts.sum() > limits.MAX_TIME_STEPS:
        first, last = starts_s[[0, -1]].astype("M8[s]").astype("M8[D]")
        raise InputError(
            f"{name}: {first} to {last} makes {counts.sum():,} steps, past the limit of "
            f"{limits.MAX_TIME_STEPS:,}. Look for a mistyped year, or shorten the file."
        )
    sources = np.repeat(np.arange(len(starts_s)), counts)
    ahead = np.arange(len(sources)) - np.repeat(np.cumsum(counts) - counts, counts)
    edges_s = advanced(starts_s[sources], steps_s[sources], ahead)
    end_s = advanced(starts_s[-1:], steps_s[-1:])
    return Grid(np.append(edges_s, end_s), np.where(ahead == 0, sources, -1))
