"""A dispatch whose prices and levels are smooth in its offers, so that a fit has gradients.

It is the least-cost problem of zones, borders and stores on a sample of the hours. Each variable
x = lower + width s, with 0 < s < 1, has a marginal cost that rises in a straight line, and a
logarithmic barrier rounds off its two corners:

    cost + rise s - softness / s + softness / (1 - s) = what a unit of x earns.

Newton's method solves this, together with each zone's power balance and each store's water
balance. The same linear system then gives the derivatives by any parameter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from headrace.arrays import Floats

_MOST_ITERATIONS = 80
_TOLERANCE = 2e-3  # of a variable's width
_TO_BOUNDARY = 0.9


@dataclass(frozen=True, eq=False)
class Variables:
    """Variables with a range and a marginal cost, as arrays of one shape.

    Attributes
    ----------
    lower, width
        The range, in MW for a flow and in MWh for a level.
    cost, rise
        The marginal cost at the lower end, and how much higher it is at the upper end.
    """

    lower: Floats
    width: Floats
    cost: Floats
    rise: Floats


@dataclass(frozen=True, eq=False)
class Balances:
    """What the variables must meet. Time is in blocks, each with the same number of samples.

    Attributes
    ----------
    feeds
        Flows by zones: the MW that a MW of each flow gives each zone.
    releases
        Flows by stores: the stored MW that it takes from each store.
    load_mw
        Blocks by samples by zones.
    inflow_mwh
        Blocks by stores. The first block's includes the level at the start.
    sample_hours
        The time that one sample stands for.
    flow_softness, level_softness
        The barrier's weight for each flow and each store, in money a MWh.
    """

    feeds: Floats
    releases: Floats
    load_mw: Floats
    inflow_mwh: Floats
    sample_hours: float
    flow_softness: Floats
    level_softness: Floats


class _Barrier:
    """Where some variables stand within their ranges, with the multipliers of the two ends."""

    def __init__(self, shape: tuple[int, ...], softness: Floats) -> None:
        self.softness = softness
        self.share = np.full(shape, 0.5)
        self.at_lower, self.at_upper = (np.full(shape, 200 * softness) for _ in range(2))

    def values(self, given: Variables) -> Floats:
        return given.lower + given.width * self.share

    def linearise(self, given: Variables, earnings: Floats, blur: float) -> tuple[Floats, Floats]:
        """Newton's step at unchanged earnings, and its slope in the earnings, in the unit of x."""
        share, rest, softness = self.share, 1 - self.share, blur * self.softness
        self._push_up, self._push_down = softness / share, softness / rest
        self._lower_slope, self._upper_slope = self.at_lower / share, self.at_upper / rest
        self._slope = 1 / (given.rise + self._lower_slope + self._upper_slope)
        self._excess = earnings - given.cost - given.rise * share + self._push_up - self._push_down
        slope = given.width * self._slope
        return slope * self._excess, slope

    def advance(self, more_earnings: Floats) -> float:
        """Take the step, but stay inside the range. Returns its largest share of a width."""
        step = self._slope * (self._excess + more_earnings)
        lower = self._push_up - self._lower_slope * step
        upper = self._push_down + self._upper_slope * step
        self.share += step.clip(-_TO_BOUNDARY * self.share, _TO_BOUNDARY * (1 - self.share))
        self.share = self.share.clip(1e-9, 1 - 1e-9)
        self.at_lower = np.maximum(lower, (1 - _TO_BOUNDARY) * self.at_lower)
        self.at_upper = np.maximum(upper, (1 - _TO_BOUNDARY) * self.at_upper)
        return float(np.abs(step).max(initial=0.0))

    def response(self, given: Variables, changed: Variables) -> Floats:
        """How x would move under slightly changed variables, at unchanged earnings."""
        dearer = changed.cost - given.cost + (changed.rise - given.rise) * self.share
        return self.values(changed) - self.values(given) - given.width * self._slope * dearer


