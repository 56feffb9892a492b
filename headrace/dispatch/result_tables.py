"""Every result table of a dispatch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.calibration.observations import PRICE, TECHNOLOGY, Observation
from headrace.dispatch import power_balance
from headrace.dispatch.operation import MODELLED, Operation, observed_operation, operation_tables
from headrace.dispatch.validation import OUTPUT, paired_levels, paired_series, validation_tables
from headrace.horizon import Run
from headrace.network import storage_results
from headrace.network.results import long_table, result
from headrace.network.river_results import river_tables
from headrace.network.storage import dead_storage_mwh
from headrace.network.zones import electric_buses
from headrace.river.stored import WATER
from headrace.study.schema import Study
from headrace.timeline import Timeline

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Solved:
    """The period, or one of its separate years."""

    network: pypsa.Network
    timeline: Timeline
    run: Run


def result_tables(
    n: pypsa.Network,
    parts: Sequence[Solved],
    observations: Sequence[Observation],
    study: Study,
    timeline: Timeline,
) -> Tables:
    """The tables that have any rows, by the names of their files.

    Parameters
    ----------
    n
        The whole period, with the results of all the parts.
    parts
        The problems that were solved: the period, or each of its separate years.
    observations
        The records to set beside the model.
    """
    starts, hours = timeline.starts, n.snapshot_weightings.generators.to_numpy()
    own = [river_tables(p.network, p.timeline.starts) | _run_tables(p) for p in parts]
    tables = {name: pd.concat([each[name] for each in own], ignore_index=True) for name in own[0]}
    tables |= {
        "zones": power_balance.zones_table(n, starts),
        "generation": power_balance.generation_table(n, starts),
        "exchanges": power_balance.exchanges_table(n, starts),
        "generators": power_balance.generators_table(n),
        "wind": power_balance.wind_table(n, list(study.wind_farms), starts),
        "storage": storage_results.storage_table(n, timeline),
        "storage_totals": storage_results.storage_totals(n, timeline),
    }
    tables["zone_totals"] = power_balance.zone_totals(n, tables["zones"], hours)
    levels = {"level_mwh": storage_results.levels_at_edges(n, timeline)}
    for quantity in ("storage_hm3", "level_m") if "reservoirs" in tables else ():
        levels[quantity] = _by_name(tables["reservoirs"], "reservoir", quantity, timeline.edges[1:])
    operations = _operations(n, tables, observations, timeline)
    tables |= operation_tables(operations, timeline, hours)
    pairs = _beside_the_model(n, observations, levels, operations, timeline)
    tables |= validation_tables(pairs, n, study, timeline)
    return {name: table for name, table in tables.items() if not table.empty}


def _beside_the_model(
    n: pypsa.Network,
    observations: Sequence[Observation],
    levels: Tables,
    operations: Sequence[Operation],
    timeline: Timeline,
) -> dict[Observation, pd.DataFrame]:
    """Each record, with what the model gives for the same thing and times."""
    modelled = {each.name: each for each in operations if each.source == MODELLED}
    pairs = {}
    for seen in observations:
        if seen.quantity in levels:
            pairs[seen] = paired_levels(seen, levels[seen.quantity])
        elif seen.quantity == PRICE:
            price = power_balance.zone_prices(n)[seen.members].mean(axis=1)
            pairs[seen] = paired_series(seen, price.to_numpy(), timeline)
        elif seen.quantity == TECHNOLOGY:
            made_mw = result(n, "Generator", "p")[seen.members].sum(axis=1)
            pairs[seen] = paired_series(seen, made_mw.to_numpy(), timeline)
        elif seen.quantity == OUTPUT and seen.members[0] in modelled:
            members = [modelled[name] for name in seen.members if name in modelled]
            output = np.sum([m.turbine_mw - seen.nets_pumping * m.pump_mw for m in members], axis=0)
            pairs[seen] = paired_series(seen, output, timeline)
    return pairs


def _by_name(table: pd.DataFrame, key: str, column: str, index: pd.Index) -> pd.DataFrame:
    columns = {name: values.to_numpy() for name, values in table.groupby(key, sort=False)[column]}
    return pd.DataFrame(columns, index=index)


def _operations(
    n: pypsa.Network,
    tables: Tables,
    observations: Sequence[Observation],
    timeline: Timeline,
) -> list[Operation]:
    """Each plant and store as modelled, and then as observed."""
    prices = power_balance.zone_prices(n)
    operations = {}
    if "plants" in tables:
        for name, power in _by_name(tables["plants"], "plant", "power_mw", n.snapshots).items():
            links = n.links
            bus = links.bus1.get(f"{name} turbine") or links.bus2[f"{name} pump"]
            price = prices[bus].to_numpy()
            turbine_mw, pump_mw = power.to_numpy().clip(min=0), (-power.to_numpy()).clip(min=0)
            operations[name] = Operation(name, MODELLED, turbine_mw, pump_mw, price)
    turbines, pumps = (result(n, "StorageUnit", p) for p in ("p_dispatch", "p_store"))
    buses = n.storage_units.bus[turbines.columns]
    for name, bus in buses[buses.isin(electric_buses(n))].items():
        flows = (turbines[name].to_numpy(), pumps[name].to_numpy())
        operations[name] = Operation(name, MODELLED, *flows, prices[bus].to_numpy())
    observed = []
    for seen in observations:
        if seen.quantity == "generation_mw" and seen.members[0] in operations:
            name = seen.members[0] if len(seen.members) == 1 else seen.name
            price = operations[seen.members[0]].price
            observed.append(observed_operation(name, seen, price, timeline))
    return [*operations.values(), *observed]


def _run_tables(part: Solved) -> Tables:
    """What the solver reports, on the study's clock and with levels counted from empty."""
    n, run, timeline = part.network, part.run, part.timeline
    dead_mwh, lakes = dead_storage_mwh(n), n.stores.index[n.stores.carrier == WATER]

    def stamps(snapshots: pd.Index | pd.Series, at_end: bool = False) -> pd.DatetimeIndex:
        return timeline.edges[n.snapshots.get_indexer(snapshots) + at_end]

    def described(table: pd.DataFrame, levels: Sequence[str] = ()) -> pd.DataFrame:
        dead = dead_mwh.reindex(table.store, fill_value=0.0).to_numpy(float)
        unit = np.where(table.store.isin(lakes), "hm3", "MWh")
        return table.assign(**{level: table[level] + dead for level in levels}, unit=unit)

    def by_store(wide: pd.DataFrame, column: str, at_end: bool) -> pd.DataFrame:
        wide = wide.loc[:, wide.columns.isin([*n.storage_units.index, *n.stores.index])]
        wide = wide.loc[:, ~wide.columns.duplicated()]
        table = long_table(stamps(wide.index, at_end), "store", {column: wide})
        return table.astype({"store": str})

    guiding = list(run.levels.items())[:-1]
    steps = [by_store(levels, "level", True).assign(step=step) for step, levels in guiding]
    windows = run.windows.drop(columns="seconds")  # results are the same from run to run
    misses = run.misses.assign(time=stamps(run.misses.time, at_end=True))
    return {
        "step_levels": described(pd.concat(steps), ["level"]) if steps else pd.DataFrame(),
        "water_values": described(by_store(run.water_values, "value", at_end=False)),
        "windows": windows.assign(start=stamps(windows.start), end=stamps(windows.end, True)),
        "misses": described(misses, ["target", "level"]),
    }
