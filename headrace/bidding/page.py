"""The report of a bidding study."""

from collections.abc import Callable

import pandas as pd
from plotly.graph_objects import Figure

from headrace.bidding import charts
from headrace.report import Chart, KeyFigure, Page, Section, Table, compare, money, number, percent
from headrace.report.breaches import breach_section
from headrace.report.reserves import reserve_section, revenue_chart
from headrace.report.units import unit_charts
from headrace.results import ScenarioResult, StudyResults

_FORECASTS = {
    "perfect": "the real prices",
    "previous_day": "the previous day's prices",
    "previous_week": "the previous week's prices",
    "lstm": "the LSTM forecast",
    "lear": "the LEAR forecast",
    "ensemble": "the ensemble forecast",
}
_ENERGY_HEADERS = {"generated_mwh": "Generated (MWh)", "pumped_mwh": "Pumped (MWh)"}
_MOST_DETAILED = 24  # scenarios whose every step is drawn
_MOST_RANGES = 4

Scenarios = dict[str, ScenarioResult]


def page(results: StudyResults) -> Page:
    """What the bids earned, how good the forecasts were, and how the plant ran."""
    scenarios = results.scenarios
    forecast = [s for s in scenarios.values() if s.study.bidding.forecast != "perfect"]
    best = max(forecast or scenarios.values(), key=lambda s: s.summary["revenue"])
    best_first = {best.name: best} | scenarios
    currency = best.study.currency
    bids = {name: s.table("bids") for name, s in list(best_first.items())[:_MOST_DETAILED]}
    return Page(
        _answer(best, rivals=len(forecast or scenarios) - 1, with_perfect=bool(forecast)),
        _key_figures(best),
        _comparison(scenarios, currency),
        [
            _revenue(scenarios, best_first, currency),
            _curves(best_first, bids, currency),
            reserve_section(list(best_first.values()), with_revenue=False),
            _wind(scenarios, best_first, currency),
            _forecasts(forecast, bids, currency),
            _operation(bids, currency, left_out=len(scenarios) - len(bids)),
            breach_section(list(scenarios.values())),
            Section("Units", unit_charts(list(scenarios.values()))),
        ],
    )


def _answer(best: ScenarioResult, rivals: int, with_perfect: bool) -> str:
    summary, currency, method = best.summary, best.study.currency, best.study.bidding.forecast
    source = _FORECASTS[method] if isinstance(method, str) else "your own forecast"
    revenue, share = summary["revenue"], summary["share_of_ideal"]
    bids = "curves" if best.study.bidding.bids == "curves" else "bids"
    text = f"{bids} on {source} would have {'earned' if revenue >= 0 else 'lost'} "
    text += money(abs(revenue), currency)
    if with_perfect:
        text += f", {percent(share, 0)} of" if (share or 0) > 0 else ", against"
        text += f" the {money(summary['ideal_revenue'], currency)} that perfect forecasts earn"
    if not rivals:
        return f"{text[0].upper()}{text[1:]}."
    which = "forecast scenario" if with_perfect else "scenario"
    return f"In the best {which}, `{best.name}`, {text}."


def _key_figures(best: ScenarioResult) -> list[KeyFigure]:
    summary, currency = best.summary, best.study.currency

    def amount(label: str, key: str, detail: str) -> KeyFigure:
        return KeyFigure(label, money(summary[key], currency), detail=detail)

    figures = [
        amount("Realised revenue", "revenue", "sales less purchases, at the real prices"),
        amount("Planned revenue", "planned_revenue", "what the forecast promised"),
        amount("Ideal revenue", "ideal_revenue", "with perfect forecasts"),
    ]
    if summary.get("wind_mwh"):
        figures.append(amount("Added by storage", "storage_revenue", "over the wind alone"))
    if summary["forecast_mae"] > 0:
        relative = summary["forecast_relative_mae"]
        detail = _against_naive(relative) if relative else ""
        error = number(summary["forecast_mae"])
        figures.append(KeyFigure("Mean price error", error, f"{currency}/MWh", detail))
    return figures


def _against_naive(relative: float) -> str:
    side = "less" if relative < 1 else "more"
    return f"{percent(abs(1 - relative), 0)} {side} than by copying last week"


