"""Curves over the calendar year, as waves."""

import numpy as np
import pandas as pd

from headrace.arrays import Floats

YEAR_DAYS = 365.25


def days_after_new_year(times: pd.DatetimeIndex) -> Floats:
    """Each time's place in its own year, from 0."""
    return np.asarray(times.day_of_year - 1 + times.hour / 24 + times.minute / 1440, dtype=float)


def wave(days: Floats, peak_day: Floats | float, times_a_year: int = 1) -> Floats:
    """A cosine of amplitude 1: cos(2 pi k (day - peak_day) / 365.25)."""
    return np.cos(2 * np.pi * times_a_year * (days - peak_day) / YEAR_DAYS)


def amplitude_and_peak_day(
    cosine: float, sine: float, times_a_year: int = 1
) -> tuple[float, float]:
    """The one `wave` that is the sum of a cosine and a sine of these amplitudes."""
    turns = np.arctan2(sine, cosine) / (2 * np.pi) % 1
    return float(np.hypot(cosine, sine)), float(turns * YEAR_DAYS / times_a_year)
