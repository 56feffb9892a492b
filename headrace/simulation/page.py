"""The report of a simulation."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from headrace.report import Chart, KeyFigure, Page, Section, Table, energy, money, number, percent
from headrace.report.breaches import breach_section
from headrace.results import ScenarioResult, StudyResults
from headrace.simulation import charts, page_tables

Scenarios = Mapping[str, ScenarioResult]

_MOST_SHOWN = 6  # scenarios whose days are drawn
_MOST_RESERVOIRS = 30
_PHRASES = {
    "steady_rate": "a steady release",
    "night_shift": "night-shift pumping",
    "rule_curve": "following the rule curve",
    "run_of_river": "running on the river's flow",
    "replay": "replaying the observed releases",
}


def page(results: StudyResults) -> Page:
    ranked = sorted(results.scenarios.values(), key=lambda s: -s.summary["present_worth"])
    first = next(iter(results.scenarios.values()))
    kept = list(dict.fromkeys([first.name, *(s.name for s in ranked)]))[:_MOST_SHOWN]
    shown = {name: s for name, s in results.scenarios.items() if name in kept}
    currency, comparison = first.study.currency, []
    if len(ranked) > 1:
        summaries = {name: pd.DataFrame([s.summary]) for name, s in results.scenarios.items()}
        cut = f"Further down are only the first and the best, {len(shown)} in all."
        caption = cut if len(shown) < len(ranked) else ""
        comparison.append(page_tables.runs(summaries, currency, "Scenarios", caption))
    sweeps = _distinct(_tables(shown, "sweep"))
    return Page(
        answer=_answer(ranked, first),
        figures=_key_figures(ranked[0]),
        comparison=comparison,
        sections=[
            _side_by_side(shown, sweeps, currency),
            _sweep(sweeps, currency),
            *_days(shown),
            _years(shown, currency),
            _water(shown),
            breach_section(list(shown.values())),
            _first_estimate(shown),
        ],
    )


def _answer(ranked: list[ScenarioResult], first: ScenarioResult) -> str:
    best, currency = ranked[0].summary, ranked[0].study.currency
    operation = _operation(best)
    named = f" (`{ranked[0].name}`)" if len(ranked) > 1 else ""
    sentence = (
        f"{operation[0].upper()}{operation[1:]}{named} generates "
        f"{energy(1e3 * best['energy_gwh_per_year'])} a year, for a present worth of "
        f"{money(best['present_worth'], currency)}"
    )
    if len(ranked) > 1:
        other = ranked[1] if ranked[0] is first else first
        lead = _difference(best["present_worth"], other.summary["present_worth"])
        return f"{sentence}: the best scenario, and {lead} `{other.name}`."
    for rule, rival in best["best"].items():
        if rule != best["rule"]:
            lead = _difference(rival["present_worth"], best["present_worth"])
            return f"{sentence}; {_operation(rival | {'rule': rule})} is worth {lead} that."
    return f"{sentence}."


def _operation(summary: Mapping[str, Any]) -> str:
    if summary["regulation"] is None:
        return _PHRASES[summary["rule"]]
    return f"{_PHRASES[summary['rule']]} at {percent(summary['regulation'])} regulation"


def _difference(worth: float, other: float) -> str:
    if abs(worth - other) <= 5e-4 * abs(other):
        return "about the same as"
    by = f"{percent(abs(worth / other - 1), 1)} " if min(worth, other) > 0 else ""
    return f"{by}{'more' if worth > other else 'less'} than"


def _key_figures(scenario: ScenarioResult) -> list[KeyFigure]:
    summary, study = scenario.summary, scenario.study
    rate = percent(study.simulation.discount_rate)
    figures = [
        KeyFigure(
            "Present worth",
            money(summary["present_worth"], study.currency),
            detail=f"over {number(summary['years'])} years at {rate}",
        ),
        KeyFigure(
            "Energy",
            summary["energy_gwh_per_year"],
            "GWh a year",
            f"{number(summary['firm_energy_gwh_per_year'])} GWh of it firm",
        ),
    ]
    if "end_value" in summary:
        worth = money(summary["present_worth_of_end_value"], study.currency)
        figures.append(KeyFigure("Water left", worth, detail="against the start; in present worth"))
    if summary["pumping_gwh_per_year"]:
        cost = f"costs {money(summary['pumping_cost_per_year'], study.currency)} a year"
        steady = f"needed; {number(summary['reregulating_storage_hm3'])} hm³ for a steady river"
        figures += [
            KeyFigure("Pumping", summary["pumping_gwh_per_year"], "GWh a year", cost),
            KeyFigure("Storage below the dam", summary["lower_storage_hm3"], "hm³", steady),
        ]
    elif summary["target_reliability"] is not None:
        short = f"{number(summary['shortage_hm3_per_year'])} hm³ a year short"
        figures.append(
            KeyFigure("Days on target", percent(summary["target_reliability"]), "", short)
        )
    return figures


def _tables(scenarios: Scenarios, name: str) -> dict[str, pd.DataFrame]:
    return {key: s.table(name) for key, s in scenarios.items() if name in s.table_names}


def _distinct(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Scenarios that differ only in rule or regulation have the same sweep."""
    kept: dict[str, pd.DataFrame] = {}
    for name, table in tables.items():
        if not any(table.equals(other) for other in kept.values()):
            kept[name] = table
    return kept


