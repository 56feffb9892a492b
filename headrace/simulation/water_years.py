"""A period's days by water year, and money discounted over them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.river.curve import Array
from headrace.timeline import Timeline


@dataclass(frozen=True, eq=False)
class WaterYears:
    """The first and the last may be parts of a year."""

    names: NDArray[np.int64]  # the calendar year in which each ends
    first_days: NDArray[np.int64]
    days: NDArray[np.int64]
    covered: Array  # share of each that lies in the period
    count: float  # the period's length, a whole number if it ends on the date on which it starts

    @classmethod
    def of(cls, timeline: Timeline, start_month: int) -> "WaterYears":
        years = timeline.starts.tz_localize(None).to_period(_frequency(start_month))
        first_days = np.flatnonzero(np.diff(years.asi8, prepend=years.asi8[0] - 1))
        days, distinct = np.diff(first_days, append=len(years)), years[first_days]
        lengths = (distinct.end_time - distinct.start_time).days.to_numpy() + 1
        return cls(distinct.qyear.to_numpy(), first_days, days, days / lengths, _years(timeline))

    def sums(self, daily: Array) -> Array:
        return np.add.reduceat(daily, self.first_days)

    def discount_factors(self, rate: float) -> Array:
        """Each year's money is counted at its end, and brought back to the period's start."""
        return (1 + rate) ** -np.cumsum(self.covered)


def _years(timeline: Timeline) -> float:
    start, end = timeline.edges[[0, -1]].tz_localize(None)
    whole = end.year - start.year - ((end.month, end.day) < (start.month, start.day))
    last, following = (start + pd.DateOffset(years=count) for count in (whole, whole + 1))
    return whole + (end - last) / (following - last)


def _frequency(start_month: int) -> pd.offsets.YearEnd:
    return pd.offsets.YearEnd(month=(start_month - 2) % 12 + 1)
