"""Reservoirs, plants and withdrawals."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from headrace.study.curves import (
    AreaCurve,
    Column,
    FlowPoints,
    FlowPolynomial,
    LakeCurve,
    LossCurve,
    Points,
    form_of,
    pairs_as_columns,
)
from headrace.study.location import Location
from headrace.study.outlets import SoftLimits, Spillway
from headrace.study.section import Section
from headrace.study.series import FileSeries, MonthlySeries, Series
from headrace.study.units import Efficiency, HeadLimits, Outage, UnitOutage
from headrace.study.weather import Catchment

_ALTERNATIVES = (
    ("min_hm3", "min_level_m"),
    ("max_hm3", "max_level_m"),
    ("start_hm3", "start_level_m"),
    ("end_hm3", "end_level_m"),
    ("inflow_m3s", "natural_flow_m3s", "gauge", "catchment"),
    ("evaporation_mm_per_day", "evaporation_mm_per_month"),
)
_FOR_SCHEDULES = {
    *("end_value_per_hm3", "mode_change_pause_h", "fixed", "initial_state_h"),
    *("start_up_cost", "shut_down_cost", "min_up_h", "min_down_h", "max_starts_per_day"),
}

# One flow for all the time before the start, or one for each step before it, or a record.
FlowsBefore = (
    Annotated[float, Field(ge=0)] | Annotated[list[float], Field(min_length=1)] | FileSeries
)


class Gauge(Section):
    """A record from elsewhere, moved to the dam by the ratio of the drainage areas."""

    flow_m3s: Series
    """Natural flow at the gauge."""
    drainage_area_km2: float = Field(gt=0)
    """Area that drains to the gauge."""
    exponent: float = Field(1.0, gt=0)
    """Power to which the ratio is raised."""


class EndValues(Points):
    """The worth of one more hm³ at given storages. Beyond the table its end values hold."""

    storage_hm3: Column
    """The storages, rising."""
    value_per_hm3: Column
    """The worth at each, which must not rise."""


class Reservoir(Section):
    """A lake, the pond of a run-of-river plant or, with no curve and no storage, a confluence."""

    curve: LakeCurve | None = None
    """Level against storage: a table, a polynomial in storage, or a number for a fixed level."""
    area_km2: AreaCurve | None = None
    """Surface against level, where `curve` does not hold it."""
    min_hm3: Series | None = None
    """Least storage; the start of the curve's table by default."""
    max_hm3: Series | None = None
    """Greatest storage; the end of the curve's table by default."""
    min_level_m: Series | None = None
    """Lowest level, in place of `min_hm3`."""
    max_level_m: Series | None = None
    """Highest level, in place of `max_hm3`."""
    start_hm3: float | None = None
    """Storage at the start; by default full, or at its crest or its soft limit if lower."""
    start_level_m: float | None = None
    """Level at the start, in place of `start_hm3`."""
    end_hm3: float | Literal["start"] | None = None
    """Least storage at the end. In `dispatch` it is `start` by default."""
    end_level_m: float | None = None
    """Lowest level at the end, in place of `end_hm3`."""
    end_value_per_hm3: Annotated[float, Field(ge=0)] | EndValues | None = None
    """Worth of the water left at the end, and of that on its way here. It is no part of `cost`."""

    inflow_m3s: Series | None = None
    """Local inflow: what does not come from the reservoirs above."""
    natural_flow_m3s: Series | None = None
    """Total natural flow at the dam. That of the reservoirs above is taken off."""
    gauge: Gauge | None = None
    """Total natural flow from a gauge elsewhere. Needs `drainage_area_km2`."""
    catchment: Catchment | None = None
    """Inflow from the runoff in gridded weather."""
    drainage_area_km2: float | None = Field(None, gt=0)
    """Whole area that drains to the dam."""
    evaporation_mm_per_day: Series | None = None
    """Evaporation, net of rain. Needs an area."""
    evaporation_mm_per_month: Series | None = None
    """The same, as the depth lost in a calendar month."""
    pan_coefficient: float = Field(1.0, gt=0, le=1.5)
    """Lake evaporation over the given one; 0.7 to 0.8 for pan data."""

    downstream: str | None = None
    """Reservoir that gets the spill and the environmental flow; that of its plants by default."""
    travel_time_h: float | None = Field(None, ge=0)
    """Time that water takes to get there; that of its plants, or 0, by default."""
    release_before_m3s: FlowsBefore | None = None
    """Release before the start: a number, a list of steps with the latest last, or a record.

    By default the first natural flow or least release. Ramps go on from a list or a record.
    """
    environmental_flow_m3s: Series | None = None
    """Flow that bypasses the turbines."""
    min_release_m3s: Series | None = None
    """Least release: turbines, spill and environmental flow together."""
    max_release_m3s: Series | None = None
    """Greatest release, against floods."""
    max_spill_m3s: Series | None = None
    """Greatest spill, beyond the environmental flow; 0 for a dam without a spillway."""
    spillway: Spillway | None = None
    """A free crest and gates, by the level. Without it a dam can spill at any level."""
    max_ramp_up_m3s_per_h: Series | None = None
    """Greatest rise of the release in an hour."""
    max_ramp_down_m3s_per_h: Series | None = None
    """Greatest fall of the release in an hour."""
    soft_limits: SoftLimits | None = None
    """Limits on level, release and ramps that may be broken at a price."""
    location: Location | None = None
    """Where the dam is."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for keys in _ALTERNATIVES:
            given = [f"`{key}`" for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} say the same thing. Keep one.")
        if self.gauge is not None and self.drainage_area_km2 is None:
            raise ValueError("`gauge` needs the dam's own `drainage_area_km2` beside it.")
        return self


class Units(Section):
    """Turbines or pumps of one size. Flows and power are those of one unit."""

    units: int = Field(1, ge=1)
    """How many there are."""
    min_flow_m3s: float = Field(0, ge=0)
    """Least flow of a running unit."""
    max_flow_m3s: float = Field(gt=0)
    """Greatest flow."""
    max_mw: float | None = Field(None, gt=0)
    """Greatest power. At a high head it holds the flow back."""
    min_mw: float = Field(0, ge=0)
    """Least power of a running unit."""
    forbidden_mw: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(
        default_factory=list
    )
    """Ranges `[from, to]` of a turbine's power in which it may not run."""
    limits_by_head: HeadLimits | None = None
    """Further limits on flow and power, against the net head."""
    fixed_speed: bool = False
    """The unit runs only at its greatest flow for the head, as most pumps do."""
    efficiency: Efficiency
    """From water to wire, between 0 and 1: against the unit's flow, or as a hill chart."""
    penstock_loss_m: LossCurve = 0.0
    """Head loss in the unit's own penstock, against the unit's flow."""
    start_up_cost: float = Field(0, ge=0)
    """Cost of one start of one unit."""
    shut_down_cost: float = Field(0, ge=0)
    """Cost of one stop."""
    min_up_h: float = Field(0, ge=0)
    """Least time that a unit runs once it has started."""
    min_down_h: float = Field(0, ge=0)
    """Least time that it stands once it has stopped."""
    max_starts_per_day: int | None = Field(None, ge=0)
    """Most starts of each unit from midnight to midnight."""
    initial_state_h: float | list[float] | None = None
    """How long the units, or each, have run (positive) or stood (negative) before the first step.

    By default they may begin in any state, at no cost.
    """
    outages: list[UnitOutage] = Field(default_factory=list)
    """Times in which these units, or one of them, cannot run."""

    @model_validator(mode="after")
    def _flows_in_order(self) -> Self:
        if self.min_flow_m3s > self.max_flow_m3s:
            raise ValueError("`min_flow_m3s` is above `max_flow_m3s`. Both are for one unit.")
        if self.min_mw > (self.max_mw or self.min_mw):
            raise ValueError("`min_mw` is above `max_mw`. Both are for one unit.")
        if any(not 0 <= low < high for low, high in self.forbidden_mw):
            raise ValueError("each of `forbidden_mw` must be `[from, to]`, rising from 0 or more.")
        return self

    @model_validator(mode="after")
    def _names_its_own_units(self) -> Self:
        states = self.initial_state_h
        if isinstance(states, list) and len(states) != self.units:
            raise ValueError(
                f"`initial_state_h` needs one value, or one for each of {self.units} units."
            )
        if 0 in (states if isinstance(states, list) else [states]):
            raise ValueError("`initial_state_h` is 0. Give hours run, or minus the hours stood.")
        if any((outage.unit or 1) > self.units for outage in self.outages):
            raise ValueError(
                f"an outage names a `unit` above {self.units}. Count within this size."
            )
        return self