def _chart(title: str, figures: Mapping[str, Figure], caption: str = "") -> Chart:
    """With one figure for all scenarios there is nothing to choose."""
    return Chart(title, figures if len(figures) > 1 else next(iter(figures.values())), caption)


def _side_by_side(shown: Scenarios, sweeps: Mapping[str, pd.DataFrame], currency: str) -> Section:
    both = {name: sweep for name, sweep in sweeps.items() if sweep["rule"].nunique() > 1}
    if not both:
        return Section("", [])
    days = {n: charts.power_by_shift(own, shown[n].study.simulation) for n, own in both.items()}
    caption = "Each rule at its best regulation. Below zero, the plant draws power to pump."
    items: list[Chart | Table] = [_chart("Power over a mean day", days, caption)]
    best = {name: sweep[sweep["best"]] for name, sweep in both.items()}
    compared = {scenario.summary["present_worth"] for scenario in shown.values()}
    if not set(pd.concat(best)["present_worth"]) <= compared:
        items.insert(0, page_tables.runs(best, currency, "Each at its best regulation"))
    return Section("The two rules", items)


def _sweep(sweeps: Mapping[str, pd.DataFrame], currency: str) -> Section:
    swept = {name: sweep for name, sweep in sweeps.items() if sweep["regulation"].nunique() > 1}
    if not swept:
        return Section("", [])
    worth = {name: charts.worth_by_regulation(own, currency) for name, own in swept.items()}
    energies = {name: charts.energy_by_regulation(own) for name, own in swept.items()}
    return Section(
        "Regulation",
        [
            _chart("Present worth", worth),
            _chart("Energy", energies),
            page_tables.runs(swept, currency, "Every run of the sweep"),
        ],
        "Regulation is the target release as a share of the mean inflow. A high one spills less, "
        "but draws the lake down and loses head.",
        side_by_side=True,
    )


def _days(shown: Scenarios) -> list[Section]:
    reservoirs, plants = _tables(shown, "reservoirs"), _tables(shown, "plants")
    sizes = pd.concat(_tables(shown, "water_balance")).drop_duplicates("reservoir")
    sizes = sizes.assign(active_hm3=sizes["max_hm3"] - sizes["min_hm3"])
    sizes = sizes.nlargest(_MOST_RESERVOIRS, "active_hm3")
    lakes = sizes.loc[sizes["active_hm3"] > 0, "reservoir"]
    storages = {name: charts.storage(reservoirs, name) for name in lakes}
    flows = {name: charts.flow_duration(reservoirs, name) for name in sizes["reservoir"]}
    durations = [Chart("Inflow and net release", flows, choose=("Reservoir",))]
    if generating := {name: own for name, own in plants.items() if len(own)}:
        durations.insert(0, Chart("Gross generation", charts.power_duration(generating)))
    over_time = [Chart("Storage over the record", storages, choose=("Reservoir",))]
    return [
        Section("Storage", over_time if storages else []),
        Section("Duration curves", durations, side_by_side=True),
    ]


def _years(shown: Scenarios, currency: str) -> Section:
    years = _tables(shown, "years")
    figures = {name: charts.energy_by_year(own) for name, own in years.items()}
    has_parts = any((own["days"] < 365).any() for own in years.values())
    caption = "Firm energy is that of the lowest day, so one day at a standstill leaves none."
    caption += " The period cuts the first or last year short." if has_parts else ""
    chart = Chart("Energy", figures, caption)
    return Section("Year by year", [chart, page_tables.years(years, currency)])


def _water(shown: Scenarios) -> Section:
    demands = _tables(shown, "demands")
    balance = page_tables.water_balance(_tables(shown, "water_balance"))
    return Section("Water", [page_tables.demands(demands), balance] if demands else [balance])


def _first_estimate(shown: Scenarios) -> Section:
    items: list[Table] = []
    if estimates := _distinct(_tables(shown, "estimates")):
        items.append(page_tables.estimates(estimates))
    if fitted := _distinct(_tables(shown, "own_regression")):
        items.append(page_tables.own_regression(fitted))
    text = "What a regression on other dams would have said of this site, without a simulation."
    return Section("First estimate", items, text)
