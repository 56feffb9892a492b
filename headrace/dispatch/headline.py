"""The page's first screen: the answer in a sentence, and the key figures."""

import math

from headrace.dispatch import scenario_pairs
from headrace.dispatch.comparisons import is_price_taker
from headrace.dispatch.validation_section import agreement_figures, sentence
from headrace.report import KeyFigure, energy, money, percent
from headrace.results import ScenarioResult, StudyResults

_NEGLIGIBLE_MWH = 0.5
_MOST_FIGURES = 5


def leading(results: StudyResults) -> ScenarioResult:
    """The scenario that the headline is about: the best earner, or else the first."""
    scenarios = list(results.scenarios.values())
    if is_price_taker(scenarios[0]) and _comparable(results):
        return min(scenarios, key=lambda scenario: scenario.summary["net_cost"])
    return scenarios[0]


def answer(results: StudyResults) -> str:
    """What the study found."""
    lead = leading(results)
    summary, currency = lead.summary, lead.study.currency
    others = [scenario for scenario in results.scenarios.values() if scenario is not lead]
    if is_price_taker(lead):
        subject = f"The scenario `{lead.name}`" if others else "The schedule"
        most = "the most, " if others and _comparable(results) else ""
        text = f"{subject} earns {most}{money(-summary['net_cost'], currency)}"
        if most:
            loss = scenario_pairs.relative_extra_cost(lead, others[0])
            text += f", {percent(-loss)} more than `{others[0].name}`" if loss else ""
    else:
        verb = "costs" if summary["net_cost"] >= 0 else "leaves a net income of"
        amount = money(abs(summary["net_cost"]), currency)
        text = f"Serving {energy(summary['load_mwh'])} of load {verb} {amount}"
        text += f" in `{lead.name}`" if others else ""
        if len(others) == 1 and _comparable(results):
            text += f", and {_change(others[0], lead)}"
        if summary["unserved_mwh"] > _NEGLIGIBLE_MWH:
            text += f"; {energy(summary['unserved_mwh'])} goes unserved"
    if not summary["end_levels_met"]:
        text += "; not every store reaches its end level"
    agreement = [part for s in _validated(results) for part in sentence(s, named=bool(others))]
    return " ".join([f"{text}.", *_verdict(results), *agreement])


def _change(other: ScenarioResult, lead: ScenarioResult) -> str:
    """A difference that the dearer schedule's distance from its optimum could explain is none."""
    extra = scenario_pairs.extra_cost(other, lead)
    dearer = (other if extra > 0 else lead).summary
    if abs(extra) < 0.5:
        return f"the same in `{other.name}`"
    if (
        dearer["lower_bound"] is not None
        and not lead.study.reservoirs  # a river's gap is mostly that of its bound
        and abs(extra) < dearer["net_cost"] - dearer["lower_bound"]
    ):
        return f"the same in `{other.name}` to within the proven gap"
    amount = money(abs(extra), lead.study.currency)
    return f"{amount} {'more' if extra > 0 else 'less'} in `{other.name}`"


def _verdict(results: StudyResults) -> list[str]:
    pairs = list(scenario_pairs.investment_pairs(results))
    if len(pairs) != 1:
        return []
    pays = scenario_pairs.appraisal(*pairs[0])["net_present_value"] > 0
    return [f"The investment in `{pairs[0][0].name}` {'pays' if pays else 'does not pay'}."]


def key_figures(results: StudyResults) -> list[KeyFigure]:
    """Up to five: those of the leading scenario, and the agreement with the records."""
    lead = leading(results)
    summary, currency = lead.summary, lead.study.currency
    gap = summary.get("gap")
    side = "below" if is_price_taker(lead) else "above"
    proof = ""
    if gap is not None:  # rounded up, since it is a promise
        most = percent(math.ceil(gap * 1e4) / 1e4, 2)
        proof = f"at most {most} {side} the optimum" if gap > 1e-9 else "optimal"
    proof = ", ".join(filter(None, [lead.name if len(results.scenarios) > 1 else "", proof]))
    if is_price_taker(lead):
        figures = [KeyFigure("Net revenue", money(-summary["net_cost"], currency), detail=proof)]
    else:
        label = "Net cost" if summary["revenue"] else "Operating cost"
        figures = [KeyFigure(label, money(summary["net_cost"], currency), detail=proof)]
    if summary["generated_mwh"] > _NEGLIGIBLE_MWH:
        pumped = summary["pumped_mwh"]
        detail = f"{energy(pumped)} used for pumping" if pumped > _NEGLIGIBLE_MWH else ""
        figures.append(KeyFigure("From storage", energy(summary["generated_mwh"]), detail=detail))
    for scenario, without in list(scenario_pairs.investment_pairs(results))[:1]:
        value = money(scenario_pairs.appraisal(scenario, without)["net_present_value"], currency)
        detail = f"{scenario.name} against {without.name}"
        figures.append(KeyFigure("Net present value", value, detail=detail))
    if summary["wind_mwh"] > _NEGLIGIBLE_MWH:
        figures.append(KeyFigure("Wind", energy(summary["wind_mwh"])))
    if not is_price_taker(lead):
        unserved = summary["unserved_mwh"]
        shown = energy(unserved) if unserved > _NEGLIGIBLE_MWH else "None"
        figures.append(KeyFigure("Unserved load", shown))
    agreement = agreement_figures(_validated(results)[-1], len(results.scenarios) > 1)
    if summary["unserved_mwh"] > _NEGLIGIBLE_MWH and not is_price_taker(lead):
        figures.insert(1, figures.pop())  # a shortage must not give way
    return [*figures[: _MOST_FIGURES - len(agreement)], *agreement]


def _validated(results: StudyResults) -> list[ScenarioResult]:
    """The leading scenario and, if that has no calibration, the first that has one."""
    lead = leading(results)
    calibrated = [s for s in results.scenarios.values() if s.study.calibration is not None]
    return [lead] if lead.study.calibration is not None else [lead, *calibrated[:1]]


def _comparable(results: StudyResults) -> bool:
    return len({str(scenario.study.period) for scenario in results.scenarios.values()}) == 1
