"""A stored curve as the rule of a simulation and as the guidance of a dispatch."""

import json

import pytest
from pytest import approx

import headrace


def run(paper, name, keys):
    file = paper.folder / f"{name}.yaml"
    file.write_text(json.dumps(keys))
    return headrace.run_study(file, paper.folder / "results", report=False).scenarios["base"]


@pytest.fixture
def fitted(paper):
    """The lake is half emptied in May for a June flood. Also the river's keys, for other kinds."""
    curve = {"level_m": [90, 100], "storage_hm3": [0, 80 * 30 * paper.DAY]}
    keys = paper.keys({"curve": curve, "inflow_m3s": {"monthly": [50] * 5 + [140] + [50] * 6}})
    scenario = run(paper, "fit", keys)
    del keys["rule_curves"]
    return scenario, keys, str(scenario.table_file("rule_curve"))


def month_ends(scenario):
    rows = scenario.table("reservoirs")
    return rows.groupby(rows["time"].dt.month)["storage_hm3"].last().tolist()


def test_a_daily_simulation_follows_the_curve_and_gives_the_same_energy(paper, fitted):
    fit, keys, curve_file = fitted
    assert month_ends(fit)[4] == approx(40 * 30 * paper.DAY, rel=5e-3)
    rule = {"rule": "rule_curve", "rule_curve": curve_file}
    daily = run(paper, "daily", keys | {"kind": "simulation", "simulation": rule})
    assert month_ends(daily) == approx(month_ends(fit), rel=1e-4)
    energy = fit.summary["energy_gwh_per_year"]
    assert daily.summary["energy_gwh_per_year"] == approx(energy, rel=1e-3)


@pytest.mark.slow
def test_a_dispatch_follows_the_curve_although_the_price_falls_in_may(paper, fitted):
    fit, keys, curve_file = fitted
    keys |= {
        "kind": "dispatch",
        "period": {"start": "2001-04-01", "end": "2001-08-01", "step": "24h"},
        "zones": {"market": {"price": {"monthly": [50] * 4 + [10] + [50] * 7}}},
    }
    guided = run(paper, "guided", keys | {"guidance": {"rule_curves": curve_file}})
    full_hm3 = month_ends(fit)[0]
    assert month_ends(guided) == approx(month_ends(fit)[3:7], abs=0.05 * full_hm3)
    assert month_ends(run(paper, "free", keys))[0] < 0.5 * full_hm3
