"""The page's comparisons between scenarios."""

import pandas as pd

from headrace.dispatch import scenario_pairs
from headrace.dispatch.chart_data import table_of
from headrace.report import Chart, Table, charts, compare
from headrace.results import ScenarioResult, StudyResults


def comparisons(results: StudyResults) -> list[Chart | Table]:
    """The scenarios side by side, and whatever pairs of them can tell."""
    if len(results.scenarios) < 2:
        return []
    items = (
        _scenarios(results),
        _sweep(results),
        _investments(results),
        _foresight(results),
        _min_flow_costs(results),
        _flexibility(results),
    )
    return [item for item in items if item is not None]


def is_price_taker(scenario: ScenarioResult) -> bool:
    """Whether the question is revenue, as opposed to the cost of serving a load."""
    return scenario.summary["load_mwh"] == 0


def money_unit(results: StudyResults) -> tuple[float, str]:
    """A divisor that keeps the study's sums of money short, and its name."""
    scenarios = list(results.scenarios.values())
    size = max(abs(s.summary[key]) for s in scenarios for key in ("cost", "revenue"))
    currency = scenarios[0].study.currency
    return (1e6, f"million {currency}") if size >= 1e7 else (1.0, currency)


def _scenarios(results: StudyResults) -> Table:
    factor, unit = money_unit(results)
    first = next(iter(results.scenarios.values()))
    columns = {
        "cost": (f"Operating cost ({unit})", factor),
        "revenue": (f"Sales less purchases ({unit})", factor),
        "net_cost": (f"Net revenue ({unit})", -factor)
        if is_price_taker(first)
        else (f"Net cost ({unit})", factor),
        "generated_mwh": ("Turbines (GWh)", 1e3),
        "pumped_mwh": ("Pumps (GWh)", 1e3),
        "wind_mwh": ("Wind (GWh)", 1e3),
        "unserved_mwh": ("Unserved (GWh)", 1e3),
        "co2_t": ("CO₂ (kt)", 1e3),
    }
    summaries = [scenario.summary for scenario in results.scenarios.values()]
    used = [key for key in columns if any(abs(s[key]) > 0.5 for s in summaries)]
    if not {"cost", "revenue"} <= set(used):  # the net figure would repeat the other
        used = [key for key in used if key not in ("cost", "revenue")]
        lone = "Revenue" if is_price_taker(first) else "Cost"
        columns["net_cost"] = (f"{lone} ({unit})", columns["net_cost"][1])
    scaled = {
        name: {key: scenario.summary[key] / columns[key][1] for key in used}
        for name, scenario in results.scenarios.items()
    }
    return compare(scaled, {key: columns[key][0] for key in used}, change_in="net_cost")


def _sweep(results: StudyResults) -> Chart | None:
    """Where one number is swept: the result against it, a line for each named scenario."""
    scenarios = list(results.scenarios.values())
    keys = {key for scenario in scenarios for key in scenario.swept}
    values = [value for scenario in scenarios for value in scenario.swept.values()]
    if len(keys) != 1 or not all(isinstance(value, int | float) for value in values):
        return None
    (key,), (factor, unit) = keys, money_unit(results)
    what, sign = ("Net revenue", -1) if is_price_taker(scenarios[0]) else ("Net cost", 1)
    lines: dict[str, dict[float, float]] = {}
    for scenario in (s for s in scenarios if s.swept):
        name = scenario.name.rpartition(",")[0] or what
        lines.setdefault(name, {})[scenario.swept[key]] = (
            sign * scenario.summary["net_cost"] / factor
        )
    series = {name: pd.Series(points).sort_index() for name, points in lines.items()}
    figure = charts.lines(series, f"{what} ({unit})", x_title=key, markers=True)
    return Chart(f"{what} across the sweep", figure)


