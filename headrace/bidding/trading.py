"""Bids of bare quantities, day by day: plan on the forecasts, and deliver with the real wind."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.bidding.planning import DELIVERY_MARKUP, Day, Outlook, Planner
from headrace.horizon.windows.window import Solution, Targets

logger = logging.getLogger(__name__)

_TOLERANCE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Trades:
    """A period of bids as they were accepted and delivered, a row a step.

    Attributes
    ----------
    bid_mw
        Positive when the plant sells.
    offered_mw
        The priced reserves that were sold, a column for each of `Planner.offers`.
    planned_revenue
        What each bid expected to earn, from energy and reserves.
    x
        The solution as delivered.
    measures
        Of the solver, a row for each day.
    """

    bid_mw: Floats
    offered_mw: Floats
    planned_revenue: Floats
    x: Floats
    measures: pd.DataFrame


class Ledger:
    """Gathers `Trades` day by day."""

    def __init__(self, planner: Planner) -> None:
        planner.restart()
        self._planner, steps = planner, planner.program.steps
        self._bid_mw, self._planned = np.zeros((2, steps))
        self._offered_mw = np.zeros((steps, len(planner.offers)))
        self._measures: list[dict[str, object]] = []

    def add(
        self, day: Day, bid_mw: Floats, offered_mw: Floats, planned: Floats, delivery: Solution
    ) -> None:
        """`planned` is what the energy was expected to earn, per hour."""
        planner = self._planner
        prices = day.reserve_prices[: day.length, planner.product_of_offer]
        self._planned[day.steps] = (planned + (offered_mw * prices).sum(axis=1)) * planner.step_h
        self._bid_mw[day.steps], self._offered_mw[day.steps] = bid_mw, offered_mw
        self._measures.append({**delivery.measures, "status": delivery.status})
        days = len(planner.market.day_edges) - 1
        logger.debug("daily bids", extra={"progress": (len(self._measures), days)})

    def trades(self) -> Trades:
        x, measures = self._planner.stepper.plan.x, pd.DataFrame(self._measures)
        return Trades(self._bid_mw, self._offered_mw, self._planned, x, measures)


def trade_quantities(
    planner: Planner, outlook: Outlook, valued: Callable[[Day], Day] | None = None
) -> Trades:
    """Bid each day's best plan on the forecasts, as quantities that are accepted at any price.

    Parameters
    ----------
    valued
        Gives each day a value of the water left, in place of the study's own.
    """
    ledger = Ledger(planner)
    for number in range(len(planner.market.day_edges) - 1):
        day = planner.day(number, outlook)
        day = day if valued is None else valued(day)
        window = planner.window(day)
        solution = planner.solve(window, "bid")
        plan = solution.x[: day.length]
        bid_mw, offered_mw = -plan[:, planner.bought], plan[:, planner.offers]
        if outlook.wind_mw is not None:
            solution = _deliver(planner, day, solution)
        planner.stepper.keep(window, solution)
        ledger.add(day, bid_mw, offered_mw, bid_mw * day.prices[: day.length], solution)
    return ledger.trades()


def _deliver(planner: Planner, day: Day, plan: Solution) -> Solution:
    """The wind's error goes to the grid. The plant leaves its plan only where that is full."""
    x, keep = plan.x[: day.length], day.length
    planned = x[:, planner.farms]
    offered = planner.market.wind.offered_mw(planned, day.prices[:keep], day.steps)
    wanted = x[:, planner.bought] - (offered - planned).sum(axis=1)
    bought = wanted.clip(*planner.bought_limits_mw[:, day.steps])
    if planner.has_wind_at_market and np.abs(bought - wanted).max() < _TOLERANCE_MW:
        x[:, planner.farms], x[:, planner.bought] = offered, bought
        return plan
    window = planner.window(day)
    planner.set_wind(window, offered)
    width = np.tile([-np.inf, np.inf], (keep, 1))
    price = np.full(width.shape, DELIVERY_MARKUP * planner.top_price(day) * planner.step_h)
    trade = Targets(np.arange(keep), np.full(keep, planner.bought), bought, width, price)
    planner.commit(window, day, trade, x[:, planner.offers])
    return planner.solve(window, "delivery")
