"""Supply, prices, exchanges and costs of one scenario, as Plotly figures by zone or plant."""

from collections.abc import Iterable

import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch.chart_data import (
    MOST_VIEWS,
    in_short_unit,
    readable_name,
    table_of,
    thinned,
    wide,
)
from headrace.report import charts, palette
from headrace.results import ScenarioResult

ALL_ZONES = "All zones"

_MOST_CARRIERS = 12
_SAME_AS = {"hydro turbine": "hydro", "hydro pump": "pumping"}


def generation(scenario: ScenarioResult) -> dict[str, Figure]:
    """What serves each zone's load, stacked by carrier."""
    zones, output = table_of(scenario, "zones"), table_of(scenario, "generation")
    if output.empty:
        return {}
    power = output.set_index(["zone", "time"]).rename(columns=lambda c: c.removesuffix("_mw"))
    for carrier in power.columns.intersection(list(_SAME_AS)):
        power[_SAME_AS[carrier]] = power.pop(carrier) + power.get(_SAME_AS[carrier], 0.0)
    balance = zones.set_index(["zone", "time"])
    has_load = bool(balance.load_mw.any())
    if not has_load and set(power.columns) <= {"hydro", "PHS", "pumping"}:
        return {}  # the plants' schedules say it all
    power = _largest_carriers(power)
    power["net imports"] = (balance.net_import_mw - balance.sold_mw) * has_load
    power["unserved"] = balance.unserved_mw
    power = power.rename(columns=readable_name).assign(Load=balance.load_mw)
    by_zone = {str(zone): mw.droplevel("zone") for zone, mw in power.groupby("zone", sort=False)}
    if len(by_zone) > 1:
        largest = sorted(by_zone, key=lambda zone: -by_zone[zone].abs().to_numpy().sum())
        kept = {zone: by_zone[zone] for zone in largest[:MOST_VIEWS]}
        by_zone = {ALL_ZONES: power.groupby("time").sum(), **kept}
    by_zone = {zone: mw.loc[:, mw.abs().max() > 0.01] for zone, mw in by_zone.items()}
    by_zone, mean = thinned({zone: mw for zone, mw in by_zone.items() if not mw.empty})
    colours = palette.colours(power.columns[power.abs().max() > 0.01])
    figures = {}
    for zone, mw in by_zone.items():
        factor, unit = in_short_unit(mw.abs().max(axis=None), "MW")
        load = mw[["Load"]] / factor if "Load" in mw else None
        stacked = mw.drop(columns="Load", errors="ignore") / factor
        title = f"Power ({unit}{mean})"
        figures[zone] = charts.stacked_areas(
            stacked, title, overlay=load, colours=colours, steps=True
        )
    return figures


def prices(scenario: ScenarioResult) -> dict[str, Figure]:
    """Each zone's price."""
    by_zone = wide(scenario, "zones", "zone", "price").dropna(axis=1, how="all")
    if (by_zone.nunique() <= 1).all():
        return {}
    shown, mean = thinned({zone: by_zone[[zone]] for zone in _largest_zones(scenario, by_zone)})
    title = f"Price ({scenario.study.currency}/MWh{mean})"
    return {
        zone: charts.lines({"Price": price[zone]}, title, steps=True)
        for zone, price in shown.items()
    }


def exchanges(scenario: ScenarioResult) -> dict[str, Figure]:
    """Each zone's imports, by the neighbour that they come from. Exports are negative."""
    table = table_of(scenario, "exchanges")
    if table.empty:
        return {}
    imports: dict[str, dict[str, pd.Series]] = {}
    for (sender, taker), rows in table.groupby(["from_zone", "to_zone"], sort=False):
        flow = rows.set_index("time").flow_mw
        imports.setdefault(sender, {})[taker] = -flow
        imports.setdefault(taker, {})[sender] = flow
    frames = {zone: pd.DataFrame(imports[zone]) for zone in _largest_zones(scenario, imports)}
    shown, mean = thinned(frames)
    return {zone: charts.stacked_areas(mw, f"Import (MW{mean})") for zone, mw in shown.items()}


def grid_map(scenario: ScenarioResult) -> Figure | None:
    """The buses of a network that has coordinates, and the borders between them."""
    zones = table_of(scenario, "zone_totals")
    if "lat" not in zones or (borders := table_of(scenario, "exchanges")).empty:
        return None
    places = zones.rename(columns={"zone": "name"}).assign(kind="Zone")
    ends = borders[["from_zone", "to_zone"]].drop_duplicates()
    return charts.place_map(places, list(ends.itertuples(index=False, name=None)))


def schedules(scenario: ScenarioResult) -> dict[str, Figure]:
    """Each plant's and store's power, with pumping below the axis."""
    plants = wide(scenario, "plants", "plant", "power_mw")
    frames = {
        name: pd.DataFrame({"Generation": mw.clip(lower=0), "Pumping": mw.clip(upper=0)})
        for name, mw in plants.items()
    }
    storage = table_of(scenario, "storage")
    for name, rows in [] if storage.empty else storage.groupby("store", sort=False):
        rows = rows.set_index("time")
        frames[name] = pd.DataFrame({"Generation": rows.turbine_mw, "Pumping": -rows.pump_mw})
        if "min_release_mw" in rows and rows.min_release_mw.any():
            frames[name]["Minimum flow"] = rows.min_release_mw
    largest = sorted(frames, key=lambda name: -frames[name].Generation.sum())[:MOST_VIEWS]
    shown, mean = thinned({name: frames[name] for name in largest})
    return {
        name: charts.stacked_areas(
            mw[["Generation", "Pumping"]],
            f"Power (MW{mean})",
            overlay=mw.filter(["Minimum flow"]),
            colours={"Minimum flow": palette.INK},
            steps=True,
        )
        for name, mw in shown.items()
    }


def costs(scenario: ScenarioResult) -> pd.Series:
    """Operating cost by carrier, with start-ups apart, the largest first."""
    table = table_of(scenario, "generators")
    parts = pd.Series(dtype=float)
    if not table.empty:
        table = table[table.carrier != "market"]
        parts = table.groupby("carrier").running_cost.sum().rename(readable_name)
        parts["Start-ups"] = table.start_up_cost.sum()
    total = scenario.summary["cost"]
    parts["All else"] = total - parts.sum()
    return parts[parts.abs() > max(1e-6 * abs(total), 0.5)].sort_values(ascending=False)


def _largest_zones(scenario: ScenarioResult, among: Iterable[str]) -> list[str]:
    load = table_of(scenario, "zone_totals").set_index("zone").load_mwh
    return sorted(among, key=lambda zone: -load[zone])[:MOST_VIEWS]


def _largest_carriers(power: pd.DataFrame) -> pd.DataFrame:
    """The steadiest at the bottom of the stack, and the smallest merged into one."""
    size = power.abs().sum().sort_values(ascending=False)
    small = size.index[_MOST_CARRIERS:].difference(["pumping", "hydro"]).union(["other"])
    merged = power.drop(columns=small, errors="ignore").assign(
        other=power.filter(small).sum(axis=1)
    )
    total = merged.groupby("time").sum()
    return merged[(total.std() / total.abs().mean()).sort_values().index]
