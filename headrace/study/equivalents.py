"""What makes one row stand for many plants: a supply curve, or a hydro equivalent."""

from typing import Self

from pydantic import Field, model_validator

from headrace.study.section import Section
from headrace.study.series import Series


class SupplyCurve(Section):
    """How the units of a thermal row differ from each other and over the year."""

    efficiency_spread: float = Field(0.0, ge=0, lt=1)
    """The best unit burns this share less fuel than `efficiency` says, and the worst this more."""
    tranches: int = Field(4, ge=1, le=50)
    """Steps of cost into which an `efficiency_spread` cuts the row."""
    must_run_pu: float = Field(0.0, ge=0, le=1)
    """Share of the capacity in service that runs at any price."""
    outage_pu: float = Field(0.0, ge=0, lt=1)
    """Share of the available capacity that is out of service, as the year's mean."""
    outage_swing_pu: float = Field(0.0, ge=0, lt=1)
    """How much more is out on `outage_peak_day`, and less half a year later."""
    outage_peak_day: float = Field(200.0, ge=0, le=366)
    """Days after New Year at which most is out of service."""
    recall_markup: float | None = Field(None, gt=0)
    """Capacity out of service runs after all at this much a MWh above its cost; never by default.
    The markup is in the price, but not in `cost`."""


class SeasonalCurve(Section):
    """A mean and cosine waves: the first repeats once a year, the second twice, and so on."""

    mean: float
    """The year's mean."""
    amplitude: list[float] = Field(default_factory=list, max_length=6)
    """How far each wave rises above the mean."""
    peak_day: list[float] = Field(default_factory=list, max_length=6)
    """Days after New Year at which each wave first peaks."""

    @model_validator(mode="after")
    def _waves_are_whole(self) -> Self:
        if len(self.amplitude) != len(self.peak_day):
            raise ValueError(
                "`amplitude` and `peak_day` differ in length. Give one of each a wave."
            )
        return self


class HydroEquivalent(Section):
    """How a store that stands for many plants is run. None of this enters `cost`."""

    offer_spread: float = Field(0.0, ge=0)
    """How much more a MWh the last MW of the turbines in use asks than the first."""
    offer_segments: int = Field(8, ge=1, le=100)
    """Steps into which the offer curve cuts the turbines in use."""
    turbine_share: float = Field(1.0, gt=0, le=1)
    """Share of the turbines in ordinary use. The rest is the last resort before unserved load."""
    min_release_pu: float = Field(0.0, ge=0, le=1)
    """Least release, as a share of what the turbines can take."""
    normal_level_pu: Series | SeasonalCurve | None = None
    """The level that operators aim at, as a share of `capacity_mwh`. Monthly values are for the
    month's end."""
    level_pull: float = Field(0.0, ge=0)
    """Cost of lying off the normal level. At a tenth of the volume in use from it, one MWh further
    off costs a tenth of this every 30 days."""
    volume_share: float = Field(1.0, gt=0, le=1)
    """Share of the volume in ordinary use, against which `level_pull` measures a distance."""
    memory_days: float = Field(0.0, ge=0)
    """A start or end level off the normal one shifts the aim, fading over this many days."""
