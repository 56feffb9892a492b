"""Settings of water values under uncertain inflow."""

from typing import Literal

from pydantic import Field

from headrace.study.section import Section, StudyPath


class StoredWaterValues(Section):
    """Water values that were fitted before."""

    file: StudyPath
    """The `water_values.npz` of a study's results, or a file of `Policy.save`."""


class Stochastic(Section):
    """How `water_values: stochastic` is fitted."""

    stage: str = "7D"
    """Length of a stage, as a pandas frequency: `7D` for weeks, `MS` for months."""
    inflow_model: Literal["autoregressive", "independent"] = "autoregressive"
    """`autoregressive` keeps dry and wet spells. `independent` draws a past year at each stage."""
    years: list[int] | None = Field(None, min_length=2)
    """The past years to fit on; all by default. A year is named by that in which it starts."""
    risk_aversion: float = Field(0.0, ge=0, le=1)
    """Weight of the worst outcomes at each stage. The mean of all outcomes has the rest."""
    worst_share: float = Field(0.05, gt=0, le=1)
    """Share of the outcomes that count as the worst."""
    repeat_years: int = Field(0, ge=0, le=20)
    """How often a period of one year repeats after itself. With 1 or more, the water left at its
    end has a value, in place of an end level."""
    load_blocks: int | None = Field(None, ge=1)
    """Blocks of like hours in a stage; 6 to 12 by default, by the size of the system."""
    gap: float = Field(0.002, gt=0, lt=1)
    """Training stops when the expected cost is within this share of its lower bound, or when the
    bound no longer moves by this share."""
    time_limit_s: float | None = Field(None, gt=0)
    """Time after which training stops with what it has."""
    max_iterations: int | None = Field(200, ge=1)
    """Iterations after which it stops, with a warning. Unlike a time, this gives the
    same on every machine."""
    seed: int = Field(0, ge=0)
    """Fixes the paths that are drawn."""
