"""Reserve products: capacity that is held ready."""

from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.study.section import Section
from headrace.study.series import Series


class Provider(Section):
    """Limits of one store, plant or generator in one product."""

    max_mw: float | None = Field(None, ge=0)
    """Most that it may hold, such as its prequalified capacity."""
    min_mw: float | None = Field(None, ge=0)
    """Least output while it runs. A `spinning` product needs it, unless the provider is a
    generator with commitment or a plant with a `min_flow_m3s`."""
    ramp_mw_per_min: float | None = Field(None, ge=0)
    """How fast it changes its output, for `response_min`. By default a generator's own ramp limit,
    and otherwise as fast as needed."""


class ReserveRules(Section):
    """What a product asks of those who hold it."""

    direction: Literal["up", "down", "both"]
    """`up` is readiness to raise the output. `both` holds the same MW each way, and is paid
    once."""
    sustain_h: float = Field(0, ge=0)
    """After each step, a store or reservoir has the water to give its upward reserve this long."""
    response_min: float | None = Field(None, gt=0)
    """A provider holds no more than it can ramp in this time."""
    spinning: bool | None = None
    """`true`: every provider must be running. `false`: units that stand still count too. By
    default, only generators with commitment must be running."""
    shortfall_cost: float | None = Field(None, gt=0)
    """Cost of a MW of `requirement_mw` that is missing for an hour. By default it lies above any
    running cost, and below that of unserved load."""


class Reserve(ReserveRules):
    """A reserve product, with either a price or a requirement."""

    price: Series | None = None
    """Paid for a MW that is held for an hour."""
    requirement_mw: Series | None = None
    """What the providers must hold together."""
    zones: list[str] | None = Field(None, min_length=1)
    """Where the providers must be; anywhere by default."""
    providers: list[str] | dict[str, Provider] | None = None
    """Names of stores, plants and generators, alone or with limits. By default all in `zones`,
    except wind and solar power."""

    @model_validator(mode="after")
    def _is_priced_or_required(self) -> Self:
        if (self.price is None) == (self.requirement_mw is None):
            raise ValueError("give either a `price` or a `requirement_mw`")
        if self.price is not None and self.shortfall_cost is not None:
            raise ValueError("`shortfall_cost` is for a `requirement_mw`; remove it")
        return self
