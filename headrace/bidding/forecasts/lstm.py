"""Ercan's (2020) forecast: one small LSTM for each hour of the day, all trained together."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from headrace.bidding.forecasts.cache import kept
from headrace.bidding.forecasts.history import Floats, History, Ints
from headrace.errors import InputError
from headrace.study.bidding import Lstm

WINDOW_HOURS = 48
LAGS_HOURS = (0, 23, 24, 168)
FIRST_USABLE_DAY = 10  # the oldest input of a bid lies 168 + 48 hours before its deadline
SPIKE_SHARE = 0.002  # this share of the targets, at either end, is clipped


def require_framework() -> None:
    if find_spec("jax") is None:
        raise InputError("bidding.forecast: `lstm` needs JAX. Install it with `pip install jax`.")


def forecast(
    history: History, days: Ints, first_bid: int, settings: Lstm, cache_dir: Path | None = None
) -> Floats:
    """Hourly prices of `days`, from networks trained on what the bid for `first_bid` knew."""
    require_framework()
    from headrace.bidding.forecasts import lstm_network  # JAX is optional, and slow to load

    training_days = np.arange(FIRST_USABLE_DAY, first_bid - history.lag_days + 1)
    relative = settings.scaling == "relative"
    windows, level = _levelled(input_windows(history, training_days), relative)
    targets = history.hourly[training_days] - level
    low, high = np.quantile(targets, [SPIKE_SHARE, 1 - SPIKE_SHARE] if relative else [0, 1])
    span = high - low or 1.0

    def scaled(prices: Floats) -> Floats:
        shares = (prices - low) / span
        return shares.clip(0, 1) if relative else shares

    data = [scaled(windows), scaled(targets)]
    weights = kept(
        cache_dir,
        "lstm",
        settings.model_dump(),
        data,
        lambda: lstm_network.train(data[0], data[1], settings),
    )
    windows, level = _levelled(input_windows(history, days), relative)
    return level + low + span * lstm_network.predict(weights, scaled(windows))


def _levelled(windows: Floats, relative: bool) -> tuple[Floats, Floats]:
    """The inputs less each day's level, and that level."""
    level = np.median(windows, axis=(1, 2))[:, None] * relative
    return windows - level[:, :, None], level


def input_windows(history: History, days: Ints) -> Floats:
    """For each day, the 48 hours before its deadline at each lag: day x hour x lag."""
    deadlines = (days - 1) * 24 + history.known_hours
    hours = deadlines[:, None] + np.arange(-WINDOW_HOURS, 0)
    return history.hourly.ravel()[hours[:, :, None] - np.array(LAGS_HOURS)]
