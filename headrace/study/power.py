"""Zones, generators, stores and interconnectors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.study.equivalents import HydroEquivalent, SupplyCurve
from headrace.study.section import Section
from headrace.study.series import Series, Table

Commitment = Literal["none", "clustered"]


class Zone(Section):
    """A place with a load, a market price or both."""

    load_mw: Series | None = None
    """Demand that must be served."""
    price: Series | None = None
    """Makes the zone a market that takes or supplies power at this price a MWh."""
    max_sell_mw: float | None = Field(None, ge=0)
    """Most that can be sold to the market; no limit by default."""
    max_buy_mw: float | None = Field(None, ge=0)
    """Most that can be bought from the market; no limit by default."""

    @model_validator(mode="after")
    def _limits_need_a_market(self) -> Self:
        if self.price is None and (self.max_sell_mw is not None or self.max_buy_mw is not None):
            raise ValueError("`max_sell_mw` and `max_buy_mw` limit a market. Add its `price`.")
        return self


class _Units(Section):
    zone: str
    """Zone, or bus of the `network`, that it feeds."""
    capacity_mw: float = Field(ge=0)
    """Capacity of all units together."""
    technology: str | None = None
    """Label in the results, and the key into `system.availability_pu`."""
    availability_pu: Series = 1.0
    """Share of the capacity that can run."""
    marginal_cost: Series = 0.0
    """Cost of a MWh of electricity, besides fuel and CO2."""
    fuel: str | None = None
    """Label in the results, and the key into `system.fuel_price`."""
    fuel_price: Series | None = None
    """Price of a MWh of fuel; that of `system.fuel_price` by default."""
    efficiency: float = Field(1.0, gt=0, le=1)
    """Electricity over fuel."""
    co2_t_per_mwh: float = 0.0
    """Emissions of a MWh of electricity, paid at `system.co2_price`."""
    ramp_pu_per_h: float | None = Field(None, gt=0)
    """Greatest change of output in an hour, as a share of the capacity that is on."""
    commitment: Commitment | None = None
    """`clustered` turns whole units on and off. By default `system.commitment` decides; without
    it, a generator listed by hand is clustered if it has a minimum load, time or start-up cost."""
    units: int = Field(1, ge=1)
    """Number of equal units."""
    min_load_pu: float = Field(0.0, ge=0, le=1)
    """Least output of a unit that is on, as a share of its capacity."""
    min_up_h: float = Field(0.0, ge=0)
    """Least time that a unit stays on."""
    min_down_h: float = Field(0.0, ge=0)
    """Least time that a unit stays off."""
    start_up_cost_per_mw: float = Field(0.0, ge=0)
    """Cost of a start, for each MW of the unit."""


class Generator(SupplyCurve, _Units):
    """A plant without storage, or a group of like units."""


class _Store(Section):
    zone: str
    """Zone, or bus of the `network`, that it feeds."""
    turbine_mw: float = Field(gt=0)
    """Greatest electrical output."""
    pump_mw: float = Field(0.0, ge=0)
    """Greatest electrical intake."""
    turbine_efficiency: float = Field(1.0, gt=0, le=1)
    """Electricity over stored energy used."""
    pump_efficiency: float = Field(1.0, gt=0, le=1)
    """Stored energy over electricity used."""
    capacity_mwh: float = Field(gt=0)
    """Highest level."""
    min_mwh: float = Field(0.0, ge=0)
    """Lowest level."""
    start_mwh: float | None = Field(None, ge=0)
    """Level at the start; halfway between the lowest and the highest by default."""
    end_mwh: float | None = Field(None, ge=0)
    """Least level at the end of a `dispatch`; the start level by default."""
    inflow_mw: Series | None = None
    """Natural inflow."""

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        if self.min_mwh >= self.capacity_mwh:
            raise ValueError(
                f"`min_mwh` ({self.min_mwh:,.10g}) leaves no room below `capacity_mwh` "
                f"({self.capacity_mwh:,.10g}). Lower the one or raise the other."
            )
        for key, level in (("start_mwh", self.start_mwh), ("end_mwh", self.end_mwh)):
            if level is not None and level > self.capacity_mwh:
                raise ValueError(
                    f"`{key}` ({level:,.10g}) is above `capacity_mwh` ({self.capacity_mwh:,.10g}). "
                    "Lower the level or raise the capacity; both are in MWh."
                )
            if level is not None and level < self.min_mwh:
                raise ValueError(
                    f"`{key}` ({level:,.10g}) is below `min_mwh` ({self.min_mwh:,.10g}). "
                    "Raise the level; it counts from empty, not from `min_mwh`."
                )
        return self


class Storage(HydroEquivalent, _Store):
    """A store described by energy alone. Levels and inflow are stored energy."""


class Interconnector(Section):
    """Transfer capacity between two zones, without losses."""

    from_zone: str
    """Where a positive flow leaves."""
    to_zone: str
    """Where a positive flow arrives."""
    capacity_mw: Series | None = None
    """Greatest flow from `from_zone` to `to_zone`. Needed unless there is a `flow_mw`."""
    reverse_capacity_mw: Series | None = None
    """Greatest flow the other way; the same by default."""
    flow_mw: Series | None = None
    """A flow that is fixed, such as recorded trade, in place of the capacities."""

    @model_validator(mode="after")
    def _is_free_or_fixed(self) -> Self:
        if self.flow_mw is None and self.capacity_mw is None:
            raise ValueError("`capacity_mw` is missing. Give it, or a fixed `flow_mw`.")
        if self.flow_mw is not None and (self.capacity_mw, self.reverse_capacity_mw) != (
            None,
            None,
        ):
            raise ValueError("a fixed `flow_mw` does not go with a capacity. Remove one of them.")
        return self

    @model_validator(mode="after")
    def _joins_two_zones(self) -> Self:
        if self.from_zone == self.to_zone:
            raise ValueError(f"both ends are in `{self.to_zone}`. Name two different zones.")
        return self


class System(Section):
    """Tables that expand to zones, generators, storage and interconnectors."""

    load_mw: Table | None = None
    """A column a zone. Its columns are the system's zones."""
    fleet: Table | None = None
    """A row a generator, with the keys of `generators` as columns and an optional `name`."""
    storage: Table | None = None
    """A row a store, with the keys of `storage` as columns. It is named `<zone> hydro` unless it
    has a `name`. As an aggregate of many plants it may pump and generate in the same step."""
    inflow_mw: Table | None = None
    """A column a store, or a zone with one store."""
    hydro_plants: Table | None = None
    """The JRC hydro-power database. It gives a store, a pumped store and a run-of-river generator
    to each zone that has none of that sort in `storage` or `fleet`."""
    interconnectors: Table | None = None
    """A row a border, with the keys of `interconnectors` as columns."""
    availability_pu: dict[str, Table] = Field(default_factory=dict)
    """For each technology, a column a zone. It multiplies a generator's own availability."""
    fuel_price: dict[str, Series] = Field(default_factory=dict)
    """For each fuel, the price of a MWh of it."""
    co2_price: Series = 0.0
    """Price of a tonne of CO2."""
    commitment: Commitment | None = None
    """`clustered` turns whole units on and off. With `none`, or by default for the fleet table,
    a generator runs at any output."""
    only: list[str] | None = Field(None, min_length=1)
    """Keep just these zones of the tables, and the borders between them."""
