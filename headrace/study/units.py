"""What a study says of single turbines and pumps: hill charts, limits by head, and outages."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from headrace.study.curves import (
    Column,
    FlowPoints,
    FlowPolynomial,
    Points,
    form_of,
    pairs_as_columns,
)
from headrace.study.section import Section


class HillPolynomial(Section):
    """Efficiency as a polynomial in a unit's flow and its net head."""

    flow_head_polynomial: list[Annotated[list[float], Field(min_length=1)]] = Field(min_length=1)
    """A row for each power of the flow and a column for each power of the head, lowest first."""


class HillPoints(Points):
    """A hill chart: an efficiency for every pair of some flows and some net heads, a pair a row."""

    flow_m3s: Column
    """A unit's flow."""
    net_head_m: Column
    """Its net head."""
    efficiency: Column
    """The efficiency there."""


class HeadLimits(Points):
    """Limits of one unit at given net heads. Beyond the table its end values hold."""

    net_head_m: Column
    """The heads, rising."""
    min_flow_m3s: Column | None = None
    """Least flow at each."""
    max_flow_m3s: Column | None = None
    """Greatest flow at each."""
    min_mw: Column | None = None
    """Least power at each."""
    max_mw: Column | None = None
    """Greatest power at each."""


class Outage(Section):
    """A time in which machines cannot run. It takes every step that it touches."""

    start: datetime
    """First moment, on the study's clock."""
    end: datetime
    """The end, which is excluded."""

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        if self.end.replace(tzinfo=None) <= self.start.replace(tzinfo=None):
            raise ValueError("`end` is not after `start`. The end is excluded.")
        return self


class UnitOutage(Outage):
    """An outage of one unit, or of all of one size."""

    unit: int | None = Field(None, ge=1)
    """Which of these units, from 1; all by default."""


def _form(value: Any) -> str:
    keys = type(value).model_fields if isinstance(value, Section) else value
    if isinstance(keys, dict) and "flow_head_polynomial" in keys:
        return "<hill polynomial>"
    return "<hill points>" if isinstance(keys, dict) and "net_head_m" in keys else form_of(value)


Efficiency = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[FlowPolynomial, Tag("<polynomial>")]
    | Annotated[FlowPoints, Tag("<points>")]
    | Annotated[HillPolynomial, Tag("<hill polynomial>")]
    | Annotated[HillPoints, Tag("<hill points>")],
    Discriminator(
        _form,
        custom_error_type="curve",
        custom_error_message="give a number, a table of points or `{polynomial: [...]}`",
    ),
    BeforeValidator(pairs_as_columns),
]
