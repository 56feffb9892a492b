import json
from types import SimpleNamespace

import pytest

import headrace
from headrace.dispatch.headline import answer
from headrace.dispatch.page import page
from headrace.dispatch.scenario_pairs import net_present_value
from headrace.report import Table
from headrace.study.dispatch import Investment
from headrace.study.schema import Study

STUDY = """
kind: dispatch
period: {start: 2030-01-01, end: 2030-01-03, step: 12h}
zones: {A: {price: {file: price.csv}}}
storage:
  s: {zone: A, turbine_mw: 4, capacity_mwh: 100, inflow_mw: 1, pump_efficiency: 0.5}
scenarios:
  base: {}
  perfect: {horizon: {method: perfect}}
  bound: {min_flow: {release_mw: {s: 0.5}}}
  pumped:
    storage: {s: {pump_mw: 2, turbine_mw: 5}}
    investment: {cost: 10000, life_years: 2, discount_rate: 0}
"""


def test_net_present_value_discounts_each_years_end():
    pump = Investment(cost=100, life_years=2, discount_rate=0.1, cost_per_year=9)
    assert net_present_value(130, pump) == pytest.approx(110 + 100 - 100)


@pytest.mark.slow
def test_the_page_compares_foresight_minimum_flows_and_an_investment(desk):
    desk.table("price.csv", step="12h", price=[10, 50, 30, 30])
    (desk.folder / "s.yaml").write_text(STUDY)
    results = headrace.run_study(desk.folder / "s.yaml", desk.folder / "out")
    summaries = json.loads((results.folder / "summary.json").read_text())["scenarios"]

    # The 48 MWh of inflow sell at 50. The minimum flow sells 18 of them at 10, 30 and 30.
    assert summaries["base"]["revenue"] == pytest.approx(2400)
    assert summaries["base"]["above_perfect"] == pytest.approx(0, abs=1e-6)
    assert summaries["bound"]["min_flow_cost"] == pytest.approx(6 * (40 + 20 + 20))
    # The pump buys 24 MWh at 10 and sells 12 at 50, in two days.
    assert summaries["pumped"]["net_present_value"] == pytest.approx(360 * 365.25 - 10000)

    drawn = page(results)
    assert drawn.answer.startswith("The scenario `pumped` earns the most, 2,760 EUR, 15 % more")
    tables = {item.title: item.frame for item in drawn.comparison if isinstance(item, Table)}
    assert tables["Rolling horizon against perfect foresight"].Scenario.tolist() == ["base"]
    flexibility = tables["The flexibility that the minimum flows take"].iloc[0]
    assert flexibility[["Turbine range lost (%)", "Inflow tied up (%)"]].tolist() == [12.5, 50]
    assert "Water values" in results.report_file.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("lower_bound", "ending"),
    [(990, "the same in `other` to within the proven gap."), (999, "5 EUR less in `other`.")],
)
def test_the_answer_claims_no_difference_that_the_gap_could_explain(lower_bound, ending):
    def scenario(name, cost):
        summary = {"net_cost": cost, "lower_bound": lower_bound, "end_levels_met": True}
        summary |= {"load_mwh": 100, "unserved_mwh": 0}
        return SimpleNamespace(name=name, summary=summary, study=Study(kind="dispatch"))

    scenarios = {"base": scenario("base", 1000), "other": scenario("other", 995)}
    assert answer(SimpleNamespace(scenarios=scenarios)).endswith(ending)
