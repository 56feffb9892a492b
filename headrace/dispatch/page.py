"""The report of a dispatch, from its stored results."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch import power_charts, water_charts
from headrace.dispatch.chart_data import readable_name, table_of
from headrace.dispatch.comparisons import comparisons, money_unit
from headrace.dispatch.headline import answer, key_figures, leading
from headrace.dispatch.operation_section import operation_section
from headrace.dispatch.uncertainty_section import uncertainty_section
from headrace.dispatch.validation_section import validation_section
from headrace.report import Chart, Page, Section, Table, charts, palette
from headrace.report.breaches import breach_section
from headrace.report.reserves import reserve_section
from headrace.results import ScenarioResult, StudyResults

_MOST_SCENARIOS = 6  # shown in detail; the comparison has them all
_MOST_FIGURES = 60  # of one chart, over all scenarios

Scenarios = Sequence[ScenarioResult]


def page(results: StudyResults) -> Page:
    """Levels, plants, generation, prices, exchanges and costs."""
    lead = leading(results)
    shown = [s for s in results.scenarios.values() if s is not lead][: _MOST_SCENARIOS - 1]
    shown = [s for s in results.scenarios.values() if s is lead or s in shown]
    factor, unit = money_unit(results)
    sections = [
        validation_section(shown),
        _generation(shown),
        _storage(shown),
        breach_section(shown),
        uncertainty_section(shown, factor, unit),
        operation_section(shown, factor, unit),
        _prices(shown),
        reserve_section(shown),
        _exchanges(shown),
        _costs(shown, factor, unit),
        _solution(shown),
    ]
    sections = [section for section in sections if section.items]
    if sections and len(shown) < len(results.scenarios):
        text = f"From here on, {len(shown)} of the {len(results.scenarios)} scenarios are shown."
        sections[0] = replace(sections[0], text=text)
    return Page(answer(results), key_figures(results), comparisons(results), sections)


def _charts(
    title: str,
    draw: Callable[[ScenarioResult], dict[str, Figure]],
    scenarios: Scenarios,
    choice: str,
    caption: str = "",
) -> list[Chart | Table]:
    views: dict[tuple[str, ...], Figure] = {}
    for scenario in scenarios:
        if len(views) < _MOST_FIGURES:
            views |= {(scenario.name, name): chart for name, chart in draw(scenario).items()}
    return [Chart(title, views, caption, ("Scenario", choice))] if views else []


def _storage(scenarios: Scenarios) -> Section:
    items = _charts(
        "Levels",
        water_charts.levels,
        scenarios,
        "Store",
        "Each step plans more finely than the one before, and is guided by it.",
    )
    caption = "The inflow includes what comes from the reservoirs above."
    items += _charts("Releases", water_charts.flows, scenarios, "Store", caption)
    items += _charts(
        "Water values",
        water_charts.water_values,
        scenarios,
        "Store",
        "What one more unit in store would save or earn. It is released when it earns more now.",
    )
    return Section("Storage", items)


def _generation(scenarios: Scenarios) -> Section:
    caption = "Pumping, exports and sales are below the axis."
    return Section(
        "Generation", _charts("Supply", power_charts.generation, scenarios, "Zone", caption)
    )


def _prices(scenarios: Scenarios) -> Section:
    caption = "The market's price or, in a zone without a market, the cost of one more MWh."
    items = _charts("Price in each step", power_charts.prices, scenarios, "Zone", caption)
    parts = [
        table_of(scenario, "zone_totals").assign(Scenario=scenario.name) for scenario in scenarios
    ]
    totals = pd.concat(parts).sort_values("zone", kind="stable")
    if totals.zone.nunique() > 1:
        frame = pd.DataFrame(
            {
                "Zone": totals.zone,
                "Scenario": totals.Scenario,
                f"Mean price ({scenarios[0].study.currency}/MWh)": totals.mean_price,
                "Load (GWh)": totals.load_mwh / 1e3,
                "Net import (GWh)": totals.net_import_mwh / 1e3,
                "Net sales (GWh)": totals.sold_mwh / 1e3,
                "Unserved (GWh)": totals.unserved_mwh / 1e3,
                "Hours with unserved load": totals.unserved_h,
            }
        )
        items.append(Table("Zones", _one(frame.loc[:, (frame != 0).any()])))
    return Section("Prices", items)


def _exchanges(scenarios: Scenarios) -> Section:
    caption = "Exports are below the axis."
    items = _charts("Imports by neighbour", power_charts.exchanges, scenarios, "Zone", caption)
    if (grid := power_charts.grid_map(scenarios[0])) is not None:
        items.append(Chart("The grid", grid))
    return Section("Exchanges", items)


def _costs(scenarios: Scenarios, factor: float, unit: str) -> Section:
    costs = pd.DataFrame({s.name: power_charts.costs(s) for s in scenarios}).fillna(0.0) / factor
    if costs.empty:
        return Section("Costs", [])
    costs = costs.loc[costs.max(axis=1).sort_values(ascending=False).index]
    colours = palette.colours(costs.columns)
    figure = charts.bars(costs, f"Cost ({unit})", horizontal=True, colours=colours)
    caption = "Fuel, CO₂ and other running costs. Trade with a market is counted as revenue."
    return Section("Costs", [Chart("Operating cost by carrier", figure, caption)])


def _solution(scenarios: Scenarios) -> Section:
    misses = [table_of(s, "misses").assign(scenario=s.name) for s in scenarios]
    frame = pd.concat(misses, ignore_index=True)
    if frame.empty:
        return Section("Missed targets", [])
    frame.insert(0, "scenario", frame.pop("scenario"))
    frame = frame.rename(columns=readable_name)
    caption = "Windows that ended below the level set by the step above, or below an end level."
    return Section("Missed targets", [Table("Levels not reached", _one(frame), caption)])


def _one(frame: pd.DataFrame) -> pd.DataFrame:
    """With a single scenario, its name in every row says nothing."""
    return frame.drop(columns="Scenario") if frame.Scenario.nunique() == 1 else frame
