"""The `calibration` key, and the content of the file that a fit writes."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from headrace.study.equivalents import HydroEquivalent, SupplyCurve
from headrace.study.section import Section, StudyPath

FORMAT = 1


class CalibrationFile(Section):
    """A fit to apply."""

    file: StudyPath
    """The `calibration.yaml` that a study with `calibration: fit` wrote."""


class FittedOn(Section):
    """The period of a fit, and the names of the records that it used."""

    start: datetime
    end: datetime
    level_mwh: list[str] = Field(default_factory=list)
    generation_mw: list[str] = Field(default_factory=list)
    price: list[str] = Field(default_factory=list)


class Calibration(Section):
    """A few numbers for each store and zone, and defaults for those that are not named.

    `must_run_weights` says how much of its zone's `must_run_pu` each fuel takes. A zone's supply
    curve is `default_supply_curve`, with its own keys in place of those. Its `tranches` are
    shared among its rows by capacity.
    """

    format: Literal[1]
    currency: str
    fitted_on: FittedOn | None = None
    default_store: HydroEquivalent = Field(default_factory=HydroEquivalent)
    stores: dict[str, HydroEquivalent] = Field(default_factory=dict)
    default_supply_curve: SupplyCurve = Field(default_factory=SupplyCurve)
    must_run_weights: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    supply_curves: dict[str, SupplyCurve] = Field(default_factory=dict)
