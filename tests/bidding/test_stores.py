"""Bids of a 10 MW store, with answers that can be checked on paper."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from headrace.bidding.end_levels import least_levels
from headrace.bidding.market import Market
from headrace.bidding.planning import Outlook
from headrace.bidding.trading import trade_quantities
from headrace.readers import Inputs

LOSSY = {"turbine_efficiency": 0.9, "pump_efficiency": 0.8}


def test_the_bid_follows_the_forecast_and_is_paid_the_real_price(desk):
    forecast = desk.file(desk.day(50, h2=10, h18=100))
    real = desk.day(50, h2=40, h18=45)
    outcome = desk.bid(real, store=LOSSY | {"capacity_mwh": 8}, bid={"forecast": forecast})
    assert outcome.tables["bids"].bid_mw.tolist() == approx(desk.day(0, h2=-10, h18=7.2))
    assert outcome.summary["planned_revenue"] == approx(7.2 * 100 - 10 * 10)
    assert outcome.summary["revenue"] == approx(7.2 * 45 - 10 * 40)
    assert outcome.summary["ideal_revenue"] == approx(0)  # 40 / 0.72 is more than any price
    assert outcome.summary["forecast_mae"] == approx((30 + 55) / 24)
    assert outcome.summary["forecast_rmse"] == approx(np.sqrt((30**2 + 55**2) / 24))


def test_water_is_carried_over_midnight_only_if_the_plan_values_it(desk):
    prices = np.array([*np.linspace(40, 30, 23), 10, 100, *np.linspace(60, 21, 23)])
    planner = desk.planner(desk.study(prices, 2, store={"capacity_mwh": 10}))

    def revenue(days_ahead):
        outlook = Outlook(np.tile(prices, (days_ahead + 1, 1)))
        return trade_quantities(planner, outlook).bid_mw[:25] @ prices[:25]

    assert [revenue(0), revenue(1)] == approx([0, 900], abs=1e-6)
    study = desk.study(prices, 2, bid={"end_value_per_mwh": "forecast"})
    planner.market = Market.load(None, study, study.timeline(), Inputs())
    assert revenue(0) == approx(900)


def test_the_reserve_holds_back_an_hour_of_generation(desk):
    store = {"pump_mw": 0, "start_mwh": 10}
    prices = desk.day(-1, h12=100)
    assert desk.bid(prices, store=store).summary["revenue"] == approx(1000)
    reserved = desk.bid(prices, store=store, bid={"keep_one_hour_reserve": True})
    assert reserved.summary["revenue"] == approx(500)


def test_at_negative_prices_a_full_store_does_not_pump_and_generate_at_once(desk):
    store = {"turbine_efficiency": 0.5, "capacity_mwh": 10, "start_mwh": 10}
    outcome = desk.bid(desk.day(-20), store=store)
    table = outcome.tables["storage"]
    assert (np.minimum(table.turbine_mw, table.pump_mw) < 1e-6).all()
    assert outcome.summary["revenue"] == approx(12 * (10 - 5) * 20, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "hours", "step", "per_hour"),
    [("2030-03-31", 23, "h", 1), ("2030-10-27", 25, "15min", 4)],
)
def test_days_when_the_clocks_change(desk, start, hours, step, per_hour):
    """Each hour's price is its number on the wall clock, and water is sold above 20."""
    zone, first = "Europe/Berlin", pd.Timestamp(start)
    history = first - pd.Timedelta(days=3)
    times = pd.date_range(history, first + pd.Timedelta(days=4), freq=step, tz=zone)
    outcome = desk.bid(
        desk.file(times.hour + times.minute / 100 + 0.1, history, step, zone),
        period={"start": first, "end": first + pd.Timedelta(days=3), "step": step},
        timezone=zone,
        store={"pump_mw": 0, "start_mwh": 1000},
        bid={"forecast": "previous_day", "end_value_per_mwh": 20},
    )
    bids, days = outcome.tables["bids"], outcome.tables["days"]
    assert bids.groupby(bids.time.dt.day, sort=False).size().iloc[0] == hours * per_hour
    assert days.generated_mwh.tolist() == approx([40, 40, 40])
    wrong = bids.time[(bids.forecast_price - bids.price).abs() > 1e-9]
    assert set(wrong.dt.hour) <= {2}  # the hour that the day of the change lacks


