"""A river as every kind of study sees it. Arrays hold one value a step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.river.curve import Array, Curve, stack
from headrace.river.lake import Lake
from headrace.river.powerhouse import Powerhouse
from headrace.river.routing import arrivals_m3s, tailrace_outlets
from headrace.river.soft_limits import BOUNDS, SoftLimit
from headrace.river.spillway import Spillway

_INLET = np.dtype([("to", "i8"), ("outlet", "i8"), ("share", "f8"), ("travel_time_h", "f8")])


@dataclass(frozen=True, eq=False)
class Reservoir:
    """A lake, a pond or a confluence. Its release is turbines, spill and environmental flow."""

    name: str
    lake: Lake
    downstream: int | None  # gets the spill and the environmental flow
    travel_time_h: float
    release_before_m3s: tuple[float, ...]  # in the steps before the first, the latest last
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
    max_spill_m3s: Array  # beyond the environmental flow
    end_value: Curve | None = None  # of one more hm³ left at the end, against the storage
    location: tuple[float, float] | None = None  # latitude, longitude
    spillway: Spillway | None = None  # without one, it can spill any flow at any level
    soft: Mapping[str, SoftLimit] = field(default_factory=dict)  # by the hard limit's field
    ramps_from_m3s: float = np.nan  # the last of `release_before_m3s`, where that was measured
    as_stated: "Reservoir | None" = None  # see `under_a_rule`

    def tightest(self, key: str, even_if_priced: bool = True) -> Array:
        """The stricter of a hard limit and its soft one."""
        if key not in self.soft or (self.soft[key].cost and not even_if_priced):
            return getattr(self, key)
        stricter = np.maximum if key.startswith("min") else np.minimum
        return stricter(getattr(self, key), self.soft[key].values)

    @property
    def full_hm3(self) -> Array:
        """The most that the lake keeps by choice: up to its limits, and to its crest."""
        crest_hm3 = self.spillway.crest_hm3 if self.spillway else np.inf
        return np.minimum(self.tightest("max_hm3"), crest_hm3)

    def under_a_rule(self) -> "Reservoir":
        """With the limits that an operating rule aims to keep, since it cannot weigh a price."""
        if not self.soft and self.spillway is None:
            return self
        limits: dict[str, Any] = {key: self.tightest(key) for key in BOUNDS}
        limits["max_hm3"] = self.full_hm3
        limits["min_hm3"] = np.minimum(limits["min_hm3"], self.full_hm3)
        return replace(self, as_stated=self, **limits)

    @property
    def hard(self) -> "Reservoir":
        """With its hard limits, also under a rule."""
        return self.as_stated or self

    @property
    def has_storage(self) -> bool:
        return bool(self.max_hm3.max() > self.min_hm3.min())

    @property
    def full_level_m(self) -> float:
        return float(self.lake.level_m(self.max_hm3.max()))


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
    tailwater_rise_m: Array | None = None  # above the powerhouse's tailwater, as by a tide
    available_pu: Array | float = 1.0
    mode_change_pause_h: float | None = None
    # The steps in which a group of units is out, by whether it pumps and by its position
    outages: Mapping[tuple[bool, int], NDArray[np.bool_]] = field(default_factory=dict)
    # By step, the mean share of its turbines' flow and of its pumps' that all outages leave
    mean_available_pu: Array | None = None
    fixed: Mapping[str, Array] = field(default_factory=dict)  # by quantity; NaN in a free step
    turbine_before_m3s: tuple[float, ...] = ()  # its part of its reservoir's `release_before_m3s`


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
    supplied_before_m3s: tuple[float, ...] = ()


class PackedRiver(NamedTuple):
    """A river as `headrace.river.physics.step` takes it.

    Water leaves by outlets: first each reservoir's riverbed, then the plants, then the withdrawals.
    """

    edges_h: Array  # of the steps
    lakes: Array  # a packed row for each reservoir
    spillways: Array  # likewise; zeros where there is none
    inlets: NDArray[Any]  # the outlets that lead to a reservoir, in the order of those
    first_inlet: NDArray[np.int64]  # by reservoir, and one more
    tailraces: NDArray[np.int64]  # by plant, the outlets that raise its tailwater, and then -1
    tailwater_rise_m: Array  # by step and plant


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

    def under_a_rule(self) -> "River":
        """See `Reservoir.under_a_rule`."""
        return replace(self, reservoirs=tuple(r.under_a_rule() for r in self.reservoirs))

    def plants_at(self, reservoir: int) -> list[Plant]:
        return [plant for plant in self.plants if plant.reservoir == reservoir]

    def withdrawals_at(self, reservoir: int) -> list[Withdrawal]:
        return [taken for taken in self.withdrawals if taken.reservoir == reservoir]

    def full_pool_head_m(self, plant: Plant, tailrace_m3s: ArrayLike) -> Array:
        """A plant's gross head with its lake full, and the one below it too."""
        below = plant.downstream
        below_m = np.nan if below is None else self.reservoirs[below].full_level_m
        level_m = self.reservoirs[plant.reservoir].full_level_m
        return plant.powerhouse.gross_head_m(level_m, tailrace_m3s, below_m)

    def yield_onwards(self, by_plant: Sequence[float]) -> dict[int | None, float]:
        """By reservoir, the most that its water yields on its way to the sea.

        Parameters
        ----------
        by_plant
            What the water yields in each plant alone, such as MWh for each hm³.
        """
        onwards: dict[int | None, float] = {None: 0.0}
        for position, reservoir in reversed(list(enumerate(self.reservoirs))):
            ways = [
                own + onwards[plant.downstream]
                for plant, own in zip(self.plants, by_plant, strict=True)
                if plant.reservoir == position and own
            ]
            onwards[position] = max([onwards[reservoir.downstream], *ways])
        return onwards

    @cached_property
    def in_transit_m3s(self) -> Array:
        """By step and reservoir, the arrivals of what was released before the first step."""
        arrivals = np.zeros((len(self.hours), len(self.reservoirs)))
        for (to, share, travel_time_h), sent in zip(
            self.outlets, self.sent_before_m3s, strict=True
        ):
            if to is not None and sent.any():
                arrivals[:, to] += arrivals_m3s(
                    0 * self.hours, self.hours, travel_time_h, share * sent
                )
        return arrivals

    @cached_property
    def sent_before_m3s(self) -> Array:
        """By outlet, the flows in the steps before the first. A riverbed has what no plant took."""
        given = [reservoir.release_before_m3s for reservoir in self.reservoirs]
        given += [plant.turbine_before_m3s for plant in self.plants]
        given += [taken.supplied_before_m3s for taken in self.withdrawals]
        steps = max(map(len, given), default=1)
        sent = np.array([np.pad(own or (0.0,), (steps, 0), "edge")[-steps:] for own in given])
        for outlet, plant in enumerate(self.plants, len(self.reservoirs)):
            sent[plant.reservoir] -= sent[outlet]
        return sent.clip(min=0)

    @cached_property
    def tailwater_rise_m(self) -> Array:
        """By step and plant."""
        rises = [0 * self.hours if (m := p.tailwater_rise_m) is None else m for p in self.plants]
        return np.array(np.reshape(rises, (-1, len(self.hours))).T, order="C")

    @property
    def outlets(self) -> list[tuple[int | None, float, float]]:
        """For each outlet: where it leads, the share that gets there, and the travel time."""
        parts: list[Reservoir | Plant] = [*self.reservoirs, *self.plants]
        ways = [(part.downstream, 1.0, part.travel_time_h) for part in parts]
        return ways + [(w.to, w.return_share, w.travel_time_h) for w in self.withdrawals]

    @cached_property
    def packed(self) -> PackedRiver:
        ways = [(to, n, *way) for n, (to, *way) in enumerate(self.outlets) if to is not None]
        inlets, positions = np.array(sorted(ways), _INLET), range(len(self.reservoirs))
        ends = [(plant.reservoir, plant.downstream, plant.on_river) for plant in self.plants]
        raising: list[Array] = [
            np.flatnonzero(row).astype(float) + 1 for row in tailrace_outlets(positions, ends)
        ]
        return PackedRiver(
            edges_h=np.append(0.0, np.cumsum(self.hours)),
            lakes=stack([reservoir.lake.packed for reservoir in self.reservoirs]),
            spillways=stack(
                [r.spillway.packed if r.spillway else np.zeros(1) for r in self.reservoirs]
            ),
            inlets=inlets,
            first_inlet=np.searchsorted(inlets["to"], [*positions, len(positions)]),
            tailraces=stack(raising).astype(np.int64) - 1,
            tailwater_rise_m=self.tailwater_rise_m,
        )

    @cached_property
    def packed_plants(self) -> Array:
        """Row i is plant i's powerhouse, for `headrace.river.physics.kernels`."""
        return stack([plant.powerhouse.packed for plant in self.plants])
