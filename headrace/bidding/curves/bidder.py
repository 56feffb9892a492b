"""Curves day by day: bid over scenarios, clear at the real prices, and deliver."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from headrace.arrays import Floats
from headrace.bidding.curves.auction import Bid
from headrace.bidding.curves.blocks import CommittedUnits, block_bids
from headrace.bidding.curves.marginal_cost import marginal_cost_curves
from headrace.bidding.curves.two_stage import Scenarios, best_curves, side_by_side
from headrace.bidding.curves.water_values import WaterValues
from headrace.bidding.forecasts.history import wall_clock
from headrace.bidding.forecasts.uncertainty import PastErrors
from headrace.bidding.planning import DELIVERY_MARKUP, Day, Outlook, Planner
from headrace.bidding.trading import Ledger, Trades
from headrace.horizon.windows.window import Solution, Targets, Window
from headrace.solver import InfeasibleError, new_solver
from headrace.study.bidding import Bidding
from headrace.timeline import Timeline

# A bid takes imbalance to cost at least this share of the price, since it is meant to be delivered.
LEAST_IMBALANCE_SHARE = 0.2
_SPIKE_MARKUP = 20  # in a plan's top prices: how far the curves reach
_WRONG_WAY_MARKUP = 2  # on trading more than was cleared, or the other way, over trading less


@dataclass(frozen=True, eq=False)
class Submitted:
    """A day's bid, with what it expected. `scenarios` is scenario x step of the day."""

    day: Day
    bid: Bid
    scenarios: Floats


