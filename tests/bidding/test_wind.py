"""A 100 MW farm beside the store."""

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.slow

IMBALANCE = {"surplus_price": 30, "shortfall_price": 80}
LOSSY = {"pump_efficiency": 0.8}


def expecting(desk, power_mw):
    forecast = {"available_pu": {"farm": desk.file(np.array(power_mw) / 100)}}
    return {"wind_forecast": forecast, "imbalance": IMBALANCE}


def test_wind_above_the_grid_limit_is_pumped_and_then_curtailed(desk):
    farms = {"farm": desk.farm(desk.day(0, h3=45))}
    summary = desk.bid(50.0, store=LOSSY, zone={"max_sell_mw": 30}, wind_farms=farms).summary
    assert summary["wind_sold_mwh"] == approx(30)
    assert summary["wind_pumped_mwh"] == approx(10)
    assert summary["wind_curtailed_mwh"] == approx(5)
    assert summary["wind_alone_revenue"] == approx(30 * 50)
    assert summary["storage_revenue"] == approx(8 * 50)


def test_wind_alone_equals_a_study_without_the_store(desk):
    random = np.random.default_rng(1)
    prices, real, expected = random.uniform(-20, 80, 96), *random.uniform(0, 100, (2, 96))
    bid = expecting(desk, expected) | {"forecast": "previous_day"}
    keys = {"zone": {"max_sell_mw": 60}, "wind_farms": {"farm": desk.farm(real)}, "bid": bid}
    with_store = desk.bid(prices, 2, first_day=2, **keys).summary
    without = desk.bid(prices, 2, first_day=2, store=None, **keys).summary
    assert with_store["wind_alone_revenue"] == approx(without["revenue"])
    assert without["imbalance_cost"] != approx(0)


def test_the_wind_error_is_settled_at_the_imbalance_prices(desk):
    farms = {"farm": desk.farm(desk.day(0, h1=25, h2=12))}
    bid = expecting(desk, desk.day(0, h1=20, h2=20))
    outcome = desk.bid(50.0, store=LOSSY, wind_farms=farms, bid=bid)
    summary = outcome.summary
    assert summary["planned_revenue"] == approx(40 * 50)
    assert summary["revenue"] == approx(40 * 50 + 5 * 30 - 8 * 80)
    assert summary["ideal_revenue"] == approx(37 * 50)
    assert summary["imbalance_cost"] == approx(5 * 20 + 8 * 30)
    assert (summary["surplus_mwh"], summary["shortfall_mwh"]) == approx((5, 8))
    assert outcome.network.generators_t.p["farm"].sum() == approx(37)


def test_a_pump_that_may_not_buy_stops_when_the_wind_fails(desk):
    outcome = desk.bid(
        desk.day(10, h18=100),
        store=LOSSY,
        zone={"max_buy_mw": 0},
        wind_farms={"farm": desk.farm(desk.day(0, h2=5))},
        bid=expecting(desk, desk.day(0, h2=10)),
    )
    bids = outcome.tables["bids"]
    assert bids.bid_mw.tolist() == approx(desk.day(0, h18=8))
    assert bids.delivered_mw.tolist() == approx(desk.day(0, h18=4))
    assert outcome.summary["revenue"] == approx(8 * 100 - 4 * 80)


def test_unforeseen_wind_behind_a_full_line_is_not_delivered(desk):
    outcome = desk.bid(
        50.0,
        store=None,
        zones={"grid": {"price": 50}, "hill": {}},
        interconnectors={"line": {"from_zone": "hill", "to_zone": "grid", "capacity_mw": 22}},
        wind_farms={"farm": desk.farm(desk.day(0, h1=30), zone="hill")},
        bid=expecting(desk, desk.day(0, h1=20)),
    )
    assert outcome.summary["revenue"] == approx(20 * 50 + 2 * 30)


def test_a_farm_stops_at_negative_prices_unless_it_cannot(desk):
    farms = {
        "free": desk.farm(desk.day(0, h1=30)),
        "bound": desk.farm(desk.day(0, h1=10), curtailable=False),
    }
    summary = desk.bid(desk.day(50, h1=-5), store=None, wind_farms=farms).summary
    assert (summary["revenue"], summary["wind_alone_revenue"]) == approx((-10 * 5, -10 * 5))


def test_a_made_up_error_has_the_size_asked_for_and_a_penalty_prices_it(desk):
    bid = {"wind_forecast": {"error_pu": 0.1}, "imbalance": {"penalty_pu": 0.2}}
    farms = {"farm": desk.farm([50] * 24 * 30)}
    outcome = desk.bid(50.0, 30, store=None, wind_farms=farms, bid=bid)
    error_mw = outcome.tables["bids"].eval("wind_forecast_mw - wind_mw")
    assert error_mw.std() == approx(10, rel=0.25)
    assert outcome.summary["imbalance_cost"] == approx(0.2 * 50 * error_mw.abs().sum())
