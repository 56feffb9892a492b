"""Who fed and who drew power in each zone of a solved network, and at what price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from headrace.network.results import long_table, result
from headrace.network.supply_curves import RECALLED
from headrace.network.zones import MARKET, UNSERVED, electric_buses, electric_load_mw
from headrace.river.stored import WATER

PUMPING = "pumping"

_BRANCHES = ("Line", "Transformer", "Link")
_SHED_MW = 0.01


def zone_prices(n: pypsa.Network) -> pd.DataFrame:
    """The market's price where there is a market, and else the cost of one more MWh."""
    prices = n.buses_t.marginal_price.reindex(index=n.snapshots, columns=electric_buses(n))
    markets = n.generators[n.generators.carrier == MARKET]
    given = n.get_switchable_as_dense("Generator", "marginal_cost", inds=markets.index)
    for market, bus in markets.bus.items():
        prices[bus] = given[market]
    return prices


def zones_table(n: pypsa.Network, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """Load equals generation, net imports and unserved load, less what is sold."""
    output = _output_mw(n)
    carriers = _carriers(n)[output.columns]
    columns = {
        "price": zone_prices(n),
        "load_mw": electric_load_mw(n),
        "net_import_mw": _by_bus([(mw, buses) for mw, buses, _ in _ports(n, within_grid=True)]),
        "sold_mw": -_by_bus([(output.loc[:, carriers == MARKET], n.generators.bus)]),
        "unserved_mw": _by_bus([(output.loc[:, carriers == UNSERVED], n.generators.bus)]),
    }
    return long_table(starts, "zone", {k: v.reindex(n.snapshots) for k, v in columns.items()})


def zone_totals(n: pypsa.Network, zones: pd.DataFrame, hours: np.ndarray) -> pd.DataFrame:
    """`zones_table` over the whole period, with the buses' coordinates if they have any."""
    hours = hours.repeat(len(zones) // len(hours))
    energy = zones.filter(regex="_mw$").mul(hours, axis=0).add_suffix("h")
    energy.insert(0, "mean_price", zones.price * hours)
    energy["unserved_h"] = (zones.unserved_mw > _SHED_MW) * hours
    totals = energy.groupby(zones.zone, observed=True).sum(min_count=1)
    totals["mean_price"] /= hours.sum() / max(len(totals), 1)
    buses = n.buses.loc[totals.index.astype(str)]
    on_earth = (buses.x.abs() <= 180) & (buses.y.abs() <= 90) & ((buses.x != 0) | (buses.y != 0))
    if on_earth.all():
        totals = totals.assign(lat=buses.y.to_numpy(), lon=buses.x.to_numpy())
    return totals.reset_index()


def generation_table(n: pypsa.Network, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """Power into each zone, with a column a carrier. Pumping and other intake are negative."""
    units = n.storage_units
    parts = [
        (_output_mw(n), n.generators.bus, _carriers(n)),
        (result(n, "StorageUnit", "p_dispatch"), units.bus, units.carrier),
        (-result(n, "StorageUnit", "p_store"), units.bus, pd.Series(PUMPING, units.index)),
        (result(n, "Store", "p"), n.stores.bus, n.stores.carrier),
        *_ports(n, within_grid=False),
    ]
    zones = electric_buses(n)
    by_carrier: dict[str, list[tuple[pd.DataFrame, pd.Series]]] = {}
    for mw, buses, carriers in parts:
        here = mw.columns[buses[mw.columns].isin(zones)]
        for carrier, names in here.groupby(carriers[here].replace("", "other")).items():
            if carrier not in (MARKET, UNSERVED):
                by_carrier.setdefault(f"{carrier}_mw", []).append((mw[names], buses))
    columns = {name: _by_bus(feeds) for name, feeds in by_carrier.items()}
    return long_table(starts, "zone", columns, zones) if columns else pd.DataFrame()


def exchanges_table(n: pypsa.Network, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """The flow over each border, with parallel lines and links added up."""
    flows: dict[tuple[str, str], pd.Series] = {}
    for component in _BRANCHES:
        static, sent = n.components[component].static, result(n, component, "p0")
        for name in _within_grid(n, component):
            ends, mw = (static.bus0[name], static.bus1[name]), sent[name]
            if ends[::-1] in flows:
                ends, mw = ends[::-1], -mw
            flows[ends] = flows.get(ends, 0.0) + mw
    if not flows:
        return pd.DataFrame()
    wide = pd.DataFrame(dict(enumerate(flows.values())))
    table = long_table(starts, "border", {"flow_mw": wide})
    border = table.pop("border").to_numpy(dtype=int)
    for position, column in enumerate(("from_zone", "to_zone")):
        zones = pd.Categorical([ends[position] for ends in flows])
        table.insert(position + 1, column, zones.take(border))
    return table


def generators_table(n: pypsa.Network) -> pd.DataFrame:
    """Each generator's totals over the period. A market's energy and cost are net purchases."""
    output = result(n, "Generator", "p")
    output = output.loc[:, n.generators.bus[output.columns].map(n.buses.carrier) != WATER]
    static = n.generators.assign(carrier=_carriers(n)).loc[output.columns]
    hours, cost_weights = n.snapshot_weightings.generators, n.snapshot_weightings.objective

    def dense(attribute: str) -> pd.DataFrame:
        return n.get_switchable_as_dense("Generator", attribute, inds=static.index)

    energy_mwh = hours @ output * static.sign
    starts = result(n, "Generator", "start_up")[static.index] * static.committable.astype(float)
    start_up_cost = dense("start_up_cost")
    starts.iloc[0] *= start_up_cost.iloc[0] > 0  # a free start is just the state at the outset
    table = pd.DataFrame(
        {
            "zone": static.bus,
            "carrier": static.carrier,
            "capacity_mw": static.p_nom,
            "available_mwh": (hours @ dense("p_max_pu")) * static.p_nom,
            "energy_mwh": energy_mwh,
            "running_cost": cost_weights @ (output * dense("marginal_cost")),
            "starts": starts.sum().round(),
            "start_up_cost": (starts * start_up_cost).sum(),
            "co2_t": energy_mwh * _co2_t_per_mwh(n)[static.index],
        }
    )
    table.loc[static.carrier.isin([MARKET, UNSERVED]), ["capacity_mw", "available_mwh"]] = np.nan
    if "tranche_of" in static:
        table = _by_row(table, static)
    return table.rename_axis("generator").reset_index()


def _by_row(table: pd.DataFrame, static: pd.DataFrame) -> pd.DataFrame:
    """The tranches of a supply curve as the one generator that they came from."""
    rows = static.tranche_of.mask(static.tranche_of == "", static.index.to_series())
    is_recalled = static.index == rows + RECALLED  # its units are in the other tranches too
    table = table.assign(capacity_mw=table.capacity_mw.mask(is_recalled, 0.0))
    by_row = table.groupby(rows, sort=False)
    return by_row[["zone", "carrier"]].first().join(by_row.sum(numeric_only=True, min_count=1))


def wind_table(n: pypsa.Network, farms: list[str], starts: pd.DatetimeIndex) -> pd.DataFrame:
    """What each wind farm could give, and what it gave."""
    shares = n.get_switchable_as_dense("Generator", "p_max_pu")[farms]
    columns = {
        "available_mw": shares * n.generators.p_nom[farms],
        "power_mw": result(n, "Generator", "p")[farms],
    }
    return long_table(starts, "farm", columns)


def _output_mw(n: pypsa.Network) -> pd.DataFrame:
    output = result(n, "Generator", "p")
    return output * n.generators.sign[output.columns]


def _carriers(n: pypsa.Network) -> pd.Series:
    """PyPSA-Eur and its kin have names of their own for load that is shed."""
    carriers = n.generators.carrier
    return carriers.mask(carriers.isin(["load", "load_shedding", "load shedding"]), UNSERVED)


def _co2_t_per_mwh(n: pypsa.Network) -> pd.Series:
    """A study gives emissions for a MWh of electricity, and PyPSA for a MWh of fuel."""
    static = n.generators
    of_fuel = static.carrier.map(n.carriers.co2_emissions).fillna(0.0) / static.efficiency
    return static["co2_t_per_mwh"].fillna(of_fuel) if "co2_t_per_mwh" in static else of_fuel


def _within_grid(n: pypsa.Network, component: str) -> pd.Index:
    held, zones = n.components[component], electric_buses(n)
    static = held.static.loc[held.active_assets]
    return static.index[static.bus0.isin(zones) & static.bus1.isin(zones)]


def _ports(
    n: pypsa.Network, within_grid: bool
) -> Iterator[tuple[pd.DataFrame, pd.Series, pd.Series]]:
    """What each end of the branches between zones, or of all other branches, feeds its bus."""
    for component in (*_BRANCHES, "Process"):
        held = n.components[component]
        between = _within_grid(n, component) if component in _BRANCHES else pd.Index([])
        names = between if within_grid else held.active_assets.difference(between, sort=False)
        carriers = held.static.get("carrier", pd.Series("", held.static.index))
        for port in held.ports:
            yield -result(n, component, f"p{port}")[names], held.static[f"bus{port}"], carriers


def _by_bus(feeds: list[tuple[pd.DataFrame, pd.Series]]) -> pd.DataFrame:
    power = pd.concat([mw.set_axis(buses[mw.columns], axis=1) for mw, buses in feeds], axis=1)
    return power if power.columns.is_unique else power.T.groupby(level=0, sort=False).sum().T
