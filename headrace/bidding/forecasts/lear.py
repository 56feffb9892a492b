"""LEAR (Lago, Marcjasz, De Schutter and Weron, 2021): a lasso for each hour of the day."""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

from headrace.bidding.forecasts.history import Floats, History, Ints
from headrace.study.bidding import Lear

FIRST_USABLE_DAY = 8
PENALTIES = np.geomspace(1, 0.01, 14)  # as shares of the least penalty that drops every input
MAD_TO_DEVIATION = 1.4826


def forecast(history: History, days: Ints, settings: Lear, *, adaptive: bool = False) -> Floats:
    """Forecast the hourly prices of `days`, as a table of day x hour.

    Each hour's lasso minimises |y - X b|² / 2n + penalty |b|, where prices are scaled as
    asinh((p - median) / (1.4826 MAD)).

    Parameters
    ----------
    days
        Consecutive rows of `history`.
    adaptive
        Measure prices from the past week's median, so as to follow a change of level at once. This
        form adds mean profiles as inputs, and forecasts the mean, on which revenue depends,
        instead of the median.
    """
    fits = refits(history, days, settings.history_days, settings.refit_days)
    return np.vstack([_fit_and_forecast(history, past, ahead, adaptive) for past, ahead in fits])


def refits(
    history: History, days: Ints, history_days: int, refit_days: int
) -> Iterator[tuple[Ints, Ints]]:
    """For each fit, the days to learn from and the days to forecast."""
    for first in range(0, len(days), refit_days):
        ahead = days[first : first + refit_days]
        stop = ahead[0] - history.lag_days + 1
        yield np.arange(max(FIRST_USABLE_DAY, stop - history_days), stop), ahead


def _fit_and_forecast(history: History, past: Ints, ahead: Ints, adaptive: bool) -> Floats:
    days, fitted = np.concatenate([past, ahead]), len(past)
    targets = history.hourly[past]
    median = np.median(targets)
    scale = MAD_TO_DEVIATION * np.median(np.abs(targets - median)) or targets.std() or 1.0
    prices = [history.earlier(days, 1)[:, : history.known_hours]]
    prices += [history.earlier(days, lag) for lag in (2, 3, 7)]
    level = np.full((len(days), 1), median)
    if adaptive:
        week = history.latest(days, 7)
        level = np.median(week, axis=(0, 2))[:, None]
        prices += [week.mean(axis=0), history.same_weekdays(days, 4).mean(axis=0)]

    weekdays = np.eye(7)[history.weekday(days)]
    scaled = np.arcsinh((np.hstack(prices) - level) / scale)
    others = _predictors(history, days, fitted, adaptive)
    inputs = np.hstack([scaled, weekdays, history.calendar(days), *others])
    wanted = np.arcsinh((targets - level[:fitted]) / scale)
    slopes, intercepts = _lassos(inputs[:fitted], wanted)
    estimates = inputs @ slopes + intercepts
    errors = wanted - estimates[:fitted] if adaptive else np.zeros((1, 24))
    return level[fitted:] + scale * np.sinh(estimates[fitted:, None] + errors).mean(axis=1)


def _predictors(history: History, days: Ints, fitted: int, adaptive: bool) -> Iterator[Floats]:
    """Each predictor on the day of delivery, on the last whole day known, and a week before."""
    for table in history.predictors:
        past = table[days[:fitted]]
        week = history.latest(days, 7, table).mean(axis=(0, 2))[:, None]
        level = week if adaptive else np.median(past)
        for lag in (0, history.lag_days, 7):
            yield np.arcsinh((table[days - lag] - level) / (past.std() or 1.0))


def _lassos(inputs: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Slopes and intercepts of one lasso for each column of `targets`."""
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0)
    spread[spread < 1e-9] = np.inf
    standard = np.asfortranarray((inputs - centre) / spread)
    gram = np.ascontiguousarray(standard.T @ standard)
    slopes = np.column_stack([_lasso(standard, gram, y - y.mean()) for y in targets.T])
    slopes /= spread[:, None]
    return slopes, targets.mean(axis=0) - centre @ slopes


def _lasso(inputs: Floats, gram: Floats, target: Floats) -> Floats:
    """The penalty is chosen by Akaike's criterion, corrected for a short history."""
    samples, products = len(target), inputs.T @ target
    greatest = np.abs(products).max() / samples
    if greatest < 1e-9:
        return np.zeros(len(gram))
    with warnings.catch_warnings():
        # With fewer days than inputs the weakest penalties converge slowly; they are not chosen.
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, path, _ = lasso_path(
            inputs,
            target,
            alphas=greatest * PENALTIES,
            precompute=gram,
            Xy=products,
            check_input=False,
            tol=1e-3,
        )
    mean_square = ((target[:, None] - inputs @ path) ** 2).mean(axis=0)
    used = np.count_nonzero(path, axis=0)
    criterion = np.log(mean_square) + 2 * used / np.maximum(samples - used - 1, 1e-9)
    return path[:, criterion.argmin()]