def _one_or_many(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


UnitGroups = Annotated[
    Annotated[Units, Tag("<one>")] | Annotated[list[Units], Tag("<list>")],
    Discriminator(_one_or_many),
]


def _curve_or_series(value: Any) -> str:
    keys = (
        set(type(value).model_fields if isinstance(value, Section) else value)
        if isinstance(value, Section | dict)
        else set()
    )
    if "monthly" in keys:
        return "<monthly>"
    of_points = {"flow_m3s", "flow_pu", "value", "level_m", "tailwater_m"}
    return "<series>" if "file" in keys and not keys & of_points else form_of(value)


Tailwater = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[FlowPolynomial, Tag("<polynomial>")]
    | Annotated[FlowPoints, Tag("<points>")]
    | Annotated[MonthlySeries, Tag("<monthly>")]
    | Annotated[FileSeries, Tag("<series>")],
    Discriminator(
        _curve_or_series,
        custom_error_type="curve",
        custom_error_message="give a number, a table of points, `{polynomial: [...]}` or a series",
    ),
    BeforeValidator(pairs_as_columns),
]


class FixedHours(Section):
    """Steps in which a plant's output is already settled. Pumping is negative."""

    start: datetime | None = None
    """First moment, on the study's clock; the period's start by default."""
    end: datetime
    """The end, which is excluded."""
    power_mw: Series | list[float] | None = None
    """Its power: a series, which need cover only these steps, or a list with a value for each."""
    flow_m3s: Series | list[float] | None = None
    """Its flow likewise, in place of `power_mw`."""

    @model_validator(mode="after")
    def _fixes_one_thing(self) -> Self:
        if (self.power_mw is None) == (self.flow_m3s is None):
            raise ValueError("give either `power_mw` or `flow_m3s`.")
        return self