def test_inflow_is_kept_for_the_peak_and_for_tomorrows_minimum_flow(desk):
    outcome = desk.bid(
        desk.day(1, h5=100) * 2,
        2,
        store={"pump_mw": 0, "turbine_mw": 100, "inflow_mw": desk.file([3] * 24 + [0] * 24)},
        min_flow={"release_mw": {"lake": 1}},
    )
    table = outcome.tables["storage"]
    assert table.level_mwh[23] == approx(24)
    assert table.turbine_mw[5] == approx(6 * 3 - 5)
    assert table.turbine_mw[24:].tolist() == approx([1] * 24)
    assert table.spill_mw.sum() == approx(0)


@pytest.fixture(scope="module")
def new_year(shared_desk):
    """Four stores over three days at a price of 2."""
    lake = {"zone": "grid", "turbine_mw": 10, "capacity_mwh": 1000, "start_mwh": 500}
    storage = {
        "ending": lake | {"end_mwh": 200},
        "guided": lake,
        "free": lake | {"start_mwh": 1000},
        "rising": lake | {"pump_mw": 10, "start_mwh": 0, "end_mwh": 780},
    }
    period = {"start": "2030-12-30", "end": "2031-01-02"}
    guidance = {"level_mwh": {"guided": 400}}
    return shared_desk.bid(2.0, period=period, storage=storage, guidance=guidance)


def daily_mwh(outcome, store):
    table = outcome.tables["storage"]
    return table.turbine_mw[table.iloc[:, 1] == store].to_numpy().reshape(-1, 24).sum(axis=1)


def test_a_given_end_level_is_kept_and_a_drawdown_is_reported(new_year):
    assert daily_mwh(new_year, "ending").sum() == approx(300)
    assert new_year.summary["revenue"] == approx((300 + 100 + 720 - 720) * 2)
    assert new_year.summary["stored_change_mwh"] == approx(-400)
    assert any("400 MWh lower" in note.text for note in new_year.notes)


def test_an_ideal_that_keeps_other_water_is_reported(desk):
    bid = {"forecast": desk.file(desk.day(60)), "end_value_per_mwh": 55}
    outcome = desk.bid(50.0, store={"pump_mw": 0, "start_mwh": 100}, bid=bid)
    assert (outcome.summary["revenue"], outcome.summary["ideal_revenue"]) == approx((5000, 0))
    assert any("forecasts the stores end 100 MWh higher" in note.text for note in outcome.notes)


def test_an_end_level_out_of_reach_is_reported(new_year):
    assert any("`rising` ends 60 MWh below" in note.text for note in new_year.notes)


def test_a_guide_is_followed_to_the_last_day(new_year):
    assert daily_mwh(new_year, "guided") == approx([100, 0, 0])


def test_revenue_is_summed_by_day_month_and_year(new_year):
    assert new_year.tables["days"].revenue.tolist() == approx([680, 120, 0], abs=1e-6)
    for table, labels in (("months", ["2030-12", "2031-01"]), ("years", ["2030", "2031"])):
        assert new_year.tables[table].iloc[:, 0].tolist() == labels
        assert new_year.tables[table].days.tolist() == [2, 1]
        assert new_year.tables[table].planned_revenue.tolist() == approx([800, 0], abs=1e-6)


def test_least_levels_cover_the_worst_run_of_losses():
    gain = np.array([0.0, 5, -2, -2, 1])
    levels = least_levels(np.zeros(5), np.full(5, 100.0), gain, end=3)
    assert levels.tolist() == [1, 6, 4, 2, 3]
