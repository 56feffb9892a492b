"""A fit on one synthetic year, and its file on others.

The records come from a market that is cleared here, hour by hour, by rules of its own.
"""

import json
import logging

import numpy as np
import pandas as pd
import pytest
import yaml

import headrace
from headrace import dispatch
from headrace.calibration import fitting
from headrace.calibration.file import as_text
from headrace.calibration.normal_level import fit_normal_level
from headrace.synthetic import series
from tests.dispatch.conftest import Desk

pytestmark = pytest.mark.slow

STEP_H = 3
CAPACITY_MWH = 3e6


def year_of(desk, year):
    """A study of one zone, with the records of that year."""
    times = pd.date_range(f"{year}", f"{year + 1}", freq=f"{STEP_H}h", inclusive="left")
    load = series.load_mw(times, 3000, f"load {year}")
    sun = series.solar_pu(times, f"sun {year}")
    water = series.flow(times, 600, f"water {year}")
    # Thermal plants give 60 MW, and the store 25 MW, for each unit of price. The store's own
    # price is that of the last month, and falls as it fills above its seasonal aim.
    aim = CAPACITY_MWH * (0.5 + 0.3 * np.cos(2 * np.pi * (times.day_of_year - 240) / 365))
    level, worth, rows = aim[0], 37.0, []
    for demand, gained, aimed in zip(load - 800 * sun, water, aim, strict=True):
        asked = worth - 8e-6 * (level - aimed)
        output = np.clip(600 + 25 * (demand - 600 - 60 * asked) / 85, 50, 1400)
        price = (demand - output) / 60
        rows.append((level, output, price))
        level, worth = level + STEP_H * (gained - output), worth + (price - worth) / 2000
    levels, output, price = np.array(rows).T

    def table(name, values, step=f"{STEP_H}h"):
        return desk.table(f"{name} {year}.csv", step, f"{year}-01-01", A=values)

    def thermal(fuel, mw, cost):
        return {"zone": "A", "fuel": fuel, "capacity_mw": mw, "fuel_price": cost}

    store = {"zone": "A", "turbine_mw": 2500, "capacity_mwh": CAPACITY_MWH}
    return {
        "kind": "dispatch",
        "period": {"start": f"{year}-01-01", "end": f"{year + 1}-01-01", "step": f"{STEP_H}h"},
        "unserved_energy_cost": 3000,
        "zones": {"A": {"load_mw": {"file": table("load", load)}}},
        "generators": {
            "sun": {
                "zone": "A",
                "capacity_mw": 800,
                "availability_pu": {"file": table("sun", sun)},
            },
            "coal": thermal("coal", 2400, 30),
            "gas": thermal("gas", 1000, 42),
            "oil": thermal("oil", 1000, 60),
        },
        "storage": {
            "lake": store
            | {"start_mwh": levels[0].item(), "end_mwh": level.item()}
            | {"inflow_mw": {"file": table("inflow", water)}}
        },
        "observed": {
            "level_mwh": table("levels", levels[::56], "7D"),
            "generation_mw": table("output", output),
            "price": table("price", price),
        },
        "horizon": {"steps": [{"resolution_hours": 48}, {"window_days": 30, "look_ahead_days": 2}]},
    }


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("fit"))


@pytest.fixture(scope="module")
def fitted(shared):
    """The results of the whole workflow on the first year."""
    path = shared.folder / "first.yaml"
    path.write_text(json.dumps(year_of(shared, 2021) | {"calibration": "fit"}))
    return headrace.run_study(path, shared.folder / "out")


@pytest.fixture(scope="module")
def next_year(shared, fitted):
    """The file on another year: in `A` as it was, and in islands that differ in one thing."""
    study = year_of(shared, 2022)
    content = yaml.safe_load((fitted.folder / "base" / "calibration.yaml").read_text())
    generators, lake = dict(study["generators"]), study["storage"]["lake"]
    for zone in ("sunny", "dry", "plain"):
        study["zones"][zone], study["storage"][zone] = study["zones"]["A"], lake | {"zone": zone}
        study["generators"] |= {f"{zone} {k}": g | {"zone": zone} for k, g in generators.items()}
        if zone != "plain":
            content["stores"][zone] = content["stores"]["lake"]
            content["supply_curves"][zone] = content["supply_curves"]["A"]
    study["generators"]["sunny sun"]["capacity_mw"] *= 2
    study["storage"]["dry"]["inflow_mw"] = lake["inflow_mw"] | {"scale": 0.8}
    content["stores"]["plain"] = {}
    content["supply_curves"]["plain"] = dict.fromkeys(
        [*content["supply_curves"]["A"], "efficiency_spread"], 0
    )
    (shared.folder / "islands.yaml").write_text(as_text(content))
    return shared.run(**study, calibration={"file": "islands.yaml"})


def scores(summary):
    return [summary[f"{kind}validation"]["A"] for kind in ("", "output_", "price_")]


