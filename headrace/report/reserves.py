"""The reserves' section of a report, which dispatch and bidding share."""

from collections.abc import Sequence

import pandas as pd

from headrace.report import charts
from headrace.report.page import Chart, Section, Table
from headrace.results import ScenarioResult

_MOST_SCENARIOS = 8  # whose every step is drawn


def revenue_by_market(scenarios: Sequence[ScenarioResult]) -> pd.DataFrame:
    """A row for energy, imbalance and each priced reserve, and a column for each scenario."""
    columns = {}
    for scenario in scenarios:
        summary = scenario.summary
        products = summary.get("reserves", {}).items()
        others = {name: each["revenue"] for name, each in products if each["is_priced"]}
        if summary.get("imbalance_revenue"):
            others["Imbalance"] = summary["imbalance_revenue"]
        columns[scenario.name] = {"Day-ahead": summary["revenue"] - sum(others.values())} | others
    return pd.DataFrame(columns).fillna(0.0)


def revenue_chart(scenarios: Sequence[ScenarioResult]) -> Chart:
    """`revenue_by_market` as bars."""
    title = f"Revenue ({scenarios[0].study.currency})"
    figure = charts.bars(revenue_by_market(scenarios), title, horizontal=True)
    return Chart("Revenue by market", figure, "Sales less purchases, in each market.")


def reserve_section(scenarios: Sequence[ScenarioResult], *, with_revenue: bool = True) -> Section:
    """What was held of each product, at what price, and by whom."""
    holding = [scenario for scenario in scenarios if scenario.summary.get("reserves")]
    if not holding:
        return Section("Reserves", [])
    currency = holding[0].study.currency
    headers = {
        "mean_held_mw": "Mean held (MW)",
        "mean_price": f"Mean price ({currency}/MW/h)",
        "revenue": f"Revenue ({currency})",
        "shortfall_mwh": "Shortfall (MW·h)",
    }
    rows = [
        {"Scenario": s.name, "Reserve": name} | {label: each[key] for key, label in headers.items()}
        for s in holding
        for name, each in s.summary["reserves"].items()
    ]
    held, prices, providers = {}, {}, {}
    for scenario in holding[:_MOST_SCENARIOS]:
        by_product = scenario.table("reserves").pivot(index="time", columns="reserve")
        held[scenario.name] = charts.lines(by_product["held_mw"], "Held (MW)", steps=True)
        title = f"Price ({currency}/MW/h)"
        prices[scenario.name] = charts.lines(by_product["price"], title, steps=True)
        means = scenario.table("reserve_providers").pivot_table("held_mw", "provider", "reserve")
        largest = means.loc[means.sum(axis=1).nlargest(20).index].fillna(0.0)
        providers[scenario.name] = charts.bars(
            largest, "Mean held (MW)", stacked=True, horizontal=True
        )
    caption = (
        "The price of a requirement is what one more MW of it would cost. Its revenue is what the "
        "providers would get at that price, and is not part of the study's revenue."
    )
    is_paid = with_revenue and any(s.summary["reserve_revenue"] for s in holding)
    return Section(
        "Reserves",
        [
            *([revenue_chart(scenarios)] if is_paid else []),
            Table("Products", pd.DataFrame(rows), caption),
            Chart("Reserve held", held),
            Chart("Reserve prices", prices),
            Chart("Who holds it", providers, "Up to twenty providers, those that hold most."),
        ],
    )
