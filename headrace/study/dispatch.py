"""What only a dispatch uses: records, minimum flows, guidance, years and an investment."""

from typing import Literal

from pydantic import Field

from headrace.study.section import Section, StudyPath
from headrace.study.series import Series, Table
from headrace.study.water_values import Stochastic, StoredWaterValues


class Observed(Section):
    """Records to compare the results with. They steer nothing, but for `calibration: fit`."""

    level_mwh: Table | None = None
    """Levels of energy stores: a column a store, or a zone for the sum of its stores."""
    generation_mw: Table | None = None
    """Output: a column a store, zone or plant."""
    storage_hm3: Table | None = None
    """Storage: a column a reservoir."""
    level_m: Table | None = None
    """Water level: a column a reservoir."""
    price: Table | None = None
    """Price of a MWh: a column a zone."""
    technology_mw: Table | None = None
    """Output of generators: a column for a zone and a fuel or technology, such as `FR gas`. It is
    compared with the results, and never fitted."""
    inflow_from_levels: list[str] = Field(default_factory=list)
    """Records of levels from which the inflow was derived. Agreement with them is built in, so it
    is marked, and left out of the report's typical figures."""
    drop_faulty: bool | None = None
    """Leaves spikes, stuck values and impossible ones out of the comparison; by default only with
    a `calibration`. A fit never uses them."""


class MinFlow(Section):
    """Least release, turbine and spill together, of stores described by energy."""

    from_observed: list[str] = Field(default_factory=list)
    """Stores or zones whose minimum is derived from `observed.generation_mw`."""
    release_mw: dict[str, Series] = Field(default_factory=dict)
    """The minimum of a store or zone, given directly as stored energy an hour."""
    over_hours: float | None = Field(None, gt=0)
    """The minimum binds the release summed over this many hours; each step alone by default."""
    hourly_quantile: float = Field(0.01, ge=0, le=1)
    """Quantile of each 30 days' observed hours that is the minimum in those days."""
    weekly_quantile: float = Field(0.05, ge=0, le=1)
    """Quantile of all observed 168-hour means that is the minimum of a day in the first step."""


class Guidance(Section):
    """What the guiding steps of a dispatch know and follow."""

    expected_inflow: Literal["other_years"] | dict[str, Literal["other_years"] | Series] = Field(
        default_factory=dict
    )
    """The inflow that the guiding steps expect, while the last step meets the real one. For each
    store, zone or reservoir: a series in the unit of its inflow, or `other_years` for the mean of
    the other years in its inflow file, or in `inflow_history`. A bare `other_years` applies to
    every inflow that has them."""
    inflow_history: Table | None = None
    """Past years of inflow: a column a store or zone in MW, or a reservoir in m³/s. Without it, the
    other years of each inflow's own file are the history."""
    water_values: Literal["stochastic"] | StudyPath | StoredWaterValues | None = Field(
        None, union_mode="left_to_right"
    )
    """Values the water that each window or bid leaves, with no knowledge of the inflow to come.
    `stochastic` fits the values to the history. A file holds values that were fitted before."""
    stochastic: Stochastic = Field(default_factory=Stochastic)
    """How `water_values: stochastic` is fitted."""
    replay_years: list[int] | None = None
    """The past years through which a dispatch also runs its water values, beside the mean year's
    guidance and perfect foresight. By default all, if they are fitted here; `[]` for none."""

    @property
    def replays(self) -> bool:
        """Whether there are water values, and past years to run them through."""
        if self.replay_years is None:
            return self.water_values == "stochastic"
        return bool(self.replay_years) and self.water_values is not None

    rule_curves: Table | None = None
    """The `rule_curve.csv` of a `rule_curves` study, whose targets the reservoirs follow."""
    storage_hm3: dict[str, Series] = Field(default_factory=dict)
    """For each reservoir, a storage to follow. Monthly values are targets for the month's end."""
    level_mwh: dict[str, Series] = Field(default_factory=dict)
    """For each store or zone, a level to follow. Monthly values are targets for the month's end."""


class SeparateYears(Section):
    """Solve each twelve months from `period.start` on its own, from its own start level."""

    start_hm3: dict[str, list[float]] = Field(default_factory=dict)
    """For a reservoir, each year's storage at the start; its own `start_hm3` by default."""
    end_hm3: dict[str, list[float]] = Field(default_factory=dict)
    """For a reservoir, each year's least storage at the end; its own `end_hm3` by default."""


class Investment(Section):
    """What a scenario's extra equipment, such as a pump, costs. Gives its net present value."""

    cost: float = Field(ge=0)
    """Paid at the outset."""
    life_years: int = Field(ge=1, le=200)
    """Years in which it earns, each at the year's end."""
    discount_rate: float = Field(ge=0, lt=1)
    """A share a year, such as 0.08."""
    cost_per_year: float = Field(0.0, ge=0)
    """Upkeep."""
    against: str | None = None
    """The scenario without it; by default the first that has the same period and no investment."""
