"""The page's section on how plants and stores ran: by mode, month, season, year and price."""

from collections.abc import Sequence

import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch.chart_data import table_of
from headrace.dispatch.power_charts import schedules
from headrace.report import Chart, Section, Table, charts, number, palette
from headrace.report.units import unit_charts
from headrace.results import ScenarioResult

_MOST_PLANTS = 12
_SUMMED = ["generated_mwh", "pumped_mwh", "revenue", "turbine_h", "pump_h", "idle_h"]


def operation_section(scenarios: Sequence[ScenarioResult], factor: float, unit: str) -> Section:
    """`factor` and `unit` are those of money."""
    yearly = _stacked(scenarios, "yearly")
    if yearly.empty:
        return Section("Plants and stores", [])
    views = {(s.name, name): chart for s in scenarios for name, chart in schedules(s).items()}
    names = list(dict.fromkeys(name for _, name in views))[:_MOST_PLANTS]
    names += list(yearly.name[yearly.source == "observed"].unique()[:_MOST_PLANTS])
    monthly, bands = _stacked(scenarios, "monthly"), _stacked(scenarios, "price_bands")
    names = [name for name in dict.fromkeys(names) if name in set(monthly.name)]
    items: list[Chart | Table] = [
        Chart("Schedule", views, choose=("Scenario", "Plant")),
        *unit_charts(scenarios),
        Table(
            "Hours by mode, energy and revenue",
            _readable(_summed(yearly, ["name"]), factor, unit).rename(columns={"name": "Plant"}),
            "Revenue is output less pumping, at the price of the plant's zone. An observed "
            "operation counts only the hours on record.",
        ),
        Chart(
            "Net energy by month",
            {name: _by_month(monthly[monthly.name == name]) for name in names},
            "Generation less pumping. Each scenario's `monthly.csv` has hours and revenue too.",
            ("Plant",),
        ),
    ]
    if not bands.empty:
        currency = scenarios[0].study.currency
        by_price = {
            (label, name): _by_price(rows, currency)
            for name in names
            for label, rows in bands[bands.name == name].groupby("Scenario", sort=False)
        }
        items.append(Chart("Energy by price band", by_price, choose=("Scenario", "Plant")))
    periods = [("season", _stacked(scenarios, "seasonal")), ("year", yearly), ("month", monthly)]
    for key, table in periods:
        modelled = table[table.source == "modelled"]
        several = modelled.name.nunique() > 1
        if several:  # a record covers some of the plants, so it has no place in a total
            table = modelled
        if table[key].nunique() > 1 and not (several and key == "month"):
            frame = _readable(_summed(table, [key]), factor, unit).rename(
                columns={key: key.title()}
            )
            caption = "All plants and stores together." if several else ""
            if several:
                frame = frame.loc[:, ~frame.columns.str.endswith("(h)")]
            items.append(Table(f"By {key}", frame, caption))
    return Section("Plants and stores", items)


def _stacked(scenarios: Sequence[ScenarioResult], name: str) -> pd.DataFrame:
    """The table of all scenarios. The observed operation joins them, once, as one more."""
    parts: list[pd.DataFrame] = []
    seen: set[str] = set()
    for scenario in scenarios:
        table = table_of(scenario, name)
        if not table.empty:
            observed = table.source == "observed"
            parts.append(table[~observed].assign(Scenario=scenario.name))
            period = str(scenario.study.period)
            if observed.any() and period not in seen:
                label = f"Observed, as {scenario.name}" if seen else "Observed"
                parts.append(table[observed].assign(Scenario=label))
                seen.add(period)
    parts.sort(key=lambda part: part.source.iloc[0] == "observed")
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _summed(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """In the table's own order of `keys`, with the scenarios of each next to one another."""
    totals = table.groupby([*keys, "Scenario"], sort=False)[_SUMMED].sum(min_count=1).reset_index()
    return totals.iloc[pd.factorize(totals[keys[0]])[0].argsort(kind="stable")]


def _readable(totals: pd.DataFrame, factor: float, unit: str) -> pd.DataFrame:
    frame = totals.drop(columns=_SUMMED).assign(
        **{
            "Generated (GWh)": totals.generated_mwh / 1e3,
            "Pumped (GWh)": totals.pumped_mwh / 1e3,
            f"Revenue ({unit})": totals.revenue / factor,
            "Generating (h)": totals.turbine_h,
            "Pumping (h)": totals.pump_h,
            "Idle (h)": totals.idle_h,
        }
    )
    unused = [] if totals.pumped_mwh.any() else ["Pumped (GWh)", "Pumping (h)"]
    return frame.drop(columns=unused + (["Scenario"] if frame.Scenario.nunique() == 1 else []))


def _by_month(rows: pd.DataFrame) -> Figure:
    net = rows.assign(gwh=(rows.generated_mwh - rows.pumped_mwh) / 1e3)
    by_scenario = net.pivot(index="month", columns="Scenario", values="gwh")[net.Scenario.unique()]
    by_scenario.index = pd.to_datetime(by_scenario.index).strftime("%b %Y")
    return charts.bars(by_scenario, "Energy (GWh)", colours=palette.colours(by_scenario.columns))


def _by_price(rows: pd.DataFrame, currency: str) -> Figure:
    labels = [_band(low, high) for low, high in zip(rows.price_from, rows.price_below, strict=True)]
    energy = pd.DataFrame({"Generation": rows.generated_mwh, "Pumping": -rows.pumped_mwh}) / 1e3
    energy = energy.set_axis(labels).loc[
        :, ["Generation", *(["Pumping"] if rows.pumped_mwh.any() else [])]
    ]
    title = f"Price ({currency}/MWh)"
    return charts.bars(energy, "Energy (GWh)", category_title=title, stacked=True)


def _band(low: float, high: float) -> str:
    if pd.isna(low):
        return f"below {number(high)}"
    if pd.isna(high):
        return f"from {number(low)}"
    return f"{number(low)}{' to ' if low < 0 else '–'}{number(high)}"
