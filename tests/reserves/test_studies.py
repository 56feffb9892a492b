"""Reserves in a dispatch. At full efficiency, 10 m³/s give 0.0981 MW for each metre of head."""

import json

import numpy as np
import pytest
from pytest import approx

import headrace
from headrace import dispatch
from headrace.dispatch.page import page
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.schema import Study

DAY = {"kind": "dispatch", "period": {"start": "2030-01-01", "end": "2030-01-02"}}
TURBINE = {"max_flow_m3s": 10, "efficiency": 1.0}


@pytest.fixture(scope="module")
def dams():
    """Three lakes of 1 hm³, up to 100 m above their turbines, each with a market of its own."""
    cases = {  # the price, the lake, the turbine and the reserve
        "head": (1, {"start_hm3": 0, "inflow_m3s": 10}, {}, {"price": 1000}),
        "water": (50, {"start_hm3": 0.3}, {}, {"requirement_mw": 2, "sustain_h": 5}),
        "spin": (
            *(-5, {"start_hm3": 1, "inflow_m3s": 9}, {"min_flow_m3s": 3}),
            {"requirement_mw": 2, "spinning": True},
        ),
    }
    study = DAY | {key: {} for key in ("zones", "reservoirs", "plants", "reserves")}
    for name, (price, lake, turbine, reserve) in cases.items():
        curve = {"level_m": [99.99 if name == "spin" else 50, 100], "storage_hm3": [0, 1]}
        study["zones"][name] = {"price": price}
        study["reservoirs"][f"{name} lake"] = {"curve": curve, "end_hm3": 0, **lake}
        plant = {"reservoir": f"{name} lake", "zone": name, "turbine": TURBINE | turbine}
        study["plants"][f"{name} plant"] = plant | {"tailwater_m": 0}
        study["reserves"][name] = {"direction": "up", "zones": [name], **reserve}
    return dispatch.run(Study.model_validate(study), Inputs(), Job()).tables


@pytest.mark.slow
def test_a_plants_headroom_follows_its_head(dams):
    heads_m = 50 + 50 * 0.036 * (np.arange(24) + 0.5)
    held_mw = dams["reserves"].query("reserve == 'head'").held_mw
    assert held_mw.to_numpy() == approx(0.0981 * heads_m, rel=1e-3)


@pytest.mark.slow
def test_a_reservoir_keeps_the_water_that_the_reserve_would_take_at_its_lowest_head(dams):
    assert dams["reserves"].shortfall_mw.sum() == approx(0)
    storage_hm3 = dams["reservoirs"].query("reservoir == 'water lake'").storage_hm3
    assert storage_hm3.min() == approx(2 * 5 * 0.036 / 4.905, rel=1e-3)


@pytest.mark.slow
def test_a_spinning_plant_runs_at_its_least_flow(dams):
    flow_m3s = dams["plants"].query("plant == 'spin plant'").turbine_m3s
    assert flow_m3s.to_numpy() == approx(3, rel=0.01)


@pytest.mark.slow
def test_summary_notes_and_report_of_a_priced_and_a_required_product(tmp_path):
    """The gas ramps 5 MW in the response time. The store sells nothing, so all of it is free."""
    study = DAY | {
        "zones": {"grid": {"price": 10}},
        "generators": {
            "gas": {"zone": "grid", "capacity_mw": 10, "marginal_cost": 50, "ramp_pu_per_h": 6}
        },
        "storage": {"lake": {"zone": "grid", "turbine_mw": 10, "capacity_mwh": 99}},
        "reserves": {
            "paid": {"direction": "up", "price": 3, "providers": ["lake"]},
            "owed": {"direction": "up", "requirement_mw": 6, "providers": ["gas"]}
            | {"response_min": 5, "shortfall_cost": 100},
        },
    }
    (tmp_path / "held.yaml").write_text(json.dumps(study))
    results = headrace.run_study(tmp_path / "held.yaml", tmp_path / "results")
    summary = results.scenarios["base"].summary
    assert (summary["revenue"], summary["cost"]) == approx((24 * 10 * 3, 24 * 100))
    assert summary["reserve_shortfall_mwh"] == approx(24)
    assert any("`owed` falls short" in note.text for note in results.scenarios["base"].notes)
    section = next(section for section in page(results).sections if section.title == "Reserves")
    assert [item.title for item in section.items][:2] == ["Revenue by market", "Products"]


@pytest.mark.slow
def test_dk2_earns_what_the_whole_year_as_one_linear_program_earns(studies):
    study = headrace.load_study(studies / "dk2-reserves.yaml").scenarios["base"]
    assert dispatch.run(study, Inputs(), Job()).summary["revenue"] == approx(60_232_800, rel=1e-3)


def test_a_plant_of_single_units_is_refused_for_a_spinning_product(tmp_path):
    """The reserve would count units as running that the schedule has switched off."""
    turbine = TURBINE | {"units": 2, "min_flow_m3s": 3, "min_up_h": 3}
    study = DAY | {
        "zones": {"grid": {"price": 10}},
        "reservoirs": {"lake": {"curve": 100, "inflow_m3s": 9}},
        "plants": {"dam": {"reservoir": "lake", "tailwater_m": 0, "turbine": turbine}},
        "reserves": {"spin": {"direction": "up", "price": 5, "spinning": True}},
    }
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    with pytest.raises(headrace.InputError, match="`dam` is scheduled unit by unit"):
        headrace.check_study(tmp_path / "study.yaml")
