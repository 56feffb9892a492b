"""Counts and locates gaps, and fills them where the study says how."""

from dataclasses import replace

import numpy as np

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers.dating import is_leap_day
from headrace.readers.days import DAY_S
from headrace.readers.record import Record
from headrace.readers.sheet import Floats, Ints, Mask

_CODES = (-999, -999.9, -999.99, -9998, -9999, -9999.9, -9999.99, -99999, -999999, 998877, 999999)
_MOST_IN_AN_ERROR = 4
_MOST_IN_A_NOTE = 20
_MUCH_FILLING = 0.1


def missing_codes(values: Floats) -> Mask:
    """Customary codes such as -9999, where they lie far outside all the other values."""
    is_within = np.fmin.reduce(values) > -999 and np.fmax.reduce(values) < 998_877
    if is_within or not (coded := np.isin(values, _CODES)).any():
        return np.zeros(len(values), bool)
    others = values[~coded & np.isfinite(values)]
    lowest, highest = others.min(initial=0), others.max(initial=0)
    return coded & ((values < 5 * lowest) | (values > 3 * highest))


def with_leap_days(values: Floats, wall_edges_s: Ints) -> tuple[Floats, int]:
    """An absent 29 February repeats the 28th. Also returns how many values that added."""
    starts_s = wall_edges_s[:-1]
    absent = np.flatnonzero(np.isnan(values) & is_leap_day(starts_s))
    filled = values.copy()
    filled[absent] = values[np.searchsorted(starts_s, starts_s[absent] - DAY_S)]
    return filled, len(absent)


def with_gaps_filled(
    record: Record, fill: str | float | None, within: slice | None = None
) -> Record:
    """Gaps `within` the given intervals are an error if they remain; others may stay.

    Parameters
    ----------
    fill
        `linear`, `previous`, a number in the record's unit, or None to fill nothing.
    within
        The intervals that the study uses.
    """
    if fill is None and within is None:
        return record
    gaps = np.isnan(record.values)
    judged = np.zeros(len(gaps), bool)
    judged[within or slice(None)] = True
    if not (gaps & judged).any():
        return record
    if fill is None:
        raise InputError(_refusal(record, gaps & judged))
    values = _filling(record, fill)
    left = np.isnan(values) & judged
    if left.any() and within is not None:
        raise InputError(
            f"{record.place}: `fill: {fill}` has no value to go by for {_listed(record, left, 2)}. "
            "Shorten `period`, or set `fill` to a number."
        )
    done = gaps & judged & ~left
    how = {"linear": "by a straight line", "previous": "with the value before"}.get(
        str(fill), f"with {fill}"
    )
    text = (
        f"{record.place}: filled {_counted(done)} {how}: {_listed(record, done, _MOST_IN_A_NOTE)}."
    )
    is_much = done.sum() > _MUCH_FILLING * judged.sum()
    record = replace(record, values=values)
    return (
        record.noting(Note("warning" if is_much else "assumption", text)) if done.any() else record
    )


def _filling(record: Record, fill: str | float) -> Floats:
    values, known = record.values, np.isfinite(record.values)
    if not isinstance(fill, str):
        return np.where(known, values, fill)
    if fill == "previous" or not known.any():
        return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]
    middles_s = (record.edges_s[:-1] + record.edges_s[1:]) / 2
    return np.where(known, values, np.interp(middles_s, middles_s[known], values[known]))


def _refusal(record: Record, gaps: Mask) -> str:
    marks = f" (written {', '.join(f'`{mark}`' for mark in record.marks)})" if record.marks else ""
    cure = "Mend the file, or set `fill` to `linear`, `previous` or a number."
    if is_leap_day((record.edges_s[:-1] + np.diff(record.edges_s) // 2)[gaps]).all():
        cure = "If its years have 365 days, set `leap_days: false`."
    elif not record.rows[gaps].any():
        cure += " If each value is meant to hold until the next stamp, set `step: irregular`."
    listed = _listed(record, gaps, _MOST_IN_AN_ERROR)
    return f"{record.place} has {_counted(gaps)}{marks}: {listed}. {cure}"


def _runs(gaps: Mask) -> Ints:
    return np.flatnonzero(np.diff(gaps, prepend=False, append=False)).reshape(-1, 2)


def _counted(gaps: Mask) -> str:
    values, runs = int(gaps.sum()), len(_runs(gaps))
    return f"{values:,} missing value{'s' * (values != 1)} in {runs:,} gap{'s' * (runs != 1)}"


def _listed(record: Record, gaps: Mask, most: int) -> str:
    runs = _runs(gaps)
    listed = [_described(record, first, stop - 1) for first, stop in runs[:most]]
    return "; ".join(listed) + (f"; and {len(runs) - most:,} more" if len(runs) > most else "")


def _described(record: Record, first: int, last: int) -> str:
    when = record.at(first) if first == last else f"{record.at(first)} to {record.at(last)}"
    rows = record.rows[first : last + 1]
    if not len(rows := rows[rows > 0]):
        return f"{when} (no row)"
    return (
        f"{when} (row {rows[0]})"
        if np.ptp(rows) == 0
        else f"{when} (rows {rows.min()} to {rows.max()})"
    )
