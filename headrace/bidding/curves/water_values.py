"""What the water left after a plan is worth, from a coarse plan of the rest of the period.

The future is cut into spans that grow from a day to four weeks. Within a span, prices follow the
duration curve of the last weeks. The plant's own problem is solved on that for a falling, a steady
and a rising price level, and the water value is the mean of the three duals.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.forecasts.history import History
from headrace.bidding.planning import Day, Outlook, Planner
from headrace.bidding.stores import EndValues
from headrace.errors import SolveError
from headrace.horizon.program import Program
from headrace.horizon.program.coarsening import coarsened
from headrace.horizon.windows.window import Targets, Window
from headrace.solver import InfeasibleError, new_solver

# Shares of a span's time, cheapest first. They are finer in the tails, where a store trades.
_PRICE_CLASSES = np.array([0, 0.03, 0.08, 0.15, 0.25, 0.37, 0.5, 0.63, 0.75, 0.85, 0.92, 0.97, 1])
_FIRST_SPANS_DAYS, _SPAN_DAYS, _YEAR_DAYS = (1, 2, 4, 7, 14), 28, 365
_RECUT_DAYS = 7  # cutting the spans costs more than solving them, so it is not done daily
_MEMORY_DAYS, _HALF_LIFE_DAYS = 56, 7
_DRIFTS = np.array([0.0, -0.7, 0.7])  # in standard deviations of the weekly mean's random walk
_DRIFT_WEEKS, _MOST_WEEKLY_DRIFT = 26, 0.2
_FORECAST_SHARE = 0.5  # of the forecast's departure from the recent level, which fades in a week


class WaterValues:
    """Gives each day the value of what it leaves.

    Parameters
    ----------
    end_targets
        For each store the level at which the period should end, or NaN. Missing it costs the
        highest recent price.
    """

    def __init__(self, planner: Planner, outlook: Outlook, end_targets: Floats) -> None:
        self._planner, self._outlook, self._end_targets = planner, outlook, end_targets
        self._solver = new_solver(planner.solver_settings)
        self._cut = lru_cache(1)(self._cut_future)

    def valued(self, day: Day, scenarios: Floats | None = None) -> Day:
        """`scenarios` of the plan's own prices are by default its expected ones alone."""
        planner, stores = self._planner, self._planner.stores
        plan_prices = day.prices[None] if scenarios is None else scenarios
        if not len(stores.columns):
            return day
        if day.stop == planner.program.steps:
            top = float(np.abs(plan_prices).max())
            values = replace(stores.worth(0.0), floors=self._end_targets, top_per_mwh=top)
            return replace(day, end_values=values)
        number = int(np.searchsorted(planner.market.day_edges, day.steps.start))
        spans, edges, program = self._cut(number - number % _RECUT_DAYS)
        spans = spans[spans >= day.steps.start]
        classes = [edges[(a <= edges) & (edges <= b)] - a for a, b in pairwise(spans)]
        futures = self._futures(day, spans, classes, plan_prices)
        top = 1 + float(np.abs(futures).max())
        window = self._window(day, program, edges, spans, futures[0], top)
        hours = program.hours[window.start : window.stop]
        first, duals = int(np.searchsorted(window.edges, day.stop)), []
        try:
            window = planner.linearised(window)
            lp, rows = window.linear_program(), len(program.rows)
            bought = np.arange(window.steps) * len(program.columns) + planner.bought
            for prices in futures:
                lp.cost[bought] = prices * hours
                duals.append(self._solver.solve(lp).duals[first * rows :][:rows])
        except InfeasibleError as error:
            raise SolveError(
                f"The water left after {planner.market.timeline.starts[day.steps.start]:%Y-%m-%d} "
                "has no value, since the rest of the period has no solution. Run the study as a "
                "`dispatch` to see where, or give `bidding.end_value_per_mwh`."
            ) from error
        return replace(day, end_values=self._from_duals(window, first, np.mean(duals, axis=0)))

    def _cut_future(self, number: int) -> tuple[Ints, Ints, Program]:
        """The edges of the spans and of their classes, and the program with a step a class.

        They serve for some days from day `number`. The last span ends within two years, in the
        season of the period's end.
        """
        fine, days = self._planner.program, self._planner.market.day_edges
        last = len(days) - 1
        last -= max((last - number) // _YEAR_DAYS - 1, 0) * _YEAR_DAYS
        single = [1] * (_RECUT_DAYS - 1 + len(self._outlook.prices))
        lengths = [0, *single, *_FIRST_SPANS_DAYS, *[_SPAN_DAYS] * (last // _SPAN_DAYS)]
        spans = days[np.unique(np.minimum(number + np.cumsum(lengths), last))]
        classes = spans[:-1, None] + np.outer(np.diff(spans), _PRICE_CLASSES).round().astype(int)
        edges = np.unique([0, *classes.ravel(), fine.steps])
        return spans, edges, coarsened(fine, edges)

    def _futures(self, day: Day, spans: Ints, classes: list[Ints], plan_prices: Floats) -> Floats:
        """Future x class of each span."""
        market, shares = self._planner.market, [each / each[-1] for each in classes]
        if self._outlook.is_perfect:
            real = (market.prices.real[a:b] for a, b in pairwise(spans))
            parts = [_class_means(p, np.ones(len(p)), s) for p, s in zip(real, shares, strict=True)]
            return np.concatenate(parts)[None]
        history = market.prices.history
        today = int(history.day_of(market.timeline.starts[[day.steps.start]])[0])
        recent = history.known(today, _MEMORY_DAYS)
        recent = recent if len(recent) else plan_prices.reshape(1, -1)
        ages = np.arange(len(recent))[::-1].repeat(recent.shape[1])
        prices, weights = recent.ravel(), 0.5 ** (ages / _HALF_LIFE_DAYS)
        weeks = ((spans[1:] + spans[:-1]) / 2 - spans[0]) * self._planner.step_h / 168
        levels = np.exp(np.outer(_DRIFTS, _weekly_drift(history, today) * np.sqrt(weeks)))
        levels /= levels.mean(axis=0)
        departure = day.prices[: day.length].mean() - np.average(prices, weights=weights)
        parts = []
        for span, (a, b) in enumerate(pairwise(spans - spans[0])):
            if (own := plan_prices[:, a:b].ravel()).size:
                means = _class_means(own, np.ones(len(own)), shares[span])
                parts.append(np.tile(means, (len(_DRIFTS), 1)))
            else:
                shift = _FORECAST_SHARE * departure * np.exp(-weeks[span])
                means = _class_means(prices, weights, shares[span]) + shift
                parts.append(np.outer(levels[:, span], means))
        return np.hstack(parts)

    def _window(
        self, day: Day, program: Program, edges: Ints, spans: Ints, prices: Floats, top: float
    ) -> Window:
        """The coarse program over `spans`, from the levels at the day's start."""
        planner, fine = self._planner, self._planner.program
        start, stop = map(int, np.searchsorted(edges, spans[[0, -1]]))
        edges, before = edges[start : stop + 1], planner.stepper.plan.history(day.steps.start)
        state = before.mean(axis=0)
        state[fine.levels] = before[-1, fine.levels]
        window = Window(
            program=program,
            start=start,
            stop=stop,
            data=program.data_between(start, stop),
            history=np.tile(state, (program.reach, 1)),
            edges=edges,
            keep=stop - start,
            final=False,
            closed=False,
            solver=self._solver,
        )
        reserves = np.tile(day.reserve_prices.mean(axis=0), (len(prices), 1))
        planner.set_prices(window, prices, reserves, top)
        if (wind_mw := self._outlook.wind_mw) is not None:
            lately = slice(max(day.steps.stop - _SPAN_DAYS * day.length, 0), day.steps.stop)
            planner.set_wind(window, np.tile(wind_mw[lately].mean(axis=0), (len(prices), 1)))

        if stop == program.steps:  # a lake may have a value of its own at the period's end
            planner.value_lakes_at_end(window)
        stores, stocks = planner.stores, planner.stepper.problem.stocks
        floors = stocks.guide[spans[1:] - 1][:, stores.positions]
        floors[-1] = np.fmax(floors[-1], self._end_targets)
        span, store = np.nonzero(~np.isnan(floors))
        window.targets.append(
            Targets(
                step=np.searchsorted(edges, spans[1:])[span] - 1,
                column=stores.columns[store],
                value=floors[span, store],
                width=np.tile([-np.inf, np.inf], (len(span), 1)),
                price=np.outer(top * stores.scale_mwh_per_unit[store], [1.0, 0.0]),
            )
        )
        return window

    def _from_duals(self, window: Window, step: int, duals: Floats) -> EndValues:
        """What a unit more of each level, or of water on its way, would earn from `step` on."""
        stores, fine = self._planner.stores, self._planner.program
        row, column, lag, _ = window.program.entry_arrays
        gains = window.data.coefficient[step] * duals[row] * (lag == 1)
        levels = np.bincount(column, gains, len(fine.columns))[stores.columns].clip(min=0)
        arriving = duals[fine.entry_arrays[0][stores.arriving]].clip(min=0) * self._planner.step_h
        return EndValues(levels, arriving, float((levels / stores.scale_mwh_per_unit).max()))


def _class_means(prices: Floats, weights: Floats, shares: Floats) -> Floats:
    """The mean of the duration curve between each two of `shares`."""
    order = np.argsort(prices)
    time, area = (
        np.append(0, (w[order] / weights.sum()).cumsum()) for w in (weights, prices * weights)
    )
    return np.diff(np.interp(shares, time, area)) / np.diff(shares)


def _weekly_drift(history: History, day: int) -> float:
    """The typical change of the mean price from week to week, as a share of the price."""
    known = history.known(day, 7 * _DRIFT_WEEKS)
    if (count := len(known) // 7) < 2 or not known.any():
        return 0.0
    weeks = known[-7 * count :].reshape(count, -1).mean(axis=1)
    drift = np.sqrt(np.mean(np.diff(weeks) ** 2)) / np.abs(known).mean()
    return min(float(drift), _MOST_WEEKLY_DRIFT)
