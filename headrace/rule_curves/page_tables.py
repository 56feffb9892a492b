"""The tables of the report. A function gives none where no scenario has anything to show."""

import calendar
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from headrace.report import Table, compare
from headrace.report.numbers import decimals_for
from headrace.results import ScenarioResult
from headrace.river.reliability import performance
from headrace.rule_curves.words import KEY_OF_OBJECTIVE, WORDS_FOR_NEED

Scenarios = Mapping[str, ScenarioResult]
Row = dict[str, Any]
_MILLION = 1e6


def side_by_side(scenarios: Scenarios) -> Table:
    summaries = {
        name: _in_millions(s.summary) | {"objective": s.summary["objective"].replace("_", " ")}
        for name, s in scenarios.items()
    }
    first = next(iter(scenarios.values()))
    headers = {
        "policy": "Policy",
        "objective": "Fitted for",
        **_measure_headers(first),
        "firm_power_mw": "Firm power (MW)",
        "spill_hm3_per_year": "Spill (hm³ a year)",
        "shortfall_months": "Months short",
    }
    if all(name == summary["policy"] for name, summary in summaries.items()):
        del headers["policy"]
    caption = (
        "Energy and revenue are net of pumping. A month is short if it misses a demand or limit."
    )
    if held := [name for name, summary in summaries.items() if "test" in summary]:
        caption += f" The figures of {', '.join(held)} leave out the test years."
    change_in = KEY_OF_OBJECTIVE[first.summary["objective"]]
    table = compare(summaries, headers, change_in=change_in, caption=caption)
    tested = [scenario.study.rule_curves.test_years for scenario in scenarios.values()]
    changes = [header for header in table.frame if header.startswith("Change from")]
    table.frame.loc[[years != tested[0] for years in tested], changes] = None  # other years
    return replace(table, decimals=_four_digits(table.frame, _measure_headers(first).values()))


def curves(scenarios: Scenarios) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        policy = scenario.summary["policy"]
        for lake, curve in scenario.table("rule_curve").groupby("reservoir", sort=False):
            if policy != "dynamic":
                spills = "yes" if curve["spill_to_target"].iloc[0] else None
                yield {
                    "Reservoir": lake,
                    **dict(zip(calendar.month_abbr[1:], curve["level_m"], strict=True)),
                    "Spills to it": spills if policy == "guidance" else None,
                    "Firm release (m³/s)": curve["min_release_m3s"].iloc[0] or None,
                }

    caption = "The table `rule_curve` has the storages too, and other studies can follow it."
    decimals = dict.fromkeys(calendar.month_abbr[1:], 1)
    return _table("Target levels at each month's end (m)", scenarios, rows, caption, decimals)


def plants(scenarios: Scenarios) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        for plant in scenario.table("plant_totals").to_dict("records"):
            yield {
                "Plant": plant["plant"],
                "Design flow (m³/s)": plant["design_flow_m3s"],
                "Capacity (MW)": plant["capacity_mw"],
                "Pumping (GWh a year)": plant["pumped_gwh_per_year"] or None,
                **{h: _in_millions(plant)[key] for key, h in _measure_headers(scenario).items()},
            }

    return _sizes(scenarios) + _table("Each plant", scenarios, rows)


def _sizes(scenarios: Scenarios) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        if scenario.summary["objective"] == "net_profit":
            for plant in scenario.table("plant_totals").to_dict("records"):
                yield {
                    "Plant": plant["plant"],
                    "Design flow as given (m³/s)": plant["design_flow_m3s"] / plant["size_pu"],
                    "Best design flow (m³/s)": plant["design_flow_m3s"],
                    "Best capacity (MW)": plant["capacity_mw"],
                }

    return _table("The most profitable sizes", scenarios, rows)


def working_together(scenarios: Scenarios) -> list[Table]:
    caption = (
        "Plant by plant, each dam from the top makes the most of the water that reaches it. As "
        "one, the cascade also gives up output where that meets a demand further down."
    )
    ways = {"plant_by_plant": "Plant by plant", "together": "As one"}
    return _two_ways("The gain from working together", scenarios, ways, "Gain (%)", caption)


