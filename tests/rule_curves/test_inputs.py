import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pytest import approx

from headrace import InputError
from headrace.readers import Inputs
from headrace.river_inputs.rule_curve_file import RuleCurve, read_rule_curves
from headrace.timeline import Timeline

CLASH = {"min_hm3": {"monthly": [60] + [0] * 11}, "max_hm3": {"monthly": [100] * 11 + [50]}}
COST = {"per_kw": {"plnt": 1}, "capital_recovery_factor": 0.1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objective": "revenue"}, "rule_curves.price: missing"),
        ({"capacity_cost": COST}, "Did you mean `plant`"),
        ({"test_years": {"start": "2001-06-01"}}, "not a run of the period's whole years"),
        ({"test_years": {"start": "2001-01-01"}}, "no year to fit on"),
        ({"firm_power_mw": 5, "operation": "plant_by_plant"}, "needs `operation: together`"),
        ({"cyclic": True, "lake": {"max_hm3": 9, "start_hm3": 5}}, "chooses both"),
        ({"policy": "fixed", "lake": CLASH}, "no `fixed` curve lies within"),
        ({"sections": {"plants": {}}}, "at least one reservoir with a plant"),
        ({"sections": {"period": {"start": "2001-01-01", "end": "2001-07-01"}}}, "at least twelve"),
        ({"sections": {"zones": {"A": {"price": 1}, "B": {"price": 2}}}}, "plants.plant.zone"),
    ],
)
def test_a_fault_names_its_place_and_cure(paper, keys, words):
    with pytest.raises(InputError, match=words):
        paper.check(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "net_profit"},
        {"firm_trade_off_points": 1},
        {"capacity_cost": {"per_kw": 1, "discount_rate": 0.1}},
    ],
)
def test_incomplete_settings_are_refused(paper, keys):
    with pytest.raises(ValidationError):
        paper.study(**keys)


def test_prices_must_cover_every_month(paper):
    price = paper.prices([1] * 24)
    pd.read_csv(price["file"])[: 24 * 304].to_csv(price["file"], index=False)
    with pytest.raises(InputError, match="November, December"):
        paper.check(price=price)


def test_monthly_prices_from_a_file_hold_for_their_months(paper):
    outcome = paper.run(price=paper.months([100] + [0] * 11, start="1990-01-01"))
    assert outcome.summary["revenue_per_year"] == approx(40 * 744 * 100)


def test_keys_without_effect_and_an_unpriced_shortage_are_noted(paper):
    farm = {"withdrawals": {"farm": {"reservoir": "lake", "demand_m3s": 1, "min_share": 0.5}}}
    notes = paper.check({"max_ramp_up_m3s_per_h": 5}, sections=farm | {"unserved_energy_cost": 9})
    assert "unserved_energy_cost, reservoirs.lake.max_ramp_up_m3s_per_h" in notes
    assert "withdrawals.farm: a shortage above `min_share` costs next to nothing" in notes


def test_observed_levels_become_the_storage_at_each_month_s_end(paper):
    file = paper.folder / "levels.csv"
    days = pd.date_range("1990-01-20", "1990-03-05", name="date")
    pd.Series(90 + days.day_of_year / 10, days, name="lake").to_csv(file)
    lake = {"curve": {"level_m": [90, 100], "storage_hm3": [0, 100]}}
    seen = paper.run(lake, sections={"observed": {"level_m": file}}).tables["observed_storage"]
    assert seen.set_index("month")["storage_hm3"].to_dict() == approx({1: 32, 2: 60})


def read(paper, **columns):
    table = {"reservoir": "lake", "month": range(1, 13), "storage_hm3": 50} | columns
    pd.DataFrame(table).to_csv(file := paper.folder / "curve.csv", index=False)
    return read_rule_curves(file, Inputs(), where="curve", limits_hm3={"lake": (10, 100)})


def test_a_curve_written_by_hand_needs_three_columns_in_any_order_of_months(paper):
    curve = read(paper, month=range(12, 0, -1), storage_hm3=range(22, 10, -1))["lake"]
    assert curve.storage_hm3.tolist() == list(range(11, 23))
    assert (curve.spill_to_target, curve.min_release_m3s) == (False, 0)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"format": 2}, "format 2"),
        ({"reservoir": "lak"}, "Did you mean `lake`"),
        ({"month": [1] * 12}, "each of 1 to 12 once"),
        ({"storage_hm3": [50, 500] * 6}, "February is 500 hm3"),
        ({"spill_to_target": "maybe"}, "true or false"),
        ({"min_release_m3s": range(12)}, "differs between the months"),
    ],
)
def test_a_faulty_curve_file_is_refused(paper, columns, words):
    with pytest.raises(InputError, match=words):
        read(paper, **columns)


def test_targets_run_straight_from_one_month_s_end_to_the_next():
    curve = RuleCurve(np.array([31.0] + [0.0] * 11))
    days = Timeline.spanning("2000-12-31", "2001-02-01", "D", "Europe/Istanbul")
    assert curve.targets_hm3(days) == approx(np.arange(32))
