"""Day by day: plan on the forecasts, bid, and deliver with the real wind."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa

from headrace.bidding.forecasts.history import Floats
from headrace.bidding.market import Market
from headrace.bidding.water import Water, with_one_hour_reserve
from headrace.errors import SolveError
from headrace.horizon.formulation.stocks import floor_price_per_mwh
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import Program
from headrace.horizon.stepping import Stepper
from headrace.horizon.windows.window import Solution, Targets, Window
from headrace.network.zones import MARKET
from headrace.plugins import plugins_of
from headrace.river import River
from headrace.solver import InfeasibleError, SolverSettings
from headrace.study.schema import Study

logger = logging.getLogger(__name__)

_TIE_SHARE = 1e-5  # of a plan's mean price
# In a plan's top prices: the cost of a MWh off the trade to be delivered, or below a floor.
_DELIVERY_MARKUP, _FLOOR_MARKUP = 10, 30
_TOLERANCE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Trades:
    """A period of bids, and the solution as delivered. Trade is positive when the plant sells."""

    bid_mw: Floats
    delivered_mw: Floats
    x: Floats
    measures: pd.DataFrame  # of the solver, a row for each day


@dataclass(frozen=True, eq=False)
class _Day:
    """What a bid expects of its delivery day, `steps`, and of the look-ahead."""

    steps: slice
    prices: Floats
    wind_mw: Floats | None
    end_value: float


class Trader:
    """Bids one network into one market. The problem is stated once, and each day is cut from it."""

    def __init__(self, n: pypsa.Network, study: Study, market: Market, river: River) -> None:
        def extend(program: Program) -> Program:
            reserve = study.bidding.keep_one_hour_reserve
            return with_one_hour_reserve(program, n, river) if reserve else program

        given = study.horizon
        solver = SolverSettings(
            given.solver_name, given.solver_options, given.mip_gap, given.time_limit_s
        )
        self.market, self.stepper = market, Stepper(n, plugins_of, extend, solver)
        self.program = program = self.stepper.program
        self.water = Water.of(n, program, self.stepper.problem.stocks, river)
        self.bought = program.column("Generator-p", [f"{market.zone} {MARKET}"])[0]
        self.farms = program.column("Generator-p", market.wind.names)
        self._has_wind_at_market = (n.generators.bus[market.wind.names] == market.zone).all()
        self._top_wind_cost = np.abs(market.wind.marginal_cost).max(initial=0)
        self._floor_price = floor_price_per_mwh(self.stepper.problem.network)
        limits = (bound.items([self.bought])[:, 0] for bound in (program.lower, program.upper))
        self._bought_limits_mw = np.array(list(limits))

    def trade(self, prices: Floats, wind_mw: Floats | None = None) -> Trades:
        """Bid on `prices` (lead x step), and on the real wind unless `wind_mw` forecasts it."""
        stepper, days = self.stepper, len(self.market.day_edges) - 1
        stepper.plan = Plan.empty(stepper.plan.of, stepper.plan.initial_levels)
        bid_mw, measures = np.zeros(self.program.steps), []
        for number in range(days):
            day = self._day(number, prices, wind_mw)
            window = self._window(day)
            solution = self._solve(window, "bid")
            bid_mw[day.steps] = -solution.x[: window.keep, self.bought]
            if wind_mw is not None:
                solution = self._deliver(day, solution)
            stepper.keep(window, solution)
            measures.append(solution.measures | {"status": solution.status})
            logger.debug("daily bids", extra={"progress": (number + 1, days)})
        x = stepper.plan.x
        return Trades(bid_mw, -x[:, self.bought], x, pd.DataFrame(measures))

    def _day(self, number: int, prices: Floats, wind_mw: Floats | None) -> _Day:
        edges, given = (
            self.market.day_edges[number : number + len(prices) + 1],
            self.market.end_value,
        )
        leads = np.arange(len(edges) - 1).repeat(np.diff(edges))
        expected, today = prices[leads, np.arange(edges[0], edges[-1])], slice(*edges[:2])
        value = expected.mean() if given is None else given[edges[-1] - 1]
        if wind_mw is not None:  # the forecasts of the days after are not out yet
            later = np.tile(wind_mw[today].mean(axis=0), (edges[-1] - edges[1], 1))
            wind_mw = np.vstack([wind_mw[today], later])
        return _Day(today, expected, wind_mw, max(value, 0.0))

    def _window(self, day: _Day) -> Window:
        start, stop = day.steps.start, day.steps.start + len(day.prices)
        window = self.stepper.window(start, stop, day.steps.stop - start)
        # The horizon prices its floors by the period's highest price, which no bid may know.
        factor = _FLOOR_MARKUP * self._top_price(day) / self._floor_price
        window.targets = [replace(floor, price=factor * floor.price) for floor in window.targets]
        tie = _TIE_SHARE * (1 + np.abs(day.prices).mean())
        # Among equal prices, buy early and sell late, so that the solver's whim decides nothing.
        tilt = tie * np.linspace(0, 1, len(day.prices))
        window.data.cost[:, self.bought] = (day.prices + tilt) * self.program.hours[start:stop]
        if day.wind_mw is not None:
            self._set_wind(window, day.wind_mw)
        self.water.value_at_end(window, day.end_value, tie)
        return window

    def _top_price(self, day: _Day) -> float:
        return 1 + max(np.abs(day.prices).max(), day.end_value, self._top_wind_cost)

    def _set_wind(self, window: Window, available_mw: Floats) -> None:
        steps = len(available_mw)
        window.data.upper[:steps, self.farms] = available_mw
        window.data.lower[:steps, self.farms] = available_mw * ~self.market.wind.curtailable

    def _deliver(self, day: _Day, plan: Solution) -> Solution:
        """The wind's error goes to the grid. The plant leaves its plan only where that is full."""
        keep = day.steps.stop - day.steps.start
        planned = plan.x[:keep, self.farms]
        offered = self.market.wind.offered_mw(planned, day.prices[:keep], day.steps)
        wanted = plan.x[:keep, self.bought] - (offered - planned).sum(axis=1)
        bought = wanted.clip(*self._bought_limits_mw[:, day.steps])
        if self._has_wind_at_market and np.abs(bought - wanted).max() < _TOLERANCE_MW:
            plan.x[:keep, self.farms], plan.x[:keep, self.bought] = offered, bought
            return plan
        window = self._window(day)  # afresh, since a river's solve narrows the bounds
        self._set_wind(window, offered)
        width = np.tile([-np.inf, np.inf], (keep, 1))
        price = np.full(
            width.shape, _DELIVERY_MARKUP * self._top_price(day) * self.program.hours[0]
        )
        steps = np.arange(keep)
        window.targets.append(Targets(steps, np.full(keep, self.bought), bought, width, price))
        return self._solve(window, "delivery")

    def _solve(self, window: Window, what: str) -> Solution:
        try:
            return self.stepper.solve(window)
        except InfeasibleError as error:
            day = self.market.timeline.starts[window.start]
            raise SolveError(
                f"The {what} of {day:%Y-%m-%d} failed. {error}\nIf the days before used water that "
                "is now missing, raise `bidding.look_ahead_days` or `bidding.end_value_per_mwh`, "
                "or give the store a curve to follow under `guidance`."
            ) from error
