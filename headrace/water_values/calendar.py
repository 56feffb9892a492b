"""Where the stages lie in time, in the network that a policy was fitted on and in any other."""

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.horizon.formulation.working_copy import step_hours

_LEEWAY = pd.Timedelta(days=2)  # a leap day, or the last of a year of 52 weeks


def snapshot_edges(n: pypsa.Network) -> pd.DatetimeIndex:
    """When each snapshot begins, and the last one ends."""
    starts = n.snapshots
    if not isinstance(starts, pd.DatetimeIndex) or not starts.is_monotonic_increasing:
        raise InputError(
            "Water values need snapshots that are dates, in order. "
            "Set them first: `n.set_snapshots(pd.date_range(...))`."
        )
    steps = np.diff(starts)
    step = steps[0] if len(set(steps)) == 1 else pd.Timedelta(hours=step_hours(n)[-1])
    is_monthly = starts.is_month_start.all() and starts.normalize().is_unique
    end = starts[-1] + (pd.offsets.MonthBegin() if is_monthly else step)
    return starts.append(pd.DatetimeIndex([end])).rename(None).as_unit("s")


def stage_edges(snapshots: pd.DatetimeIndex, stage: str) -> Ints:
    """The snapshot at which each stage begins, and the one after the last."""
    try:
        sizes = pd.Series(0, snapshots).resample(stage).size().to_numpy()
    except (ValueError, TypeError, ZeroDivisionError):
        raise InputError(
            f"stage: `{stage}` is no pandas frequency. Give `7D` for weeks or `MS` for months."
        ) from None
    if np.count_nonzero(sizes) < 2:
        raise InputError(
            f"stage: the whole period is one stage of `{stage}`, so no inflow is uncertain. "
            "Choose a shorter stage."
        )
    return np.unique(np.append(0, sizes.cumsum()))


def is_a_year(times: pd.DatetimeIndex) -> bool:
    return abs(times[-1] - times[0] - pd.Timedelta(days=365)) <= _LEEWAY


def hour_weights(n: pypsa.Network) -> Floats:
    """What an hour of each snapshot counts in the objective, which is where discounting lies."""
    return n.snapshot_weightings["objective"].to_numpy(float) / step_hours(n)


def laid_over(times: pd.DatetimeIndex, period: pd.DatetimeIndex, repeats: bool) -> pd.DatetimeIndex:
    """A policy's `times`, moved by whole years to cover a period, and repeated if they may be."""
    start, end = period[0], period[-1]

    def moved(years: int) -> pd.DatetimeIndex:
        return times + pd.DateOffset(years=years)

    years = 0
    if not (times[0] <= start and end <= times[-1]):
        years = start.year - times[0].year
        years -= moved(years)[0] > start + _LEEWAY
    laid = moved(years)
    while repeats and laid[-1] < end - _LEEWAY:
        years += 1
        laid = laid[:-1].append(moved(years))
    if laid[-1] < end - _LEEWAY:
        raise InputError(
            f"water_values: they were fitted for {times[0]:%d %B %Y} to {times[-1]:%d %B %Y}, "
            f"and in no year does that cover {start:%d %B %Y} to {end:%d %B %Y}. Fit them for "
            "this period, or for a year with `repeat_years`."
        )
    return pd.DatetimeIndex([min(laid[0], start), *laid[1:-1], max(laid[-1], end)]).as_unit("s")
