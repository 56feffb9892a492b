"""The study file's top level: one scenario, with every overlay applied."""

import re
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Literal, get_origin

from pydantic import Field, field_validator

from headrace.errors import InputError
from headrace.study.bidding import Bidding
from headrace.study.calibration import CalibrationFile
from headrace.study.dispatch import Guidance, Investment, MinFlow, Observed, SeparateYears
from headrace.study.horizon import Horizon
from headrace.study.power import Generator, Interconnector, Storage, System, Zone
from headrace.study.reserves import Reserve
from headrace.study.river import Plant, Reservoir, Withdrawal
from headrace.study.rule_curves import RuleCurves
from headrace.study.section import Section, StudyPath
from headrace.study.simulation import Simulation
from headrace.study.wind import WindFarm

if TYPE_CHECKING:
    from headrace.timeline import Timeline


class Period(Section):
    """The time that a study covers."""

    start: datetime
    """First moment, on the study's clock."""
    end: datetime
    """The end, which is excluded."""
    step: str = "h"
    """Length of a step in `dispatch` and `bidding`, such as `15min`, `h` or `3h`."""

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_typed(cls, value: object) -> object:
        """Takes `6:00` for 06:00, and `24:00` for the end of the day."""
        found = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)[ T]+(\d\d?):([0-5]\d)", str(value))
        if not found:
            return value
        year, month, day, hours, minutes = map(int, found.groups())
        if 60 * hours + minutes > 24 * 60:
            raise ValueError(f"`{value}` is not a time. Write one such as 2015-01-31 06:00.")
        return datetime(year, month, day) + timedelta(hours=hours, minutes=minutes)


class Study(Section):
    """A system or a river, and the question asked of it."""

    format: Literal[1] = 1
    """Version of the study format."""
    kind: Literal["dispatch", "bidding", "rule_curves", "simulation"]
    """The question."""
    title: str | None = None
    """Heading of the report; the file's name by default."""
    synthetic: bool = False
    """Labels the results as resting on generated data."""
    assumptions: list[str] = Field(default_factory=list)
    """Sentences for the report's list of assumptions."""
    period: Period | None = None
    """Needed unless a `network` brings its own snapshots."""
    timezone: str | None = None
    """The study's clock. Without it, stamps are taken as they stand, 24 to a day."""
    currency: str = "EUR"
    """Label of all money."""

    network: StudyPath | None = None
    """An existing PyPSA network: a netCDF file or a folder of CSV files."""
    capacities: Literal["optimised", "existing"] = "optimised"
    """Size of the extendable assets of a `network`: as its solution left them, or as they stand."""
    unserved_energy_cost: float | None = Field(None, gt=0)
    """Cost of a MWh of load that is not served. Without it, all load must be served."""
    system: System | None = None
    """Tables that expand to zones, generators, storage and interconnectors."""
    zones: dict[str, Zone] = Field(default_factory=dict)
    """Places with a load, a market price or both."""
    generators: dict[str, Generator] = Field(default_factory=dict)
    """Thermal and other plants without water."""
    storage: dict[str, Storage] = Field(default_factory=dict)
    """Stores described by energy alone."""
    interconnectors: dict[str, Interconnector] = Field(default_factory=dict)
    """Transfer capacity between zones."""
    observed: Observed | None = None
    """Records to compare the results with."""
    calibration: Literal["fit"] | CalibrationFile | None = None
    """Makes the stores and thermal rows of a `dispatch` behave like real ones. `fit` finds their
    parameters from `observed`, and writes `calibration.yaml`, which any other study can apply."""
    min_flow: MinFlow | None = None
    """Least release of energy stores."""
    guidance: Guidance = Field(default_factory=Guidance)
    """Expected inflow and rule curves for the guiding steps of `dispatch`."""
    separate_years: SeparateYears | bool = False
    """Solve the years of a `dispatch` one by one, not as one problem."""
    investment: Investment | None = None
    """Cost of what this scenario adds to another, for its net present value."""

    reservoirs: dict[str, Reservoir] = Field(default_factory=dict)
    """Lakes, ponds and confluences."""
    plants: dict[str, Plant] = Field(default_factory=dict)
    """Turbines and pumps."""
    withdrawals: dict[str, Withdrawal] = Field(default_factory=dict)
    """Water supply, irrigation and diversions."""
    wind_farms: dict[str, WindFarm] = Field(default_factory=dict)
    """Wind farms, converted from weather."""
    reserves: dict[str, Reserve] = Field(default_factory=dict)
    """Capacity that is held ready in `dispatch` and `bidding`, at a price or to a requirement."""

    horizon: Horizon = Field(default_factory=Horizon)
    """How `dispatch` solves the period."""
    bidding: Bidding = Field(default_factory=Bidding)
    """Settings of `kind: bidding`."""
    rule_curves: RuleCurves = Field(default_factory=RuleCurves)
    """Settings of `kind: rule_curves`."""
    simulation: Simulation = Field(default_factory=Simulation)
    """Settings of `kind: simulation`."""

    @property
    def drops_faulty_readings(self) -> bool:
        """Whether the comparison with the records leaves out their faulty readings."""
        wish = self.observed.drop_faulty if self.observed else None
        return self.calibration is not None if wish is None else wish

    def timeline(self, step: str | None = None) -> "Timeline":
        """The period in steps of a pandas frequency; `period.step` by default."""
        from headrace.timeline import Timeline  # pandas is too slow to load for a dry run

        if self.period is None:
            raise InputError("period: missing. Add `period: {start: 2015-01-01, end: 2016-01-01}`.")
        period = self.period
        return Timeline.spanning(period.start, period.end, step or period.step, self.timezone)


NAMED_SECTIONS = [key for key, f in Study.model_fields.items() if get_origin(f.annotation) is dict]
