"""A day's bid in the market's terms, and what the auction makes of it. Sales are positive."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.study.bidding import MarketRules

_USUAL_MIN_PRICE = -500.0  # labels a curve's first point where the market has no limit
_ROUNDING = 1e-4  # of a tick: a solver's noise must not cost a whole one


@dataclass(frozen=True, eq=False)
class Curve:
    """A rising step curve: `quantities_mw[k]` is traded from `limits[k - 1]` up to `limits[k]`."""

    limits: Floats
    quantities_mw: Floats

    def at(self, price: Floats | float) -> Floats:
        return self.quantities_mw[np.searchsorted(self.limits, price, side="right")]

    def simplified(self) -> "Curve":
        """Without the limits at which nothing changes."""
        rises = np.diff(self.quantities_mw) > 0
        return Curve(self.limits[rises], self.quantities_mw[np.append(True, rises)])


@dataclass(frozen=True, eq=False)
class Blocks:
    """An exclusive group: each block is sold whole or not at all, and at most one of them.

    Attributes
    ----------
    limits
        The least mean price of each block, weighted by its energy.
    quantities_mw
        Block x step.
    """

    limits: Floats
    quantities_mw: Floats

    def accepted(self, prices: Floats) -> int:
        """The block that gains most over its limit, or -1 if none reaches it."""
        gains = self.quantities_mw @ prices - self.limits * self.quantities_mw.sum(axis=1)
        return int(gains.argmax()) if len(gains) and gains.max() >= 0 else -1

    def sold_mw(self, prices: Floats) -> Floats:
        block = self.accepted(prices)
        return np.zeros(len(prices)) if block < 0 else self.quantities_mw[block]


@dataclass(frozen=True, eq=False)
class Bid:
    """All that is sent in for one day. `reserves_mw` is step x offer."""

    curves: list[Curve]
    blocks: Blocks
    reserves_mw: Floats

    def cleared_mw(self, prices: Floats) -> Floats:
        """The net sale in each step at these prices, which the bid does not move."""
        by_curves = [curve.at(price) for curve, price in zip(self.curves, prices, strict=True)]
        return np.array(by_curves) + self.blocks.sold_mw(prices)

    def curve_table(self, starts: pd.DatetimeIndex, rules: MarketRules) -> pd.DataFrame:
        """A row a point: from its `price` up to the next point's, `quantity_mw` is traded."""
        prices = [np.append(_first_price(curve, rules), curve.limits) for curve in self.curves]
        columns = {
            "time": starts.repeat([len(each) for each in prices]),
            "point": np.concatenate([np.arange(len(each)) + 1 for each in prices]),
            "price": np.concatenate(prices),
            "quantity_mw": np.concatenate([curve.quantities_mw for curve in self.curves]),
        }
        return pd.DataFrame(columns)

    def block_table(self, starts: pd.DatetimeIndex) -> pd.DataFrame:
        """A row for each step of each block."""
        block, step = np.nonzero(self.blocks.quantities_mw)
        columns = {
            "time": starts[step],
            "block": block + 1,
            "price": self.blocks.limits[block],
            "quantity_mw": self.blocks.quantities_mw[block, step],
        }
        return pd.DataFrame(columns)


def price_ticks(prices: Floats, rules: MarketRules) -> Floats:
    """Rounded up, so that nothing is sold below its cost."""
    return (np.ceil(prices / rules.price_tick - _ROUNDING) * rules.price_tick).round(9) + 0.0


def quantity_ticks(quantities_mw: Floats, rules: MarketRules) -> Floats:
    """Rounded towards zero, so that the plant can deliver them."""
    ticks = np.floor(np.abs(quantities_mw) / rules.quantity_tick_mw + _ROUNDING)
    return (np.sign(quantities_mw) * ticks * rules.quantity_tick_mw).round(9) + 0.0


def allowed_limits(prices: Floats, rules: MarketRules) -> Floats:
    """Those of `prices` at which a curve may step, on the market's ticks and rising."""
    limits = np.unique(price_ticks(prices, rules))
    lowest, highest = rules.price_range
    return limits[(limits > lowest) & (limits <= highest)]


def _first_price(curve: Curve, rules: MarketRules) -> float:
    if rules.min_price is not None:
        return rules.min_price
    lowest = (curve.limits - rules.price_tick).min(initial=_USUAL_MIN_PRICE)
    return float(price_ticks(lowest, rules))
