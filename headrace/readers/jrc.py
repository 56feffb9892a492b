"""A country's hydro fleet from the JRC hydropower plant database."""

from collections.abc import Sequence

import pandas as pd

from headrace.errors import InputError, suggestion
from headrace.notes import Note
from headrace.readers.cache import source_of
from headrace.readers.inputs import Inputs
from headrace.study.series import Table

_TYPES = {"HDAM": "reservoir", "HPHS": "pumped", "HROR": "run_of_river"}
_ISO_CODES = {"EL": "GR", "UK": "GB"}
_FIGURES = {
    "installed_capacity_MW": "turbine_mw",
    "pumping_MW": "pump_mw",
    "storage_capacity_MWh": "capacity_mwh",
    "avg_annual_generation_GWh": "generation_gwh",
}
# The figures that a type of plant needs, and what to call them.
_NEEDS = {
    "reservoir": {"capacity_mwh": "storage capacity"},
    "pumped": {"capacity_mwh": "storage capacity", "pump_mw": "pumping power"},
    "run_of_river": {},
}


def hydro_fleet(spec: Table, inputs: Inputs, zones: Sequence[str], *, where: str) -> pd.DataFrame:
    """A row for each zone and type: `zone`, `type`, `plants`, and the sums of the stated figures.

    Nothing is estimated: the database's dam height is the head at some plants and not at others.
    What it lacks goes to `inputs.notes`.
    """
    plants = _plants(spec, inputs, where)
    place, fleets = f"{where}: {source_of(spec).file.name}", []
    for zone in zones:
        own = plants[plants["country"] == _ISO_CODES.get(zone.upper(), zone.upper())]
        if own.empty:
            text = f"{place} has no plants in {zone}. Zones must be named by country code."
            inputs.notes.append(Note("warning", text))
        elif lacks := _lacks(own):
            text = f"{place} lacks, for {zone}, {'; '.join(lacks)}. The sums leave these out."
            inputs.notes.append(Note("warning", text))
        fleets.append(own.assign(zone=zone))
    sums = {figure: (figure, "sum") for figure in _FIGURES.values()}
    chosen = pd.concat(fleets) if fleets else plants.iloc[:0].assign(zone="")
    return chosen.groupby(["zone", "type"], as_index=False).agg(plants=("type", "size"), **sums)


def _plants(spec: Table, inputs: Inputs, where: str) -> pd.DataFrame:
    keys = ["country_code", "type"]
    table = inputs.table(
        spec,
        where=where,
        required=[*keys, "installed_capacity_MW"],
        numeric=[*_FIGURES],
        filled=keys,
    )
    figures = table.reindex(columns=[*_FIGURES]).rename(columns=_FIGURES)
    types = table["type"].str.upper().map(_TYPES)
    place = f"{where}: {source_of(spec).file.name}, row"
    if len(rows := table.index[types.isna()]):
        kind = table["type"][rows[0]]
        raise InputError(f"{place} {rows[0]}: `{kind}` is not a type. {suggestion(kind, _TYPES)}")
    if len(rows := table.index[(figures < 0).any(axis=1)]):
        raise InputError(f"{place} {rows[0]}: has a negative capacity. Correct it.")
    return figures.assign(type=types, country=table["country_code"].str.upper().replace(_ISO_CODES))


def _lacks(plants: pd.DataFrame) -> list[str]:
    lacks = []
    for kind, needs in _NEEDS.items():
        own = plants[plants["type"] == kind]
        for figure, name in {"turbine_mw": "power", **needs}.items():
            if len(without := own[~(own[figure] > 0)]):
                lacks.append(
                    f"the {name} of {len(without)} of {len(own)} {kind.replace('_', '-')} plants "
                    f"({without['turbine_mw'].sum():,.0f} of {own['turbine_mw'].sum():,.0f} MW)"
                )
    return lacks