def _comparison(scenarios: Scenarios, currency: str) -> list[Chart | Table]:
    if len(scenarios) == 1:
        return []
    summaries = {name: s.summary for name, s in scenarios.items()}
    shown = {name: summary | {"share": _share(summary)} for name, summary in summaries.items()}
    headers = _money_headers(currency) | {"share": "Share of ideal (%)"} | _ENERGY_HEADERS
    if any(summary["operating_cost"] for summary in summaries.values()):
        headers["operating_cost"] = f"Operating cost ({currency})"
    caption = (
        "Planned is the bids at the forecast prices, and realised the same bids at the real "
        "prices. Ideal is the same plant and settings with perfect forecasts; a forecast can "
        "promise more than that."
    )
    return [
        compare(shown, headers, caption=caption),
        Chart("Revenue by scenario", charts.revenue_by_scenario(summaries, currency)),
    ]


def _share(summary: dict) -> float | None:
    return summary["share_of_ideal"] and 100 * summary["share_of_ideal"]


def _money_headers(currency: str) -> dict[str, str]:
    names = {"planned_revenue": "Planned", "revenue": "Realised", "ideal_revenue": "Ideal"}
    return {key: f"{name} ({currency})" for key, name in names.items()}


def _each(
    scenarios: Scenarios, table: str, draw: Callable[[pd.DataFrame], Figure]
) -> dict[str, Figure]:
    return {name: draw(s.table(table)) for name, s in list(scenarios.items())[:_MOST_DETAILED]}


def _revenue(scenarios: Scenarios, best_first: Scenarios, currency: str) -> Section:
    headers = {"scenario": "Scenario", "year": "Year", "days": "Days"} | _money_headers(currency)
    years = pd.concat(s.table("years").assign(scenario=name) for name, s in scenarios.items())
    so_far = _each(best_first, "days", lambda days: charts.revenue_so_far(days, currency))
    monthly = _each(best_first, "months", lambda months: charts.revenue_by_month(months, currency))
    items: list[Chart | Table] = [
        Chart(
            "Revenue so far",
            so_far,
            "The gap from realised to ideal is what the forecast's errors cost.",
        ),
        Chart("Revenue by month", monthly),
    ]
    if any(
        s.summary.get("imbalance_revenue") or s.summary.get("reserves") for s in scenarios.values()
    ):
        items.append(revenue_chart(list(best_first.values())[:_MOST_DETAILED]))
    if years["year"].nunique() > 1:
        items.append(
            Table("Revenue by calendar year", years[list(headers)].rename(columns=headers))
        )
    return Section("Revenue", items)


