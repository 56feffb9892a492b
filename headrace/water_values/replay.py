"""A policy through past years, beside the mean year's guidance and perfect foresight.

Each run is the rolling horizon at the network's own resolution. PyPSA states the problem once, and
a year changes only the numbers that its inflow sets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon.formulation.conditions import static_extra
from headrace.horizon.formulation.problem import Problem, formulate, prepare
from headrace.horizon.formulation.stocks import Stocks, shedding_generators
from headrace.horizon.passes.plan import Plan
from headrace.horizon.passes.schedule import Schedule
from headrace.horizon.program import Program
from headrace.horizon.settings import Request, Size
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.stored import WATER
from headrace.water_values.end_value import EndValue, guided_by
from headrace.water_values.history import find_inflow, make_room_for_floods
from headrace.water_values.policy import Policy

STOCHASTIC, MEAN_YEAR, FORESIGHT = GUIDANCES = ("stochastic", "mean_year", "foresight")
_LEAST_PRICE_OF_SHORTAGE = 1000.0


@dataclass(frozen=True)
class Replayed:
    """One year under one guidance.

    Attributes
    ----------
    totals
        `cost`, `unserved_mwh`, `spilled_mwh` and `inflow_mwh`; `left_mwh`, the water above the end
        levels (negative if below), and `short_mwh`, what single stores lack of them. Then
        `cost_with_water`, which is the cost less the worth of the water left. If the policy goes on
        beyond the period, that is the future cost that it saves. Otherwise it counts at what a unit
        at the end is worth to perfect foresight in that year: at a lower price, missing an end
        level in a dry year would seem to beat perfect foresight.
    by_stage
        `time` (a stage's end), `quantity` (a store's "level" or a bus's mean "price"), `name` and
        `value`.
    """

    totals: dict[str, float]
    by_stage: pd.DataFrame


class Replay:
    """Runs years of inflow on a network. `options` are the horizon's settings, as in `solve`."""

    def __init__(
        self, n: pypsa.Network, policy: Policy, mean: pd.DataFrame, options: Mapping[str, Any]
    ) -> None:
        self._policy, self._mean = policy, mean
        self._foreseen: tuple[pd.DataFrame, Schedule] | None = None  # of the last year run
        self._request = Request(**options)
        self._guided, plugins = guided_by(
            policy, n, replace(self._request, method="three_step"), ()
        )
        if self._request.method != "three_step" or len(self._request.steps or ()) == 1:
            self._request = replace(self._request, method="three_step", steps=None)
        work, _ = prepare(n, "optimised")
        self._inflows = [find_inflow(work, name) for name in mean]
        self._forced = [inflow.is_forced(work) for inflow in self._inflows]
        for inflow in self._inflows:
            inflow.set(work, 1.0)
        make_room_for_floods(work)
        self._problem = problem = formulate(work, [], plugins)
        *self._others, self._end_value = problem.plugins
        table = problem.stocks.table
        keys = pd.MultiIndex.from_frame(policy.stores[["component", "name"]])
        self._states = pd.MultiIndex.from_frame(table[["component", "name"]]).get_indexer(keys)
        self._is_store = (policy.stores["component"] != "Budget").to_numpy()
        self._stocks_with_ends = self._with_end_levels(problem.stocks, n)

    def _with_end_levels(self, stocks: Stocks, n: pypsa.Network) -> Stocks:
        """Where the policy values the water left, the other two still need levels to end at."""
        table = stocks.table.copy()
        assert isinstance(self._end_value, EndValue)
        for at in self._states[self._is_store] if self._end_value.goes_on else ():
            own = static_extra(n, table.at[at, "component"], "end_level")
            table.at[at, "end_level"] = own.get(table.at[at, "name"], table.at[at, "initial"])
        return replace(stocks, table=table)

    def run(self, inflow: pd.DataFrame, guidance: str) -> Replayed:
        """One year, given as a table of the history, under one of `GUIDANCES`."""
        if self._foreseen is None or self._foreseen[0] is not inflow:
            self._foreseen = inflow, self._solved(inflow, FORESIGHT)
        foreseen = self._foreseen[1]
        schedule = foreseen if guidance == FORESIGHT else self._solved(inflow, guidance)
        problem, plan = schedule.problem, schedule.passes[-1].plan
        rows = problem.stocks.table["row"].to_numpy(int)[self._states]
        totals = self._totals(problem, plan.x, inflow, foreseen.passes[0].plan.duals[-1, rows])
        return Replayed(totals, self._by_stage(problem, plan))

    def _solved(self, inflow: pd.DataFrame, guidance: str) -> Schedule:
        assert isinstance(self._end_value, EndValue)
        program = self._program_with(inflow)
        problem, request = replace(self._problem, program=program, expected=program), self._request
        if guidance == STOCHASTIC:
            seeing = self._end_value.meeting(inflow[self._policy.rivers].to_numpy())
            problem, request = replace(problem, plugins=[*self._others, seeing]), self._guided
        else:
            problem = replace(problem, plugins=self._others, stocks=self._stocks_with_ends)
        if guidance == MEAN_YEAR:
            problem = replace(problem, expected=self._program_with(self._mean))
        size = Size(len(program.columns), problem.clock_h[-1])
        settings = request.settings(size, uncertain=guidance == MEAN_YEAR)
        for plugin in problem.plugins:
            settings = settings.seeing_at_least(plugin.look_ahead_hours / 24)
        schedule = Schedule(problem, settings)
        schedule.solve(threads=1)
        return schedule

    def _program_with(self, table: pd.DataFrame) -> Program:
        program = self._problem.program
        for inflow, is_forced in zip(self._inflows, self._forced, strict=True):
            values = table[[inflow.name]].to_numpy(float)
            program = inflow.added_to(program, values - 1)
            if (column := inflow.capped_column(program)) >= 0:
                program = program.with_values("upper", [column], values)
                program = program.with_values("lower", [column], values * is_forced)
        return program

    def _totals(
        self, problem: Problem, x: Floats, inflow: pd.DataFrame, end_prices: Floats
    ) -> dict[str, float]:
        program, stocks, n = problem.program, self._stocks_with_ends, problem.network
        mwh_per_unit = pd.Series(
            stocks["floor_price"] / stocks.scarcity_price, stocks.table["name"]
        )
        mwh_per_unit = mwh_per_unit[~mwh_per_unit.index.duplicated()]
        inflow_mwh = spilled_mwh = 0.0
        for each in self._inflows:
            spill, per_hour = each.capped_column(program), mwh_per_unit.get(each.name, 0.0)
            if (spillway := program.column("Link-p", [f"{each.name} spill"])[0]) >= 0:
                spill, per_hour = spillway, per_hour * HM3_PER_M3S_HOUR
            inflow_mwh += per_hour * program.hours @ inflow[each.name].to_numpy()
            if spill >= 0 and each.component != "Generator":
                beyond_bypass = x[:, spill] - program.lower.items([spill])[:, 0]
                spilled_mwh += per_hour * program.hours @ beyond_bypass
        stores = self._states[self._is_store]
        left = x[-1, program.levels[stores]] - np.nan_to_num(stocks["end_level"][stores])
        left_mwh = left * stocks["floor_price"][stores] / stocks.scarcity_price
        # Without a generator for unserved load, the dearest one may be a market or a real plant.
        price = n.generators["marginal_cost"][shedding_generators(n)]
        least = min(stocks.scarcity_price, _LEAST_PRICE_OF_SHORTAGE)
        sheds = program.column("Generator-p", price.index[price >= least])
        cost, levels = float(program.cost_by_step(x).sum()), x[-1, program.levels[self._states]]
        wanted = np.where(self._is_store, np.nan_to_num(stocks["end_level"][self._states]), levels)
        assert isinstance(self._end_value, EndValue)
        seen = self._end_value.meeting(inflow[self._policy.rivers].to_numpy())
        return {
            "inflow_mwh": float(inflow_mwh),
            "cost": cost,
            "cost_with_water": cost - seen.worth_of_water_left(levels, wanted, end_prices),
            "left_mwh": float(left_mwh.sum()),
            "short_mwh": float(0.0 - left_mwh.clip(max=0).sum().round(3)),
            "unserved_mwh": float((program.hours @ x[:, sheds[sheds >= 0]]).sum().round(3)),
            "spilled_mwh": round(float(spilled_mwh), 3),
        }

    def _by_stage(self, problem: Problem, plan: Plan) -> pd.DataFrame:
        assert isinstance(self._end_value, EndValue)
        program, n = problem.program, problem.network
        edges, times = self._end_value.stage_edges()
        stores = self._states[self._is_store]
        levels = plan.x[edges[1:] - 1][:, program.levels[stores]]
        buses = program.rows.index[program.bus_rows].get_level_values("name")
        is_zone = ~buses.isin(n.buses.index[n.buses["carrier"] == WATER])
        duals = np.add.reduceat(plan.duals[:, program.bus_rows][:, is_zone], edges[:-1])
        weights = np.add.reduceat(n.snapshot_weightings["objective"].to_numpy(), edges[:-1])
        tables = {
            "level": pd.DataFrame(levels, times[1:], problem.stocks.table["name"][stores]),
            "price": pd.DataFrame(duals / weights[:, None], times[1:], buses[is_zone]),
        }
        stacked = pd.concat({name: table.stack() for name, table in tables.items()})
        return stacked.rename_axis(["quantity", "time", "name"]).reset_index(name="value")
