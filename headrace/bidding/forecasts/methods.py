"""From a price history to the prices that each day's plan expects."""

from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from headrace.bidding.forecasts import lstm
from headrace.bidding.forecasts.cache import Arrays, kept
from headrace.bidding.forecasts.history import Floats, History, Ints
from headrace.bidding.forecasts.uncertainty import ERROR_DAYS
from headrace.study.bidding import Bidding, Lear

LEAST_DAYS_TO_LEARN = 60
PROFILE_WEEKS = 4
_LEAST_DAYS_FOR_ERRORS = 36  # to learn from, for the forecasts that only measure errors


def days_needed(method: str, history: History) -> int:
    """Whole days of prices that must come before the period."""
    return {"previous_day": history.lag_days, "previous_week": 7}.get(method, LEAST_DAYS_TO_LEARN)


def forecast_days(
    history: History, days: Ints, settings: Bidding, cache_dir: Path | None = None
) -> Floats:
    """Forecast each of `days`, and the days of its look-ahead.

    Returns
    -------
    Floats
        Lead x day x slot, with a row for each day of `history`. The weeks before `days` are
        forecast too, so that the first bids know how large errors are. Other rows are NaN.
    """
    method, leads = str(settings.forecast), np.arange(settings.days_ahead + 1)[:, None]
    earliest = min(days_needed(method, history), _LEAST_DAYS_FOR_ERRORS)
    before = np.arange(max(days[0] - ERROR_DAYS - len(leads), earliest), days[0])
    every = np.concatenate([before, days])
    table = np.full((len(leads), *history.values.shape), np.nan)
    if method == "previous_day":
        table[:, every] = history.values[every - history.lag_days]
    elif method == "previous_week":
        weeks_back = np.ceil((leads + history.lag_days) / 7).astype(int)
        table[:, every] = history.values[every + leads - 7 * weeks_back]
    else:
        if method == "lstm":
            hourly = lstm.forecast(history, every, days[0], settings.lstm, cache_dir)
        else:
            fitted_once = settings.lear.model_copy(update={"refit_days": len(before)})
            parts = ((before, fitted_once), (days, settings.lear))
            hourly = np.vstack(
                [_regression(history, method, d, fit, cache_dir) for d, fit in parts]
            )
        first = _within_hours(hourly, history, every)
        table[:, every] = with_days_ahead(first, history, every, len(leads) - 1)
    return table


def with_days_ahead(first: Floats, history: History, days: Ints, count: int) -> Floats:
    """Carry each day's forecast `count` days on, by how the weekdays have lately differed."""
    ahead = np.repeat(first[None], count + 1, axis=0)
    for number, day in enumerate(days if count else ()):
        stop = day - history.lag_days + 1
        if (weeks := min(PROFILE_WEEKS, stop // 7)) > 0:
            usual = history.values[stop - 7 * weeks : stop].reshape(weeks, 7, -1).mean(axis=0)
            coming = usual[(day - stop + np.arange(count + 1)) % 7]
            ahead[:, number] += coming - coming[0]
    return ahead


def _regression(
    history: History, method: str, days: Ints, settings: Lear, cache_dir: Path | None
) -> Floats:
    def fit() -> Arrays:
        from headrace.bidding.forecasts import lear, trees  # scikit-learn is slow to load

        # Such small fits gain nothing from threads, and one thread gives the same sums anywhere.
        with threadpool_limits(1):
            if method == "lear":
                return {"prices": lear.forecast(history, days, settings)}
            lassos = lear.forecast(history, days, settings, adaptive=True)
            return {"prices": (lassos + trees.forecast(history, days, settings)) / 2}

    key = settings.model_dump() | {"known_hours": history.known_hours}
    data = [history.hourly, days, history.weekday(days), *history.predictors]
    data += [] if history.holidays is None else [history.holidays]
    return kept(cache_dir, method, key, data, fit)["prices"]


def _within_hours(hourly: Floats, history: History, days: Ints) -> Floats:
    """Give hourly prices the shape that the parts of each hour have lately had."""
    shapes = history.values - history.hourly.repeat(history.slots_per_hour, axis=1)
    stops = days - history.lag_days + 1
    usual = [shapes[stop - 7 * PROFILE_WEEKS : stop].mean(axis=0) for stop in stops]
    return hourly.repeat(history.slots_per_hour, axis=1) + np.array(usual)
