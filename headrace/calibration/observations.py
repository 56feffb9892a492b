"""The records of `observed:`, matched to the stores, plants and zones that they describe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError, suggestion
from headrace.network.storage import stores_named
from headrace.network.system import file_name
from headrace.network.zones import electric_buses
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river.stored import Hydraulics
from headrace.study.schema import Study
from headrace.timeline import Timeline

UNIT_OF = {"level_mwh": "MWh", "storage_hm3": "hm3", "level_m": "m", "generation_mw": "MW"}
TECHNOLOGY = "technology_mw"
UNIT_OF[TECHNOLOGY] = "MW"
PRICE = "price"


@dataclass(frozen=True, eq=False)
class Observation:
    """One column of a record, without its gaps, within the period.

    Attributes
    ----------
    quantity
        Its key under `observed`.
    members
        The stores, reservoirs or plants whose sum it is, or the buses whose mean price.
    step
        The usual time between two readings.
    faulty
        How many of its readings were found to be faulty.
    is_partial
        Whether it was found to cover only part of its members' plants.
    """

    quantity: str
    name: str
    members: list[str]
    values: pd.Series
    step: pd.Timedelta
    faulty: int = 0
    is_partial: bool = False

    @property
    def nets_pumping(self) -> bool:
        """Whether a record of output has pumping in it, as negative values."""
        return bool(self.values.min() < -0.01 * self.values.max())

    def reading_of_step(self, timeline: Timeline) -> Ints:
        """For each step, the position of the reading that holds at its start, or -1."""
        stamps, starts = self.values.index, timeline.starts
        last = stamps.searchsorted(starts, side="right") - 1
        return np.where((last >= 0) & ~(starts - stamps[last] >= self.step), last, -1)

    def on_steps(self, timeline: Timeline) -> Floats:
        """A finer record averaged, a coarser one held for its own step; NaN where unknown."""
        if self.step < pd.Timedelta(hours=timeline.hours.min()):
            steps = timeline.edges.searchsorted(self.values.index, side="right") - 1
            return np.asarray(self.values.groupby(steps).mean().reindex(range(len(timeline))))
        reading = self.reading_of_step(timeline)
        return np.where(reading >= 0, self.values.to_numpy()[reading], np.nan)


def read_observations(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs
) -> list[Observation]:
    """Every column that names something in the study and has a value in the period."""
    found: list[Observation] = []
    faults = Faults()
    for quantity in (*UNIT_OF, PRICE):
        if getattr(study.observed, quantity, None) is not None:
            with faults.caught():
                found += _columns(n, study, quantity, timeline, inputs)
    for name in study.observed.inflow_from_levels if study.observed else ():
        if name not in (lakes := [*_known(n, "level_mwh"), *_known(n, "level_m")]):
            faults.add(
                f"observed.inflow_from_levels: `{name}` is no store, zone with a store, or "
                f"reservoir. {suggestion(name, lakes)}"
            )
    faults.raise_any()
    return found


def _columns(
    n: pypsa.Network, study: Study, quantity: str, timeline: Timeline, inputs: Inputs
) -> list[Observation]:
    spec, where = getattr(study.observed, quantity), f"observed.{quantity}"
    unit = UNIT_OF.get(quantity, f"{study.currency}/MWh")
    table = inputs.records(spec, where=where, unit=unit, timezone=study.timezone)
    step = table.index.to_series().diff().median()
    table = table[(table.index >= timeline.edges[0]) & (table.index <= timeline.edges[-1])]
    known = _known(n, quantity)
    by_folded = {name.casefold(): name for name in known}
    matched = {
        column: by_folded.get(str(column).strip().casefold().removesuffix(_suffix(quantity)))
        for column in table
    }
    if len(matched) == 1 and len(set(map(tuple, known.values()))) == 1:
        matched = {column: name or next(iter(known)) for column, name in matched.items()}
    only = study.system and study.system.only
    if not any(matched.values()) and not only:
        raise InputError(
            f"{file_name(spec)}: none of its columns ({', '.join(map(str, table.columns[:6]))}) "
            f"is named after anything that {where} can describe. Rename them. "
            f"{suggestion(str(table.columns[0]), known)}"
        )
    if unmatched := [str(c) for c, name in matched.items() if not name and (not only or c in only)]:
        text = f"{where}: nothing in the study is compared with {', '.join(unmatched)}."
        inputs.notes.append(Note("assumption", text))
    found = [
        Observation(quantity, name, known[name], table[column].dropna(), step)
        for column, name in matched.items()
        if name and table[column].notna().any()
    ]
    if any(matched.values()) and not found:
        text = f"{where}: {file_name(spec)} has no value within the period, so it is not used."
        inputs.notes.append(Note("warning", text))
    return found


def _suffix(quantity: str) -> str:
    return f"_{UNIT_OF.get(quantity, quantity).casefold()}"


def _known(n: pypsa.Network, quantity: str) -> dict[str, list[str]]:
    """The names that a column may have, each with what it adds up."""
    river = Hydraulics.from_meta(n.meta)
    if quantity in ("storage_hm3", "level_m"):
        return {name: [name] for name in river.dams}
    if quantity == TECHNOLOGY:
        names_by_kind = n.generators.groupby(["bus", "carrier"]).groups.items()
        return {f"{zone} {carrier}": list(own) for (zone, carrier), own in names_by_kind}
    countries = n.buses["country"].dropna().unique() if "country" in n.buses else ()
    if quantity == PRICE:
        buses = electric_buses(n)
        within = {c: list(buses[n.buses.country[buses] == c]) for c in filter(None, countries)}
        return {name: own for name, own in (within | {bus: [bus] for bus in buses}).items() if own}
    names = (*n.storage_units.index, *n.storage_units.bus.unique(), *filter(None, countries))
    known = {name: stores for name in names if (stores := stores_named(n, name))}
    if quantity == "generation_mw":
        known |= {name: [name] for name in river.stations}
    return known
