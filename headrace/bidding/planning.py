"""One day's plan: what a bid expects, as a window of the plant's problem."""

from dataclasses import dataclass, replace

import numpy as np
import pypsa

from headrace.arrays import Floats
from headrace.bidding.market import Market
from headrace.bidding.stores import EndValues, Stores, with_one_hour_reserve
from headrace.errors import SolveError
from headrace.horizon.formulation.stocks import floor_price_per_mwh
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import Program
from headrace.horizon.stepping import Stepper
from headrace.horizon.windows.window import Solution, Targets, Window
from headrace.network.zones import MARKET
from headrace.plugins import plugins_of
from headrace.plugins.reserves import HELD, SHORTFALL, held_names, products_of
from headrace.plugins.river import RiverPlugin
from headrace.river import River
from headrace.solver import InfeasibleError, SolverSettings
from headrace.study.schema import Study
from headrace.water_values import Policy
from headrace.water_values.end_value import plugins_with

_TIE_SHARE = 1e-5  # of a plan's mean price
# In a plan's top prices: the cost of a MWh off the trade to be delivered, of a MW of reserve that
# is missing for an hour, and of a MWh below a store's floor.
DELIVERY_MARKUP, _RESERVE_MARKUP, _FLOOR_MARKUP = 10, 25, 30


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the bids expect.

    Attributes
    ----------
    prices
        Lead x step: row k is what a plan expects of the k-th day after its day of delivery.
    wind_mw
        Step x farm; None where the bids know the wind.
    is_perfect
        Whether they know all later prices, those of the reserves too.
    """

    prices: Floats
    wind_mw: Floats | None = None
    is_perfect: bool = False


@dataclass(frozen=True, eq=False)
class Day:
    """What a bid expects of its day of delivery, `steps`, and of the look-ahead.

    `prices`, `reserve_prices` and `wind_mw` have a row for each step of both.
    """

    steps: slice
    prices: Floats
    reserve_prices: Floats
    wind_mw: Floats | None
    end_values: EndValues

    @property
    def length(self) -> int:
        return self.steps.stop - self.steps.start

    @property
    def stop(self) -> int:
        """The end of the look-ahead."""
        return self.steps.start + len(self.prices)


class Planner:
    """Plans one network for one market. The problem is stated once, and each day is cut from it.

    Attributes
    ----------
    bought, farms, offers
        The program's columns of the net purchase, of the wind farms and of the priced reserves.
    """

    def __init__(
        self,
        n: pypsa.Network,
        study: Study,
        market: Market,
        river: River,
        policy: Policy | None = None,
    ) -> None:
        def extend(program: Program) -> Program:
            reserve = study.bidding.keep_one_hour_reserve
            return with_one_hour_reserve(program, n, river) if reserve else program

        given = study.horizon
        self.solver_settings = SolverSettings(
            given.solver_name, given.solver_options, given.mip_gap, given.time_limit_s
        )
        plugins, self._has_policy = plugins_with(policy) if policy else plugins_of, bool(policy)
        self.market, self.stepper = market, Stepper(n, plugins, extend, self.solver_settings)
        self.program = program = self.stepper.program
        rivers = (p for p in self.stepper.problem.plugins if isinstance(p, RiverPlugin))
        self._river = next(rivers, None)
        self.step_h = float(program.hours[0])
        self.stores = Stores.of(n, program, self.stepper.problem.stocks, river)
        self.bought = program.column("Generator-p", [f"{market.zone} {MARKET}"])[0]
        self.farms = program.column("Generator-p", market.wind.names)
        priced = market.reserves.products
        self.offers = program.column(HELD, [name for p in priced for name in held_names(p)])
        self.product_of_offer = np.arange(len(priced)).repeat([len(p.providers) for p in priced])
        unpriced = [p.name for p in products_of(n) if not (p.is_priced or p.shortfall_cost)]
        self._shortfalls = program.column(SHORTFALL, unpriced)
        self.has_wind_at_market = (n.generators.bus[market.wind.names] == market.zone).all()
        self._top_wind_cost = np.abs(market.wind.marginal_cost).max(initial=0)
        self._floor_price = floor_price_per_mwh(self.stepper.problem.network)
        limits = (bound.items([self.bought])[:, 0] for bound in (program.lower, program.upper))
        self.bought_limits_mw = np.array(list(limits))

    def restart(self) -> None:
        """Forget the days that were kept."""
        plan = self.stepper.plan
        self.stepper.plan = Plan.empty(plan.of, plan.initial_levels)

    def day(self, number: int, outlook: Outlook) -> Day:
        """The `number`-th day of the period, with the study's own value of the water left."""
        market, wind_mw = self.market, outlook.wind_mw
        edges = market.day_edges[number : number + len(outlook.prices) + 1]
        leads = np.arange(len(edges) - 1).repeat(np.diff(edges))
        expected, today = outlook.prices[leads, np.arange(edges[0], edges[-1])], slice(*edges[:2])
        value = expected.mean() if market.end_value is None else market.end_value[edges[-1] - 1]
        value = 0.0 if self._has_policy else value  # its cuts value the water
        if wind_mw is not None:  # the forecasts of the days after are not out yet
            later = np.tile(wind_mw[today].mean(axis=0), (edges[-1] - edges[1], 1))
            wind_mw = np.vstack([wind_mw[today], later])
        reserve_prices = market.reserves.expected(edges[0], edges[-1], outlook.is_perfect)
        return Day(today, expected, reserve_prices, wind_mw, self.stores.worth(max(value, 0.0)))

    def window(self, day: Day) -> Window:
        """The day and its look-ahead, from where the days kept so far have left the plant."""
        window = self.stepper.window(day.steps.start, day.stop, day.length)
        # The horizon prices its floors by the period's highest price, which no bid may know.
        factor = _FLOOR_MARKUP * self.top_price(day) / self._floor_price
        floors = window.targets[0]  # any others are a plugin's, and have prices of their own
        window.targets[0] = replace(floors, price=factor * floors.price)
        self.set_prices(window, day.prices, day.reserve_prices, self.top_price(day))
        if day.wind_mw is not None:
            self.set_wind(window, day.wind_mw)
        self.stores.value_at_end(window, day.end_values, _tie(day.prices))
        return window

    def set_prices(self, window: Window, energy: Floats, reserves: Floats, top: float) -> None:
        """Put expected prices in the place of every cost that follows from the real ones."""
        cost, hours = window.data.cost, window.program.hours[window.start : window.stop]
        # Among equal prices, buy early and sell late, so that the solver's whim decides nothing.
        cost[:, self.bought] = (energy + _tie(energy) * np.linspace(0, 1, len(energy))) * hours
        cost[:, self.offers] = -reserves[:, self.product_of_offer] * hours[:, None]
        cost[:, self._shortfalls] = _RESERVE_MARKUP * top * hours[:, None]

    def top_price(self, day: Day) -> float:
        """Above every price of the plan."""
        prices = (np.abs(day.prices).max(), np.abs(day.reserve_prices).max(initial=0))
        return 1 + max(*prices, day.end_values.top_per_mwh, self._top_wind_cost)

    def set_wind(self, window: Window, available_mw: Floats) -> None:
        """For as many steps as `available_mw` has."""
        steps = len(available_mw)
        window.data.upper[:steps, self.farms] = available_mw
        window.data.lower[:steps, self.farms] = available_mw * ~self.market.wind.curtailable

    def commit(self, window: Window, day: Day, trade: Targets, held_mw: Floats) -> None:
        """Hold a window to a `trade` and to the reserves that were sold, as far as it can be."""
        window.targets.append(trade)
        window.data.upper[: day.length, self.offers] = held_mw
        reward = _RESERVE_MARKUP * self.top_price(day) * self.step_h
        window.data.cost[: day.length, self.offers] = -reward

    def linearised(self, window: Window) -> Window:
        """The window as a linear program, which with a river holds near its own solution."""
        return window if self._river is None else self._river.linearised(window)

    def value_lakes_at_end(self, window: Window) -> None:
        """Credit `end_value_per_hm3` in a window that the stepper did not cut."""
        if self._river is not None:
            self._river.prepare(window)

    def solve(self, window: Window, what: str) -> Solution:
        """With the full physics. `what` names the plan in an error."""
        try:
            return self.stepper.solve(window)
        except InfeasibleError as error:
            day = self.market.timeline.starts[window.start]
            raise SolveError(
                f"The {what} of {day:%Y-%m-%d} failed. {error}\nIf the days before used water that "
                "is now missing, raise `bidding.look_ahead_days` or `bidding.end_value_per_mwh`, "
                "or give the store a curve to follow under `guidance`."
            ) from error


def _tie(prices: Floats) -> float:
    return _TIE_SHARE * (1 + np.abs(prices).mean())
