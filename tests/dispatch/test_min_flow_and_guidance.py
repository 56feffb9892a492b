import numpy as np
import pandas as pd
import pytest

from headrace.network.min_flow import daily_minimum_mw, hourly_minimum_mw
from headrace.network.other_years import mean_of_other_years

HOURS = pd.date_range("2030-01-01", periods=65 * 24, freq="h")
STORE = {"zone": "A", "turbine_mw": 10, "capacity_mwh": 1000, "start_mwh": 500}
MARKET = {"A": {"price": 1}}


def test_each_thirty_days_have_their_own_low_quantile():
    rising = pd.Series(np.arange(len(HOURS), dtype=float), HOURS)
    least = hourly_minimum_mw(rising, HOURS, 0.01)
    assert least[[0, 719, 720, -1]] == pytest.approx([7.19, 7.19, 727.19, 1441.19])


def test_the_daily_minimum_is_a_low_quantile_of_weekly_means():
    rising = pd.Series(np.arange(268.0))  # 101 weeks, with means from 83.5 to 183.5
    assert daily_minimum_mw(rising, 0.05) == pytest.approx(88.5)


def test_observed_output_becomes_release_and_a_gap_takes_the_whole_period(desk):
    output = np.r_[np.full(720, 4.0), np.full(700, np.nan), np.full(20, 9.0)]
    n = desk.build(
        hours=1440,
        zones=MARKET,
        storage={"s": STORE | {"turbine_efficiency": 0.8}},
        observed={"generation_mw": desk.table("seen.csv", A=output)},
        min_flow={"from_observed": ["A"]},
    )
    assert set(n.storage_units_t.min_release["s"]) == {5}
    assert n.storage_units.min_daily_release["s"] == pytest.approx(5)
    assert any("under half of the 30 days from 2030-01-31" in x.text for x in desk.inputs.notes)


def test_a_zones_minimum_is_shared_by_inflow(desk):
    storage = {"a": STORE | {"inflow_mw": 3}, "b": STORE | {"inflow_mw": 1}, "dry": STORE}
    min_flow = {"release_mw": {"A": 2}, "over_hours": 3}
    n = desk.build(zones=MARKET, storage=storage, min_flow=min_flow)
    assert n.storage_units_t.min_release.iloc[0].to_dict() == {"a": 1.5, "b": 0.5}
    assert n.storage_units.min_release_hours.dropna().to_dict() == {"a": 3, "b": 3}


def test_a_minimum_flow_moves_water_out_of_the_dearest_hour(desk):
    outcome = desk.run(
        zones={"A": {"price": desk.series("price", [10, 50, 10, 10])}},
        storage={"s": STORE | {"inflow_mw": 2}},
        min_flow={"release_mw": {"s": 1}},
    )
    assert outcome.tables["storage"].turbine_mw.tolist() == [1, 5, 1, 1]
    assert outcome.summary["revenue"] == pytest.approx(280)
    assert outcome.tables["storage_totals"].hours_at_min_release.item() == 3


def test_the_mean_of_other_years_leaves_out_the_year_itself():
    months = pd.date_range("2027-01-01", "2030-12-01", freq="MS")
    record = pd.Series(100.0 * (months.year - 2027) + months.month, months)
    starts = pd.DatetimeIndex(["2030-01-31 23:00", "2028-02-29", "2027-12-31"])
    assert mean_of_other_years(record, starts) == pytest.approx([101, 502 / 3 + 4 / 3, 212])


def test_stores_and_reservoirs_expect_their_other_years(desk):
    inflow = desk.series("inflow", [2] * 365 + [7] * 365, step="D", start="2029-01-01")
    n = desk.build(
        zones=MARKET,
        storage={"s": STORE | {"inflow_mw": inflow}},
        reservoirs={
            "lake": {"curve": {"level_m": [9, 10], "storage_hm3": [0, 5]}, "inflow_m3s": inflow}
        },
        guidance={"expected_inflow": "other_years"},
    )
    assert n.storage_units.inflow["s"] == n.loads.p_set["lake inflow"] == 7
    assert set(n.storage_units_t.expected_inflow["s"]) == {2}
    assert set(n.loads_t.expected_p_set["lake inflow"]) == {2}


def test_monthly_guides_are_met_at_the_months_end(desk):
    rows = "".join(f"\nlake,{month},{month / 4}" for month in range(1, 13))
    n = desk.build(
        hours=31 * 24,
        zones=MARKET,
        storage={"s": STORE | {"min_mwh": 100}},
        reservoirs={"lake": {"curve": {"level_m": [9, 10], "storage_hm3": [0, 5]}}},
        guidance={
            "level_mwh": {"s": {"monthly": [300] + [700] * 11}},
            "rule_curves": desk.file("curve.csv", "reservoir,month,storage_hm3" + rows),
        },
    )
    assert n.storage_units_t.guide_level["s"].iloc[[371, -1]].tolist() == pytest.approx([400, 200])
    assert n.stores_t.guide_level["lake"].iloc[-1] == pytest.approx(0.25)