class CurveBidder:
    """Bids curves for one plant.

    Parameters
    ----------
    errors
        Of the price forecast; None if it is perfect.
    water_values
        None if the study gives its own value of the water left.
    """

    def __init__(
        self,
        planner: Planner,
        settings: Bidding,
        outlook: Outlook,
        errors: PastErrors | None,
        water_values: WaterValues | None,
    ) -> None:
        self._planner, self._settings, self._outlook = planner, settings, outlook
        self._errors, self._water_values = errors, water_values
        self._units = CommittedUnits.of(planner.program)
        self._plan_solver, self._step_solver = (new_solver(planner.solver_settings) for _ in "12")

    def trade(self) -> tuple[Trades, list[Submitted]]:
        """Bid and deliver every day of the period."""
        planner, market = self._planner, self._planner.market
        ledger, days, bids = Ledger(planner), len(market.day_edges) - 1, [self.bid(0)]
        knows_the_day = self._settings.deadline_hour == 24 or self._errors is None
        for number in range(days):
            today, is_last = bids[number], number + 1 == days
            real = market.prices.real[today.day.steps]
            if not (knows_the_day or is_last):  # the next bid is due before this day is over
                self._deliver(today, *self._seen_at_the_deadline(today))
                bids.append(self.bid(number + 1))
            delivery = self._deliver(today, real, market.wind.real_mw[today.day.steps])
            if knows_the_day and not is_last:
                bids.append(self.bid(number + 1))
            planned = np.mean([today.bid.cleared_mw(p) * p for p in today.scenarios], axis=0)
            ledger.add(
                today.day, today.bid.cleared_mw(real), today.bid.reserves_mw, planned, delivery
            )
        return ledger.trades(), bids

    def bid(self, number: int) -> Submitted:
        """The bid for a day of the period, from the levels that the days before have left."""
        planner, rules = self._planner, self._settings.market
        day = planner.day(number, self._outlook)
        prices = day.prices[None]
        if self._errors is not None:
            plan = Timeline(planner.market.timeline.edges[day.steps.start : day.stop + 1])
            prices = self._errors.scenarios(day.prices, plan, self._settings.price_scenarios)
            prices = prices.clip(*rules.price_range)
        if self._water_values is not None:
            day = self._water_values.valued(day, prices)
        try:
            return Submitted(day, self._optimised(day, prices), prices[:, : day.length])
        except InfeasibleError:
            planner.solve(planner.window(day), "bid")  # which says why
            raise

    def _optimised(self, day: Day, prices: Floats) -> Bid:
        planner, rules, today = self._planner, self._settings.market, prices[:, : day.length]
        window = planner.linearised(replace(planner.window(day), solver=self._plan_solver))
        top = _SPIKE_MARKUP * planner.top_price(day)
        blocks, statuses = block_bids(window, self._units, planner.bought, today, top, rules)
        units = self._units.status[: statuses.shape[2]]  # none, where blocks are not allowed
        window.data.lower[:, units] = window.data.upper[:, units] = statuses[-1]

        extremes = np.tile(day.prices, (2, 1))
        extremes[:, : day.length] = np.clip([[-top], [top]], *rules.price_range)
        prices = np.vstack([prices, extremes])
        one, today = window.linear_program(), prices[:, : day.length]
        lp, width = side_by_side(one, len(prices)), len(planner.program.columns)
        first = np.add.outer(
            np.arange(len(prices)) * len(one.cost), np.arange(window.steps) * width
        )
        lp.cost[first + planner.bought] += (prices - day.prices) * planner.step_h
        status = first[..., None] + units
        lp.lower[status] = lp.upper[status] = statuses[[blocks.accepted(p) for p in today]]
        first = first[:, : day.length]
        if day.wind_mw is not None:
            wind, farms = planner.market.wind, first[..., None] + planner.farms
            lp.upper[farms[:-2]] = wind.scenarios(day.steps, len(prices) - 2, self._lag_steps(day))
            lp.lower[farms] = lp.upper[farms] * ~wind.curtailable
        scenarios = Scenarios(
            lp,
            today,
            bought=first + planner.bought,
            reserves=first[..., None] + planner.offers,
            sold_mw=np.array([blocks.sold_mw(p) for p in today]),
            imbalance_costs=self._imbalance_costs(day, today),
        )
        if len(planner.offers):  # they are sold beforehand, and do not follow the price
            held = window.solve(relax=True).x[: day.length, planner.offers]
            window.data.lower[: day.length, planner.offers] = held
            window.data.upper[: day.length, planner.offers] = held
        marginal = marginal_cost_curves(window, planner.bought, top, self._step_solver)
        solver = new_solver(planner.solver_settings)
        curves, reserves_mw = best_curves(scenarios, marginal, rules, solver)
        return Bid(curves, blocks, reserves_mw)

    def _lag_steps(self, day: Day) -> int:
        """From the end of the last whole day that is known, to the start of `day`."""
        return (
            0
            if self._settings.deadline_hour == 24
            else day.length + round(1 / self._planner.step_h)
        )

    def _imbalance_costs(self, day: Day, prices: Floats) -> tuple[Floats, Floats]:
        """Of a MW above the bid and below it, from what imbalance has lately cost."""
        market, size = (
            self._planner.market,
            np.maximum(np.abs(prices), 1 + np.abs(day.prices).mean()),
        )
        stop = max(day.steps.start - self._lag_steps(day), 0)
        known = slice(max(stop - 28 * day.length, 0), stop)
        real = market.prices.real[known]
        losses = real - market.surplus_price[known], market.shortfall_price[known] - real
        given = self._settings.imbalance.penalty_pu if self._settings.imbalance else None
        least = max(LEAST_IMBALANCE_SHARE, given or 0.0)
        surplus, shortfall = (max(loss.sum() / (1 + np.abs(real).sum()), least) for loss in losses)
        return surplus * size * self._planner.step_h, shortfall * size * self._planner.step_h

    def _seen_at_the_deadline(self, submitted: Submitted) -> tuple[Floats, Floats]:
        """A day's prices and wind: real up to the next bid's deadline, and then as forecast.

        The later prices move with the error so far, as they do in the scenarios.
        """
        market, day = self._planner.market, submitted.day
        starts = wall_clock(market.timeline.starts[day.steps])
        ends_h = (starts - starts.normalize()) / pd.Timedelta(hours=1) + self._planner.step_h
        known = np.asarray(ends_h <= self._settings.deadline_hour + 1e-9)
        real, expected = market.prices.real[day.steps], day.prices[: day.length]
        errors = submitted.scenarios - expected
        so_far = errors[:, known].sum(axis=1)
        slopes = so_far @ errors / (so_far @ so_far + 1e-9)
        prices = np.where(
            known,
            real,
            expected + slopes.clip(0, 1 / max(known.sum(), 1)) * (real - expected)[known].sum(),
        )
        wind = market.wind
        return prices, np.where(
            known[:, None], wind.real_mw[day.steps], wind.forecast_mw[day.steps]
        )

    def _deliver(self, submitted: Submitted, prices: Floats, wind_mw: Floats) -> Solution:
        """Run as near to what clears at `prices` as the physics allows, and keep that day."""
        planner, steps = self._planner, submitted.day.length
        day = replace(submitted.day, prices=np.append(prices, submitted.day.prices[steps:]))
        window, bought = planner.window(day), -submitted.bid.cleared_mw(prices)
        planner.set_wind(window, wind_mw)
        width = np.column_stack([-bought, np.tile([-np.inf, np.inf], (steps, 1))])
        price = DELIVERY_MARKUP * planner.top_price(day) * planner.step_h
        price = price * np.tile([1, _WRONG_WAY_MARKUP, _WRONG_WAY_MARKUP], (steps, 1))
        trade = Targets(np.arange(steps), np.full(steps, planner.bought), bought, width, price)
        planner.commit(window, day, trade, submitted.bid.reserves_mw)
        solution = planner.solve(window, "delivery")
        if day.wind_mw is not None and planner.has_wind_at_market:
            self._sell_spare_wind(window, solution.x[:steps], prices, wind_mw)
        planner.stepper.keep(window, solution)
        return solution

    def _sell_spare_wind(self, window: Window, x: Floats, prices: Floats, wind_mw: Floats) -> None:
        """Wind that no store could take goes to the grid as a surplus, if the price pays."""
        planner = self._planner
        spare = (wind_mw - x[:, planner.farms]).clip(min=0) * planner.market.wind.runs_at(prices)
        room = x[:, planner.bought] - window.data.lower[: len(x), planner.bought]
        sold = np.minimum(spare.sum(axis=1), room.clip(min=0))
        x[:, planner.farms] += spare * (sold / np.maximum(spare.sum(axis=1), 1e-12))[:, None]
        x[:, planner.bought] -= sold
