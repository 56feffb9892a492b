"""The report's section on water values and the past years."""

from collections.abc import Sequence

import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch.chart_data import MOST_VIEWS, in_short_unit, pretty_unit, table_of
from headrace.report import Chart, Section, Table, charts, money, palette, percent
from headrace.results import ScenarioResult

_NAMES = {"stochastic": "Water values", "mean_year": "Mean year", "foresight": "Perfect foresight"}
_COLOURS = dict(zip(_NAMES.values(), (palette.BLUE, palette.ORANGE, palette.GREY), strict=True))
_FILLS = {0.1: palette.VERMILION, 0.3: palette.ORANGE, 0.5: palette.GREEN}
_FILLS |= {0.7: palette.SKY, 0.9: palette.BLUE}
_LOG_AXIS_RATIO = 8

Views = dict[tuple[str, ...], Figure]


def uncertainty_section(scenarios: Sequence[ScenarioResult], factor: float, unit: str) -> Section:
    """Empty without a scenario that has water values. Money is divided by `factor`."""
    own = [scenario for scenario in scenarios if "water_values" in scenario.summary]
    replayed = [scenario for scenario in own if "past_years" in scenario.table_names]
    items: list[Chart | Table] = []
    if values := {key: view for scenario in own for key, view in _values(scenario).items()}:
        caption = (
            "What one more unit in store is worth, by how full the store is. The other stores are "
            "at their usual levels, and the recent inflow is normal."
        )
        items.append(
            Chart("Water value by season and level", values, caption, ("Scenario", "Store"))
        )
    if replayed:
        items += _past_years(replayed, factor, unit)
    return Section("Uncertain inflow", items, " ".join(map(_finding, own)))


def _finding(scenario: ScenarioResult) -> str:
    fit, currency = scenario.summary["water_values"], scenario.study.currency
    low, high = (money(cost, currency) for cost in fit["interval"])
    cost = low if low == high else f"{low} to {high} (95 %)"
    text = (
        f"The water values of {scenario.name} have a lower bound of "
        f"{money(fit['lower_bound'], currency)} and an expected cost of {cost} in "
        f"the model of their stages, after {fit['iterations']} iterations."
    )
    if (past := fit.get("past_years")) is None:
        return text
    ours, mean_year, best = (past[name]["mean_cost_with_water"] for name in _NAMES)
    return (
        f"{text} Over {past['stochastic']['years']} past years they cost "
        f"{percent((ours - best) / (abs(best) or 1), signed=True)} against perfect foresight, and "
        f"the mean year's guidance {percent((mean_year - best) / (abs(best) or 1), signed=True)}."
    )


def _values(scenario: ScenarioResult) -> Views:
    table, views = table_of(scenario, "water_value_curves"), Views()
    sizes = pd.Series() if table.empty else table.groupby("store")["level"].max()
    for store in sizes.sort_values(ascending=False).index[:MOST_VIEWS]:
        rows = table[table["store"] == store]
        wide = rows.pivot(index="time", columns="fill", values="value")[list(_FILLS)]
        wide.columns = [f"{percent(fill)} full" for fill in _FILLS]
        title = f"Water value ({scenario.study.currency}/{pretty_unit(rows['unit'].iloc[0])})"
        figure = charts.lines(wide, title, colours=dict(zip(wide, _FILLS.values(), strict=True)))
        # The price of a missed end level would flatten all the rest.
        is_steep = wide.max(axis=None) > _LOG_AXIS_RATIO * wide.median(axis=None) > 0
        views[scenario.name, store] = figure.update_yaxes(
            {"type": "log", "dtick": "D2", "tickformat": ","}
            if is_steep and wide.min(axis=None) > 0.01
            else {"rangemode": "tozero"}
        )
    return views


def _past_years(
    scenarios: Sequence[ScenarioResult], factor: float, unit: str
) -> list[Chart | Table]:
    rows = [
        {
            "Scenario": scenario.name,
            "Guidance": label,
            f"Mean cost ({unit})": past["mean_cost"] / factor,
            "Water left (GWh)": past["mean_left_mwh"] / 1e3,
            f"With that water ({unit})": past["mean_cost_with_water"] / factor,
            f"In the driest year ({unit})": past["driest_cost_with_water"] / factor,
            "Years with shortage (%)": 100 * past["shortage_risk"],
            "Unserved (GWh)": past["mean_unserved_mwh"] / 1e3,
            "Years with spill (%)": 100 * past["spill_risk"],
            "Spilled (GWh)": past["mean_spilled_mwh"] / 1e3,
            "Years below an end level (%)": 100 * past["end_level_risk"],
        }
        for scenario in scenarios
        for name, label in _NAMES.items()
        for past in [scenario.summary["water_values"]["past_years"][name]]
    ]
    frame = pd.DataFrame(rows).drop(columns=["Scenario"] * (len(scenarios) == 1))
    caption = (
        "Each past year's inflow, with this period's load, prices and start levels. Water left "
        "above or below the end levels counts alike for all three: at what it was worth to "
        "perfect foresight in that year or, if the year repeats, at what it saves in the next. "
        "Years that the values and the mean were fitted on flatter both."
    )
    decimals = {column: 3 if "billion" in unit else 1 for column in frame if unit in column}
    fan = "The past years as run with the water values, and the medians of the other two."
    items: list[Chart | Table] = [
        Table("Cost and risk over the past years", frame, caption, decimals),
        Chart(
            "Cost above perfect foresight",
            {scenario.name: _extra_costs(scenario) for scenario in scenarios},
            "The driest year first, with the water left valued alike.",
        ),
    ]
    for quantity, choice in (("level", "Store"), ("price", "Zone")):
        views = {key: view for s in scenarios for key, view in _fans(s, quantity).items()}
        title = f"{quantity.capitalize()}s over the past years"
        items += [Chart(title, views, fan, ("Scenario", choice))] if views else []
    return items


def _extra_costs(scenario: ScenarioResult) -> Figure:
    years = scenario.table("past_years").sort_values("inflow_mwh", kind="stable")
    costs = years.pivot(index="year", columns="guidance", values="cost_with_water")
    costs = costs.loc[years["year"].unique()].rename(index=str)
    extra = (
        costs[["stochastic", "mean_year"]].sub(costs["foresight"], axis=0).rename(columns=_NAMES)
    )
    title = f"Extra cost ({scenario.study.currency})"
    return charts.bars(extra, title, category_title="Year of the inflow", colours=_COLOURS)


def _fans(scenario: ScenarioResult, quantity: str) -> Views:
    table, views = scenario.table("past_stages").query("quantity == @quantity"), Views()
    units = table_of(scenario, "water_value_curves").groupby("store")["unit"].first()
    for name in table.groupby("name")["value"].max().nlargest(MOST_VIEWS).index:
        rows, factor = table[table["name"] == name], 1.0
        title = f"Mean price of a stage ({scenario.study.currency}/MWh)"
        if quantity == "level":
            factor, shown = in_short_unit(rows["value"].max(), units.get(name, "MWh"))
            title = f"Storage ({shown})"
        wide = rows.pivot(index="time", columns=["guidance", "year"], values="value") / factor
        ours = wide["stochastic"]
        ranges = {
            "All years": (ours.min(axis=1), ours.max(axis=1)),
            "8 years in 10": (ours.quantile(0.1, axis=1), ours.quantile(0.9, axis=1)),
        }
        medians = {label: wide[guidance].median(axis=1) for guidance, label in _NAMES.items()}
        views[scenario.name, name] = charts.bands(
            ranges, title, overlay=medians, colours=_COLOURS, dashed=list(medians)[1:]
        )
    return views
