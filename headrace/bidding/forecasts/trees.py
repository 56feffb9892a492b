"""Boosted trees for all hours at once, on prices relative to the past week's."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from headrace.bidding.forecasts.history import Floats, History, Ints
from headrace.bidding.forecasts.lear import refits
from headrace.study.bidding import Lear

LASSO_FITS_PER_FIT = 4
SPIKE_SHARE = 0.005  # this share of the targets, at either end, is clipped


def forecast(history: History, days: Ints, settings: Lear) -> Floats:
    """Forecast the hourly prices of `days`, as a table of day x hour."""
    fits = refits(history, days, settings.history_days, LASSO_FITS_PER_FIT * settings.refit_days)
    return np.vstack([_fit_and_forecast(history, past, ahead) for past, ahead in fits])


def _fit_and_forecast(history: History, past: Ints, ahead: Ints) -> Floats:
    days, fitted = np.concatenate([past, ahead]), len(past)
    least_scale = 0.1 * np.abs(history.hourly[past]).mean() or 1.0
    week = history.latest(days, 7)
    base = np.median(week, axis=(0, 2))[:, None]
    scale = np.maximum(np.abs(week).mean(axis=(0, 2)), least_scale)[:, None]
    columns, by_change = [], bool(history.predictors)
    if by_change:  # changes of load and wind explain how the price moves from its latest value
        newest = _newest_hours(history, days)
        columns.append((newest - base) / scale)
        spread = np.abs(week - base).mean(axis=(0, 2))[:, None]
        base, scale = newest, spread + (np.median(spread[:fitted]) or least_scale)
        columns += _changes(history, days, scale)
    columns = _inputs(history, days, base, scale) + columns
    inputs = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))
    targets = ((history.hourly[past] - base[:fitted]) / scale[:fitted]).ravel()
    limits = np.quantile(targets, [SPIKE_SHARE, 1 - SPIKE_SHARE])
    trees = HistGradientBoostingRegressor(
        max_iter=200 if by_change else 150,
        learning_rate=0.08 if by_change else 0.06,
        max_leaf_nodes=20,
        min_samples_leaf=60,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        random_state=0,
    ).fit(inputs[: 24 * fitted], np.arcsinh(targets) if by_change else targets.clip(*limits))
    predicted = trees.predict(inputs[24 * fitted :]).reshape(-1, 24)
    return base[fitted:] + scale[fitted:] * (np.sinh(predicted) if by_change else predicted)


def _inputs(history: History, days: Ints, base: Floats, scale: Floats) -> list[Floats]:
    """Tables of day x hour: past prices as (price - `base`) / `scale`, and the calendar."""
    week, weekdays = history.latest(days, 7), history.same_weekdays(days, 4)
    month = history.latest(days, 28).mean(axis=0)
    newest, week_older = _newest_hours(history, days), _newest_hours(history, days - 7)

    prices = [newest, *(history.earlier(days, lag) for lag in (2, 3, 6, 7, 14)), month]
    prices += [summary(week, axis=0) for summary in (np.mean, np.median, np.min, np.max)]
    prices += [weekdays.mean(axis=0), np.median(weekdays, axis=0)]
    prices += [_mean(history.earlier(days, lag)) for lag in (2, 7)]
    changes = [weekdays.mean(axis=0) - month]
    for hours in (slice(0, 7), slice(7, 12)):  # the night, and the morning before the deadline
        prices.append(_mean(newest[:, hours]))
        changes.append(_mean((newest - week_older)[:, hours]))

    columns = [(price - base) / scale for price in prices] + [step / scale for step in changes]
    columns += [np.arange(24.0), history.weekday(days)[:, None].astype(float)]
    return columns + list(history.calendar(days).T[:, :, None])


def _changes(history: History, days: Ints, scale: Floats) -> list[Floats]:
    """How the last known hour stands to the others, and how each predictor has moved since."""
    newest, hour = _newest_hours(history, days), [(history.known_hours - 1) % 24]
    last, day_older = newest[:, hour], _newest_hours(history, days - 1)[:, hour]
    steps = [last - newest, last - day_older, _mean(newest) - newest]
    columns = [step / scale for step in (*steps, newest.min(axis=1, keepdims=True) - newest)]
    for table in history.predictors:
        today, usual = table[days], history.latest(days, 7, table).mean(axis=0)
        change = today - np.where(
            np.arange(24) < history.known_hours, table[days - 1], table[days - 2]
        )
        columns += [today, change, today - usual, today - table[days - 7]]
        columns += [today - _mean(today), _mean(change), _mean(today - usual)]
    return columns


def _newest_hours(history: History, days: Ints) -> Floats:
    """The latest known price of each hour of the day."""
    known = np.arange(24) < history.known_hours
    return np.where(known, history.earlier(days, 1), history.earlier(days, 2))


def _mean(prices: Floats) -> Floats:
    return prices.mean(axis=1, keepdims=True)
