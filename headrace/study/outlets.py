"""What a study says of a dam's spillway, and of the limits that it may break."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from headrace.study.curves import Column, Points
from headrace.study.section import Section
from headrace.study.series import Series


class Rating(Points):
    """Flow against the lake's level. Below a first flow of 0 there is none."""

    level_m: Column
    """Levels, rising to the lake's highest."""
    flow_m3s: Column
    """The flow at each."""


class Spillway(Section):
    """What a dam can spill at each level. The environmental flow has an outlet of its own."""

    crest: Rating | None = None
    """A free overflow, which spills just this much. Its first flow is 0."""
    gates: Annotated[float, Field(ge=0)] | Rating | None = None
    """The most that gates and outlets pass, in m³/s. They may pass any less."""

    @model_validator(mode="after")
    def _has_an_outlet(self) -> Self:
        if self.crest is None and self.gates is None:
            raise ValueError("give `crest`, `gates` or both. For none, set `max_spill_m3s: 0`.")
        return self


class SoftLevel(Section):
    """A limit on the level or the storage that may be broken."""

    value: Series
    """The limit, in the unit of its key."""
    cost_per_hm3_h: float | None = Field(None, gt=0)
    """Cost of a hm³ beyond it, for an hour. By default it is broken only where it must be."""


class SoftRelease(Section):
    """A limit on the release that may be broken."""

    value: Series
    """The limit, in m³/s."""
    cost_per_hm3: float | None = Field(None, gt=0)
    """Cost of a hm³ too much or too little. By default it is broken only where it must be."""


class SoftRamp(Section):
    """A limit on the release's change that may be broken."""

    value: Series
    """The limit, in m³/s in an hour."""
    cost_per_m3s: float | None = Field(None, gt=0)
    """Cost of each m³/s of change beyond it. By default it is broken only where it must be."""


class SoftLimits(Section):
    """Limits that may be broken at a price. Those of the reservoir itself still hold."""

    max_level_m: SoftLevel | None = None
    """Highest level, such as a flood limit."""
    max_hm3: SoftLevel | None = None
    """Greatest storage, in place of `max_level_m`."""
    min_level_m: SoftLevel | None = None
    """Lowest level."""
    min_hm3: SoftLevel | None = None
    """Least storage, in place of `min_level_m`."""
    min_release_m3s: SoftRelease | None = None
    """Least release."""
    max_release_m3s: SoftRelease | None = None
    """Greatest release."""
    max_ramp_up_m3s_per_h: SoftRamp | None = None
    """Greatest rise of the release in an hour."""
    max_ramp_down_m3s_per_h: SoftRamp | None = None
    """Greatest fall of the release in an hour."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for side in ("min", "max"):
            if getattr(self, f"{side}_level_m") and getattr(self, f"{side}_hm3"):
                raise ValueError(f"`{side}_level_m` and `{side}_hm3` say the same thing. Keep one.")
        return self