def held_out(scenarios: Scenarios) -> list[Table]:
    caption = (
        "The fitted rule is followed through the test years. With hindsight, the same policy is "
        "fitted to those years themselves. The difference is what not knowing them costs."
    )
    ways = {"test_with_hindsight": "With hindsight", "test": "Following the rule"}
    return _two_ways("The test years", scenarios, ways, "Difference (%)", caption)


def supplies(scenarios: Scenarios) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        if "withdrawals" not in scenario.table_names:
            return
        for name, taken in scenario.table("withdrawals").groupby("withdrawal", sort=False):
            days = taken["time"].dt.days_in_month
            met = performance(taken["demand_m3s"] * days, taken["supplied_m3s"] * days)
            yield {
                "Withdrawal": name,
                "Months met in full (%)": 100 * met.reliability,
                "Water supplied (%)": 100 * met.volumetric_reliability,
                "Longest shortage (months)": met.longest_failure_steps,
            }

    return _table("Withdrawals", scenarios, rows)


def shortfalls(scenarios: Scenarios) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        for (name, need), missed in scenario.table("shortfalls").groupby(["name", "need"]):
            worst = missed.loc[missed["shortfall_hm3"].idxmax()]
            yield {
                "Place": name,
                "Missed": WORDS_FOR_NEED[str(need)],
                "Months": len(missed),
                "In all (hm³)": missed["shortfall_hm3"].sum(),
                "Worst month": f"{worst['time']:%Y-%m}",
                "Then by (hm³)": worst["shortfall_hm3"],
            }

    caption = "The table `shortfalls` names every month."
    return _table("Demands and limits that are missed", scenarios, rows, caption)


def _two_ways(
    title: str, scenarios: Scenarios, ways: Mapping[str, str], change: str, caption: str
) -> list[Table]:
    def rows(scenario: ScenarioResult) -> Iterable[Row]:
        if ways.keys() <= scenario.summary.keys():
            key = KEY_OF_OBJECTIVE[scenario.summary["objective"]]
            found = {words: _in_millions(scenario.summary[way]) for way, words in ways.items()}
            first, second = (values[key] for values in found.values())
            yield {
                "Measure": _measure_headers(scenario)[key],
                **{words: values[key] for words, values in found.items()},
                change: 100 * (second - first) / abs(first) if first else None,
                **{
                    f"Shortfall, {words.lower()} (hm³ a year)": values["shortfall_hm3_per_year"]
                    for words, values in found.items()
                    if any(other["shortfall_months"] for other in found.values())
                },
            }

    return [
        replace(table, decimals={change: 2, **_four_digits(table.frame, ways.values())})
        for table in _table(title, scenarios, rows, caption)
    ]


def _table(
    title: str,
    scenarios: Scenarios,
    rows_of: Callable[[ScenarioResult], Iterable[Row]],
    caption: str = "",
    decimals: Mapping[str, int] | None = None,
) -> list[Table]:
    rows = [{"Scenario": name, **row} for name, s in scenarios.items() for row in rows_of(s)]
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    if rows and len(scenarios) == 1:
        frame = frame.drop(columns="Scenario")
    return [Table(title, frame, caption, decimals or {})] if rows else []


def _four_digits(frame: pd.DataFrame, headers: Iterable[str]) -> dict[str, int]:
    """Policies often differ by under one per cent, which three digits would hide."""
    return {key: decimals_for(frame[key].abs().max(), 4) for key in headers if key in frame}


def _measure_headers(scenario: ScenarioResult) -> dict[str, str]:
    unit = f"million {scenario.study.currency} a year"
    return {
        "energy_gwh_per_year": "Energy (GWh a year)",
        "revenue_per_year": f"Revenue ({unit})",
        "net_profit_per_year": f"Net profit ({unit})",
    }


def _in_millions(figures: Mapping[Any, Any]) -> Row:
    keys = ("revenue_per_year", "net_profit_per_year")
    return {**figures, **{key: figures[key] and figures[key] / _MILLION for key in keys}}
