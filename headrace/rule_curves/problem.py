"""What is to be maximised, on which river and over which months."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.river import HM3_PER_M3S_HOUR, stack
from headrace.river.description import Plant, Reservoir, River, Withdrawal
from headrace.river.soft_limits import SoftLimit
from headrace.rule_curves.monthly import records
from headrace.rule_curves.monthly.records import HOURS_A_DAY, OUTSIDE, Array, Cascade, Records
from headrace.rule_curves.ratings import Ratings
from headrace.rule_curves.weights import Weights, weigh
from headrace.study.rule_curves import RuleCurves

_TRIAL_FLOWS_A_UNIT, _MOST_TRIAL_FLOWS = 4, 24
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Problem:
    """Volumes are hm3 in a month. Arrays go by month, then by reservoir, plant or withdrawal."""

    river: River
    starts: pd.DatetimeIndex
    settings: RuleCurves
    ladders: Array  # the objective's prices: plant, calendar month, selling or buying, hour
    yearly_cost_per_mw: Array  # by plant; NaN for one that has no cost and keeps its size
    cycle_m3s: Array  # by plant
    firm_mw: float = 0.0
    pumps_for_good: bool = True  # False where the water below is another operator's

    @property
    def years(self) -> float:
        return len(self.starts) / 12

    @cached_property
    def volume(self) -> Array:
        """The hm3 that 1 m³/s makes in each month, as a column."""
        return self.river.hours[:, None] * HM3_PER_M3S_HOUR

    @cached_property
    def ratings(self) -> Ratings:
        return Ratings(self.river)

    @cached_property
    def weights(self) -> Weights:
        prices = None if self.settings.objective == "energy" else self.ladders
        return weigh(self.river, self.ratings, prices, firm=self.firm_mw > 0)

    @cached_property
    def start_hm3(self) -> Array:
        return np.array([reservoir.start_hm3 for reservoir in self.river.reservoirs])

    @cached_property
    def rounding_hm3(self) -> Array:
        """For each reservoir, a breach so small that it is the solver's doing."""
        reservoirs, month = self.river.reservoirs, self.volume.mean()
        flows = np.array([np.abs(r.natural_flow_m3s).mean() * month for r in reservoirs])
        return _ROUNDING * (flows + [r.max_hm3.max() - r.min_hm3.min() for r in reservoirs]) + 1e-9

    @cached_property
    def demand(self) -> Array:
        flows = np.array([taken.demand_m3s for taken in self.river.withdrawals])
        return np.ascontiguousarray(flows.reshape(-1, len(self.starts)).T) * self.volume

    @cached_property
    def no_turbine_limit(self) -> Array:
        return np.full((len(self.starts), len(self.river.plants)), np.inf)

    @cached_property
    def size_limits(self) -> tuple[Array, Array]:
        """Each plant's least and greatest size, as a multiple of the one given."""
        cost, ones = self.settings.capacity_cost, np.ones(len(self.river.plants))
        if cost is None or self.settings.objective != "net_profit":
            return ones, ones
        has_turbines = np.array([bool(p.powerhouse.turbines) for p in self.river.plants], bool)
        free = ~np.isnan(self.yearly_cost_per_mw) & has_turbines
        return np.where(free, cost.min_size_pu, 1.0), np.where(free, cost.max_size_pu, 1.0)

    def end_floor_hm3(self, start_hm3: Array) -> Array:
        """The least storage at the end: what the study says, or else the start."""
        given, highest = self._end_limits_hm3
        as_at_the_start = np.isnan(given) | self.settings.cyclic
        return np.minimum(np.where(as_at_the_start, start_hm3, given), highest)

    @cached_property
    def _end_limits_hm3(self) -> Array:
        return np.array([(r.end_hm3, r.max_hm3[-1]) for r in self.river.reservoirs], dtype=float).T

    def houses(self, sizes: Array) -> Array:
        """The powerhouses at these sizes, packed for the kernels."""
        if not len(sizes):
            return np.zeros((0, 1))
        if (sizes == 1).all():
            return self.river.packed_plants
        plants = zip(self.river.plants, sizes, strict=True)
        return stack([plant.powerhouse.scaled(size).packed for plant, size in plants])

    def capital_cost(self, sizes: Array) -> Array:
        """What each plant's capacity takes off the objective, over all the months."""
        if self.settings.objective != "net_profit":
            return np.zeros(len(sizes))
        return np.nan_to_num(self.yearly_cost_per_mw) * self.ratings.capacity_mw(sizes) * self.years

    def during(self, months: NDArray[np.bool_]) -> "Problem":
        """The same problem over some of the months, which then follow one another."""

        def cut(part: Any) -> Any:
            if isinstance(part, dict):
                return {key: cut(value) for key, value in part.items()}
            if isinstance(part, Reservoir | Plant | Withdrawal | SoftLimit):
                return replace(part, **cut({f.name: getattr(part, f.name) for f in fields(part)}))
            return part[months] if isinstance(part, np.ndarray) else part

        river = self.river
        parts = (tuple(map(cut, p)) for p in (river.reservoirs, river.plants, river.withdrawals))
        river = River(river.hours[months], *parts)
        return replace(self, river=river, starts=self.starts[months])

    @cached_property
    def cascade(self) -> Cascade:
        river = self.river
        intakes = [(taken.reservoir, taken.priority) for taken in river.withdrawals]
        stations = [self._station(*pair) for pair in zip(river.plants, self.cycle_m3s, strict=True)]
        available_pu = np.ones((len(self.starts), len(river.plants), 2))
        for number, plant in enumerate(river.plants):
            if plant.mean_available_pu is not None:
                available_pu[:, number] = plant.mean_available_pu
        return Cascade(
            river=river.packed,
            hours=np.array(river.hours),
            month=np.array(self.starts.month - 1, dtype=np.int64),
            limits=self._limits(),
            stations=np.array(stations, dtype=records.STATION),
            available_pu=available_pu,
            merit_order=np.argsort(-self.ratings.mwh_per_hm3_onwards, kind="stable"),
            intakes=np.array(intakes, dtype=records.INTAKE),
            must_supply=self.demand * [taken.min_share for taken in river.withdrawals],
            cumulative_prices=cumulative(self.ladders),
        )

    def _station(self, plant: Plant, cycle_m3s: float) -> tuple[Any, ...]:
        house = plant.powerhouse
        units = max(sum(group.count for group in bank) for bank in (house.turbines, house.pumps))
        trials = min(_TRIAL_FLOWS_A_UNIT * units, _MOST_TRIAL_FLOWS)
        trials *= self.settings.turbine_flow == "best"
        places = plant.reservoir, _place(plant.downstream)
        may_spill = plant.on_river and self.river.reservoirs[plant.reservoir].spillway is None
        return *places, plant.on_river, may_spill, bool(house.pumps), trials, cycle_m3s

    def _limits(self) -> Records:
        limits = np.empty((len(self.starts), len(self.river.reservoirs)), records.LIMITS)
        volume = self.volume[:, 0]
        for column, reservoir in zip(limits.T, self.river.reservoirs, strict=True):
            column["lowest"], column["highest"] = reservoir.min_hm3, reservoir.max_hm3
            column["top"] = reservoir.hard.max_hm3
            column["flood_limit"] = reservoir.hard.tightest("max_hm3")
            column["evaporation_mm"] = reservoir.evaporation_mm
            column["inflow"] = reservoir.inflow_m3s * volume
            column["environment"] = reservoir.environmental_flow_m3s * volume
            column["least"] = reservoir.min_release_m3s * volume
            column["most"] = reservoir.max_release_m3s * volume
            column["most_spill"] = reservoir.max_spill_m3s * volume
        limits["in_transit"] = self.river.in_transit_m3s * self.volume
        return limits


def cumulative(ladders: Array) -> Array:
    """The sum of the first 0 to 24 prices of each ladder, over 24."""
    return np.insert(ladders.cumsum(axis=-1), 0, 0.0, axis=-1) / HOURS_A_DAY


def _place(reservoir: int | None) -> int:
    return OUTSIDE if reservoir is None else reservoir
