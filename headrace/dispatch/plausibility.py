"""Values that are legal but more likely a slip: a wrong unit, a forgotten table."""

from collections.abc import Iterable, Iterator

import pandas as pd
import pypsa

from headrace.calibration.observations import Observation
from headrace.network.storage import dead_storage_mwh
from headrace.network.zones import MARKET, UNSERVED, electric_load_mw
from headrace.notes import Note
from headrace.study.schema import Study

_MOST_NAMED = 5
_WEATHER_DRIVEN = "wind|solar|pv|run.of.river|^ror$"
_LONGEST_STORE_H = 10 * 8760
_SHORTEST_STORE_H = 0.25
_MOST_CO2_T_PER_MWH = 2.0


def unlikely_values(n: pypsa.Network, study: Study, records: list[Observation]) -> list[Note]:
    """Warnings about a network that has been built but not solved."""
    found = (
        *_of_generators(n, study),
        *_of_stores(n),
        *_of_zones(n, study),
        *_of_records(records, n),
    )
    return [Note("warning", f"{_listed(names)}: {text}") for names, text in found if len(names)]


Findings = Iterator[tuple[pd.Index, str]]


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - _MOST_NAMED} more" if len(every) > _MOST_NAMED else ""
    return ", ".join(every[:_MOST_NAMED]) + more


def _of_generators(n: pypsa.Network, study: Study) -> Findings:
    units = n.generators[(n.generators.p_nom > 0) & (n.generators.carrier != UNSERVED)]
    steady = ~units.index.isin([*n.generators_t.p_max_pu, *study.wind_farms])
    weather_driven = units.carrier.astype(str).str.contains(_WEATHER_DRIVEN, case=False)
    yield (
        units.index[weather_driven & steady & (units.p_max_pu == 1)],
        "available in full in every step. Is a series of `availability_pu` missing?",
    )
    if "co2_t_per_mwh" in units:
        yield (
            units.index[units.co2_t_per_mwh > _MOST_CO2_T_PER_MWH],
            f"more than {_MOST_CO2_T_PER_MWH:g} t of CO2 a MWh. Is `co2_t_per_mwh` in kg?",
        )
    if study.unserved_energy_cost is not None:
        cost = n.get_switchable_as_dense("Generator", "marginal_cost", inds=units.index).max()
        yield (
            cost.index[cost > study.unserved_energy_cost],
            f"at times dearer than `unserved_energy_cost` ({study.unserved_energy_cost:g}), so "
            "load is then shed first.",
        )


def _of_stores(n: pypsa.Network) -> Findings:
    units = n.storage_units[n.storage_units.p_nom > 0]
    inflow = n.get_switchable_as_dense("StorageUnit", "inflow", inds=units.index)
    hours = n.snapshot_weightings.stores
    inflow_mwh, pumps = hours @ inflow, units.p_min_pu < 0
    yield (
        units.index[(units.max_hours < _SHORTEST_STORE_H) & (inflow_mwh + pumps > 0)],
        "the turbine empties the store in under 15 minutes. Is its capacity in GWh, not MWh?",
    )
    yield (
        units.index[units.max_hours > _LONGEST_STORE_H],
        "the turbine takes over ten years to empty the store. Is its capacity in kWh, not MWh?",
    )
    yield (
        units.index[pumps & (units.efficiency_store * units.efficiency_dispatch == 1)],
        "pumping loses no energy. Set `pump_efficiency` and `turbine_efficiency`.",
    )
    yield (
        units.index[~pumps & (inflow_mwh == 0) & (units.get("end_level", 1) > 0)],
        "neither inflow nor a pump, so the store is never refilled.",
    )
    room_mwh = units.p_nom * units.max_hours + dead_storage_mwh(n)[units.index]
    yield (
        units.index[inflow_mwh > 2 * (units.p_nom * hours.sum() + room_mwh)],
        "most of the inflow can only be spilled. Is it in MWh a day or a week, not MW?",
    )
    if "min_release" in n.storage_units_t:
        least = n.storage_units_t.min_release.reindex(columns=units.index, fill_value=0.0)
        spare_mwh = units.state_of_charge_initial - units.get("end_level", 0.0) + inflow_mwh
        yield (
            units.index[~pumps & (hours @ least > spare_mwh)],
            "the minimum flow takes more water than the inflow and the end level leave.",
        )


def _of_records(records: list[Observation], n: pypsa.Network) -> Findings:
    capacity = n.storage_units.p_nom * n.storage_units.max_hours + dead_storage_mwh(n)
    fullest = pd.Series(
        {
            seen.name: seen.values.max() / (capacity[seen.members].sum() or float("nan"))
            for seen in records
            if seen.quantity == "level_mwh"
        },
        dtype=float,
    )
    yield fullest.index[fullest > 1.1], "the observed level is at times well above the capacity."
    yield (
        fullest.index[fullest < 0.01],
        "the observed level never reaches 1 % of the capacity. Is the record in GWh, not MWh?",
    )


def _of_zones(n: pypsa.Network, study: Study) -> Findings:
    load = electric_load_mw(n)
    yield load.columns[(load < 0).any()], "the load is negative at times, and then feeds the grid."
    if study.network is not None:
        return
    markets = n.generators.bus[n.generators.carrier == MARKET]
    linked = pd.concat([n.links.bus0, n.links.bus1, markets])
    feeding = pd.concat([n.generators.bus[n.generators.carrier != UNSERVED], n.storage_units.bus])
    yield (
        load.columns[~load.columns.isin([*linked, *feeding])],
        "a load, but no generator, store, market or interconnector.",
    )
    yield (
        pd.Index(feeding[~feeding.isin([*linked, *load.columns])].unique()),
        "no load, price or interconnector, so nothing can be generated here.",
    )
