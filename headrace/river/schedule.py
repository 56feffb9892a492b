"""Levels, heads and power that follow from a schedule of flows: the replay.

The scheduler and the result tables both go through here, so they cannot disagree.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from headrace.river.curve import Array
from headrace.river.physics.equations import gross_head_m, mean_storage_hm3
from headrace.river.powerhouse import Operation
from headrace.river.routing import tailrace_outlets
from headrace.river.stored import Hydraulics

Steps = slice | NDArray[np.int64]
EVERY_STEP = slice(None)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Flows in m³/s by plant or reservoir, and storage at the edges of the steps."""

    hydraulics: Hydraulics
    storage_hm3: Mapping[str, Array]  # one more value than there are steps
    spill_m3s: Mapping[str, Array]  # with the environmental flow
    turbine_m3s: Mapping[str, Array]
    pump_m3s: Mapping[str, Array]
    tailwater_rise_m: Mapping[str, Array] = field(default_factory=dict)  # by plant
    # How many units run in each `headrace.river.units.Band`, and their flow together
    bands: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def mean_hm3(self) -> dict[str, Array]:
        edges = self.storage_hm3.items()
        return {name: mean_storage_hm3(hm3[:-1], hm3[1:]) for name, hm3 in edges}

    @cached_property
    def level_m(self) -> dict[str, Array]:
        """Each lake's level at the step's mean storage."""
        dams = self.hydraulics.dams
        return {name: dams[name].lake.level_m(mean) for name, mean in self.mean_hm3.items()}

    def release_m3s(self, reservoir: str) -> Array:
        stations = self.hydraulics.stations.items()
        turbined = (self.turbine_m3s[name] for name, s in stations if s.reservoir == reservoir)
        return sum(turbined, self.spill_m3s[reservoir])

    @cached_property
    def beside_m3s(self) -> dict[str, Array]:
        """By plant, what flows into its tailwater other than through its own turbines."""
        dams, stations = list(self.hydraulics.dams), self.hydraulics.stations
        ends = [(s.reservoir, s.below, s.on_river) for s in stations.values()]
        others = tailrace_outlets(dams, ends)
        np.fill_diagonal(others[:, len(dams) :], False)
        flows = [
            *map(self.spill_m3s.__getitem__, dams),
            *map(self.turbine_m3s.__getitem__, stations),
        ]
        return dict(zip(stations, others @ np.array(flows), strict=True))

    def conditions(self, plant: str, steps: Steps = EVERY_STEP) -> tuple[Array, Array, Array]:
        """A plant's upper level, the other water in its tailrace, and the lower lake's level."""
        station = self.hydraulics.stations[plant]
        level_m = self.level_m[station.reservoir][steps]
        below_m = np.nan * level_m if station.below is None else self.level_m[station.below][steps]
        if plant in self.tailwater_rise_m:  # a tailwater that has risen counts as a lower lake
            level_m = gross_head_m(level_m, self.tailwater_rise_m[plant][steps])
        return level_m, self.beside_m3s[plant][steps], below_m

    def gross_head_m(self, plant: str, turbine_m3s: Array, steps: Steps = EVERY_STEP) -> Array:
        """The head if the plant turbined these flows, whose last axis is the steps."""
        level_m, beside_m3s, below_m = self.conditions(plant, steps)
        powerhouse = self.hydraulics.stations[plant].powerhouse
        return powerhouse.gross_head_m(level_m, turbine_m3s + beside_m3s, below_m)

    def generating(self, plant: str) -> Operation:
        flow = self.turbine_m3s[plant]
        powerhouse = self.hydraulics.stations[plant].powerhouse
        return powerhouse.generate(flow, self.gross_head_m(plant, flow))

    def pumping(self, plant: str) -> Operation:
        head = self.gross_head_m(plant, self.turbine_m3s[plant])
        return self.hydraulics.stations[plant].powerhouse.lift(self.pump_m3s[plant], head)

    def evaporation_factor(self, reservoir: str) -> Array:
        """The lake's area over that at which the network states its evaporation."""
        dam = self.hydraulics.dams[reservoir]
        reference_km2 = dam.lake.area_km2(dam.evaporating_hm3)
        return dam.lake.area_km2(self.mean_hm3[reservoir]) / (reference_km2 or 1.0)