class Plant(Section):
    """A powerhouse with turbines, pumps or both."""

    reservoir: str
    """Reservoir that feeds the turbines, and that the pumps fill."""
    zone: str | None = None
    """Zone or bus that it is connected to. Needed where there are several."""
    downstream: str | None = None
    """Reservoir that gets the turbined water and feeds the pumps; its reservoir's by default.

    With none, the lake below is unlimited.
    """
    travel_time_h: float | None = Field(None, ge=0)
    """Time that turbined water takes to get there; its reservoir's, or 0, by default."""
    tailwater_m: Tailwater | None = None
    """Level below the plant, by the release or as a series; that of `downstream` by default."""
    head_loss_m: LossCurve = 0.0
    """Head loss in the waterway that all units share, against their total flow."""
    turbine: UnitGroups | None = None
    """The turbines: one size, or a list of sizes."""
    pump: UnitGroups | None = None
    """The pumps, likewise."""
    capacity_mw: float | None = Field(None, gt=0)
    """Greatest output of all turbines together."""
    pump_below_price: Series | None = None
    """Forces full pumping whenever the zone's price is below this."""
    mode_change_pause_h: float = Field(0, ge=0)
    """Least time for which all units stand between pumping and generating."""
    available_pu: Series | None = None
    """Share of the greatest flow that its turbines, and its pumps, can take."""
    outages: list[Outage] = Field(default_factory=list)
    """Times in which the whole plant stands."""
    fixed: list[FixedHours] = Field(default_factory=list)
    """Times in which its power or its flow is given, such as hours that are sold."""
    turbine_before_m3s: FlowsBefore | None = None
    """Its part of `release_before_m3s`, where its water takes another way than the spill."""
    location: Location | None = None
    """Where the powerhouse is, if not at its dam."""

    @model_validator(mode="after")
    def _has_a_machine(self) -> Self:
        if not self.turbine and not self.pump:
            raise ValueError("a plant needs a `turbine`, a `pump` or both.")
        if any(units.forbidden_mw for units in self.groups("pump").values()):
            raise ValueError(
                "`forbidden_mw` is for turbines. Give a pump `min_mw` or `fixed_speed`."
            )
        if self.mode_change_pause_h and not (self.turbine and self.pump):
            raise ValueError("`mode_change_pause_h` needs both a `turbine` and a `pump`.")
        return self

    def groups(self, key: Literal["turbine", "pump"]) -> dict[str, Units]:
        """The sizes of unit under a key, each by its place, such as `turbine[2]`."""
        given = getattr(self, key)
        if isinstance(given, Units):
            return {key: given}
        return {f"{key}[{number}]": units for number, units in enumerate(given or [], 1)}


