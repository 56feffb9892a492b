"""The report's answer and key figures."""

from collections.abc import Mapping
from typing import Any

from headrace.report import KeyFigure, money, number, percent
from headrace.results import ScenarioResult
from headrace.rule_curves.words import KEY_OF_OBJECTIVE

_POLICIES = {
    "guidance": "guidance curves",
    "strict": "strict curves",
    "fixed": "a fixed storage",
    "dynamic": "perfect foresight",
}
_NO_EFFECT_ON_THE_FIT = {"policy", "seed", "firm_trade_off_points"}


def leading(scenarios: Mapping[str, ScenarioResult]) -> ScenarioResult:
    """Of the first scenario and its variants in policy, the freest that can be followed."""
    alike = _by_policy(next(iter(scenarios.values())), scenarios)
    return next(alike[policy] for policy in _POLICIES if policy in alike)


def answer(lead: ScenarioResult, scenarios: Mapping[str, ScenarioResult]) -> str:
    summary, currency = lead.summary, lead.study.currency
    policy, objective = summary["policy"], summary["objective"]
    key = KEY_OF_OBJECTIVE[objective]
    text = f"With {_POLICIES[policy]}, the river "
    if objective == "energy":
        text += f"gives {number(summary[key])} GWh a year"
    else:
        kind = "a net profit of " * (objective == "net_profit")
        text += f"earns {kind}{money(summary[key], currency)} a year"
    alike = _by_policy(lead, scenarios)
    against = [
        f"{_change(summary[key], alike[other].summary[key])} with {_POLICIES[other]}"
        for other in ("fixed", "dynamic")
        if other in alike and other != policy and alike[other].summary[key]
    ]
    text += f": {' and '.join(against)}." if against else "."
    if months := summary["shortfall_months"]:
        text += f" A demand or a limit is missed in {months} of {summary['years'] * 12:.0f} months."
    return text


def key_figures(lead: ScenarioResult) -> list[KeyFigure]:
    summary, currency = lead.summary, lead.study.currency
    figures = [
        KeyFigure("Energy", summary["energy_gwh_per_year"], "GWh a year", f"scenario {lead.name}")
    ]
    for label, key in (("Revenue", "revenue_per_year"), ("Net profit", "net_profit_per_year")):
        if summary[key] is not None:
            amount, _, unit = money(summary[key], currency).partition(" ")
            figures.append(KeyFigure(label, amount, f"{unit} a year"))
    return [
        *figures,
        KeyFigure("Firm power", summary["firm_power_mw"], "MW", "in the worst month"),
        KeyFigure("Spill", summary["spill_hm3_per_year"], "hm³ a year", "summed over the dams"),
    ]


def _change(value: float, other: float) -> str:
    share = (value - other) / abs(other)
    if abs(share) < 5e-4:
        return "about the same as"
    return f"{percent(abs(share), 1)} {'more' if share > 0 else 'less'} than"


def _by_policy(
    one: ScenarioResult, scenarios: Mapping[str, ScenarioResult]
) -> dict[str, ScenarioResult]:
    """The scenarios that differ from this one in their policy alone."""

    def setup(scenario: ScenarioResult) -> dict[str, Any]:
        return scenario.study.model_dump(exclude={"rule_curves": _NO_EFFECT_ON_THE_FIT})

    asked = setup(one)
    alike = [scenario for scenario in scenarios.values() if setup(scenario) == asked]
    return {scenario.summary["policy"]: scenario for scenario in reversed(alike)}
