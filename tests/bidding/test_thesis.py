"""Ercan's (2020) closed-loop store on the Turkish prices of 2017 and 2018."""

import pytest
from pytest import approx

import headrace
from headrace.bidding.forecasts.prices import PriceForecaster
from headrace.bidding.planning import Outlook
from headrace.bidding.trading import trade_quantities
from headrace.readers import Inputs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def revenue(studies, shared_desk):
    """Planned and realised. The scenarios without the one-hour reserve share their problem."""
    scenarios = headrace.load_study(studies / "closed-loop-bidding.yaml").scenarios
    planners = {}

    def of(name):
        study = scenarios[name]
        if (key := study.bidding.keep_one_hour_reserve) not in planners:
            planners[key] = shared_desk.planner(study)
        prices = PriceForecaster.load(study, "TR", study.timeline(), Inputs())
        trades = trade_quantities(planners[key], Outlook(prices.forecast()))
        return trades.planned_revenue.sum(), trades.bid_mw @ prices.real

    return of


def test_perfect_forecasts_earn_the_published_revenue(revenue):
    assert revenue("ideal_thesis")[1] == approx(3_975_820, rel=1e-4)
    assert revenue("ideal")[1] == approx(4_230_692, rel=1e-4)


def test_the_previous_days_prices_lose_money(revenue):
    planned, realised = revenue("previous_day")
    assert planned == approx(4_233_468, rel=1e-4)
    assert realised == approx(-964_176, rel=0.01)


def test_lear_earns_money(revenue):
    assert revenue("lear")[1] >= 1_500_000