def _curves(best_first: Scenarios, bids: dict[str, pd.DataFrame], currency: str) -> Section:
    views: dict[tuple[str, ...], Figure] = {}
    for name, table in bids.items():
        if "curves" not in best_first[name].table_names:
            continue
        curves, revenue = best_first[name].table("curves"), table.groupby(table["time"].dt.date)
        ranked = revenue["revenue"].sum().sort_values(kind="stable").index
        days = {"Median": ranked[len(ranked) // 2], "Best": ranked[-1], "Worst": ranked[0]}
        for label, day in days.items():
            points = curves[curves["time"].dt.date == day]
            figure = charts.day_of_curves(points, revenue.get_group(day), currency)
            views[name, label] = figure.update_xaxes(title=f"Hour of {day:%d %B %Y}")
    caption = (
        "Each column is one step's curve: the plant buys in the orange range of prices and sells "
        "in the blue. It trades the quantity on which the cleared price falls. Blocks come on top."
    )
    chart = Chart("A day's curves", views, caption, ("Scenario", "Day by revenue"))
    return Section("Bid curves", [chart] if views else [])


def _wind(scenarios: Scenarios, best_first: Scenarios, currency: str) -> Section:
    windy = {name: s for name, s in best_first.items() if s.summary.get("wind_mwh")}
    if not windy:
        return Section("Wind", [])
    summaries = {name: s.summary for name, s in scenarios.items() if "wind_mwh" in s.summary}
    headers = {
        "wind_sold_mwh": "Sold (MWh)",
        "wind_pumped_mwh": "Pumped (MWh)",
        "wind_curtailed_mwh": "Curtailed (MWh)",
        "wind_alone_revenue": f"Wind alone ({currency})",
        "storage_revenue": f"Added by storage ({currency})",
    }
    if any(summary["imbalance_cost"] for summary in summaries.values()):
        headers["imbalance_cost"] = f"Cost of imbalance ({currency})"
    caption = (
        "Wind alone is what the same farms earn on the same forecasts and grid connection without "
        "storage. The cost of imbalance is what the differences from the bid lose against the "
        "day-ahead price."
    )
    return Section(
        "Wind",
        [
            compare(summaries, headers, title="Wind with and without storage", caption=caption),
            Chart("Where the wind went", _each(windy, "months", charts.wind_use)),
        ],
    )


def _forecasts(
    forecast: list[ScenarioResult], bids: dict[str, pd.DataFrame], currency: str
) -> Section:
    distinct: dict[float, ScenarioResult] = {}
    for scenario in forecast:  # a sweep repeats each forecast
        distinct.setdefault(scenario.summary["forecast_mse"], scenario)
    if not distinct:
        return Section("Price forecast", [])
    named = {_forecast_name(s, list(distinct.values())): s for s in distinct.values()}
    headers = {
        "forecast_mae": f"MAE ({currency}/MWh)",
        "forecast_rmse": f"RMSE ({currency}/MWh)",
        "forecast_relative_mae": "MAE relative to naive",
    }
    errors = compare({name: s.summary for name, s in named.items()}, headers).frame
    tables = {
        name: bids[s.name] if s.name in bids else s.table("bids") for name, s in named.items()
    }
    caption = (
        "Mean absolute and root mean square error. The naive forecast is the price a week earlier; "
        "below 1 is better than that."
    )
    return Section(
        "Price forecast",
        [
            Table("Forecast errors", errors.rename(columns={"Scenario": "Forecast"}), caption),
            Chart("Error by hour of the day", charts.error_by_hour(tables, currency)),
            *_uncertainty(named, currency),
        ],
    )


def _uncertainty(named: Scenarios, currency: str) -> list[Chart | Table]:
    named = {name: s for name, s in named.items() if "forecast_calibration" in s.table_names}
    if not named:
        return []
    calibrations = {name: s.table("forecast_calibration") for name, s in named.items()}
    rows, ranges = [], dict[str, Figure]()
    for name, scenario in named.items():
        prices, below = scenario.table("forecasts"), calibrations[name].set_index("quantile")
        row = {
            "Forecast": name,
            "Within 5 to 95 % (%)": 100 * below["share_below"][[0.05, 0.95]].diff().iloc[-1],
            "Within 25 to 75 % (%)": 100 * below["share_below"][[0.25, 0.75]].diff().iloc[-1],
            f"Pinball loss ({currency}/MWh)": below["pinball_loss"].mean(),
        }
        if "scenarios" in prices:
            inside = prices["price"].between(prices["scenario_min"], prices["scenario_max"])
            row["Within the scenarios (%)"] = 100 * inside.mean()
            row["Expected (%)"] = 100 * (1 - 2 / (prices["scenarios"] + 1)).mean()
        rows.append(row)
        if len(ranges) < _MOST_RANGES:
            ranges[name] = _first_week(charts.price_ranges(prices, currency), prices)
    caption = (
        "How often the real price lay in each range: 90 % and 50 % if the quantiles are right. The "
        "pinball loss is the mean over seven quantiles; less is better."
    )
    return [
        Table("Calibration", pd.DataFrame(rows), caption),
        Chart("Quantiles against outcomes", charts.calibration(calibrations)),
        Chart("Range of the forecast", ranges, choose=("Forecast",)),
    ]


def _forecast_name(scenario: ScenarioResult, among: list[ScenarioResult]) -> str:
    """The method, unless that would not tell it from the others."""
    method = scenario.study.bidding.forecast
    alone = sum(other.study.bidding.forecast == method for other in among) == 1
    return method if isinstance(method, str) and alone else scenario.name


def _first_week(figure: Figure, bids: pd.DataFrame) -> Figure:
    times = bids["time"].dt.tz_localize(None)
    end = min(times.iloc[0] + pd.Timedelta(days=7), times.iloc[-1])
    return figure.update_xaxes(range=[str(times.iloc[0]), str(end)])


def _operation(bids: dict[str, pd.DataFrame], currency: str, left_out: int) -> Section:
    def views(draw: Callable[[pd.DataFrame], Figure]) -> dict[str, Figure]:
        return {name: _first_week(draw(table), table) for name, table in bids.items()}

    text = "The charts open on the first week, and zoom together."
    if left_out:
        text += f" The other {left_out} scenarios are in the downloads."
    return Section(
        "Operation",
        [
            Chart("Price", views(lambda table: charts.prices(table, currency))),
            Chart("Power", views(charts.power)),
            Chart(
                "Stored energy",
                views(charts.stored_energy),
                "What the water above the lowest level could generate.",
            ),
        ],
        text,
    )
