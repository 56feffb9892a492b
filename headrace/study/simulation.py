"""Settings of daily simulation."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.study.section import Section
from headrace.study.series import Series, Table

Rule = Literal["steady_rate", "night_shift", "rule_curve", "replay"]
Regulation = Annotated[float, Field(ge=0, le=2)]


class Replay(Section):
    """What a dam really did. Give the release, the turbine flow or both."""

    release_m3s: Series | None = None
    """All that went downstream. By default the turbine flow and any flow that must bypass it."""
    turbine_m3s: Series | None = None
    """The part that went through the turbines. By default as much as they can take."""
    level_m: Series | None = None
    """The lake's level, read as that at each day's end. Without it, storage is computed."""

    @model_validator(mode="after")
    def _has_a_flow(self) -> Self:
        if self.release_m3s is None and self.turbine_m3s is None:
            raise ValueError("nothing to replay. Give `release_m3s`, `turbine_m3s` or both.")
        return self


class Operation(Section):
    """How one reservoir is run, where that differs from the rest."""

    rule: Rule | None = None
    """Its own rule."""
    regulation: Regulation | None = None
    """Its own regulation, which the sweep leaves alone."""
    target_m3s: Series | None = None
    """Its target release as a flow, in place of a regulation."""
    rule_curve_hm3: list[float] | None = Field(None, min_length=12, max_length=12)
    """For `rule_curve`: storage at the end of January to December."""
    replay: Replay | None = None
    """For `replay`: its records."""
    releases_for: str | None = None
    """A reservoir further down. This one releases what the demands down to there would lack."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if self.regulation is not None and self.target_m3s is not None:
            raise ValueError("`regulation` and `target_m3s` both set the target. Keep one.")
        return self


class Simulation(Section):
    """An operating rule, and the prices by which it is judged."""

    rule: Rule = "steady_rate"
    """How the reservoirs are run."""
    regulation: Regulation | None = None
    """Target release over mean inflow, such as 0.9. By default the best of `regulations`."""
    regulations: list[Regulation] = Field(
        default=[percent / 100 for percent in range(90, 35, -5)], max_length=200
    )
    """The sweep: each is run under both `steady_rate` and `night_shift`. Empty for no sweep."""
    min_power_pu: float = Field(0.25, ge=0, le=1)
    """A unit that would give less than this share of its rated power is shut down."""
    unit_loading: Literal["one_by_one", "best"] = "one_by_one"
    """Turbines are filled in turn, or share the flow as best they can, as in the other kinds."""
    rule_curve: Table | None = None
    """For `rule_curve`: a `rule_curve.csv`, as `kind: rule_curves` writes it."""
    reservoirs: dict[str, Operation] = Field(default_factory=dict)
    """Rules, targets and records of single reservoirs."""

    peak_hours: float = Field(5, gt=0, lt=24)
    """For `night_shift`: length of the shift in which the turbines run flat out."""
    daytime_hours: float = Field(11, gt=0, lt=24)
    """For `night_shift`: length of the daytime shift. The night is the rest of the day."""
    daytime_share: float = 0.7
    """For `night_shift`: daytime flow over the greatest. At most 1, and enough for the target."""

    price: Series = 40.0
    """Of a MWh, under every rule but `night_shift`."""
    firm_price: Series | None = None
    """Of a MWh of firm energy, where that is dearer. `price` is then that of secondary energy."""
    peak_price: Series | None = None
    """For `night_shift`: of a MWh in the peak. 1.5 times `price` by default."""
    daytime_price: Series | None = None
    """For `night_shift`: of a MWh by day. `price` by default."""
    night_price: Series | None = None
    """For `night_shift`: of a MWh at night. Half of `price` by default."""
    pumping_price: Series | None = None
    """For `night_shift`: of a MWh that the pumps use. `night_price` by default."""
    discount_rate: float = Field(0.095, ge=0, lt=1)
    """A year, as a share: 0.095 is 9.5 %."""
    water_year_start_month: int = Field(10, ge=1, le=12)
    """The month in which a water year begins. It is named after the year in which it ends."""

    own_dams: list[Table] = Field(default_factory=list)
    """Tables such as the `sites.csv` of other results, to which the regression is fitted anew."""

    @model_validator(mode="after")
    def _leaves_a_night(self) -> Self:
        if self.peak_hours + self.daytime_hours >= 24:
            raise ValueError(
                f"`peak_hours` and `daytime_hours` come to {self.peak_hours + self.daytime_hours:g}"
                ", which leaves no night. Shorten them to less than 24 together."
            )
        return self