def _investments(results: StudyResults) -> Table | None:
    factor, unit = money_unit(results)
    rows = []
    for scenario, without in scenario_pairs.investment_pairs(results):
        worth, investment = scenario_pairs.appraisal(scenario, without), scenario.study.investment
        assert investment is not None
        rows.append(
            {
                "Scenario": scenario.name,
                "Against": without.name,
                f"Investment ({unit})": investment.cost / factor,
                f"Gain a year ({unit})": worth["gain_per_year"] / factor,
                "Life (years)": investment.life_years,
                "Discount rate (%)": 100 * investment.discount_rate,
                f"Net present value ({unit})": worth["net_present_value"] / factor,
                f"Break-even cost ({unit})": worth["break_even_cost"] / factor,
                "Payback (years)": worth["payback_years"],
            }
        )
    caption = (
        "Every year of its life is taken to be like the period studied, with the gain less upkeep "
        "paid at the year's end. Payback is not discounted. The gain is the difference of two "
        "schedules, so it is only as exact as they are near their optima."
    )
    return Table("Is the investment worth it?", pd.DataFrame(rows), caption) if rows else None


def _foresight(results: StudyResults) -> Table | None:
    factor, unit = money_unit(results)
    rows = [
        {
            "Scenario": scenario.name,
            "Perfect foresight": perfect.name,
            f"Loss ({unit})": scenario_pairs.extra_cost(scenario, perfect) / factor,
            "Loss (%)": _per_cent(scenario_pairs.relative_extra_cost(scenario, perfect)),
            "Proven limit of the loss (%)": _per_cent(scenario.summary.get("gap")),
            "End levels met": "yes" if scenario.summary["end_levels_met"] else "no",
        }
        for scenario, perfect in scenario_pairs.foresight_pairs(results)
    ]
    caption = (
        "The loss is extra cost or lost revenue. A schedule that misses its end levels has spent "
        "water that the other kept, so its loss is understated."
    )
    title = "Rolling horizon against perfect foresight"
    return Table(title, pd.DataFrame(rows), caption) if rows else None


def _min_flow_costs(results: StudyResults) -> Table | None:
    factor, unit = money_unit(results)
    rows = [
        {
            "Scenario": scenario.name,
            "Without": free.name,
            f"Extra cost ({unit})": scenario_pairs.extra_cost(scenario, free) / factor,
            "Extra cost (%)": _per_cent(scenario_pairs.relative_extra_cost(scenario, free)),
        }
        for scenario, free in scenario_pairs.min_flow_pairs(results)
    ]
    caption = "A difference within either schedule's distance from its optimum may have any sign."
    return Table("What the minimum flows cost", pd.DataFrame(rows), caption) if rows else None


def _flexibility(results: StudyResults) -> Table | None:
    parts = []
    for scenario, free in scenario_pairs.min_flow_pairs(results):
        bound, loose = (table_of(s, "storage_totals") for s in (scenario, free))
        if bound.empty:
            continue
        bound = bound[bound.min_release_mwh > 0].set_index("store")
        loose = loose.set_index("store").loc[bound.index]
        least_mw = bound.min_release_mwh / scenario.summary["hours"]
        columns = {
            "Scenario": scenario.name,
            "Store": bound.index,
            "Mean minimum (MW)": least_mw,
            "Turbine range lost (%)": 100 * least_mw / bound.turbine_mw,
            "Inflow tied up (%)": 100 * bound.min_release_mwh / bound.inflow_mwh.replace(0, None),
            "Hours at the minimum": bound.hours_at_min_release,
            "Daily swing without (MW)": loose.daily_swing_mw,
            "Daily swing with (MW)": bound.daily_swing_mw,
        }
        parts.append(pd.DataFrame(columns).infer_objects())
    caption = "The daily swing is a day's highest less its lowest net output, on average."
    title = "The flexibility that the minimum flows take"
    return Table(title, pd.concat(parts, ignore_index=True), caption) if parts else None


def _per_cent(share: float | None) -> float:
    return float("nan") if share is None else 100 * share
