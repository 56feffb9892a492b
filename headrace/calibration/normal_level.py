"""A store's normal seasonal level, by regression on its record."""

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.network.hydro_equivalents import memory_weights, seasonal_values
from headrace.network.seasons import YEAR_DAYS, amplitude_and_peak_day, days_after_new_year, wave
from headrace.study.equivalents import SeasonalCurve

# Both were chosen by fitting one year of Swiss levels and predicting the others.
WAVES = 2
MEMORY_DAYS = 180.0

_ANCHOR = 0.3  # the weight of the plain fit, which settles what the anomalies leave open
_HELD_OUT_DAYS = 45.0


def fit_normal_level(shares: pd.Series, weights: Floats | None = None) -> SeasonalCurve:
    """The waves that, with the fading anomalies of the first and last reading, fit a record best.

    A year that begins wet and ends dry thus leaves its trend out of the normal level.

    Parameters
    ----------
    shares
        Levels as shares of the capacity, by time.
    weights
        Of each reading's squared error; equal by default.
    """
    days = days_after_new_year(shares.index)
    quarters = [(k, peak) for k in range(1, WAVES + 1) for peak in (0, YEAR_DAYS / 4 / k)]
    waves = [wave(days, peak, k) for k, peak in quarters]
    plain = np.column_stack([np.ones(len(days)), *waves, shares])
    beyond_memory = plain - memory_weights(_elapsed(shares.index), MEMORY_DAYS) @ plain[[0, -1]]
    rows = np.vstack([beyond_memory, _ANCHOR * plain])
    if weights is not None:
        rows *= np.sqrt(np.tile(weights, 2))[:, None]
    mean, *terms = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0]
    found = [amplitude_and_peak_day(terms[2 * k], terms[2 * k + 1], k + 1) for k in range(WAVES)]
    amplitude, peak_day = map(list, zip(*found, strict=True))
    return SeasonalCurve(mean=mean, amplitude=amplitude, peak_day=peak_day)


def held_out_normal_level(shares: pd.Series, times: pd.DatetimeIndex) -> Floats:
    """At each time, the normal level as fitted without the readings of the months around it.

    It errs about as much as a normal level does in another year. A pull that is fitted against
    it therefore trusts the normal level no more than it should.
    """
    knots = pd.date_range(times[0], times[-1], periods=max((times[-1] - times[0]).days // 7, 2))
    values = []
    for knot, day in zip(knots, days_after_new_year(knots), strict=True):
        away = np.asarray((shares.index - knot) / pd.Timedelta(days=_HELD_OUT_DAYS))
        curve = fit_normal_level(shares, -np.expm1(-(away**4)))
        values.append(seasonal_values(curve, np.array([day]))[0])
    return np.asarray(np.interp(_elapsed(times), _elapsed(knots), values))


def _elapsed(times: pd.DatetimeIndex) -> Floats:
    return np.asarray((times - times[0]) / pd.Timedelta(days=1), dtype=float)
