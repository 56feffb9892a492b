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
        onwards = self.river.yield_onwards(self.mwh_per_hm3.tolist())
        return self.mwh_per_hm3 + [onwards[plant.downstream] for plant in self.river.plants]

    def _at_full_pool(self, plant: Plant, size: float) -> Operation:
        house = plant.powerhouse.scaled(size)
        flows = _LOADS * house.max_turbine_m3s
        return house.generate(flows, self.river.full_pool_head_m(plant, flows))
