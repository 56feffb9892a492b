"""A zone's generators: thermal plants that the model runs, and profiles for all the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.entsoe.assumptions import THERMAL, THERMAL_AVAILABILITY_PU
from headrace.entsoe.records import PUMPED, RESERVOIR, Records
from headrace.entsoe.zones import ZoneRecord

_WEEK_H = 168


@dataclass(frozen=True)
class Plants:
    """All of one technology in a zone. `availability_pu` is a share of `capacity_mw`."""

    zone: str
    technology: str
    capacity_mw: float
    availability_pu: float | pd.Series


def capacity_mw(zone: ZoneRecord, technology: str) -> float:
    """The installed capacity, or the highest output where that is more or there is no other."""
    peak_mw = zone.output_mw[technology].max() if technology in zone.output_mw else 0.0
    return float(np.ceil(max(zone.capacities_mw.get(technology, 0.0), peak_mw)))


def fleet_of(zone: ZoneRecord, records: Records) -> list[Plants]:
    """One entry for each technology with any output, but for the stores."""
    _note_estimates(zone, records)
    fleet = []
    for technology in zone.output_mw.columns.difference([RESERVOIR, PUMPED]):
        size_mw = capacity_mw(zone, technology)
        share = zone.output_mw[technology] / size_mw
        availability: float | pd.Series = share
        if technology == "nuclear":
            availability = share.groupby(np.arange(len(share)) // _WEEK_H).transform("max")
        elif technology in THERMAL:
            availability = max(THERMAL_AVAILABILITY_PU, float(np.ceil(100 * share.max()) / 100))
        fleet.append(Plants(zone.name, technology, size_mw, availability))
    return fleet


def _note_estimates(zone: ZoneRecord, records: Records) -> None:
    peaks_mw, given = zone.output_mw.max(), zone.capacities_mw
    estimated = [name for name, peak in peaks_mw.items() if peak > given.get(str(name), 0)]
    if not given:
        records.note(
            f"{zone.name}: there is no table of capacities, so each is estimated as the type's "
            "highest output in an hour. That is too low for plants that never all run at once."
        )
    elif estimated:
        records.note(
            f"{zone.name}: the capacity of {', '.join(map(str, estimated))} is missing or below "
            "its highest output, and is estimated as that output."
        )
    if given and set(given) & set(THERMAL) - {"nuclear"}:
        records.note(
            f"{zone.name}: {THERMAL_AVAILABILITY_PU:.0%} of the installed fossil capacity is "
            "assumed to be available, or its highest output if that is more."
        )
    if idle := [name for name, size in given.items() if size > 0 and name not in peaks_mw]:
        records.note(f"{zone.name}: capacity without any output is left out: {', '.join(idle)}.")
    if "nuclear" in peaks_mw:
        records.note(
            f"{zone.name}: the nuclear capacity in service is estimated as each week's highest "
            "output, so agreement with nuclear's seasons is built in."
        )
