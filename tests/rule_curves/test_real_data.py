import pytest

import headrace
from benchmarks.rule_curves import rio_grande_study
from headrace import rule_curves
from headrace.outcome import Job
from headrace.readers import Inputs

pytestmark = pytest.mark.slow


def test_furnas_reaches_its_references_and_the_policies_are_in_order(studies, tmp_path):
    results = headrace.run_study(studies / "furnas-rule-curves.yaml", tmp_path, report=False)
    energy = [scenario.summary["energy_gwh_per_year"] for scenario in results.scenarios.values()]
    assert list(results.scenarios) == ["fixed", "strict", "guidance", "dynamic"]
    assert energy == sorted(energy)
    assert energy[0] == pytest.approx(6066.4, abs=0.05)
    assert 0.999 * 6575.9 <= energy[3] <= 1.001 * 6575.9


@pytest.mark.parametrize(
    ("objective", "key"), [("energy", "energy_gwh_per_year"), ("revenue", "revenue_per_year")]
)
def test_the_rio_grande_gains_as_one_and_reports_its_least_releases(data, objective, key):
    """Four dry years. The benchmark runs all 89."""
    period = {"start": "1953-01-01", "end": "1957-01-01"}
    study = rio_grande_study(data, period, policy="strict", objective=objective)
    outcome = rule_curves.run(study, Inputs(), Job())
    assert outcome.summary["gain_from_working_together"][key] > 0
    missed = outcome.tables["shortfalls"].query("name == 'caconde' and need == 'min_release'")
    rows = outcome.tables["reservoirs"].query("reservoir == 'caconde' and release_m3s < 31.999")
    assert missed["time"].tolist() == rows["time"].tolist() != []
    warnings = " ".join(note.text for note in outcome.notes if note.level == "warning")
    assert "above the natural flow" in warnings
    assert "reservoirs.caconde: the least release is missed" in warnings


def test_guidance_as_one_earns_more_and_misses_fewer_releases_through_a_drought(data):
    """Here the first search ends on large firm releases, and earns less than plant by plant."""
    period = {"start": "2013-01-01", "end": "2017-01-01"}
    study = rio_grande_study(data, period, policy="guidance", objective="revenue")
    summary = rule_curves.run(study, Inputs(), Job()).summary
    one, apart = summary["together"], summary["plant_by_plant"]
    assert one["revenue_per_year"] > apart["revenue_per_year"]
    assert one["shortfall_hm3_per_year"] < apart["shortfall_hm3_per_year"]