def test_the_file_is_small_versioned_and_holds_no_record(fitted):
    text = (fitted.folder / "base" / "calibration.yaml").read_text()
    content = yaml.safe_load(text)
    assert len(text.splitlines()) < 40
    assert content["format"] == 1
    lake = content["stores"]["lake"]
    assert lake["turbine_share"] < 0.6
    assert lake["normal_level_pu"]["peak_day"][0] == pytest.approx(240, abs=30)
    assert lake["turbine_share"] * 2500 / lake["offer_spread"] == pytest.approx(25, rel=0.5)


def test_the_report_marks_what_was_fitted(fitted):
    assert [score["fitted"] for score in scores(fitted.scenarios["base"].summary)] == [True] * 3
    assert "on data that it was fitted to" in fitted.report_file.read_text(encoding="utf-8")


def test_another_year_is_far_nearer_its_record_than_without_the_fit(next_year):
    levels, output, price = scores(next_year.summary)
    assert not any(score["fitted"] for score in (levels, output, price))
    assert levels["correlation"] > 0.95
    assert levels["mean_absolute_error"] < 0.15 * levels["observed_range"]
    assert min(output["correlation"], price["correlation"]) > 0.75
    assert 0.8 < output["spread_ratio"] < 1.25 and 0.8 < output["ramp_ratio"] < 1.25
    assert 0.85 < price["spread_ratio"] < 1.25
    ramps = next_year.network.storage_units_t.p.diff().abs().mean()
    assert ramps["plain"] > 1.5 * ramps["lake"]


def test_cost_is_what_the_generators_burn(next_year):
    n = next_year.network
    burnt = STEP_H * (n.generators_t.p * n.generators.marginal_cost).sum(axis=None)
    assert next_year.summary["cost"] == pytest.approx(burnt)
    assert next_year.summary["lower_bound"] <= next_year.summary["cost"]
    assert next_year.summary["steering_cost"] != 0


def test_with_twice_the_solar_power_the_midday_output_falls(next_year):
    midday_mw = next_year.network.storage_units_t.p.at_time("12:00").mean()
    assert midday_mw["sunny"] < 0.95 * midday_mw["lake"]


def test_with_a_fifth_less_inflow_prices_rise(next_year):
    price = next_year.tables["zone_totals"].set_index("zone").mean_price
    assert price["dry"] > 1.02 * price["A"]
    assert next_year.summary["end_levels_met"] and next_year.summary["unserved_mwh"] == 0


def test_the_search_has_true_derivatives_and_shows_its_progress(shared, monkeypatch, caplog):
    def best(search, inputs):
        u = np.linspace(-0.5, 0.5, search.parameters.count)
        step = 0.02 * np.cos(np.arange(len(u)))
        search._loss(u)
        rows = search.misfit.residuals(search._with_derivatives(u))
        slope = 2 * (rows[:, 0] @ rows[:, 1:] + fitting._PRIOR * u) @ step
        assert search._loss(u + step) - search._loss(u - step) == pytest.approx(2 * slope, rel=0.05)
        return real(search, inputs)

    real = fitting._Search.best
    monkeypatch.setattr(fitting._Search, "best", best)
    monkeypatch.setattr(fitting, "_MOST_ROUNDS", 2)
    with caplog.at_level(logging.INFO, "headrace"):
        dispatch.build(shared.study(**year_of(shared, 2021), calibration="fit"), shared.inputs)
    assert [record.progress for record in caplog.records if hasattr(record, "progress")] == [
        (0, 2),
        (1, 2),
    ]


def test_a_normal_level_leaves_out_the_trend_of_its_year():
    weeks = pd.date_range("2030-01-01", "2031-01-01", freq="7D")
    days = np.arange(len(weeks)) * 7
    level = (
        0.5 + 0.2 * np.cos(2 * np.pi * (days - 270) / 365.25) + np.linspace(0.1, -0.1, len(days))
    )
    curve = fit_normal_level(pd.Series(level, weeks))
    assert (curve.mean, *curve.amplitude) == pytest.approx((0.5, 0.2, 0), abs=0.015)
    assert curve.peak_day[0] == pytest.approx(270, abs=3)


@pytest.mark.parametrize("kept", ["price", "generation_mw"])
def test_one_record_of_a_few_weeks_is_enough_to_fit(shared, kept):
    keys = year_of(shared, 2021)
    keys["period"]["end"] = "2021-02-01"
    keys["observed"] = {kept: keys["observed"][kept]}
    keys["storage"]["lake"]["end_mwh"] = keys["storage"]["lake"]["start_mwh"] - 400_000
    if kept == "price":
        del keys["storage"]
        keys["generators"]["river"] = {"zone": "A", "capacity_mw": 1000}
    summary = shared.run(**keys, calibration="fit").summary
    score = summary["price_validation" if kept == "price" else "output_validation"]["A"]
    assert score["fitted"] and score["correlation"] > 0.8
    assert 0.7 < score["spread_ratio"] < 1.4
