"""What each plant gives with every lake full."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.river import HM3_PER_M3S_HOUR, Operation
from headrace.river.description import Plant, River
from headrace.rule_curves.monthly.records import Array

_LOADS = np.linspace(0, 1, 41)[1:]


@dataclass(frozen=True, eq=False)
class Ratings:
    """Arrays go by plant."""

    river: River

    def capacity_mw(self, sizes: Array) -> Array:
        """The stated MW caps or, without them, the most power that any flow gives."""
        capacities = []
        for plant, size in zip(self.river.plants, sizes, strict=True):
            house = plant.powerhouse
            stated = min(house.capacity_mw, sum(u.count * u.max_mw for u in house.turbines))
            most = self._at_full_pool(plant, size).power_mw.max() if np.isinf(stated) else None
            capacities.append(stated * size if most is None else most)
        return np.array(capacities, dtype=float)

    @cached_property
    def mwh_per_hm3(self) -> Array:
        """At full load."""
        runs = [self._at_full_pool(plant, 1.0) for plant in self.river.plants]
        rates = [run.power_mw[-1] / run.flow_m3s[-1] if run.flow_m3s[-1] else 0.0 for run in runs]
        return np.array(rates) / HM3_PER_M3S_HOUR

    @cached_property
    def mwh_per_hm3_onwards(self) -> Array:
        """The same, with the best plants further down added."""
        river, rates = self.river, self.mwh_per_hm3.copy()
        worth: dict[int | None, float] = {None: 0.0}
        for position in reversed(range(len(river.reservoirs))):
            worth[position] = worth[river.reservoirs[position].downstream]
            for number, plant in enumerate(river.plants):
                if plant.reservoir == position:
                    rates[number] += worth[plant.downstream]
                    worth[position] = max(worth[position], rates[number])
        return rates

    def full_level_m(self, reservoir: int | None) -> float:
        if reservoir is None:
            return np.nan
        found = self.river.reservoirs[reservoir]
        return float(found.lake.level_m(found.max_hm3.max()))

    def _at_full_pool(self, plant: Plant, size: float) -> Operation:
        house = plant.powerhouse.scaled(size)
        flows = _LOADS * house.max_turbine_m3s
        tailwater_m = house.tailwater_m(flows, self.full_level_m(plant.downstream))
        return house.generate(flows, self.full_level_m(plant.reservoir) - tailwater_m)
