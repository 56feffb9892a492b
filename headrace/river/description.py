"""A river as every kind of study sees it. Arrays hold one value a step."""

from dataclasses import dataclass
from functools import cached_property

from headrace.river.curve import Array, stack
from headrace.river.lake import Lake
from headrace.river.powerhouse import Powerhouse


@dataclass(frozen=True, eq=False)
class Reservoir:
    """A lake, a pond or a confluence. Its release is turbines, spill and environmental flow."""

    name: str
    lake: Lake
    downstream: int | None  # gets the spill and the environmental flow
    travel_time_h: float
    release_before_m3s: float  # on its way to `downstream` at the start
    start_hm3: float
    end_hm3: float | None  # at least; None if the study does not say
    min_hm3: Array  # limits hold at a step's end
    max_hm3: Array
    inflow_m3s: Array  # local
    natural_flow_m3s: Array  # local, and that of all reservoirs above
    evaporation_mm: Array  # depth lost from the lake in the step
    environmental_flow_m3s: Array
    min_release_m3s: Array
    max_release_m3s: Array  # infinite where there is no limit, as are the ramps
    max_ramp_up_m3s_per_h: Array
    max_ramp_down_m3s_per_h: Array
    location: tuple[float, float] | None = None  # latitude, longitude

    @property
    def has_storage(self) -> bool:
        return bool(self.max_hm3.max() > self.min_hm3.min())


@dataclass(frozen=True, eq=False)
class Plant:
    """A powerhouse in its place on the river."""

    name: str
    powerhouse: Powerhouse
    reservoir: int
    downstream: int | None  # gets the turbined water and feeds the pumps; None is unlimited
    travel_time_h: float  # pumps draw at once
    on_river: bool  # its tailwater follows the reservoir's whole release, not just its own flow
    zone: str | None = None
    pump_below_price: Array | None = None


@dataclass(frozen=True, eq=False)
class Withdrawal:
    """A demand for water, or a diversion."""

    name: str
    reservoir: int
    demand_m3s: Array
    min_share: float = 1.0
    priority: int = 1
    shortage_cost_per_hm3: float = 0.0
    shortage_penalty: float = 0.0
    to: int | None = None
    return_share: float = 1.0
    travel_time_h: float = 0.0


@dataclass(frozen=True, eq=False)
class River:
    """Reservoirs from the top down: each comes after all that send it water.

    Parts refer to a reservoir by its position. Plants are in the order of their reservoirs, and
    withdrawals in the order of their priority.
    """

    hours: Array  # length of each step
    reservoirs: tuple[Reservoir, ...]
    plants: tuple[Plant, ...]
    withdrawals: tuple[Withdrawal, ...] = ()

    def plants_at(self, reservoir: int) -> list[Plant]:
        return [plant for plant in self.plants if plant.reservoir == reservoir]

    def withdrawals_at(self, reservoir: int) -> list[Withdrawal]:
        return [taken for taken in self.withdrawals if taken.reservoir == reservoir]

    @cached_property
    def packed_lakes(self) -> Array:
        """Row i is reservoir i's lake, for `headrace.river.physics.kernels`."""
        return stack([reservoir.lake.packed for reservoir in self.reservoirs])

    @cached_property
    def packed_plants(self) -> Array:
        """Row i is plant i's powerhouse, likewise."""
        return stack([plant.powerhouse.packed for plant in self.plants])
