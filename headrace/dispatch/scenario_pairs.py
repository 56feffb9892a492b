"""Figures that take two scenarios: what an investment, a horizon or a minimum flow changes."""

from collections.abc import Callable, Iterator
from typing import Any

from headrace.results import ScenarioResult, StudyResults
from headrace.study.dispatch import Investment
from headrace.study.schema import Study

Pair = tuple[ScenarioResult, ScenarioResult]

_HOURS_A_YEAR = 8766
_LABELS = {"title", "assumptions", "investment"}


def paired_figures(results: StudyResults) -> dict[str, dict[str, Any]]:
    """More keys for the summaries of those scenarios that have a counterpart."""
    found: dict[str, dict[str, Any]] = {name: {} for name in results.scenarios}
    for scenario, without in investment_pairs(results):
        found[scenario.name] |= appraisal(scenario, without)
    for scenario, perfect in foresight_pairs(results):
        found[scenario.name]["above_perfect"] = relative_extra_cost(scenario, perfect)
    for scenario, free in min_flow_pairs(results):
        found[scenario.name]["min_flow_cost"] = extra_cost(scenario, free)
    return {name: keys for name, keys in found.items() if keys}


def net_present_value(gain_per_year: float, investment: Investment) -> float:
    """NPV = (G - upkeep) sum of (1 + rate)^-y over the years of life, less the cost.

    Parameters
    ----------
    gain_per_year
        G, the fall in net cost. It comes at each year's end, while the cost is paid at once.
    """
    discount = 1 + investment.discount_rate
    annuity = sum(discount**-year for year in range(1, investment.life_years + 1))
    return (gain_per_year - investment.cost_per_year) * annuity - investment.cost


def appraisal(scenario: ScenarioResult, without: ScenarioResult) -> dict[str, Any]:
    """The worth of a scenario's investment, if every year of its life is like the period."""
    investment = scenario.study.investment
    assert investment is not None
    years = scenario.summary["hours"] / _HOURS_A_YEAR
    if round(years) and abs(years - round(years)) < 0.01:  # a leap day makes no year longer
        years = round(years)
    gain = -extra_cost(scenario, without) / years
    net_gain = gain - investment.cost_per_year
    value = net_present_value(gain, investment)
    return {
        "gain_per_year": gain,
        "net_present_value": value,
        "break_even_cost": value + investment.cost,
        "payback_years": investment.cost / net_gain if net_gain > 0 else None,
    }


def extra_cost(scenario: ScenarioResult, other: ScenarioResult) -> float:
    """Higher cost or lost revenue."""
    return float(scenario.summary["net_cost"] - other.summary["net_cost"])


def relative_extra_cost(scenario: ScenarioResult, other: ScenarioResult) -> float | None:
    """As a share of the other's cost or revenue."""
    size = abs(other.summary["net_cost"])
    return extra_cost(scenario, other) / size if size else None


def investment_pairs(results: StudyResults) -> Iterator[Pair]:
    """Each scenario with an investment, and the one without it."""
    for scenario in results.scenarios.values():
        if (investment := scenario.study.investment) is None:
            continue
        others = [
            other
            for other in results.scenarios.values()
            if other is not scenario and other.study.period == scenario.study.period
        ]
        if investment.against is None:
            others = [other for other in others if other.study.investment is None]
        else:
            others = [other for other in others if investment.against in _names_of(other)]
        # In a sweep, the counterpart has the same swept values.
        others.sort(key=lambda other: other.swept != scenario.swept)
        if others:
            yield scenario, others[0]


def foresight_pairs(results: StudyResults) -> Iterator[Pair]:
    """Each rolling horizon, and perfect foresight on the same system."""
    return _pairs(results, {"horizon", "guidance"}, lambda study: study.horizon.method == "perfect")


def min_flow_pairs(results: StudyResults) -> Iterator[Pair]:
    """Each scenario with minimum flows, and the same without."""
    return _pairs(results, {"min_flow"}, lambda study: study.min_flow is None)


def _names_of(scenario: ScenarioResult) -> tuple[str, str]:
    return scenario.name, scenario.name.partition(",")[0]


def _pairs(
    results: StudyResults, may_differ: set[str], is_reference: Callable[[Study], bool]
) -> Iterator[Pair]:
    scenarios = list(results.scenarios.values())
    rest = {s.name: s.study.model_dump(exclude=may_differ | _LABELS) for s in scenarios}
    references = [scenario for scenario in scenarios if is_reference(scenario.study)]
    for scenario in scenarios:
        same = [other for other in references if rest[other.name] == rest[scenario.name]]
        if same and not is_reference(scenario.study):
            yield scenario, same[0]