class Withdrawal(Section):
    """Water taken out of a reservoir: a town, an irrigation scheme or a diversion."""

    reservoir: str
    """Where it is taken."""
    demand_m3s: Series
    """Flow wanted, which is also the most that is taken."""
    min_share: float = Field(1.0, ge=0, le=1)
    """Share of the demand that must be met."""
    priority: int = Field(1, ge=1)
    """Order in which demands are served when water is short; 1 comes first."""
    shortage_cost_per_hm3: float = Field(0, ge=0)
    """Cost of demand that is not met, where the objective is money."""
    shortage_penalty: float = Field(0, ge=0)
    """In `rule_curves`: a shortage costs this many times the energy its water gives at the dam."""
    to: str | None = None
    """Reservoir that the water goes to. With none, it leaves the river."""
    return_share: float = Field(1.0, ge=0, le=1)
    """Share of the water that reaches `to`."""
    travel_time_h: float = Field(0, ge=0)
    """Time that it takes to get there."""
    supplied_before_m3s: FlowsBefore | None = None
    """What was taken before the start, as `release_before_m3s`; nothing by default."""

    @model_validator(mode="after")
    def _returns_somewhere(self) -> Self:
        if self.to is None and (self.return_share != 1 or self.travel_time_h):
            raise ValueError("`return_share` and `travel_time_h` need `to`, a reservoir.")
        if self.supplied_before_m3s is not None and not self.travel_time_h:
            raise ValueError("`supplied_before_m3s` needs `to` and a `travel_time_h`.")
        return self


def keys_for_schedules(
    reservoirs: Mapping[str, Reservoir], plants: Mapping[str, Plant]
) -> Iterator[str]:
    """The keys that are given and that only `dispatch` and `bidding` heed."""
    parts: dict[str, Section] = {f"reservoirs.{name}": part for name, part in reservoirs.items()}
    for name, plant in plants.items():
        groups = plant.groups("turbine") | plant.groups("pump")
        parts |= {f"plants.{name}": plant} | {f"plants.{name}.{k}": v for k, v in groups.items()}
    for where, part in parts.items():
        given = part.model_dump(include=_FOR_SCHEDULES, exclude_defaults=True)
        yield from (f"{where}.{key}" for key in given)
    for name, reservoir in reservoirs.items():
        for limit, soft in reservoir.soft_limits or ():
            costs = (key for key, cost in soft or () if cost and key != "value")
            yield from (f"reservoirs.{name}.soft_limits.{limit}.{key}" for key in costs)