class SmoothDispatch:
    """The solution for the latest given. Each solve starts from the one before.

    Attributes
    ----------
    price
        Blocks by samples by zones.
    water_value
        Blocks by stores.
    """

    def __init__(self, balances: Balances) -> None:
        self.balances = balances
        blocks, samples, _ = balances.load_mw.shape
        self.flows = _Barrier((blocks, samples, len(balances.feeds)), balances.flow_softness)
        self.levels = _Barrier(balances.inflow_mwh.shape, balances.level_softness)
        self.price = np.zeros(balances.load_mw.shape)
        self.water_value = np.zeros(balances.inflow_mwh.shape)
        self._is_cold = True

    def solve(self, flows: Variables, levels: Variables) -> bool:
        """Whether Newton's method settled. Flows are by block and sample, levels by block."""
        given = self.balances
        blur = 100.0 if self._is_cold else 1.0  # a wide barrier first, narrowed step by step
        for _ in range(_MOST_ITERATIONS):
            earned, kept = self._earnings(self.price, self.water_value)
            flow_step, self._flow_slope = self.flows.linearise(flows, earned, blur)
            level_step, self._level_slope = self.levels.linearise(levels, kept, blur)
            self._factorise()
            mw, mwh = self.flows.values(flows) + flow_step, self.levels.values(levels) + level_step
            surplus_mw = mw @ given.feeds - given.load_mw
            used_mwh = self._water_used((mw @ given.releases).sum(axis=1), mwh) - given.inflow_mwh
            price, value = (
                step[..., 0] for step in self._rebalance(surplus_mw[..., None], used_mwh[..., None])
            )
            self.price += price
            self.water_value += value
            earned, kept = self._earnings(price, value)
            moved = max(self.flows.advance(earned), self.levels.advance(kept))
            if blur == 1 and moved < _TOLERANCE:
                self._is_cold = False
                return True
            blur = max(blur * 0.6, 1.0)
        return False

    def derivatives(
        self, fed_mw: Floats, released_mw: Floats, level_mwh: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """How the solution answers the direct effects of some parameters, which are the last axis.

        Parameters
        ----------
        fed_mw
            The change in what each zone is fed, by blocks and samples, at unchanged prices.
        released_mw
            The same for each store's release, summed over a block's samples.
        level_mwh
            The same for each store's level.

        Returns
        -------
        The changes of the prices, the water values and the levels.
        """
        price, value = self._rebalance(fed_mw, self._water_used(released_mw, level_mwh))
        kept = np.diff(value, axis=0, append=0.0)
        return price, value, level_mwh + self._level_slope[..., None] * kept

    def flow_change(self, flow: int, price: Floats, value: Floats) -> Floats:
        """What the changes that `derivatives` gives add to one flow."""
        earned = self.balances.feeds[flow] @ price - (self.balances.releases[flow] @ value)[:, None]
        return np.asarray(self._flow_slope[..., flow, None] * earned)

    def _earnings(self, price: Floats, value: Floats) -> tuple[Floats, Floats]:
        """What a MWh of each flow earns, and what a MWh gains by being kept for a block."""
        given = self.balances
        earned = price @ given.feeds.T - (value @ given.releases.T)[:, None]
        return earned, np.diff(value, axis=0, append=0.0)

    def _water_used(self, released_mw: Floats, level_mwh: Floats) -> Floats:
        return self.balances.sample_hours * released_mw + np.diff(level_mwh, axis=0, prepend=0.0)

    def _factorise(self) -> None:
        """Eliminate each sample's prices, which leaves a banded system in the water values."""
        given, slope = self.balances, self._flow_slope
        zones, (blocks, stores) = given.feeds.shape[1], given.inflow_mwh.shape
        by_price = _weighted_products(slope, given.feeds, given.feeds)
        self._inverse = np.linalg.inv(by_price + 1e-9 * np.eye(zones))
        self._coupling = _weighted_products(slope, given.feeds, given.releases)
        self._passed_on = self._inverse @ self._coupling
        own = _weighted_products(slope.sum(axis=1), given.releases, given.releases)
        own -= (self._coupling.swapaxes(2, 3) @ self._passed_on).sum(axis=1)
        bands = np.zeros((stores + 1, blocks, stores))
        for below in range(stores):
            bands[below, :, : stores - below] = given.sample_hours * own.diagonal(-below, 1, 2)
        bands[0] += self._level_slope + 1e-9
        bands[0, 1:] += self._level_slope[:-1]
        bands[stores, :-1] -= self._level_slope[:-1]
        self._bands = bands.reshape(stores + 1, -1)

    def _rebalance(self, surplus_mw: Floats, used_mwh: Floats) -> tuple[Floats, Floats]:
        """The changes of price and water value that undo a surplus of power and a use of water."""
        price = -(self._inverse @ surplus_mw)
        released_mw = (self._coupling.swapaxes(2, 3) @ price).sum(axis=1)
        value = used_mwh + self.balances.sample_hours * released_mw
        if value.size:
            flat = value.reshape(-1, value.shape[-1])
            value = linalg.solveh_banded(self._bands, flat, lower=True).reshape(value.shape)
        return price + self._passed_on @ value[:, None], value


def _weighted_products(weights: Floats, first: Floats, second: Floats) -> Floats:
    """first' diag(weights) second, for each row of weights."""
    pairs = sparse.csr_array((first[:, :, None] * second[:, None, :]).reshape(len(first), -1))
    products = weights.reshape(-1, len(first)) @ pairs
    return np.asarray(products).reshape(*weights.shape[:-1], first.shape[1], second.shape[1])
