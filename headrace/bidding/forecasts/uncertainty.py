"""Quantiles and scenarios of prices, from the errors that a forecast has lately made."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from headrace.bidding.forecasts.history import DAY, Floats, History, Ints, at_steps
from headrace.timeline import Timeline

ERROR_DAYS = 56
QUANTILES_PERCENT = (5, 10, 25, 50, 75, 90, 95)
QUANTILE_COLUMNS = [f"price_q{percent:02}" for percent in QUANTILES_PERCENT]
_FEWEST_ERRORS = 19  # below that, the 5 % quantile lies outside the sample
_SPREAD_DAYS = 14


@dataclass(frozen=True, eq=False)
class PastErrors:
    """Real less forecast prices. A bid draws only on those that were known at its deadline.

    An error e of day j is carried to day d as e sqrt(s_d / s_j), where s is the mean absolute
    deviation of the prices in the fortnight before the bid: calm weeks have smaller errors.

    Attributes
    ----------
    values
        Day of the bid x lead x slot; NaN where there was no forecast.
    scale
        The root of s, for each day.
    """

    history: History
    values: Floats
    scale: Floats

    @classmethod
    def of(cls, forecast: Floats, history: History) -> "PastErrors":
        """From a `forecast` of lead x day x slot, with a row for each day of `history`."""
        leads, days, slots = forecast.shape
        real = np.vstack([history.values, np.full((leads, slots), np.nan)])
        errors = real[np.arange(days)[:, None] + np.arange(leads)] - forecast.swapaxes(0, 1)
        known = (history.known(day, _SPREAD_DAYS) for day in range(days))
        spread = np.array([np.abs(p - p.mean()).mean() if p.size else 0.0 for p in known])
        return cls(history, errors, np.sqrt(spread))

    def latest(self, day: int, count: int, leads: int = 1) -> Floats:
        """Up to `count` errors for the bid of `day`, the oldest first: error x lead x slot."""
        stop = max(day - self.history.lag_days - leads + 2, 0)
        rows = np.arange(max(stop - count, 0), stop)
        rows = rows[~np.isnan(self.values[rows, :leads]).any(axis=(1, 2))]
        then = self.scale[rows]
        ratio = np.divide(self.scale[day], then, out=np.ones(len(rows)), where=then > 0)
        return self.values[rows, :leads] * ratio.clip(0.5, 2)[:, None, None]

    def scenarios(self, expected: Floats, plan: Timeline, count: int) -> Floats:
        """Equally likely prices over the steps of one `plan`: scenario x step.

        Each is `expected` plus one past bid's errors, so hours move together as they really do.
        Their mean is `expected`, and with no past errors that is the only scenario.
        """
        first, last = self.history.day_of(plan.starts[[0, -1]])
        errors = self.latest(first, count, last - first + 1)
        if not len(errors):
            return expected[None]
        first_day = self.history.first_day + first * DAY
        return expected + at_steps(errors - errors.mean(axis=0), plan, first_day)

    def quantiles(self, forecast: Floats, timeline: Timeline, day_edges: Ints) -> pd.DataFrame:
        """`QUANTILE_COLUMNS` for each step; NaN while too few errors are known."""
        table = np.full((len(timeline), len(QUANTILES_PERCENT)), np.nan)
        for start, stop in pairwise(day_edges):
            steps = Timeline(timeline.edges[start : stop + 1])
            day = self.history.day_of(steps.starts[:1])[0]
            if len(errors := self.latest(day, ERROR_DAYS)) >= _FEWEST_ERRORS:
                by_step = at_steps(errors, steps, self.history.first_day + day * DAY)
                # By Weibull's rule, k / (n + 1) of new errors lie below the k-th of n old ones.
                found = np.percentile(by_step, QUANTILES_PERCENT, axis=0, method="weibull")
                table[start:stop] = forecast[start:stop, None] + found.T
        return pd.DataFrame(table, columns=QUANTILE_COLUMNS)


def calibration(prices: pd.DataFrame) -> pd.DataFrame:
    """For each quantile, the share of real prices below it and its mean pinball loss.

    The loss of quantile q at level t is max(t (p - q), (t - 1) (p - q)). A price equal to the
    quantile counts as half below it.
    """
    known = prices.dropna(subset=QUANTILE_COLUMNS)
    level = np.array(QUANTILES_PERCENT) / 100
    above = known[QUANTILE_COLUMNS].rsub(known["price"], axis=0).round(9)
    columns = {
        "quantile": level,
        "share_below": ((1 - np.sign(above)) / 2).mean().to_numpy(),
        "pinball_loss": np.maximum(above * level, above * (level - 1)).mean().to_numpy(),
    }
    return pd.DataFrame(columns)
